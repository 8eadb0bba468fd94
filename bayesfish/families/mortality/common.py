"""What the mortality estimators share."""

from typing import Any

import numpy as np
from scipy import special

from bayesfish.inference.posterior.parameters import Floats


def with_interval(estimate: float, error: float, freedom: float, method: str) -> list[Any]:
    """Give a row of classical estimates with a t interval, or with none if the error is unknown."""
    reach = special.stdtrit(freedom, 0.975) * error if freedom > 0 else np.nan
    return [estimate, estimate - reach, estimate + reach, method, error if freedom > 0 else np.nan]


def split_mortality(natural: Floats, fishing: Floats) -> dict[str, Floats]:
    total = natural + fishing
    return {
        "total_mortality": total,
        "natural_mortality": natural,
        "fishing_mortality": fishing,
        "exploitation_rate": fishing / total,
    }


def interval_label(first: float, last: float) -> str:
    return f"{first:g}-{last:g}"


PRIOR_DOES_THE_WORK = (
    "THE PRIOR SETS THE WIDTH: the data leave no scatter from which to measure their own error, "
    "so the intervals come from the prior on {}."
)
