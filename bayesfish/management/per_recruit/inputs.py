"""An input is a number, a prior, or the draws of a fit. Draws of one fit stay together."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.errors import ConvergenceWarning, InputError, located, warn
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.priors.parsing import as_prior
from bayesfish.support.arguments import check_choice, check_count, check_number
from bayesfish.support.seeds import resolve_seed

Input = Any
"""A number; a prior; a fit that has a quantity of the same name; or a pair of a fit and a quantity's name."""

MAX_DRAWS = 100_000


class InputDraws:
    """This gives each input as an array whose first element is the classical value, and whose others are draws."""

    def __init__(self, draws: int, random_seed: int | None) -> None:
        self.count = check_count("draws", draws, 10, MAX_DRAWS)
        self.seed = resolve_seed(random_seed)
        self.fits: dict[int, tuple[Any, np.ndarray]] = {}
        self._rng = np.random.default_rng(self.seed)

    def __call__(self, name: str, given: Input, **limits: float) -> Floats:
        """Give an input's classical value and its draws. `limits` are those of `check_number`."""
        if isinstance(given, numbers.Real):
            return np.full(self.count + 1, check_number(name, given, **limits))
        with located(name):
            if is_fit(given):
                given = given, name
            values = self._from_fit(*given) if is_pair(given) else self._from_prior(given, bool(limits))
        for extreme in (values[1:].min(), values[1:].max()):
            check_number(f"every draw of {name}", extreme, **limits)
        return values

    def _from_prior(self, given: Mapping[str, Any] | Any, positive: bool) -> Floats:
        prior = as_prior(given)
        if prior.times is not None:
            raise InputError("there are no data here for times to refer to. Give plain numbers.")
        prior = prior.at_least(0.0) if positive else prior
        return prior.quantile(np.append(0.5, self._rng.uniform(1e-9, 1 - 1e-9, self.count)))

    def _from_fit(self, fit: Any, quantity: str) -> Floats:
        quantities = fit.quantities()
        draws = quantities[check_choice(f"quantity of {fit.model.name}", quantity, quantities)].ravel()
        # By content, so that a fit loaded twice is still one fit.
        key = hash(b"".join(each.tobytes() for each in quantities.values()))
        if key not in self.fits:
            self.fits[key] = fit, np.resize(self._rng.permutation(len(draws)), self.count)
            if not fit.converged:
                warn(f"{fit.model.name} has NOT CONVERGED, so do not use this result.", ConvergenceWarning)
        constant = np.ptp(draws) == 0
        return np.append(
            draws[0] if constant else fit.classical()["estimate"].get(quantity, np.nan), draws[self.fits[key][1]]
        )


def is_fit(given: Input) -> bool:
    return hasattr(given, "quantities")


def with_partner(name: str, given: Input, partner: Input, usual: float) -> Input:
    """Take an input that is not given from its partner's fit: k means nothing without its t0, nor a without b."""
    if given is not None:
        return given
    fit = partner[0] if is_pair(partner) else partner
    return fit if is_fit(fit) and name in fit.quantities() else usual


def is_pair(given: Input) -> bool:
    return isinstance(given, tuple) and len(given) == 2 and is_fit(given[0])
