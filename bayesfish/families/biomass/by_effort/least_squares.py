"""Their classical fit: Laloë's relative least squares on the catches, with no process error."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bayesfish.families.biomass.by_effort.structure import EffortTarget
from bayesfish.inference.classical.estimates import alone, blank, delta_method, least_squares
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.parameters import Floats

# For each parameter that is searched, in inner units: its limits, and the values from which the search starts.
_SEARCH = {
    "msy": ((0.02, 50), (0.7, 1.5)),
    "effort_msy": ((0.005, 200), (0.2, 1)),
    "total_area": ((1, 50), (1.1, 1.6)),
    "shape": ((0.01, 10), (0.5, 2)),
    "harvest_msy": ((0.005, 3), (0.1, 0.5)),
}
METHOD = "relative least squares on the catches"
_WIDEST_INTERVAL = 1000.0

Named = Mapping[str, float]
Rows = dict[str, list[Any]]


def least_squares_on_catches(
    target: EffortTarget, quantities: Callable[[dict[str, Floats]], Variables], names: Sequence[str]
) -> Rows:
    """Fit the catches by relative least squares.

    The parameters that are not searched take their fixed values, or the medians of their priors.
    """
    inputs = target.inputs

    def residuals(named: Named) -> Floats:
        values = values_at(target, named)
        history = target.structure.history(values, inputs, np)
        return np.exp(inputs["log_catch"] - target.structure.log_catch(history, values, inputs)) - 1

    def derived(named: Named) -> dict[str, float]:
        found = quantities(values_at(target, named))
        return {name: float(found[name][1]) for name in names if name in found and not name.endswith("_sd")}

    rows, squares = estimates(residuals, searched(target), derived, METHOD)
    sds = (name for name in target.structure.named if name.endswith("_sd"))
    rows |= {name: blank("none: not in the least-squares fit") for name in sds}
    catch = np.exp(inputs["log_catch"])
    with np.errstate(divide="ignore"):
        explained = 1 - squares / np.sum((catch / catch.mean() - 1) ** 2)
    return rows | {"sum_of_squares": alone(squares, METHOD), "explained_variance": alone(explained, METHOD)}


def searched(target: EffortTarget) -> list[str]:
    named = target.structure.named
    return [name for name in _SEARCH if name in named and not named[name].fixed]


def values_at(target: EffortTarget, named: Named) -> dict[str, Floats]:
    """Give the model's variables, from some parameters in inner units."""
    values = {
        each.variable: np.asarray(named.get(name, target.medians[name]) / each.to_inner)
        for name, each in target.structure.named.items()
    }
    return values | {"process_error": np.zeros(len(target.data["effort"]))}


def estimates(
    residuals: Callable[[Named], Floats],
    free: list[str],
    derived: Callable[[Named], dict[str, float]],
    method: str,
    start: Named | None = None,
) -> tuple[Rows, float]:
    def named(point: Floats) -> dict[str, float]:
        return dict(zip(free, np.exp(point), strict=True))

    if not free:
        return {name: [value, value, value, method] for name, value in derived({}).items()}, float(
            np.sum(residuals({}) ** 2)
        )
    limits = np.log([_SEARCH[name][0] for name in free]).T
    starts = [[start[name] for name in free]] if start else itertools.product(*(_SEARCH[name][1] for name in free))
    best, covariance, freedom, squares = least_squares(lambda x: residuals(named(x)), map(np.log, starts), limits)
    rows = delta_method(
        lambda point: derived(named(point)), best, covariance, freedom, method, signed=("inaccessible", "shape")
    )
    for name, distances in zip(free, np.abs(best - limits).T, strict=True):
        if distances.min() < 1e-3:
            reason = f"at a boundary: it runs to the {'lower' if distances.argmin() == 0 else 'upper'} limit of {name}"
            return {quantity: blank(reason) for quantity in rows}, np.nan
    for name, row in rows.items():
        if np.isinf(row[0]):
            rows[name] = blank("none: the catch never peaks")
        elif row[2] > _WIDEST_INTERVAL * row[1] > 0:
            row[1:4] = 0.0, np.inf, f"{method}; not identified: its interval is open"
    return rows, squares
