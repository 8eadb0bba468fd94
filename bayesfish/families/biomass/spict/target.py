"""Join the priors and options of SPiCT's model to one fishery's observations."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesfish.errors import InputError
from bayesfish.families.biomass.spict import implied, reference, seasons
from bayesfish.families.biomass.spict.coordinates import Coordinates
from bayesfish.families.biomass.spict.layout import Layout
from bayesfish.families.biomass.spict.options import USUAL_SEASON
from bayesfish.families.biomass.statespace import changes
from bayesfish.families.biomass.statespace.curve import SIZES, check_size
from bayesfish.families.biomass.statespace.index_parameters import BY_INDEX, by_index
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.posterior.target import Target
from bayesfish.priors import Prior
from bayesfish.priors.parsing import split_label

# Of draws times steps. The guide keeps some forty arrays of this size.
_CELLS_AT_ONCE = 300_000
# These names are those of the stochastic reference points at the present productivity.
_ALIASES = {"msy": "prior_msy", "harvest_msy": "prior_harvest_msy"}


@dataclass(frozen=True, eq=False)
class SpictTarget(Target):
    structure: Coordinates
    layout: Layout

    # Some minutes' work. Under vague priors, retries could otherwise go on for hours.
    gradient_budget = 1.5e6

    def start(self, rng: np.random.Generator) -> Floats:
        return self.structure.start(self.data, rng)

    def values(self, positions: Floats) -> dict[str, Floats]:
        if positions.ndim < 3:
            return super().values(positions)
        count = -(-positions[..., 0].size * len(self.layout.times) // _CELLS_AT_ONCE)
        parts = [
            Target.values(self, part) for part in np.array_split(positions, min(count, positions.shape[1]), axis=1)
        ]
        return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


def priors_in_use(priors: Mapping[str, Prior], layout: Layout) -> dict[str, Prior]:
    if layout.seasons > 1:
        return changes.priors_for_data({"season": USUAL_SEASON, **priors}, layout.data)
    if "season" in priors:
        raise InputError("prior on season: this fit has no seasons. Remove it.")
    return changes.priors_for_data(priors, layout.data)


def make_target(layout: Layout, priors: Mapping[str, Prior]) -> SpictTarget:
    data = layout.data
    priors = priors_in_use(priors, layout)
    numbers = layout.numbers()
    structure = Coordinates(
        named={name: _parameter(name, priors[name], layout) for name in sorted(priors) if _is_named(name)},
        observation_sd=by_index("observation_sd", priors, data, layout.groups("observation_sd"), None),
        q=by_index("q", priors, data, layout.groups("q"), numbers["unit_q"]),
        changes=changes.Changes.of(priors, layout.timeline),
        implied={name: implied.ImpliedPrior.of(name, priors[name]) for name in sorted(priors) if _is_implied(name)},
    )
    numbers |= _times_of_status(structure, priors, layout)
    check_size(structure.size, priors[structure.size.name], layout.unit_catch)
    numbers |= structure.guides() | structure.changes.numbers() | reference.rough_history(layout)
    numbers |= reference.bearings(layout) | {"typical_msy": np.round(np.nanmean(data.catch) / layout.unit_catch, 6)}
    coords = {
        "year": data.catch_years.tolist(),
        "step": layout.times[:-1].tolist(),
        "observation": layout.labels,
        "index": list(data.index_names),
        "q_group": layout.groups("q").labels,
        "observation_sd_group": layout.groups("observation_sd").labels,
        "part_of_year": seasons.LABELS[layout.seasons],
        "missing_year": data.catch_years[np.isnan(data.catch)].tolist(),
        **structure.changes.coords,
    }
    return SpictTarget(structure, {name: np.asarray(value) for name, value in numbers.items()}, coords, layout)


def _is_implied(name: str) -> bool:
    return split_label(name)[0] in implied.QUANTITIES


def _is_named(name: str) -> bool:
    return split_label(name)[0] not in (*BY_INDEX, *changes.QUANTITIES, *implied.QUANTITIES)


def _times_of_status(structure: Coordinates, priors: Mapping[str, Prior], layout: Layout) -> dict[str, int]:
    years, times = layout.data.catch_years, {}
    for name, year in implied.years_of(priors).items():
        if not years[0] <= year <= years[-1]:
            raise InputError(
                f"prior on {name}: the catches run from {years[0]} to {years[-1]}. Give one of those years."
            )
        if changes.SHOCKS in structure.changes.latent:
            raise InputError(
                f"prior on {name}: a status takes no prior while productivity drifts. Remove one of the two."
            )
        prior = structure.implied[name]
        start, end = layout.new_years[year - years[0] :][:2]
        times[f"{prior.parameter.name}_time"] = int((start + end) // 2 if prior.state else start)
    return times


def _parameter(name: str, prior: Prior, layout: Layout) -> Parameter:
    if name == "season":
        return Parameter.of(name, prior, dim="part_of_year", size=layout.seasons - 1)
    return Parameter.of(name, prior, unit=layout.unit_catch if name in SIZES else None, alias=_ALIASES.get(name))
