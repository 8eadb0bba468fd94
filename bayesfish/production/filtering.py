"""Predict each year's indices from the years before it, with an extended Kalman filter for every draw.

The filter's state is log depletion at the start of the year and of the next, and then the log of each q
about which nothing is known yet.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesfish.data.fishery import FisheryData
from bayesfish.posterior.draws import normal_log_density, pooled
from bayesfish.posterior.parameters import Floats, Parameter
from bayesfish.priors import Flat
from bayesfish.production.dynamics import Curve, within_year
from bayesfish.production.observations import Groups
from bayesfish.production.structure import of_group
from bayesfish.production.target import ProductionTarget

_VAGUE_VARIANCE = 1e4
_STEP = 1e-4


@dataclass(frozen=True)
class Forecasts:
    """By draw and observation, for the log index; NaN where there is no prediction.

    ``mean`` and ``sd`` use only earlier years. ``log_density`` also uses the same year's earlier indices,
    so that it adds up to the joint density.
    """

    mean: Floats
    sd: Floats
    log_density: Floats


class Stocks:
    """Draws of all that is needed to predict the observations of `target`.

    The posterior may be from the early years alone. Whatever it lacks is drawn from the priors.
    """

    def __init__(self, target: ProductionTarget, data: FisheryData, posterior: xr.Dataset, seed: int) -> None:
        self._seen, self._data, self._posterior = target.observations, data, posterior
        self._rng, structure, seen = np.random.default_rng(seed), target.structure, target.observations
        limit = float(target.data["low_stock_limit"]) or None
        self._curve = Curve(pooled(posterior, "r"), pooled(posterior, "shape"), limit)
        self._capacity, self._process_sd = pooled(posterior, "K"), pooled(posterior, "process_sd")
        biomass = np.column_stack([pooled(posterior, "biomass"), pooled(posterior, "next_biomass")])
        self._states = np.log(biomass / self._capacity[:, None])
        shocks = self._rng.standard_normal((len(biomass), len(seen.catch)))
        catch = seen.unit_catch * seen.catch * np.exp(seen.catch_log_sd * shocks)
        catch[:, : biomass.shape[1] - 1] = pooled(posterior, "harvest_rate") * biomass[:, :-1]
        self._removals = catch / self._capacity[:, None]
        log_q = np.log(self._by_group("q", structure.q, seen.q_groups))
        self._unknown = np.flatnonzero(np.isnan(log_q[0])).tolist()
        self._flat = {group for group in self._unknown if isinstance(of_group(structure.q, group).prior, Flat)}
        self._offset = np.nan_to_num(log_q)[:, seen.q_group] + np.log(self._capacity)[:, None]
        sd = np.minimum(self._by_group("observation_sd", structure.observation_sd, seen.sd_groups), 1e50)
        self._variance = sd[:, seen.sd_group] ** 2 + seen.known_variance

    def _by_group(self, name: str, parameters: tuple[Parameter, ...], groups: Groups) -> Floats:
        """NaN for a group that the posterior lacks and whose prior is improper."""
        draws, count = pooled(self._posterior, name), len(self._capacity)
        group_of = dict(zip(self._data.index_names, groups.of_index, strict=True))
        fitted = {group_of[index]: draws[:, i] for i, index in enumerate(self._posterior["index"].to_numpy())}
        columns = np.full((count, len(groups.labels)), np.nan)
        for group in range(len(groups.labels)):
            if group in fitted:
                columns[:, group] = fitted[group]
            elif (prior := of_group(parameters, group).prior).is_proper():
                columns[:, group] = prior.quantile(self._rng.uniform(1e-9, 1 - 1e-9, count))
        return columns

    def given_states(self) -> tuple[Floats, Floats]:
        """The mean and sd of each log index, given the draw's own states."""
        seen = self._seen
        return self._offset + within_year(self._states, seen.year, seen.next_year, seen.timing), np.sqrt(self._variance)

    def process_errors(self) -> tuple[Floats, Floats]:
        """The surprise in the biomass of each year after the first, in units of process_sd; and that sd."""
        expected = self._curve.for_years().log_median_after(self._states[:, :-2], self._removals[:, :-1])
        return (self._states[:, 1:-1] - expected) / self._process_sd[:, None], self._process_sd

    def one_step_ahead(self) -> Forecasts:
        """Within the fitted years. The first year with an index only starts the filter."""
        first = int(self._seen.year.min())
        forecasts = self._filter(first, first, 1.0, around=self._states)
        for values in vars(forecasts).values():
            values[:, self._seen.year == first] = np.nan
        return forecasts

    def beyond(self, until: int | None = None) -> Forecasts:
        """For the years after the posterior's last, up to a calendar year."""
        count = self._states.shape[1] - 1
        reaches_on = (self._seen.next_year[self._seen.year < count] == count).any()
        return self._filter(count if reaches_on else count - 1, count, 0.0, around=None, until=until)

    def _filter(
        self, start: int, first_observed: int, variance: float, around: Floats | None, until: int | None = None
    ) -> Forecasts:
        """`around` holds states at which to make the dynamics linear. Otherwise the filter's own means serve."""
        seen, size = self._seen, 2 + len(self._unknown)
        result = Forecasts(*np.full((3, *self._offset.shape), np.nan))
        observed = np.log(self._data.index[seen.year, seen.index])
        mean = np.zeros((len(self._capacity), size))
        mean[:, 0] = self._states[:, start]
        covariance = np.tile(np.diag([variance, 0, *[_VAGUE_VARIANCE] * (size - 2)]), (len(mean), 1, 1))
        flat = set(self._flat)

        def predict(i: int) -> tuple[Floats, Floats, Floats]:
            loading = np.array([1 - seen.timing[i], seen.timing[i], *(g == seen.q_group[i] for g in self._unknown)])
            cross = covariance @ loading
            return mean @ loading + self._offset[:, i], np.sqrt(cross @ loading + self._variance[:, i]), cross

        for year in range(start, (int(seen.year.max()) if until is None else until - int(self._data.years[0])) + 1):
            if year < len(seen.catch):
                self._advance(mean, covariance, year, mean[:, 0] if around is None else around[:, year])
            now = np.flatnonzero((seen.year == year) & (year >= first_observed)).tolist()
            for i in now:
                result.mean[:, i], result.sd[:, i], _ = predict(i)
            for i in now:
                centre, sd, cross = predict(i)
                result.log_density[:, i] = normal_log_density(observed[i], centre, sd) - observed[i]
                gain = cross / sd[:, None] ** 2
                mean += gain * (observed[i] - centre)[:, None]
                covariance -= gain[:, :, None] * cross[:, None, :]
                if (group := int(seen.q_group[i])) in flat:  # That prior is flat on q, and the filter's on its log.
                    result.log_density[:, i] += mean[:, 2 + self._unknown.index(group)]
                    flat.remove(group)
            mean[:, 0], covariance[:, 0] = mean[:, 1], covariance[:, 1]
            covariance[:, :, 0] = covariance[:, :, 1]
        return result

    def _advance(self, mean: Floats, covariance: Floats, year: int, point: Floats) -> None:
        """Fill in next year's state from this year's."""
        level, ahead = (self._curve.log_median_after(point + step, self._removals[:, year]) for step in (0, _STEP))
        slope = (ahead - level) / _STEP
        mean[:, 1] = level + slope * (mean[:, 0] - point)
        covariance[:, 1] = slope[:, None] * covariance[:, 0]
        covariance[:, :, 1] = slope[:, None] * covariance[:, :, 0]
        covariance[:, 1, 1] += self._process_sd**2
