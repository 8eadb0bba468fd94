"""The file of a saved fit: NetCDF with ArviZ's groups, and one JSON record in the root's attributes."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.errors import InputError
from bayesfish.support.files import writing
from bayesfish.support.quiet import quietly

FORMAT = 3
_FORMAT_KEY = "bayesfish_format"
_RECORD_KEY = "bayesfish_record"
_CHECKSUM_KEY = "bayesfish_checksum"


def write(path: Path, draws: xr.DataTree, record: Mapping[str, Any], *, overwrite: bool) -> None:
    text = json.dumps(record)
    attributes = {_FORMAT_KEY: _oldest_format(record), _RECORD_KEY: text, _CHECKSUM_KEY: _checksum(draws, text)}
    tree = draws.copy()
    tree.attrs = attributes
    with writing(path, overwrite=overwrite) as scratch, quietly():
        tree.to_netcdf(scratch, engine="h5netcdf")


def _oldest_format(record: Mapping[str, Any]) -> int:
    """The oldest that can hold it, so that an earlier release opens all that it can, and refuses the rest."""
    if "format" in record["model"]:
        return 3
    return 2 if "weights" in record["sampling"] else 1


def read(path: Path) -> tuple[xr.DataTree, dict[str, Any]]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    damaged = InputError(f"{path}: damaged, or not a saved fit. Restore it from a copy, or fit the model again.")
    try:
        with quietly(), xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        attributes = dict(tree.attrs)
        tree.attrs = {}
        found = int(attributes[_FORMAT_KEY])
    except PermissionError:
        raise InputError(f"{path}: cannot be read (permission denied).") from None
    except Exception as error:  # HDF5 reports damage through errors of many kinds.
        raise damaged from error
    if found > FORMAT:
        raise InputError(
            f"{path}: saved in format {found} by a newer bayesfish; this one reads up to format {FORMAT}. "
            "Upgrade bayesfish."
        )
    text = str(attributes.get(_RECORD_KEY))
    if attributes.get(_CHECKSUM_KEY) != _checksum(tree, text):
        raise damaged
    return tree, json.loads(text)


def _checksum(tree: xr.DataTree, text: str) -> str:
    """HDF5 does not notice changed bytes inside an array, and they would become wrong numbers."""
    digest = hashlib.sha256(text.encode())
    for group in sorted(tree.children):
        variables = tree[group].to_dataset().variables
        for name in sorted(variables, key=str):
            values = variables[name].to_numpy()
            digest.update(f"{group}/{name}".encode())
            if values.dtype.kind in "biuf":
                digest.update(np.ascontiguousarray(values, dtype="<f8").data)
            else:
                digest.update("\n".join(map(str, values.ravel())).encode())
    return digest.hexdigest()
