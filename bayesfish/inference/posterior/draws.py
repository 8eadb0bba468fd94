"""Put labels on arrays of draws, and take them off again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.inference.posterior.parameters import Floats

if TYPE_CHECKING:
    import xarray as xr

PRIOR_DRAWS = 2000
SAMPLE_DIMS = ("chain", "draw")
QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}

Variables = Mapping[str, tuple[tuple[str, ...], Any]]
"""For each name, its dimensions other than chain and draw, and its array."""


def labelled(variables: Variables, coords: Mapping[str, Any], samples: tuple[int, ...]) -> xr.Dataset:
    """Label arrays as a dataset by chain and draw. A constant is repeated for every draw."""
    import xarray as xr

    arrays = {}
    for name, (dims, array) in variables.items():
        shape = (*samples, *np.shape(array)[np.ndim(array) - len(dims) :])
        arrays[name] = ((*SAMPLE_DIMS, *dims), array if np.shape(array) == shape else np.full(shape, array))
    used = {dim: coords[dim] for dims, _ in variables.values() for dim in dims if dim in coords}
    return xr.Dataset(arrays, dict(zip(SAMPLE_DIMS, map(np.arange, samples), strict=True)) | used)


def flattened(draws: xr.Dataset, names: Iterable[str]) -> dict[str, Floats]:
    """Give an array by chain and draw for each scalar, and for each element, as in ``f[2015, 3]``, of the others."""
    arrays = {}
    for name in names:
        if name not in draws:
            continue
        variable = draws[name]
        values = variable.to_numpy()
        labels = [draws[dim].to_numpy() for dim in variable.dims[len(SAMPLE_DIMS) :]]
        for place in np.ndindex(*map(len, labels)):
            label = ", ".join(str(each[i]) for each, i in zip(labels, place, strict=True))
            arrays[f"{name}[{label}]" if place else name] = values[:, :, *place]
    return arrays


def quantiles(draws: Floats, axis: int | tuple[int, ...] = 0) -> dict[str, Floats]:
    """Give the median and the 95% limits of draws, which may be infinite, as a fishing mortality can be."""
    method: Any = "inverted_cdf" if np.isinf(draws).any() else "linear"
    return dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=axis, method=method), strict=True))


def normal_log_density(value: Floats, mean: Floats, sd: Floats) -> Floats:
    return -(((value - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def pooled(draws: xr.Dataset | xr.DataTree | xr.DataArray, name: str) -> Floats:
    """Give the draws of a variable with its chains end to end."""
    values = draws[name].to_numpy()
    return values.reshape(-1, *values.shape[len(SAMPLE_DIMS) :])
