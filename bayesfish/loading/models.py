"""Open model files and saved fits of any family."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesfish.data import catalogue
from bayesfish.errors import InputError, located, unknown, warn
from bayesfish.inference.families import model_from
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.priors.parsing import replaced
from bayesfish.support import files

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def read_model(model: files.PathLike, /, **changes: Any) -> Model[Any]:
    """The model of a catalogue name, such as "jabba", or of a TOML file.

    The model is named after the entry, or after the file's stem. `changes` replace the file's keys;
    ``priors`` replaces only the priors that it names.
    """
    entries = catalogue.entries()
    path = entries.get(model, Path(model)) if isinstance(model, str) else Path(model)
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown('model', str(model), entries)} Or give the path of a TOML file.")
    specification = files.read_toml(path)
    with located(str(path)):
        if "name" in specification:
            raise InputError("a model takes its name from its file. Remove the key 'name', and rename the file.")
        specification = _changed(specification | {"name": path.stem}, changes)
        found = model_from(specification)
    if specification.get("format", 1) == 1 and (note := workings_of(found).format_1_note):
        warn(f"{path}: {note}")
    return found


def load(path: files.PathLike) -> Fit:
    """Open a fit that `Fit.save` or the command line wrote. It repeats the warnings that the fit gave."""
    from bayesfish.comparison.pooling import Ensemble
    from bayesfish.inference import storage
    from bayesfish.inference.fit import Fit, warn_of

    draws, record = storage.read(Path(path))
    with located(str(path)):
        kind = Ensemble if "weights" in record["sampling"] else Fit
        fit = kind.from_record(model_from(record["model"]), draws, record)
    warn_of(fit)
    return fit


def _changed(specification: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    old = specification.get("priors", {})
    new = changes.get("priors")
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return specification | dict(changes)
    return specification | dict(changes) | {"priors": replaced(old, new)}
