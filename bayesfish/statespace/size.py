"""The prior on a stock's size, K or MSY, which is in the units of the catch or a multiple of the largest."""

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.posterior.parameters import Floats, Parameter
from bayesfish.priors import Prior

SIZES = {"K": 0.5, "msy": 0.01}
"""In largest catches, the size below which a prior must be in the wrong units."""


def check_size(size: Parameter, written: Prior, largest_catch: float) -> None:
    if size.prior.quantile(0.999) * size.to_inner < SIZES[size.name]:
        raise InputError(
            f"the prior on {size.name}, {written}, is far below the largest catch, {largest_catch:g}. "
            "Give it in the units of the catch."
        )


def rescaled_prior(prior: Prior, draws: Floats, data: FisheryData, year: int, later: int) -> Floats | float | None:
    """The change in its log density between fits up to two years; None if its bounds would move."""
    now, then = (np.nanmax(data.until(last).catch) for last in (later, year))
    if prior.times is None or now == then:
        return 0.0
    if prior.support() != prior.natural_support:
        return None
    return prior.log_density(draws / now) - prior.log_density(draws / then)
