"""Integrate the states out of the joint density by Laplace's method, at given parameters.

The states are ln(B/K), ln G and any drift in productivity, time by time, so the matrix of second derivatives is banded.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from bayesfish.families.biomass.spict.equations import Equations, Paths
from bayesfish.families.biomass.spict.errors import NEVER, components
from bayesfish.families.biomass.spict.implied import ImpliedPrior
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.index_options import Integers
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values

_BIOMASS, _FISHING, _DRIFT = range(3)
_MOST_STEPS = 60
_SETTLED = 1e-16


class ObservationPattern(NamedTuple):
    """These list each ``place`` among the states that an observation's ``term`` sees, and each observation's pairs."""

    term: Integers
    place: Integers
    first: Integers
    second: Integers

    @classmethod
    def of(cls, inputs: Values, width: int) -> "ObservationPattern":
        term, state = np.nonzero(np.column_stack([inputs["term_sees_biomass"], inputs["term_sees_fishing"]]))
        place = width * inputs["term_step"][term] + state
        lines = pd.DataFrame({"observation": inputs["term_observation"][term], "line": np.arange(len(term))})
        pairs = lines.merge(lines, on="observation").query("line_x <= line_y")
        return cls(term, place, pairs["line_x"].to_numpy(), pairs["line_y"].to_numpy())


class Mode(NamedTuple):
    """This is the mode of the states.

    ``cost`` is minus the log of the integral. ``factor`` is Cholesky's, of the second derivatives.
    """

    states: Floats
    cost: float
    factor: Floats


class _Expansion:
    """An expansion holds minus the log density, with its slopes and the lower bands of its second derivatives."""

    def __init__(self, size: int, bands: int) -> None:
        self.cost = 0.0
        self.slopes = np.zeros(size)
        self.bands = np.zeros((bands, size))

    def add_normal(self, places: Integers, errors: Floats, sd: Tensor, slopes: dict[int, Tensor]) -> None:
        """Add normal errors, whose `slopes` are in the states that lie at these offsets from their `places`."""
        self.cost += float(np.sum((errors / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi))))
        for offset, slope in slopes.items():
            self.slopes[places + offset] += errors * slope / sd**2
            for other in (each for each in slopes if each >= offset):
                self.bands[other - offset, places + offset] += slope * slopes[other] / sd**2


@dataclass(frozen=True)
class Joint:
    """This is the joint density of the states and the observations.

    ``first`` has the mean and sd of each first state. ``drift`` is as `Changes.drift` gives it.
    """

    equations: Equations
    first: list[tuple[float, float]]
    drift: tuple[Floats, Floats, Floats] | None
    sightlines: ObservationPattern
    on_status: Sequence[ImpliedPrior] = ()

    def mode(self, start: Floats) -> Mode | None:
        """Find the mode by Newton's method, from states by time and kind; give None if it is not found."""
        states = start
        now = self._expansion(states)
        damping = 0.0
        for _ in range(_MOST_STEPS):
            factor = _factor(now.bands, damping)
            if factor is not None:
                step = linalg.cho_solve_banded((factor, True), now.slopes, check_finite=False)
                if not damping and step @ now.slopes < _SETTLED:
                    return Mode(states, now.cost + np.log(factor[0] / np.sqrt(2 * np.pi)).sum(), factor)
                tried = states - step.reshape(states.shape)
                if (after := self._expansion(tried)).cost <= now.cost + 1e-9:
                    states, now, damping = tried, after, (damping / 10 if damping > 0.1 else 0.0)
                    continue
            damping = max(10 * damping, 0.1)
        return None

    def _expansion(self, states: Floats) -> _Expansion:
        lines = self.sightlines
        width = states.shape[1]
        reach = int((lines.place[lines.second] - lines.place[lines.first]).max())
        found = _Expansion(states.size, max(reach, width) + 1)
        for kind, (mean, spread) in enumerate(self.first):
            found.add_normal(np.array([kind]), states[:1, kind] - mean, spread, {0: 1.0})
        places = width * np.arange(len(states) - 1)
        fishing_sd = self.equations.step_sds.fishing
        found.add_normal(places + _FISHING, np.diff(states[:, _FISHING]), fishing_sd, {0: -1.0, width: 1.0})
        if self.drift is not None:
            first_sd, lasting, sd = self.drift
            drift = states[:, _DRIFT]
            found.add_normal(np.array([_DRIFT]), drift[:1], first_sd, {0: 1.0})
            found.add_normal(places + _DRIFT, drift[1:] - lasting * drift[:-1], sd, {0: -lasting, width: 1.0})
        for prior in self.on_status:
            inputs = self.equations.inputs
            mean, sd = prior.normal(inputs, np)
            place = width * prior.parameter.input(inputs, "time") + prior.state
            error = prior.log_status(self.equations, Paths(states[:, _BIOMASS], states[:, _FISHING])) - mean
            found.add_normal(np.array([place]), error, sd, {0: 1.0})
        self._add_growth(states, places, found)
        self._add_observations(states, found)
        return found

    def _add_growth(self, states: Floats, places: Integers, found: _Expansion) -> None:
        log_season, r, shape, variance, step = self.equations.by_step
        now = states[:-1]
        r = r if self.drift is None else r * np.exp(now[:, _DRIFT])
        growth = step * Continuous(r=r, shape=shape).growth(now[:, _BIOMASS])
        crowding = step * r - (shape - 1) * growth
        fishing = step * np.exp(now[:, _FISHING] + log_season)
        errors = np.diff(states[:, _BIOMASS]) - growth + fishing + step * variance / 2
        slopes = {_BIOMASS: crowding - 1, _FISHING: fishing, states.shape[1]: 1.0}
        curvatures = {(_BIOMASS, _BIOMASS): (shape - 1) * crowding, (_FISHING, _FISHING): fishing}
        if self.drift is not None:
            slopes[_DRIFT] = -growth
            curvatures |= {(_BIOMASS, _DRIFT): crowding, (_DRIFT, _DRIFT): -growth}
        sd = self.equations.step_sds.biomass
        found.add_normal(places, errors, sd, slopes)
        for (first, second), curvature in curvatures.items():
            found.bands[second - first, places + first] += errors * curvature / sd**2

    def _add_observations(self, states: Floats, found: _Expansion) -> None:
        equations = self.equations
        lines = self.sightlines
        owners = equations.inputs["term_observation"]
        terms = equations.terms(Paths(states[:, _BIOMASS], states[:, _FISHING]))
        totals = np.bincount(owners, terms)
        cost, slope, curvature = self._loss(equations.log_level + np.log(totals) - equations.inputs["observed"])
        owner = owners[lines.term]
        shares = terms[lines.term] / totals[owner]
        first, second = lines.first, lines.second
        # The log of a sum bends too: each term by its share, less the product of the shares.
        pairs = (curvature - slope)[owner[first]] * shares[second] + slope[owner[first]] * (
            lines.term[first] == lines.term[second]
        )
        cells = (lines.place[second] - lines.place[first]) * states.size + lines.place[first]
        found.cost += cost
        found.slopes += np.bincount(lines.place, slope[owner] * shares, states.size)
        found.bands += np.bincount(cells, pairs * shares[first], found.bands.size).reshape(found.bands.shape)

    def _loss(self, errors: Floats) -> tuple[float, Floats, Floats]:
        """Give minus the log density of the errors, and by observation its first two derivatives."""
        equations = self.equations
        share = NEVER if equations.outlier_share is None else equations.outlier_share
        factor = 1.0 if equations.outlier_factor is None else equations.outlier_factor
        narrow, wide = components(errors, equations.sd, share, factor, np)
        outlying = special.expit(wide - narrow)
        gap = (1 - factor**-2) / equations.sd**2
        precision = equations.sd**-2 - outlying * gap
        curvature = precision - outlying * (1 - outlying) * (errors * gap) ** 2
        return -np.logaddexp(narrow, wide).sum(), precision * errors, curvature


def _factor(bands: Floats, damping: float) -> Floats | None:
    if not np.isfinite(bands).all():
        return None
    try:
        return linalg.cholesky_banded(np.vstack([bands[:1] + damping, bands[1:]]), lower=True, check_finite=False)
    except linalg.LinAlgError:
        return None
