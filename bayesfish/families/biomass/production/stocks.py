"""From the labelled draws of a production fit, fresh or loaded, back to the parts of the core."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.production import catchability
from bayesfish.families.biomass.production.observations import lay_out
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.production.target import ProductionTarget
from bayesfish.families.biomass.statespace.catchability import Catchability
from bayesfish.families.biomass.statespace.dynamics import Dynamics, run_forward
from bayesfish.families.biomass.statespace.filtering import Filter
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.index_options import Groups
from bayesfish.families.biomass.statespace.index_parameters import draws_by_group, of_group
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.observation import IndexErrors
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.draws import pooled
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.priors import Flat


def dynamics_of(options: Options, value_of: Callable[[str], Floats]) -> Dynamics:
    r = value_of("r")
    limits = {name: np.full_like(r, limit) for name, limit in options.stock_limits.items()}
    own = {name: value_of(name) for name in options.kind.priors}
    return options.kind(r=r, shape=value_of("shape"), **limits, **own)


@dataclass(frozen=True)
class StockDraws:
    """These ``draws`` of a stock are a prior or a posterior, and may be from the early years of ``data`` alone."""

    options: Options
    data: FisheryData
    draws: xr.Dataset

    def column(self, name: str) -> Floats:
        """Give the draws of a scalar, with an axis to meet the years."""
        return pooled(self.draws, name)[:, None]

    def noise(self, value_of: Callable[[str], Floats]) -> ProcessNoise:
        names = [name for name in ("process_sd", "process_autocorrelation") if name in self.draws]
        noise = ProcessNoise(*map(value_of, names))
        return noise.with_mean_one() if self.options.mean_one else noise

    def of_catchability(self, value_of: Callable[[str], Floats]) -> dict[str, Floats]:
        return {name: value_of(name) for name in catchability.PARAMETERS if name in self.draws}

    def catchability(self) -> Catchability:
        """Give the future catchability of an index whose catchability may change."""
        part = catchability.part_of(self.of_catchability(lambda name: pooled(self.draws, name)))
        if not self.options.shrinking_range:
            return part
        return catchability.with_range(part, self.data, pooled(self.draws, "yearly_b_over_b_msy"))

    def history(self) -> History:
        """Give the history of the years that the draws have, with the state after the last."""
        capacity = self.column("K")
        biomass = np.hstack([pooled(self.draws, "biomass"), self.column("next_biomass")])
        catch = pooled(self.draws, "catch") if "catch" in self.draws else self.data.catch[: biomass.shape[1] - 1]
        dynamics = dynamics_of(self.options, self.column)
        if "yearly_msy" in self.draws:
            dynamics = replace(dynamics, r=dynamics.r * pooled(self.draws, "yearly_msy") / self.column("msy"))
        return History(dynamics, Fishing(catch / capacity), np.log(biomass / capacity))

    def population(self, effort_msy: Floats) -> Population:
        def value_of(name: str) -> Floats:
            return pooled(self.draws, name)

        dynamics = dynamics_of(self.options, value_of)
        capacity = value_of("K")
        biomass = value_of("next_biomass")
        last_biomass = value_of("biomass")[:, -1]
        # The first format has no such variable, but its yearly step gives it.
        last_catch = (
            value_of("last_catch") if "last_catch" in self.draws else value_of("harvest_rate")[:, -1] * last_biomass
        )
        last_year = dynamics.under_catch(np.log(last_biomass / capacity), last_catch / capacity)
        return Population(
            dynamics=(dynamics,),
            noise=self.noise(value_of),
            capacity=capacity,
            biomass=biomass,
            error=np.log(biomass / capacity) - dynamics.log_median(last_year),
            last_catch=last_catch,
            last_rate=last_year.rate,
            effort_msy=effort_msy,
        )

    def filter(self, target: ProductionTarget, rng: np.random.Generator) -> Filter:
        """Make the Kalman filter for these draws. Whatever they lack is drawn from the priors."""
        structure = target.structure
        inputs = target.inputs
        seen = target.observations
        past = self.history()
        capacity = self.column("K")
        shocks = rng.standard_normal((len(capacity), len(seen.catch)))
        removals = seen.unit_catch * seen.catch * np.exp(seen.catch_log_sd * shocks) / capacity
        removals[:, : past.starts.shape[1]] = past.fishing.amount
        log_q = np.log(self._by_group("q", structure.q, seen.q_groups, rng))
        unknown = np.flatnonzero(np.isnan(log_q[0]))
        sd = np.minimum(self._by_group("observation_sd", structure.observation_sd, seen.sd_groups, rng), 1e50)
        scalars = self.of_catchability(self.column)
        # Each q is that of the draws' own last year.
        last = past.starts.shape[1] - 1
        since = {"years_on": seen.year - last, "log_range": seen.log_range - seen.changes * self._log_range(last)}
        level = np.log(capacity) + structure.log_catchability(scalars, inputs | since, past.dynamics)
        dynamics = dynamics_of(self.options, self.column)
        changing = structure.changes.carried_on(self.draws, rng)
        level = level + structure.changes.log_catchability(*changing, np)
        if structure.changes.of_productivity:
            dynamics = replace(dynamics, r=dynamics.r * structure.changes.relative_productivity(*changing, np))
        errors = IndexErrors(
            mean=np.nan_to_num(log_q)[:, seen.q_group] + level,
            sd=np.sqrt((sd[:, seen.sd_group] * seen.sd_factor) ** 2 + structure.known_variance(scalars, inputs)),
            heavy_tailed=structure.heavy_tailed,
        )
        if "observation_autocorrelation" in self.draws:
            persistence = inputs["has_previous"] * self.column("observation_autocorrelation") ** inputs["years_since"]
            errors = replace(errors, persistence=persistence, previous=inputs["previous"])
        return Filter(
            history=History(dynamics, Fishing(removals), past.states),
            noise=self.noise(self.column),
            index_design=structure.index_design(scalars, inputs),
            errors=errors,
            observed=np.log(self.data.index[seen.year, seen.index]),
            series=seen.index,
            unknown=unknown[:, None] == seen.q_group,
            flat=np.array(
                [isinstance(of_group(structure.q, group).prior, Flat) for group in unknown.tolist()], dtype=bool
            ),
            rng=rng,
        )

    def _log_range(self, year: int) -> float:
        if self.data.area is None or not self.options.shrinking_range:
            return 0.0
        return float(np.log(self.data.area[year] / self.data.area[len(self.data.catch) - 1]))

    def _by_group(
        self, name: str, parameters: tuple[Parameter, ...], groups: Groups, rng: np.random.Generator
    ) -> Floats:
        """Give a parameter's draws by group. A group that they lack has its prior's, or NaN if that is improper."""
        columns = draws_by_group(self.draws, name, groups, self.data.index_names)
        for group in np.flatnonzero(np.isnan(columns[0])).tolist():
            if (prior := of_group(parameters, group).prior).is_proper():
                columns[:, group] = prior.quantile(rng.uniform(1e-9, 1 - 1e-9, len(columns)))
        return columns


def classical_history(options: Options, data: FisheryData, estimates: pd.Series) -> History | None:
    """Run the classical fit through the year after the catches; give None if there is no such fit."""
    needed = estimates.reindex(["r", "shape", "K", "initial_depletion", *options.kind.priors])
    if needed.isna().any():
        return None
    dynamics = dynamics_of(options, lambda name: np.array([needed[name]]))
    seen = lay_out(data, options)
    fishing = Fishing(seen.catch * seen.unit_catch / needed["K"])
    states = run_forward(dynamics, np.log(needed["initial_depletion"]), fishing, np.zeros(1))
    return History(dynamics, fishing, states)
