"""Join a production model's priors and options to one fishery's observations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located, unknown
from bayesfish.posterior.parameters import Floats, Parameter
from bayesfish.posterior.target import Target
from bayesfish.priors import Fixed, Prior
from bayesfish.priors.parsing import split_label
from bayesfish.production import coordinates
from bayesfish.production.observations import Groups, Observations, lay_out
from bayesfish.production.options import Options
from bayesfish.production.priors import STATUS
from bayesfish.production.structure import ProductionStructure, StatusPrior
from bayesfish.support.text import year_list


@dataclass(frozen=True)
class ProductionTarget(Target):
    structure: ProductionStructure
    observations: Observations

    def start(self, rng: np.random.Generator) -> Floats:
        return coordinates.start(self.structure, self.data, rng)


def make_target(data: FisheryData, priors: Mapping[str, Prior], options: Options) -> ProductionTarget:
    seen = lay_out(data, options)
    status, status_years = _status(data, priors, seen.state_count)
    if not data.index_names and not status:
        raise InputError(
            "there is no abundance index and no effort, and catches alone cannot tell the size of a stock. "
            f"Add an index, or a prior on status such as depletion[{data.catch_years[-1]}]."
        )
    productivity = "r" if "r" in priors else "harvest_msy"
    uncertain = seen.catch_log_sd * seen.catch > 0
    structure = ProductionStructure(
        productivity=Parameter.of(productivity, priors[productivity]),
        capacity=Parameter.of("K", priors["K"], unit=seen.unit_catch),
        shape=Parameter.of("shape", priors["shape"]),
        initial_depletion=Parameter.of("initial_depletion", priors["initial_depletion"]),
        process_sd=Parameter.of("process_sd", priors["process_sd"]),
        observation_sd=_by_index("observation_sd", priors, data, seen.sd_groups, None),
        q=_by_index("q", priors, data, seen.q_groups, seen.unit_q),
        status=status,
        uncertain_catch=bool(uncertain.any()),
        timed=bool(seen.timing.any()),
        weakened=options.low_stock_limit > 0,
        soft_bounds=options.soft_depletion_bounds is not None,
    )
    _check_observation_error(structure, seen, data)
    if structure.capacity.prior.quantile(0.999) * structure.capacity.to_inner < 0.5:
        raise InputError(
            f"the prior on K, {priors['K']}, is far below the largest catch, {seen.unit_catch:g}. "
            "Give it in the units of the catch."
        )
    lowest, highest = options.soft_depletion_bounds or (0, np.inf)
    numbers: dict[str, Any] = {
        "unit_catch": seen.unit_catch,
        "unit_q": seen.unit_q,
        "catch": seen.catch,
        "catch_log_sd": seen.catch_log_sd,
        "uncertain_years": np.flatnonzero(uncertain),
        "catch_error_slot": np.maximum(np.cumsum(uncertain) - 1, 0),
        "low_stock_limit": options.low_stock_limit,
        "lowest_depletion": float(lowest),
        "highest_depletion": float(highest),
        "log_index": seen.log_index,
        "known_variance": seen.known_variance,
        "year": seen.year,
        "next_year": seen.next_year,
        "timing": seen.timing,
        "q_group": seen.q_group,
        "sd_group": seen.sd_group,
        "q_group_counts": np.bincount(seen.q_group).astype(float),
        **status_years,
        **coordinates.guides(structure, seen),
    }
    coords = {
        "year": (data.years[0] + np.arange(seen.state_count)).tolist(),
        "observation": observation_labels(data, seen),
        "q_group": seen.q_groups.labels,
        "observation_sd_group": seen.sd_groups.labels,
    }
    return ProductionTarget(structure, {name: np.asarray(value) for name, value in numbers.items()}, coords, seen)


def observation_labels(data: FisheryData, seen: Observations) -> list[str]:
    return [f"{data.index_names[i]} {data.years[t]}" for i, t in zip(seen.index, seen.year, strict=True)]


def _by_index(
    quantity: str, priors: Mapping[str, Prior], data: FisheryData, groups: Groups, units: Floats | None
) -> tuple[Parameter, ...]:
    """One vector parameter if all the indices have the same prior, and otherwise a scalar for each group."""
    own: dict[int, Prior] = {}
    for name, prior in priors.items():
        base, label = split_label(name)
        if base != quantity or label is None:
            continue
        with located(f"prior on {name}"):
            if label not in data.index_names:
                raise unknown("index", label, data.index_names)
            group = int(groups.of_index[data.index_names.index(label)])
            if own.setdefault(group, prior) != prior:
                raise InputError(f"{groups.labels[group]} share one {quantity} but have two priors. Keep one.")
    if own:
        return tuple(
            Parameter.of(
                f"{quantity}_{group}",
                own.get(group, priors[quantity]),
                unit=None if units is None else units[group],
            )
            for group in range(len(groups.labels))
        )
    if not groups.labels:
        return ()
    dim = f"{quantity}_group"
    return (Parameter.of(quantity, priors[quantity], dim=dim, size=len(groups.labels), unit=units),)


def _status(
    data: FisheryData, priors: Mapping[str, Prior], state_count: int
) -> tuple[tuple[StatusPrior, ...], dict[str, Floats]]:
    """The priors on status, and for each a vector that is 1 in its year."""
    years = data.catch_years.tolist()
    status: list[StatusPrior] = []
    chosen, taken = {}, set()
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
        parameter = Parameter.of(f"status_{len(status)}", prior)
        status.append(StatusPrior(quantity, parameter))
        chosen[f"{parameter.name}_year"] = np.eye(1, state_count, years.index(year))[0]
    return tuple(status), chosen


def _check_observation_error(structure: ProductionStructure, seen: Observations, data: FisheryData) -> None:
    for group, parameter in enumerate(structure.observation_sd):
        exact = (seen.known_variance == 0) & (True if parameter.dim else seen.sd_group == group)
        if parameter.prior == Fixed(value=0) and exact.any():
            raise InputError(
                f"observation_sd is fixed at 0, but {observation_labels(data, seen)[exact.argmax()]} has no "
                "standard error either. Give it one, or fix observation_sd above 0."
            )
