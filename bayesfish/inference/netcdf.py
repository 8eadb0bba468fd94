"""Write groups of labelled arrays as NetCDF-4, which is HDF5 with named dimensions.

xarray's own writer gives the same file, and takes as long as the sampler does for a small stock.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable."


def write(path: Path, tree: xr.DataTree, attributes: Mapping[str, Any]) -> None:
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(attributes)
        for node in tree.subtree:
            group = file if node is tree else file.create_group(node.path, track_order=True)
            group.attrs.update({} if node is tree else node.attrs)
            _write_group(group, node.to_dataset(inherit=False))


def _write_group(group: h5py.Group, dataset: xr.Dataset) -> None:
    scales = {}
    for dim, size in dataset.sizes.items():
        labelled = dim in dataset.variables
        scales[dim] = _add(group, str(dim), dataset[dim] if labelled else xr.DataArray(np.zeros(size)))
        scales[dim].make_scale(str(dim) if labelled else f"{_NO_COORDINATE}{size:10}")
    others = [name for name in dataset.coords if name not in scales]
    for name in dataset.variables:
        if name not in scales:
            written = _add(group, str(name), dataset[name])
            for axis, dim in zip(written.dims, dataset[name].dims, strict=True):
                axis.attach_scale(scales[dim])
            if others and name not in others:
                written.attrs["coordinates"] = " ".join(map(str, others))


def _add(group: h5py.Group, name: str, variable: xr.DataArray) -> h5py.Dataset:
    values = variable.to_numpy()
    attributes = dict(variable.attrs)
    if values.dtype.kind == "b":
        values = values.astype(np.int8)
        attributes["dtype"] = "bool"
    elif values.dtype.kind in "OUT":
        values = values.astype(h5py.string_dtype())
    written = group.create_dataset(name, data=values)
    written.attrs.update(attributes)
    return written
