"""ArviZ's groups for the length models, and the way back from them to the free variables."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.families.lengths.samples import effective_sizes, log_likelihoods
from bayesfish.families.lengths.structure import LengthTarget
from bayesfish.inference.posterior.draws import Variables, labelled, pooled
from bayesfish.inference.posterior.parameters import Floats

OBSERVED = "observed"
MEAN_LENGTH = "mean length"
_DRAWS_AT_ONCE = 200

Drawn = Mapping[str, Floats]
"""Arrays by name, with the draws on their first axis."""


class Predicted(NamedTuple):
    """``table`` has the ``series``, year ``x`` and ``observed`` value of what the arrays by draw are of."""

    table: pd.DataFrame
    log_likelihood: Floats
    replicates: Floats


def end_to_end(values: Mapping[str, Floats]) -> Drawn:
    return {name: each.reshape(-1, *each.shape[2:]) for name, each in values.items()}


def in_chunks(function: Callable[[Drawn], Drawn], values: Drawn) -> dict[str, Floats]:
    """Work through a few draws at a time, which keeps the arrays by year, age and length small."""
    starts = range(0, len(values["departures"]), _DRAWS_AT_ONCE)
    parts = [function({name: each[at : at + _DRAWS_AT_ONCE] for name, each in values.items()}) for at in starts]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def values_in(posterior: xr.Dataset, target: LengthTarget) -> Drawn:
    return {name: pooled(posterior, name) for name in target.free_shapes}


def in_users_units(target: LengthTarget, values: Drawn) -> dict[str, Floats]:
    """Give the parameters, and the rest of the life history. A fixed one has no axis for the draws."""
    named = target.structure.named
    biology = target.structure.biology(values, target.inputs)
    units = {"L95": target.samples.scale} | {name: each.unit for name, each in named.items()}
    scaled = {name: value * units.get(name, 1.0) for name, value in biology.items()}
    return {name: value if name in named and named[name].dim else value[..., 0] for name, value in scaled.items()}


def as_dataset(
    arrays: Drawn, dims: Mapping[str, tuple[str, ...]], target: LengthTarget, samples: tuple[int, ...]
) -> xr.Dataset:
    """Label arrays whose draws lie end to end. `dims` has those that are not scalars."""
    variables: Variables = {
        name: (own, each.reshape(*samples, *each.shape[1:]) if np.ndim(each) > len(own) else each)
        for name, each in arrays.items()
        for own in [dims.get(name, ())]
    }
    return labelled(variables, target.coords, samples)


def shares_of(target: LengthTarget, values: Drawn) -> Floats:
    """Give the expected shares by draw, sample and class."""

    def shares(some: Drawn) -> Drawn:
        return {"shares": target.structure.equations(some, target.inputs, np).shares()}

    return in_chunks(shares, values)["shares"].reshape(-1, *target.samples.shares.shape)


def of_lengths(target: LengthTarget, values: Drawn, rng: np.random.Generator) -> Predicted:
    """A year's sample is one observation. Its mean length stands for it in the checks, and its likelihood is whole."""
    samples, inputs = target.samples, target.inputs
    shares, lengths = shares_of(target, values), samples.middles * samples.scale
    concentration = target.structure.biology(values, inputs)["concentration"]
    mean = shares @ lengths / shares.sum(axis=-1)
    variance = (shares * (lengths - mean[..., None]) ** 2).sum(axis=-1) / effective_sizes(samples.sizes, concentration)
    return Predicted(
        pd.DataFrame({"series": MEAN_LENGTH, "x": samples.data.years, "observed": samples.shares @ lengths}),
        log_likelihoods(shares.reshape(len(shares), -1), concentration, inputs, np),
        mean * np.exp(np.sqrt(variance) / mean * rng.standard_normal(mean.shape)),
    )


def observation_groups(parts: list[Predicted], samples: tuple[int, ...]) -> dict[str, xr.Dataset]:
    table = pd.concat([part.table for part in parts])
    coords = {"observation": [f"{row.series} {row.x}" for row in table.itertuples()]}
    arrays = {
        "log_likelihood": np.hstack([part.log_likelihood for part in parts]),
        "posterior_predictive": np.hstack([part.replicates for part in parts]),
    }
    groups = {
        name: labelled({OBSERVED: (("observation",), each.reshape(*samples, -1))}, coords, samples)
        for name, each in arrays.items()
    }
    labels = {"series": ("observation", table["series"].to_numpy(str)), "year": ("observation", table["x"].to_numpy())}
    return groups | {"observed_data": xr.Dataset({OBSERVED: ("observation", table["observed"])}, coords | labels)}
