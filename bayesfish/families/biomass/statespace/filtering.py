"""Predict each year's indices from the years before it, with an extended Kalman filter for every draw.

The filter's state is log depletion at the start of the year, and the process error that will end it. Then
come the log of each q about which nothing is known yet and, if they persist, the last error of each index.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.kalman import Belief, Forecasts, Predictive
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.observation import IndexDesign, IndexErrors
from bayesfish.inference.posterior.parameters import Floats

_VAGUE_VARIANCE = 1e4
_NUDGE = 1e-4
# At the edge of collapse a step is too steep for a line to stand for it, and the filter's mean could run away.
_STEEPEST = 10.0
_LOG_DEPLETIONS = (-12.0, 4.0)
_DEPLETION = 0
_ERROR = 1
_FIRST_Q = 2


class _Line(NamedTuple):
    slope: Floats
    offset: Floats

    def loading(self, belief: Belief, error: Floats | float) -> Floats:
        return belief.unit(_DEPLETION) * self.slope[:, None] + belief.unit(_ERROR) * error


class _ObservationEquation(NamedTuple):
    """A view is the mean of a log observation, as a combination of the state."""

    loading: Floats
    offset: Floats


@dataclass(frozen=True)
class Filter:
    """A filter holds draws of all that is needed to predict some observations, perhaps from the early years alone.

    Attributes
    ----------
    history : the fishing of every year, and the states as far as the draws have them: through the year after
        their last catch.
    errors : its ``mean`` is each observation's log of q K, less that of a q that is ``unknown``.
    series : for each observation, the number of its index.
    unknown : for each q that the draws lack, whether each observation has it.
    flat : for each of those, whether its prior is flat on q and not on its log.
    """

    history: History
    noise: ProcessNoise
    index_design: IndexDesign
    errors: IndexErrors
    observed: Floats
    series: NDArray[np.int64]
    unknown: NDArray[np.bool_]
    flat: NDArray[np.bool_]
    rng: np.random.Generator

    @property
    def _fitted_years(self) -> int:
        return self.history.states.shape[-1] - 1

    @cached_property
    def _past(self) -> History:
        fishing = self.history.fishing
        years = slice(self._fitted_years)
        amount = fishing.amount[:, years]
        return History(self.history.dynamics.at(years), fishing._replace(amount=amount), self.history.states)

    def fitted_errors(self) -> IndexErrors:
        """Give the distribution of the observations, given each draw's own states."""
        return replace(self.errors, mean=self.errors.mean + self.index_design.log_depletion(self._past))

    def given_states(self) -> Forecasts:
        errors = self.fitted_errors()
        predicted = Predictive(errors.mean, np.zeros_like(errors.mean), errors.sd**2, errors.heavy_tailed)
        return Forecasts(
            errors.mean, predicted.draw(self.rng), predicted.score(self.observed), errors.log_density(self.observed)
        )

    def process_errors(self) -> tuple[Floats, Floats]:
        """Give the error in the biomass of each year after the first, and the independent shocks behind them."""
        errors = self._past.errors[:, :-1]
        return errors, self.noise.standardised(errors)

    def one_step_ahead(self) -> Forecasts:
        """Predict each fitted year's indices from earlier years. The first year with one only starts the filter."""
        first = int(self.index_design.year.min())
        belief = self._vague_belief(first)
        belief.covariance[:, _DEPLETION, _DEPLETION] = 1.0
        belief.mean[:, _ERROR] = np.ravel(self.noise.centre)
        belief.covariance[:, _ERROR, _ERROR] = self.noise.sd[:, 0] ** 2
        forecasts = self._run(belief, range(first, int(self.index_design.year.max()) + 1), first, self.history.states)
        for values in vars(forecasts).values():
            values[:, self.index_design.year == first] = np.nan
        return forecasts

    def beyond(self, years: int | None = None) -> Forecasts:
        """Predict the indices of the years after the draws' last, or of so many of those years."""
        count = self._fitted_years
        index_design = self.index_design
        earlier = index_design.year < count
        # The last state is only a forecast, unless an observation reached into it.
        reached = index_design.share is not None and bool(
            (index_design.share[index_design.year == count - 1] > 0).any()
        )
        start = count if reached else count - 1
        belief = self._vague_belief(start)
        belief.mean[:, _ERROR] = self.noise.expected(self._past.errors)[:, start - 1]
        belief.covariance[:, _ERROR, _ERROR] = self.noise.innovation_sd[:, 0] ** 2
        if self.errors.persistence is not None:
            seen = index_design.where(earlier).log_depletion(self._past)
            errors = (self.observed[earlier] - self.errors.mean[:, earlier] - seen) / self.errors.sd[:, earlier]
            for error, place in zip(errors.T, np.flatnonzero(earlier).tolist(), strict=True):
                belief.mean[:, self._slot(place)] = error
        end = int(index_design.year.max()) + 1 if years is None else count + years
        return self._run(belief, range(start, end), count, None)

    def _slot(self, place: int) -> int:
        """Give the place in the state of the last error of this observation's index."""
        return _FIRST_Q + len(self.unknown) + int(self.series[place])

    def _vague_belief(self, year: int) -> Belief:
        size = _FIRST_Q + len(self.unknown)
        if self.errors.persistence is not None:
            size += int(self.series.max()) + 1
        count = len(self.history.states)
        belief = Belief(np.zeros((count, size)), np.zeros((count, size, size)))
        belief.mean[:, _DEPLETION] = self.history.states[:, year]
        for slot in range(_FIRST_Q, _FIRST_Q + len(self.unknown)):
            belief.covariance[:, slot, slot] = _VAGUE_VARIANCE
        return belief

    def _run(self, belief: Belief, years: range, first_observed: int, around: Floats | None) -> Forecasts:
        """Run the filter through the years, made linear at the states `around` or else at its own means."""
        result = Forecasts(*np.full((4, *self.errors.mean.shape), np.nan))
        for year in years:
            point = (belief.mean[:, _DEPLETION] if around is None else around[:, year]).clip(*_LOG_DEPLETIONS)
            places = np.flatnonzero((self.index_design.year == year) & (year >= first_observed)).tolist()
            seen, following = self._linearised(year, places, point)
            views = [self._view(place, line, belief) for place, line in zip(places, seen, strict=True)]
            for place, view in zip(places, views, strict=True):
                predicted, _ = self._predictive(place, view, belief)
                result.mean[:, place] = predicted.centre
                result.replicate[:, place] = predicted.draw(self.rng)
                result.score[:, place] = predicted.score(self.observed[place])
            for place, view in zip(places, views, strict=True):
                result.log_density[:, place] = self._kalman_update(place, view, belief)
            belief.assign(_DEPLETION, following.loading(belief, error=1.0), following.offset)
            belief.assign(_ERROR, belief.unit(_ERROR) * self.noise.persistence, np.ravel(self.noise.expected(0.0)))
            belief.covariance[:, _ERROR, _ERROR] += self.noise.innovation_sd[:, 0] ** 2
        return result

    def _linearised(self, year: int, places: list[int], point: Floats) -> tuple[list[_Line], _Line]:
        """Give what each observation sees, and next year's median, as lines in this year's log depletion."""
        fishing = self.history.fishing
        fished = [min(year, fishing.amount.shape[-1] - 1)]
        fishing = fishing._replace(amount=fishing.amount[:, fished])
        dynamics = self.history.dynamics.at(fished)
        index_design = replace(
            self.index_design.where(np.array(places, dtype=int)), year=np.zeros(len(places), dtype=np.int64)
        )

        def outcomes(start: Floats) -> Floats:
            following = History(dynamics, fishing, start[:, None]).log_medians
            deterministic = History(dynamics, fishing, np.column_stack([start, following]))
            return np.column_stack([index_design.log_depletion(deterministic), following]).T

        levels = outcomes(point)
        slopes = ((outcomes(point + _NUDGE) - levels) / _NUDGE).clip(-_STEEPEST, _STEEPEST)
        *seen, following = (_Line(slope, level - slope * point) for slope, level in zip(slopes, levels, strict=True))
        return seen, following

    def _view(self, place: int, line: _Line, belief: Belief) -> _ObservationEquation:
        share = 0.0 if self.index_design.share is None else self.index_design.share[place]
        power = 1.0 if self.index_design.power is None else self.index_design.power[:, [place]]
        loading = line.loading(belief, error=share * power)
        loading[:, _FIRST_Q : _FIRST_Q + len(self.unknown)] = self.unknown[:, place]
        return _ObservationEquation(loading, line.offset + self.errors.mean[:, place])

    def _with_last_error(self, place: int, view: _ObservationEquation) -> tuple[Floats, Floats]:
        """Give the loading of an observation on the whole state, and the variance of what is new in its error."""
        sd = self.errors.sd[:, place]
        if self.errors.persistence is None:
            return view.loading, sd**2
        persistence = self.errors.persistence[:, place]
        loading = np.copy(view.loading)
        loading[:, self._slot(place)] = sd * persistence
        return loading, sd**2 * (1 - persistence**2)

    def _predictive(self, place: int, view: _ObservationEquation, belief: Belief) -> tuple[Predictive, Floats]:
        """Give an observation's predictive distribution, and its covariance with the state."""
        loading, own_variance = self._with_last_error(place, view)
        centre = (belief.mean * loading).sum(axis=1) + view.offset
        cross = belief.cross(loading)
        return Predictive(centre, (cross * loading).sum(axis=1), own_variance, self.errors.heavy_tailed), cross

    def _kalman_update(self, place: int, view: _ObservationEquation, belief: Belief) -> Floats:
        """Take an observation into the belief, and return its log density."""
        observed = self.observed[place]
        predicted, cross = self._predictive(place, view, belief)
        log_density, gain, shrinkage = predicted.given(observed)
        belief.update(cross, gain, shrinkage)
        if self.errors.persistence is not None:
            sd = self.errors.sd[:, place]
            belief.assign(self._slot(place), -view.loading / sd[:, None], (observed - view.offset) / sd)
        for number in np.flatnonzero(self.unknown[:, place] & self.flat):
            own = np.flatnonzero(self.unknown[number])
            if place == own[self.index_design.year[own].argmin()]:  # The filter's prior is flat on the log.
                log_density = log_density + belief.mean[:, _FIRST_Q + number]
        return log_density
