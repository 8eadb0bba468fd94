"""Open model files, stock files and saved fits of any family."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesfish import catalogue, files
from bayesfish.equilibrium.model import EquilibriumModel
from bayesfish.errors import InputError, call_with, check_choice, located, unknown
from bayesfish.inaccessible.model import InaccessibleBiomassModel
from bayesfish.inference.model import Model
from bayesfish.production.model import ProductionModel
from bayesfish.recruitment.model import RecruitmentModel
from bayesfish.risk.age_structured import AgeStructuredStock
from bayesfish.risk.stock_recruitment import StockRecruitment

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

FAMILIES: dict[str, Any] = {
    kind.family: kind for kind in (ProductionModel, InaccessibleBiomassModel, EquilibriumModel, RecruitmentModel)
}


def read_model(model: files.PathLike, /, **changes: Any) -> Model[Any, Any]:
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
        return _from_dict(_changed(specification | {"name": path.stem}, changes))


def load(path: files.PathLike) -> Fit:
    """Open a fit that `Fit.save` or the command line wrote. It repeats the warnings that the fit gave."""
    from bayesfish.inference import storage
    from bayesfish.inference.fit import Fit

    draws, record = storage.read(Path(path))
    with located(str(path)):
        fit = Fit._from_record(_from_dict(record["model"]), draws, record)
    fit._warn()
    return fit


def read_stock(path: files.PathLike) -> AgeStructuredStock:
    """The age-structured stock of a TOML file, such as ``example("laurec_1")``. It is named after the file."""
    path = Path(path)
    arguments = {"name": path.stem} | files.read_toml(path)
    with located(str(path)):
        recruitment = arguments.get("recruitment")
        with located("recruitment"):
            if not isinstance(recruitment, dict):
                raise InputError("there is no such table. Add [recruitment], with a curve or a saved fit.")
            if "fit" not in recruitment:
                arguments["recruitment"] = call_with(StockRecruitment, recruitment)
            elif len(recruitment) == 1:
                arguments["recruitment"] = load(path.parent / str(recruitment["fit"]))
            else:
                raise InputError("a fit brings its own curve and noise. Remove the other keys.")
        return call_with(AgeStructuredStock, arguments)


def _changed(specification: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    old, new = specification.get("priors", {}), changes.get("priors")
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return specification | dict(changes)
    # These two say the same thing, so a new prior on one replaces that on the other.
    replaced = {"r", "harvest_msy"} if {"r", "harvest_msy"} & set(new) else set()
    kept = {name: prior for name, prior in old.items() if name not in replaced}
    return specification | dict(changes) | {"priors": kept | dict(new)}


def _from_dict(specification: Mapping[str, Any]) -> Model[Any, Any]:
    arguments = dict(specification)
    family = arguments.pop("family", None)
    if family is None:
        raise InputError(f'it names no family. Add a line such as family = "{next(iter(FAMILIES))}".')
    kind = FAMILIES[check_choice("family", family, FAMILIES)]
    if "curve" in inspect.signature(kind).parameters and "curve" not in arguments:
        raise InputError(f'it names no curve. Add a line such as curve = "{kind().curve}".')
    return call_with(kind, arguments)
