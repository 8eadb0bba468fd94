"""Open model files and saved fits of any family."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesfish import catalogue, files
from bayesfish.errors import InputError, located, unknown
from bayesfish.inference.model import Model
from bayesfish.production.model import ProductionModel

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

FAMILIES: dict[str, Any] = {kind.family: kind for kind in (ProductionModel,)}


def read_model(model: files.PathLike) -> Model[Any, Any]:
    """The model of a catalogue name, such as "jabba", or of a TOML file.

    The model is named after the entry, or after the file's stem.
    """
    entries = catalogue.entries()
    path = entries.get(model, Path(model)) if isinstance(model, str) else Path(model)
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown('model', str(model), entries)} Or give the path of a TOML file.")
    text = files.decode(files.read_bytes(path), path)
    with located(str(path)):
        try:
            specification = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"not valid TOML: {error}. Text needs straight quotes, and numbers a decimal point."
            ) from None
        if "name" in specification:
            raise InputError("a model takes its name from its file. Remove the key 'name', and rename the file.")
        return _from_dict(specification | {"name": path.stem})


def load(path: files.PathLike) -> Fit:
    """Open a fit that `Fit.save` or the command line wrote. It repeats the warnings that the fit gave."""
    from bayesfish.inference import storage
    from bayesfish.inference.fit import Fit

    draws, record = storage.read(Path(path))
    with located(str(path)):
        fit = Fit._from_record(_from_dict(record["model"]), draws, record)
    fit._warn()
    return fit


def _from_dict(specification: Mapping[str, Any]) -> Model[Any, Any]:
    arguments = dict(specification)
    family = arguments.pop("family", None)
    if family is None:
        raise InputError(f'it names no family. Add a line such as family = "{next(iter(FAMILIES))}".')
    if not isinstance(family, str) or family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    valid = inspect.signature(FAMILIES[family]).parameters
    for key in arguments:
        if key not in valid:
            raise unknown("key", key, [name for name in valid if name != "name"])
    if "curve" in valid and "curve" not in arguments:
        raise InputError(f'it names no curve. Add a line such as curve = "{valid["curve"].default}".')
    return FAMILIES[family](**arguments)
