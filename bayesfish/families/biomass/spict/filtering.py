"""Predict each observation from the earlier ones, with an extended Kalman filter for every draw.

The state is ln(B/K), ln G, and for each series with intervals the running mean of the logs that it sees.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesfish.families.biomass.spict.equations import Equations, Paths, stepped
from bayesfish.families.biomass.spict.errors import mixed_draws
from bayesfish.families.biomass.spict.layout import Layout
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.kalman import Belief, Forecasts, Predictive
from bayesfish.inference.posterior.draws import pooled
from bayesfish.inference.posterior.parameters import Floats

_BIOMASS, _FISHING, _FIRST_SERIES = range(3)
_LOG_DEPLETIONS = (-12.0, 2.0)
_HEAVIEST_LOG_F = 2.5


@dataclass(frozen=True)
class _RobustPredictive(Predictive):
    share: Floats
    factor: Floats

    def _mixture(self) -> tuple[Floats, Floats]:
        own = np.stack(np.broadcast_arrays(self.own_variance, self.own_variance * self.factor**2), axis=-1)
        return np.stack([1 - self.share, self.share], axis=-1), np.maximum(self.variance, 0)[..., None] + own

    def draw(self, rng: np.random.Generator) -> Floats:
        own = mixed_draws(np.sqrt(self.own_variance), self.share, self.factor, rng, self.centre.shape)
        return self.centre + own + np.sqrt(np.maximum(self.variance, 0)) * rng.standard_normal(own.shape)


@dataclass(frozen=True)
class GridFilter:
    """This filter predicts the observations on SPiCT's grid of times.

    ``draws`` may be from the early years alone. An index that they lack is passed over.
    """

    layout: Layout
    equations: Equations
    draws: xr.Dataset
    rng: np.random.Generator

    @property
    def _observed(self) -> Floats:
        return np.log(self.layout.rows["value"].to_numpy())

    def given_states(self) -> Forecasts:
        mean = np.log(pooled(self.draws, "fitted"))
        forecasts = self._blank()
        for place in range(mean.shape[1]):
            self._record(place, self._predictive(place, mean[:, place], np.zeros(len(mean))), forecasts)
        return forecasts

    def process_errors(self) -> tuple[Floats, Floats]:
        """Give the error in the biomass of each year after the first, as it is and in process sds."""
        errors = pooled(self.draws, "yearly_process_error")[:, :-1]
        return errors, errors / self.equations.process_sd

    def one_step_ahead(self) -> Forecasts:
        """Predict each observation from the earlier ones. The first of each series only starts the filter."""
        first = Paths(
            *(np.log(pooled(self.draws, name)) for name in ("initial_depletion", "initial_fishing_mortality"))
        )
        forecasts = self._run(first, 1.0, range(len(self.layout.times)), self.layout.times[0] - 1)
        for values in vars(forecasts).values():
            values[:, ~self.layout.rows.duplicated(["kind", "series"]).to_numpy()] = np.nan
        return forecasts

    def beyond(self, years: int | None = None) -> Forecasts:
        """Predict the observations of the years after the draws' last, or of so many of those years."""
        layout = self.layout
        new_year = int(self.draws["year"][-1]) + 1
        fishing = pooled(self.draws, "present_fishing_mortality") / self.equations.mean_season
        fishing = np.log(fishing) + np.ravel(self.equations.step_sds.fishing) * self.rng.standard_normal(len(fishing))
        last = len(layout.times) - 1 if years is None else int(layout.place_of(new_year + years))
        steps = range(int(layout.place_of(new_year)), last + 1)
        return self._run(Paths(np.log(pooled(self.draws, "depletion")), fishing), 0.0, steps, new_year)

    def _blank(self) -> Forecasts:
        return Forecasts(*np.full((4, self.draws["K"].size, len(self.layout.rows)), np.nan))

    def _run(self, first: Paths, variance: float, steps: range, since: float) -> Forecasts:
        """Run the filter from these states, through the observations that start no earlier than `since`."""
        equations = self.equations
        inputs = equations.inputs
        rows = self.layout.rows
        owners = inputs["term_observation"]
        with_intervals = np.bincount(owners) > 1
        slots = (
            _FIRST_SERIES + np.unique((rows["kind"] + rows["series"]).where(with_intervals, ""), return_inverse=True)[1]
        )
        count = len(first.biomass)
        belief = Belief(np.zeros((count, slots.max() + 1)), np.zeros((count, slots.max() + 1, slots.max() + 1)))
        belief.mean[:, :_FIRST_SERIES] = np.column_stack(first)
        belief.covariance[:, :_FIRST_SERIES, :_FIRST_SERIES] = variance * np.eye(_FIRST_SERIES)

        weights = equations.terms(Paths(inputs["by_time"], inputs["by_time"]))
        totals = equations.totals(weights)
        shares = np.atleast_2d(weights / totals[..., owners])
        levels = np.atleast_2d(equations.log_level + np.log(totals * self.layout.units))
        usable = (np.isfinite(levels[0]) & (rows["time"] >= since).to_numpy())[owners]
        is_last = np.append(np.diff(owners) > 0, True)
        forecasts = self._blank()
        for step in steps:
            for term in np.flatnonzero(usable & (inputs["term_step"] == step)):
                place = owners[term]
                loading = belief.unit(slots[place])
                loading[:, _BIOMASS] = shares[:, term] * inputs["term_sees_biomass"][term]
                loading[:, _FISHING] = shares[:, term] * inputs["term_sees_fishing"][term]
                if is_last[term]:
                    self._kalman_update(place, loading, levels[:, place], belief, forecasts)
                belief.assign(slots[place], loading * (not is_last[term]), 0.0)
            self._step(step, belief)
        return forecasts

    def _step(self, step: int, belief: Belief) -> None:
        equations = self.equations
        length = equations.inputs["step"]
        log_season = equations.log_season[..., step]
        r = equations.r[..., step]
        shape = np.ravel(equations.shape)
        biomass = belief.mean[:, _BIOMASS].clip(*_LOG_DEPLETIONS)
        log_f = np.minimum(belief.mean[:, _FISHING] + log_season, _HEAVIEST_LOG_F)
        loading = np.zeros_like(belief.mean)
        loading[:, _BIOMASS] = 1 + length * ((shape - 1) * Continuous(r=r, shape=shape).growth(biomass) - r)
        loading[:, _FISHING] = -length * np.exp(log_f)
        median = stepped(biomass, log_f, r, shape, np.ravel(equations.process_sd) ** 2, length, np)
        belief.assign(
            _BIOMASS, loading, median - loading[:, _BIOMASS] * biomass - loading[:, _FISHING] * (log_f - log_season)
        )
        for slot, sd in enumerate(equations.step_sds):
            belief.covariance[:, slot, slot] += np.ravel(sd) ** 2

    def _kalman_update(self, place: int, loading: Floats, level: Floats, belief: Belief, forecasts: Forecasts) -> None:
        cross = belief.cross(loading)
        predicted = self._predictive(place, (belief.mean * loading).sum(axis=1) + level, (cross * loading).sum(axis=1))
        belief.update(cross, *self._record(place, predicted, forecasts))

    def _predictive(self, place: int, centre: Floats, variance: Floats) -> Predictive:
        equations = self.equations
        own = equations.sd[..., place] ** 2 + 0 * centre
        if equations.outlier_share is None or equations.outlier_factor is None:
            return Predictive(centre, variance, own, heavy_tailed=False)
        share, factor = equations.outlier_share[..., place], equations.outlier_factor[..., place]
        return _RobustPredictive(centre, variance, own, False, share, factor)

    def _record(self, place: int, predicted: Predictive, forecasts: Forecasts) -> tuple[Floats, Floats]:
        """Record an observation's forecast, and return the gain and the shrinkage."""
        observed = self._observed[place]
        forecasts.mean[:, place] = predicted.centre
        forecasts.replicate[:, place] = predicted.draw(self.rng)
        forecasts.score[:, place] = predicted.score(observed)
        forecasts.log_density[:, place], gain, shrinkage = predicted.given(observed)
        return gain, shrinkage
