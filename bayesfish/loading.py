"""Open model files, stock files and saved fits of any family."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesfish.data import catalogue
from bayesfish.errors import InputError, located, unknown
from bayesfish.inference.model import Model
from bayesfish.per_recruit.beverton_holt import YieldPerRecruit
from bayesfish.per_recruit.intervals import YieldByInterval
from bayesfish.priors.parsing import replaced
from bayesfish.simulation.age_structured import AgeStructuredStock
from bayesfish.simulation.stock_recruitment import StockRecruitment
from bayesfish.support import files
from bayesfish.support.arguments import call_with, check_choice

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

# The keys of a yield file that the command asks of the model.
_YIELD_QUESTIONS = ("changes", "grid", "spawning_ratio")
# Each is imported when a model of its family is read.
FAMILIES = {
    "production": "production.model.ProductionModel",
    "inaccessible_biomass": "inaccessible.model.InaccessibleBiomassModel",
    "equilibrium": "equilibrium.model.EquilibriumModel",
    "recruitment": "recruitment.model.RecruitmentModel",
    "mortality": "mortality.model.MortalityModel",
    "growth": "growth.model.GrowthModel",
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
    from bayesfish.comparison.pooling import Ensemble
    from bayesfish.inference import storage
    from bayesfish.inference.fit import Fit

    draws, record = storage.read(Path(path))
    with located(str(path)):
        kind = Ensemble if "weights" in record["sampling"] else Fit
        fit = kind.from_record(_from_dict(record["model"]), draws, record)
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
                arguments["recruitment"] = load(files.beside(path, recruitment["fit"]))
            else:
                raise InputError("a fit brings its own curve and noise. Remove the other keys.")
        return call_with(AgeStructuredStock, arguments)


def read_yield(path: files.PathLike, **changes: Any) -> YieldPerRecruit | YieldByInterval:
    """The per-recruit model of a TOML file: Ricker's if it has ``intervals``, and otherwise Beverton and Holt's.

    Paths in the file are relative to it. `changes` replace its keys.
    """
    path = Path(path)
    stored = {key: value for key, value in files.read_toml(path).items() if key not in _YIELD_QUESTIONS}
    load_once = functools.cache(load)

    def resolved(value: Any) -> Any:
        if isinstance(value, list):
            return [resolved(each) for each in value]
        if not isinstance(value, dict) or "dist" in value:
            return value
        return call_with(from_fit, value) if "fit" in value else {key: resolved(each) for key, each in value.items()}

    def from_fit(fit: str, quantity: str | None = None) -> Any:
        loaded = load_once(files.beside(path, fit))
        return loaded if quantity is None else (loaded, quantity)

    with located(str(path)):
        arguments = {"name": path.stem} | {key: resolved(value) for key, value in stored.items()}
        arguments |= {key: value for key, value in changes.items() if value is not None}
        if "intervals" not in stored:
            return call_with(YieldPerRecruit, arguments)
        return call_with(
            YieldByInterval,
            {**arguments, "intervals": changes.get("intervals", files.beside(path, stored["intervals"]))},
        )


def _changed(specification: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    old, new = specification.get("priors", {}), changes.get("priors")
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return specification | dict(changes)
    return specification | dict(changes) | {"priors": replaced(old, new)}


def _from_dict(specification: Mapping[str, Any]) -> Model[Any, Any]:
    arguments = dict(specification)
    family = arguments.pop("family", None)
    if family is None:
        raise InputError(f'it names no family. Add a line such as family = "{next(iter(FAMILIES))}".')
    home, _, name = FAMILIES[check_choice("family", family, FAMILIES)].rpartition(".")
    kind = getattr(import_module(f"bayesfish.{home}"), name)
    for key in {"curve", "method"} & set(inspect.signature(kind).parameters) - set(arguments):
        raise InputError(f'it names no {key}. Add a line such as {key} = "{getattr(kind(), key)}".')
    return call_with(kind, arguments)
