"""Laloë's classical fits: his own model, his Pella-Tomlinson comparison, and the inverse problem."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from bayesfish.classical.estimates import alone, blank, classical_table, delta_method, least_squares
from bayesfish.errors import InputError
from bayesfish.inaccessible.draws import quantities
from bayesfish.inaccessible.dynamics import AreaDynamics
from bayesfish.inaccessible.structure import AreaTarget
from bayesfish.posterior.parameters import Floats
from bayesfish.statespace.dynamics import Step

# For each parameter, in inner units: its limits, and the values from which the search starts.
_SEARCH = {
    "msy": ((0.02, 50), (0.7, 1.5)),
    "effort_msy": ((0.005, 200), (0.2, 1)),
    "total_area": ((1, 50), (1.1, 1.6)),
    "shape": ((0.01, 10), (0.5, 2)),
}
_METHOD = "relative least squares on the catches"
_WIDEST_INTERVAL = 1000.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)

Named = Mapping[str, float]


def relative_least_squares(target: AreaTarget, names: Sequence[str]) -> pd.DataFrame:
    """The two constraints take their fixed values, or the medians of their priors."""
    inputs = target.inputs

    def residuals(named: Named) -> Floats:
        values = _values(target, named)
        history = target.structure.history(values, inputs, np)
        return np.exp(inputs["log_catch"] - target.structure.log_catch(history, values, inputs)) - 1

    def derived(named: Named) -> dict[str, float]:
        found = quantities(target, _values(target, named))
        return {name: float(found[name][1]) for name in names if name in found and not name.endswith("_sd")}

    rows, squares = _estimates(residuals, _free(target), derived, _METHOD)
    rows |= {
        name: blank("none: not in the least-squares fit") for name in target.structure.named if name.endswith("_sd")
    }
    return classical_table(rows | _goodness(target, squares))


def pella_tomlinson(target: AreaTarget, shape: float | None, initial_depletion: float) -> pd.DataFrame:
    """dB/dt = G MSY (P - P^m) - q f B, with K tied to MSY as in the area model."""
    inputs = target.inputs
    fished = target.data["fished"]
    mortality = target.medians["fishing_mortality_msy"]

    def residuals(named: Named) -> Floats:
        m = named.get("shape", shape or 0.0)
        m += 1e-6 if abs(m - 1) < 1e-7 else 0
        growth = m ** (m / (m - 1)) / (m - 1) * mortality / 2
        fishing = mortality / 2 / m ** (1 / (1 - m)) * inputs["effort"] / named["effort_msy"]
        # P^(1 - m) follows a linear equation. It is found at the quadrature's nodes and at the end of the year.
        times = np.append((_NODES + 1) / 2, 1)
        depletion = initial_depletion
        catch = []
        for rate in fishing:
            exponent = np.clip((1 - m) * (growth - rate) * times, -600, 600) + 1e-300
            power = depletion ** (1 - m) * np.exp(exponent) - (1 - m) * growth * times * np.expm1(exponent) / exponent
            path = np.clip(power, 1e-250, 1e250) ** (1 / (1 - m))
            depletion = max(path[-1], 1e-12)
            catch.append(rate * path[:-1] @ _WEIGHTS * named["msy"] / mortality)
        return np.exp(inputs["log_catch"]) / np.maximum(np.array(catch)[fished], 1e-6) - 1

    def derived(named: Named) -> dict[str, float]:
        return {name: value * float(inputs.get(f"{name}_unit", 1)) for name, value in named.items()}

    free = ["msy", "effort_msy", *(["shape"] if shape is None else [])]
    rows, squares = _estimates(residuals, free, derived, f"continuous Pella-Tomlinson, {_METHOD}")
    return classical_table(rows | _goodness(target, squares))


def implied_areas(target: AreaTarget, named: Named) -> Floats:
    """Year by year, the area that gives the catch, in inner units. Without one, the smoothed area carries on."""
    named = target.medians | dict(named)
    inputs = target.inputs
    catches = dict(zip(inputs["fished"], np.exp(inputs["log_catch"]), strict=True))
    depletion = named["initial_depletion"]
    areas = np.full(len(target.area), np.nan)
    capacity = 2 * named["msy"] / named["fishing_mortality_msy"]

    def year_at(share: float, position: int, depletion: float) -> Step:
        dynamics = AreaDynamics(r=2 * named["fishing_mortality_msy"], shape=2, area=1 - share, total_area=1)
        return dynamics.under_rate(
            np.log(depletion), dynamics.harvest_msy * inputs["effort"][position] / named["effort_msy"]
        )

    def excess(share: float, position: int, depletion: float) -> float:
        return float(year_at(share, position, depletion).removal * capacity - catches[position])

    for position, area in enumerate(inputs["area"]):
        share = 1 - area / named["total_area"]
        if position in catches and excess(0, position, depletion) > 0 > excess(0.999, position, depletion):
            share = optimize.brentq(excess, 0, 0.999, args=(position, depletion), xtol=1e-14)
            areas[position] = named["total_area"] * (1 - share)
        depletion = float(year_at(share, position, depletion).left)
    return areas


def fit_to_areas(target: AreaTarget) -> pd.DataFrame:
    """The parameters whose implied areas come closest to the smoothed ones."""
    inputs = target.inputs
    start = inner_estimates(target)

    def residuals(named: Named) -> Floats:
        return np.nan_to_num(implied_areas(target, named) - inputs["area"], nan=1.0)[inputs["fished"]]

    def derived(named: Named) -> dict[str, float]:
        return {name: value * float(inputs[f"{name}_unit"]) for name, value in named.items()}

    return classical_table(_estimates(residuals, list(start), derived, "least squares on the implied areas", start)[0])


def inner_estimates(target: AreaTarget) -> dict[str, float]:
    table = relative_least_squares(target, _free(target)).loc[_free(target)]
    if table["estimate"].isna().any():
        raise InputError(f"there is no classical fit to start from ({table['method'].iloc[0]}).")
    return {name: table.loc[name, "estimate"] / float(target.inputs[f"{name}_unit"]) for name in table.index}


def _free(target: AreaTarget) -> list[str]:
    return [name for name in ("msy", "effort_msy", "total_area") if not target.structure.named[name].fixed]


def _values(target: AreaTarget, named: Named) -> dict[str, Floats]:
    values = {
        each.variable: np.asarray(named.get(name, target.medians[name]) / each.to_inner)
        for name, each in target.structure.named.items()
    }
    return values | {"process_error": np.zeros(len(target.area))}


def _estimates(
    residuals: Callable[[Named], Floats],
    free: list[str],
    derived: Callable[[Named], dict[str, float]],
    method: str,
    start: Named | None = None,
) -> tuple[dict[str, list[Any]], float]:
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
            rows[name] = blank("none: with half the stock out of reach, the catch never peaks")
        elif row[2] > _WIDEST_INTERVAL * row[1] > 0:
            row[1:4] = 0.0, np.inf, f"{method}; not identified: its interval is open"
    return rows, squares


def _goodness(target: AreaTarget, squares: float) -> dict[str, list[Any]]:
    catch = np.exp(target.data["log_catch"])
    with np.errstate(divide="ignore"):
        explained = 1 - squares / np.sum((catch / catch.mean() - 1) ** 2)
    return {"sum_of_squares": alone(squares, _METHOD), "explained_variance": alone(explained, _METHOD)}
