"""Join a production model's priors and options to one fishery's observations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located
from bayesfish.families.biomass.production import catchability
from bayesfish.families.biomass.production.coordinates.shared import Coordinates
from bayesfish.families.biomass.production.coordinates.states_first import StatesFirst
from bayesfish.families.biomass.production.coordinates.states_last import StatesLast
from bayesfish.families.biomass.production.observations import Observations, lay_out
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.production.priors import for_data
from bayesfish.families.biomass.production.status import StatusPrior
from bayesfish.families.biomass.production.structure import ProductionStructure
from bayesfish.families.biomass.statespace import changes
from bayesfish.families.biomass.statespace.changes import Timeline
from bayesfish.families.biomass.statespace.curve import SIZES, check_size
from bayesfish.families.biomass.statespace.index_parameters import BY_INDEX, by_index
from bayesfish.families.biomass.statespace.kobe import STATUS
from bayesfish.families.biomass.statespace.observation import links
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.posterior.target import Length, Target
from bayesfish.priors import Fixed, Prior
from bayesfish.priors.parsing import split_label
from bayesfish.support.text import year_list

LEVEL_YEARS = 3
# These draws are nearly independent, and their coordinates need little tuning.
_WITH_SMOOTHED_STATES = Length(draws=600, tune=200)
# In the cost of one year's gradient. It is about 40 seconds on one core.
_WORK = 2e8
_FIXED_WORK = 30


@dataclass(frozen=True, eq=False)
class ProductionTarget(Target):
    structure: Coordinates
    observations: Observations
    status_names: tuple[str, ...]

    @property
    def target_accept(self) -> float:
        return self.structure.target_accept(self.observations)

    @property
    def refit_target_accept(self) -> float:
        """Longer steps through smoothed states would diverge, and the retries cost more than the steps save."""
        return 0.9 if isinstance(self.structure, StatesLast) else super().refit_target_accept

    @property
    def usual_length(self) -> Length:
        return _WITH_SMOOTHED_STATES if isinstance(self.structure, StatesLast) else super().usual_length

    @property
    def gradient_budget(self) -> float:
        """The number of gradients that can be afforded. One costs about as much for a year as for four observations."""
        return _WORK / (self.observations.state_count + len(self.observations.year) / 4 + _FIXED_WORK)

    def start(self, rng: np.random.Generator) -> Floats:
        return self.structure.start(self.data, rng)

    def keeping(self, kept: NDArray[np.bool_]) -> Self:
        """Keep only these observations. An error that persists is then linked to the last one that is kept."""
        seen = self.observations
        relinked = {f"kept_{name}": value for name, value in links(seen.index, seen.year, kept).items()}
        return replace(self, data={**super().keeping(kept).data, **relinked})


def make_target(data: FisheryData, priors: Mapping[str, Prior], options: Options) -> ProductionTarget:
    seen = lay_out(data, options)
    priors = for_data(priors, data, options)
    status = _status(data, priors)
    if not data.index_names and not status.keys() - {"fishing_level"}:
        raise InputError(
            "there is no abundance index and no effort, and catches alone cannot tell the size of a stock. "
            f"Add an index, or a prior on status such as depletion[{data.catch_years[-1]}]."
        )
    uncertain = seen.catch_log_sd * seen.catch > 0
    named = _scalars(priors, seen)
    smoothed = data.index_names and {"process_autocorrelation", "observation_autocorrelation", "fishing_sd"} & set(
        named
    )
    structure = (StatesLast if smoothed else StatesFirst)(
        named=named,
        kind=options.kind,
        observation_sd=by_index("observation_sd", priors, data, seen.sd_groups, None),
        q=by_index("q", priors, data, seen.q_groups, seen.unit_q),
        status=tuple(prior for prior, _ in status.values()),
        changes=changes.Changes.of(priors, _timeline(data, seen)),
        uncertain_catch=bool(uncertain.any()),
        timed=bool(seen.timing.any()),
        ahead=bool(seen.ahead.any()),
        averaged=bool(seen.sees_mean.any()),
        heavy_tailed=options.index_errors == "heavy_tailed",
        stock_limits=tuple(options.stock_limits),
        soft_bounds=options.soft_depletion_bounds is not None,
        mean_one=options.mean_one,
        shrinking_range=options.shrinking_range,
    )
    catchability.check_use(named, options, seen)
    _check_observation_error(structure, seen, data)
    check_size(structure.size, priors[structure.size.name], seen.unit_catch)
    lowest, highest = options.soft_depletion_bounds or (0, np.inf)
    numbers: dict[str, Any] = {
        "unit_catch": seen.unit_catch,
        "unit_q": seen.unit_q,
        "catch": seen.catch,
        "catch_log_sd": seen.catch_log_sd,
        "uncertain_years": np.flatnonzero(uncertain),
        "catch_error_slot": np.maximum(np.cumsum(uncertain) - 1, 0),
        **options.stock_limits,
        "lowest_depletion": float(lowest),
        "highest_depletion": float(highest),
        "log_index": seen.log_index,
        "known_variance": seen.known_variance,
        "year": seen.year,
        "years_on": seen.year - (len(seen.catch) - 1.0),
        "changes": seen.changes,
        "log_range": seen.log_range,
        "timing": seen.timing,
        "ahead": seen.ahead,
        "sd_factor": seen.sd_factor,
        "fished_on": seen.fished_on,
        "sees_mean": seen.sees_mean,
        "q_group": seen.q_group,
        "sd_group": seen.sd_group,
        "q_group_of_index": seen.q_groups.of_index,
        "q_group_counts": np.bincount(seen.q_group).astype(float),
        **links(seen.index, seen.year, np.ones(len(seen.year), dtype=bool)),
        **{f"{prior.parameter.name}_weights": weights for prior, weights in status.values()},
        **structure.changes.numbers(),
        **structure.guides(catchability.at_constant_catchability(seen, named)),
    }
    coords = {
        "year": data.catch_years.tolist(),
        "state_year": (data.years[0] + np.arange(seen.state_count)).tolist(),
        "uncertain_year": data.catch_years[uncertain].tolist(),
        "observation": observation_labels(data, seen),
        "index": list(data.index_names),
        "q_group": seen.q_groups.labels,
        "observation_sd_group": seen.sd_groups.labels,
        **structure.changes.coords,
    }
    arrays = {name: np.asarray(value) for name, value in numbers.items()}
    return ProductionTarget(structure, arrays, coords, seen, tuple(status))


def _timeline(data: FisheryData, seen: Observations) -> Timeline:
    """Give the times of the years and the observations. A year has the productivity of its middle."""
    observed_at = np.minimum(seen.timing + seen.sees_mean / 2, 0.999) + data.years[seen.year].astype(float)
    return Timeline(
        data, data.catch_years.astype(float) + 0.5, 1.0, observed_at, np.array(data.index_names, dtype=str)[seen.index]
    )


def _scalars(priors: Mapping[str, Prior], seen: Observations) -> dict[str, Parameter]:
    """Give the scalar parameters in a set order, whatever the user's, since it shapes the compiled code."""
    elsewhere = {*BY_INDEX, *STATUS, *changes.QUANTITIES, "fishing_level"}
    if not len(seen.year):
        elsewhere.add("observation_autocorrelation")
    return {
        name: Parameter.of(
            name,
            priors[name],
            positive=name != catchability.CREEP,
            unit=seen.unit_catch if name in SIZES else None,
            # In PyMC, msy follows from r and K, so that it answers to a change in either.
            alias="prior_msy" if name == "msy" else None,
        )
        for name in sorted(priors)
        if split_label(name)[0] not in elsewhere
    }


