"""The file of a saved fit: NetCDF with ArviZ's groups, and one JSON record in the root's attributes.

HDF5 can crash on a full disk and hang on a damaged file, so it only ever works on bytes in memory. After those bytes
comes a trailer with their hash, which HDF5 ignores.
"""

import hashlib
import io
import json
import re
from collections.abc import Collection, Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.errors import InputError, warn
from bayesfish.inference import trial_read
from bayesfish.inference.posterior.draws import SAMPLE_DIMS
from bayesfish.support.quiet import quietly

FORMAT = 5
_FORMAT_KEY = "bayesfish_format"
_RECORD_KEY = "bayesfish_record"
_CHECKSUM_KEY = "bayesfish_checksum"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The hash stands twice, so that damage to the trailer alone does not condemn a sound file.
_TRAILER = re.compile(rb"\nbayesfish sha256 ([0-9a-f]{64}) \1\n")
_TRAILER_BYTES = 148
_KEPT_BITS = 13
_LEAST_TO_COMPRESS = 1000
_LEVEL = 1


def encode(draws: xr.DataTree, record: Mapping[str, Any]) -> bytes:
    text = json.dumps(record)
    attributes = {_FORMAT_KEY: _oldest_format(record), _RECORD_KEY: text, _CHECKSUM_KEY: _checksum(draws, text)}
    body = _netcdf(draws, attributes)
    digest = hashlib.sha256(body).hexdigest()
    return b"".join([body, f"\nbayesfish sha256 {digest} {digest}\n".encode()])


def _netcdf(draws: xr.DataTree, attributes: Mapping[str, Any]) -> bytes:
    """Encode the draws as NetCDF, group by group.

    Beside a Dask client, ``to_netcdf`` asks the cluster for a lock that memory cannot have.
    """
    import h5netcdf

    memory = io.BytesIO()
    with quietly(), h5netcdf.File(memory, "w") as file:
        file.attrs.update(attributes)
        for name, node in draws.children.items():
            group = node.to_dataset()
            group.dump_to_store(xr.backends.H5NetCDFStore(file, group=name, mode="w"), encoding=_compression(group))
    return memory.getvalue()


def compacted(draws: xr.DataTree, exact: Collection[str]) -> xr.DataTree:
    """Round the draws to four digits, which compress to a quarter. The posterior's scalars and `exact` stay as is."""

    def rounded(group: str, name: Hashable, array: Any) -> Any:
        is_kept = group == "posterior" and (array.ndim == len(SAMPLE_DIMS) or name in exact)
        if is_kept or array.dtype != float or array.dims[: len(SAMPLE_DIMS)] != SAMPLE_DIMS:
            return array
        fraction, exponent = np.frexp(array.to_numpy())
        return array.copy(data=np.ldexp(np.round(fraction * 2**_KEPT_BITS), exponent - _KEPT_BITS))

    groups = {group: node.to_dataset() for group, node in draws.children.items()}
    return xr.DataTree.from_dict(
        {
            group: dataset.assign({name: rounded(group, name, dataset.variables[name]) for name in dataset})
            for group, dataset in groups.items()
        }
    )


def _compression(group: xr.Dataset) -> dict[Any, Any]:
    """Give an encoding that compresses only whole and rounded numbers. The rest would take long, and save little."""

    def is_short(values: np.ndarray) -> bool:
        return values.dtype.kind in "iu" or (
            values.dtype == float and not (values.flat[:99].view(np.uint64) % 2**16).any()
        )

    return {
        key: {"zlib": True, "complevel": _LEVEL, "shuffle": True, "chunksizes": variable.shape}
        for key, variable in group.variables.items()
        if variable.size >= _LEAST_TO_COMPRESS and is_short(variable.to_numpy())
    }


def _oldest_format(record: Mapping[str, Any]) -> int:
    """Give the oldest file format that can hold a record.

    An earlier release then opens all that it can, and refuses the rest.
    """
    if "format" in record["model"]:
        return 5
    if "records" in record["data"]:
        return 4
    return 2 if "weights" in record["sampling"] else 1


def read(path: Path) -> tuple[xr.DataTree, dict[str, Any]]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    damaged = InputError(f"{path}: damaged, or not a saved fit. Restore it from a copy, or fit the model again.")
    try:
        with path.open("rb") as file:
            if file.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
                raise damaged
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the file and its disk.") from None
    if not _safe_to_open(content, path):
        raise damaged
    try:
        with quietly(), xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as opened:
            tree = opened.load()
        attributes = dict(tree.attrs)
        tree.attrs = {}
        found = int(attributes[_FORMAT_KEY])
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


def _safe_to_open(content: bytes, path: Path) -> bool:
    if trailer := _TRAILER.fullmatch(content[-_TRAILER_BYTES:]):
        return hashlib.sha256(memoryview(content)[:-_TRAILER_BYTES]).hexdigest() == trailer[1].decode()
    survived = trial_read.survives(content)
    if survived is None:
        warn(f"{path}: no second Python could be started to test it first. If it never opens, it is damaged.")
        return True
    return survived


def _checksum(tree: xr.DataTree, text: str) -> str:
    """Give a checksum of a saved fit. HDF5 does not notice changed bytes in an array, which become wrong numbers."""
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
