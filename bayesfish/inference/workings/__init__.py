"""All that the rest of the package asks of a model, in one small class for each job."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from bayesfish.errors import InputError
from bayesfish.inference.workings.checking import Checking
from bayesfish.inference.workings.mixing import Mixing
from bayesfish.inference.workings.peeling import Peeling
from bayesfish.inference.workings.reporting import Reporting
from bayesfish.inference.workings.specification import Data, Prepared, Specified

Own = TypeVar("Own", bound="Workings[Any, Any, Any]")


class Workings(Checking[Specified, Data, Prepared], Reporting[Data, Prepared], Peeling[Specified, Data], Mixing):
    """Workings are all that the package asks of a model, and each family answers in a subclass of its own.

    `families/capabilities.py` has what only some of them can do.
    """


def workings_of(model: Any) -> Workings[Any, Any, Any]:
    return workings_class(model)(model)


def workings_class(kind: Any) -> type[Workings[Any, Any, Any]]:
    """Give that of a class of models, or of one model, whose method may have its own."""
    return kind._workings  # noqa: SLF001 - The one door, which keeps all this out of a model's public face.


def workings_as(fit: Any, kind: type[Own], what: str, *, ensembles: bool = False) -> Own:
    """Give the workings of a user's fit to a function that serves one family alone, and refuse any other fit."""
    article = "an" if what[0] in "aeiou" else "a"
    if not hasattr(fit, "draws"):
        raise InputError(f"this needs the fit of {article} {what} model, and got a {type(fit).__name__}.")
    workings = workings_of(fit.model)
    if not isinstance(workings, kind):
        raise InputError(f"this needs the fit of {article} {what} model, and got that of {fit.model.name}.")
    if fit.is_ensemble() and not ensembles:
        raise InputError(f"this needs the curve of one {what} model, and got an ensemble. Give it a member.")
    return workings


def check_figure(fit: Any, figure: str, whose: str) -> None:
    """Refuse a fit that this figure cannot show."""
    if not hasattr(fit, "draws"):
        raise InputError(f"this needs the fit of {whose}, and got a {type(fit).__name__}.")
    if figure not in workings_of(fit.model).figures(fit):
        got = "an ensemble. Give it a member" if fit.is_ensemble() else f"that of {fit.model.name}"
        raise InputError(f"this needs the fit of {whose}, and got {got}.")


def usual_options(models: Iterable[Any]) -> dict[str, Any]:
    """Give the options of the reader on which all these models agree."""
    first, *others = (workings_of(model).reader_options() for model in models)
    return {name: value for name, value in first.items() if all(other.get(name) == value for other in others)}