def observation_labels(data: FisheryData, seen: Observations) -> list[str]:
    return [f"{data.index_names[i]} {data.years[t]}" for i, t in zip(seen.index, seen.year, strict=True)]


def _status(data: FisheryData, priors: Mapping[str, Prior]) -> dict[str, tuple[StatusPrior, Floats]]:
    """Give the priors on status by name, each with the weights of the years."""
    years = data.catch_years.tolist()
    status: dict[str, tuple[StatusPrior, Floats]] = {}
    taken = set()

    def add(name: str, quantity: str, variable: str, prior: Prior, chosen: NDArray[np.bool_]) -> None:
        parameter = replace(Parameter.of(variable, prior), derived=True)
        status[name] = StatusPrior(quantity, parameter), chosen / chosen.sum()

    for name, prior in priors.items():
        quantity, label = split_label(name)
        if quantity not in STATUS:
            continue
        year = years[-1] if label is None else int(label)
        on_harvest = quantity == "harvest_over_harvest_msy"
        with located(f"prior on {name}"):
            if year not in years:
                raise InputError(f"the catches cover {year_list(years)}. Choose one of those years.")
            if (year, on_harvest) in taken:
                raise InputError(f"another prior says the same of {year}. Keep one.")
            if on_harvest and data.catch[years.index(year)] == 0:
                raise InputError(f"nothing was caught in {year}, so the harvest is known. Remove the prior.")
        taken.add((year, on_harvest))
        add(f"{quantity}[{year}]", quantity, f"status_{len(status)}", prior, data.catch_years == year)
    if "fishing_level" in priors:
        add(
            "fishing_level",
            "harvest_over_harvest_msy",
            "fishing_level",
            priors["fishing_level"],
            fished_years(data.catch),
        )
    return status


def fished_years(catch: Floats) -> NDArray[np.bool_]:
    """Mark the last few years with a catch, over which the level of fishing is a mean."""
    fished = catch > 0
    return fished & (np.cumsum(fished[::-1])[::-1] <= LEVEL_YEARS)


def _check_observation_error(structure: ProductionStructure, seen: Observations, data: FisheryData) -> None:
    for group, parameter in enumerate(structure.observation_sd):
        exact = (seen.known_variance == 0) & (True if parameter.dim else seen.sd_group == group)
        if parameter.prior == Fixed(value=0) and exact.any():
            raise InputError(
                f"observation_sd is fixed at 0, but {observation_labels(data, seen)[exact.argmax()]} has no "
                "standard error either. Give it one, or fix observation_sd above 0."
            )
