"""The parameters that belong to an index, or to a group of them: q and observation_sd. PyMC is imported on use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located, unknown
from bayesfish.families.biomass.statespace.index_options import Groups, IndexOptions
from bayesfish.inference.posterior.arrays import add_at
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import pooled
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values
from bayesfish.priors import Prior
from bayesfish.priors.parsing import split_label

if TYPE_CHECKING:
    import xarray as xr

BY_INDEX = ("q", "observation_sd")


def is_flat_q(quantity: str, prior: Prior) -> bool:
    """Tell whether this is a flat prior on q, the one improper prior that every biomass model allows.

    It is allowed since an index's level pins its q.
    """
    return quantity == "q" and not prior.is_proper() and prior.to_dict().keys() == {"dist"}


def by_index(
    quantity: str, priors: Mapping[str, Prior], data: FisheryData, groups: Groups, units: Floats | None
) -> tuple[Parameter, ...]:
    """Make one vector parameter if all the indices have the same prior, and otherwise a scalar for each group."""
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
    shared = len(groups.labels) < len(data.index_names)
    return (
        Parameter.of(
            quantity,
            priors[quantity],
            dim=f"{quantity}_group" if shared else "index",
            size=len(groups.labels),
            unit=units,
            alias=f"shared_{quantity}" if shared else None,
        ),
    )


def by_group(parameters: Sequence[Parameter], values: Mapping[str, Tensor], inputs: Values, xp: Any) -> Tensor:
    """Give one vector of values, from either a single vector parameter or a scalar parameter for each group."""
    inner = [parameter.inner(values, inputs) for parameter in parameters]
    if parameters[0].dim:
        return inner[0]
    return xp.stack(np.broadcast_arrays(*inner) if xp is np else inner, axis=-1)


def mean_by_q(by_observation: Tensor, inputs: Values, xp: Any) -> Tensor:
    counts = inputs["q_group_counts"]
    return add_at(0 * counts, inputs["q_group"], by_observation, xp) / counts


def of_group(parameters: Sequence[Parameter], group: int) -> Parameter:
    return parameters[0 if parameters[0].dim else group]


def draws_by_group(draws: xr.Dataset, name: str, groups: Groups, indices: Sequence[str]) -> Floats:
    """Give a parameter's draws by group, with NaN for a group that they lack, as those of a peel may."""
    values = pooled(draws, name)
    columns = np.full((len(values), len(groups.labels)), np.nan)
    places = [indices.index(index) for index in draws["index"].to_numpy()]
    columns[:, groups.of_index[places]] = values
    return columns


def by_label(
    draws: xr.Dataset, name: str, parameters: Sequence[Parameter], groups: Groups
) -> dict[str, tuple[Parameter, Floats]]:
    """Give each group's parameter and its pooled draws, by label."""
    return {
        f"{name}[{label}]": (of_group(parameters, group), pooled(draws, name)[:, groups.firsts[group]])
        for group, label in enumerate(groups.labels)
    }


def at_b_msy(draws: xr.Dataset) -> Floats:
    """Give, by draw, the value of each index when the stock is at B_MSY."""
    if "q" not in draws:
        raise InputError("it has no index of one catchability in all its draws, so no new data can be simulated.")
    return pooled(draws, "q") * pooled(draws, "b_msy")[:, None]


def priors_for_part(
    priors: Mapping[str, Prior], whole: FisheryData, part: FisheryData, options: IndexOptions
) -> dict[str, Prior]:
    """Give the priors for a part of the data. An absent index hands its prior to those that share its parameter."""
    kept: dict[str, Prior] = {}
    for name, prior in priors.items():
        quantity, label = split_label(name)
        if quantity in BY_INDEX and label is not None:
            group = dict(zip(whole.index_names, options.groups(quantity, whole.index_names).of_index, strict=True))
            kept |= {f"{quantity}[{index}]": prior for index in part.index_names if group[index] == group[label]}
        else:
            kept[name] = prior
    return kept


def effort_at_msy(data: FisheryData, harvest_msy: Floats, q: Floats) -> tuple[tuple[str, ...], Floats]:
    """Give the effort at MSY with its dimensions, in the table's unit of effort or else in that of each index."""
    effort = harvest_msy[..., -1:] / q
    if data.effort_index is None and len(data.index_names) > 1:
        return ("index",), effort
    own = data.index_names.index(data.effort_index or data.index_names[0])
    return (), effort[..., own] * data.effort_scale()


def add_catchabilities(
    parameters: Sequence[Parameter], mean_log_biomass: Tensor, builder: Builder
) -> dict[str, Tensor]:
    """Add each q to the current PyMC model, and return the values by variable. The log biomass is by group."""
    values: dict[str, Tensor] = {}
    for group, q in enumerate(parameters):
        values |= _add_q(q, mean_log_biomass if q.dim else mean_log_biomass[group], builder)
    return values


def _add_q(q: Parameter, mean_log_biomass: Tensor, builder: Builder) -> dict[str, Tensor]:
    import pymc as pm
    import pytensor.tensor as pt

    if q.prior.is_proper():
        return builder.add([q])
    labels = builder.labels(q)
    matching = pt.exp(-mean_log_biomass)
    # An improper prior has no draws. Predictions take the q that matches the observed mean level.
    variable = pm.CustomDist(
        q.variable,
        matching[0] if q.dim and not labels["shape"] else matching,
        logp=lambda value, _: builder.log_prior(q, value),
        random=lambda matching, rng, size: np.broadcast_to(matching, size or np.shape(matching)).copy(),
        support_point=lambda _variable, _size, matching: matching,
        default_transform=_level_transform(),
        **labels,
    )
    return {q.variable: builder.value_of(q, variable)}


def _level_transform() -> Any:
    """Make a transform that lets any PyMC sampler move an index's mean level in place of its q."""
    import pytensor.tensor as pt
    from pymc.logprob.transforms import Transform

    class Level(Transform):  # type: ignore[misc]
        name = "level"

        def forward(self, q: Tensor, *inputs: Tensor) -> Tensor:
            return pt.log(q / inputs[-1])

        def backward(self, level: Tensor, *inputs: Tensor) -> Tensor:
            return pt.exp(level) * inputs[-1]

        def log_jac_det(self, level: Tensor, *inputs: Tensor) -> Tensor:
            return level + pt.log(inputs[-1])

    return Level()
