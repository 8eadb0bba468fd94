"""The possible stocks of a fit or of an ensemble."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayesfish.errors import InputError
from bayesfish.families.capabilities import Projectable
from bayesfish.families.stock import Stock
from bayesfish.inference.workings import workings_of
from bayesfish.support.arguments import check_choice

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit
    from bayesfish.inference.model import Model


def levels_of(model: Model[Any]) -> tuple[str, ...]:
    """Name the kinds of constant policy under which a model's fits can be projected, if any."""
    workings = workings_of(model)
    return workings.levels if isinstance(workings, Projectable) else ()


def projectable(fit: Fit) -> Projectable:
    if not hasattr(fit, "draws"):
        raise InputError(f"this needs the fit of a production model, and got a {type(fit).__name__}.")
    return projectable_model(fit.model)


def projectable_model(model: Model[Any]) -> Projectable:
    workings = workings_of(model)
    if not isinstance(workings, Projectable):
        raise InputError(f"this needs the fit of a production model, and got that of {model.name}.")
    return workings


def population_of(fit: Fit, effort: str | None = None) -> Stock:
    """Give a fit's possible stocks, with a run for each draw. Each member of an ensemble keeps its own dynamics."""
    projectable(fit)
    parts = [projectable_model(model).population(fit.data, posterior, effort) for model, posterior in fit.members()]
    return parts[0].joined(parts)


def effort_quantity(fit: Fit, index: str | None) -> str:
    """Name the row of the summary that turns effort into a harvest rate."""
    if not fit.data.index_names:
        raise InputError("a catch-only fit has no catchability, so effort means nothing to it. Project catches.")
    if "effort_msy" not in fit.draws["posterior"]:
        raise InputError("the members of this ensemble have no unit of effort in common. Project catches.")
    if "index" not in fit.draws["posterior"]["effort_msy"].dims:
        if index is not None:
            check_choice("effort index", index, [fit.data.effort_index or fit.data.index_names[0]])
        return "effort_msy"
    if index is None:
        raise InputError(
            f"each of the indices {', '.join(fit.data.index_names)} has its own unit of effort. "
            "Choose one with --effort-index (effort_index= in Python)."
        )
    return f"effort_msy[{check_choice('effort index', index, fit.data.index_names)}]"
