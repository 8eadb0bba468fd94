"""Natural and fishing mortality from estimates of Z: beside an unfished stock, or under differing efforts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.mortality.common import PRIOR_DOES_THE_WORK, interval_label, split_mortality
from bayesfish.families.mortality.setup import Setup
from bayesfish.inference.classical.estimates import alone, blank, delta_method
from bayesfish.inference.classical.regression import regress
from bayesfish.inference.estimator import Equations, EstimatorTarget, Rows, Slot
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.inference.posterior.parameters import Floats, Point, Values, softplus
from bayesfish.priors import HalfNormal, LogNormal

_COMMON = {"natural_mortality": Slot(HalfNormal(sd=0.7)), "observation_sd": Slot(LogNormal(median=0.12, log_sd=0.5))}
UNFISHED_SLOTS = _COMMON | {"fishing_mortality": Slot(HalfNormal(sd=1))}
EFFORT_SLOTS = _COMMON | {"q": Slot(HalfNormal(sd=1, times="per_max_effort"))}
_POSITIVE = "a mortality must be above zero here. Leave out the ages that are not fully recruited."


@dataclass(frozen=True)
class UnfishedEquations(Equations):
    """The observations are the unfished stock's mortalities, and then the fished stock's."""

    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        natural, fishing = (p[name][..., inputs["class_of_row"]] for name in ("natural_mortality", "fishing_mortality"))
        return LogNormalError(natural + fishing * inputs["fished"], p.get("observation_sd", inputs["relative_error"]))

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        split = split_mortality(p["natural_mortality"], p["fishing_mortality"])
        errors = {"observation_sd": p["observation_sd"]} if "observation_sd" in p else {}
        return {name: ("class" if each.shape[-1] > 1 else None, each) for name, each in (split | errors).items()}


@dataclass(frozen=True)
class EffortEquations(Equations):
    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        return LogNormalError(p["natural_mortality"] + p["q"] * inputs["effort"], p["observation_sd"])

    def read(self, point: Point) -> None:
        """Read M and q as Z at the mean effort, which the data pin down, and its split, of which they say less.

        This change of the logs has Jacobian 1.
        """
        natural = self.named["natural_mortality"]
        q = self.named["q"]
        inputs = point.inputs
        if natural.fixed or q.fixed:
            return super().read(point)
        log_total = point.take()
        point.read([self.named["observation_sd"]])
        log_odds = point.take()
        per_q = inputs["effort"].mean() * inputs["q_unit"] * q.input(inputs, "to_inner")
        point.place(natural, log_total - softplus(-log_odds, point.xp))
        return point.place(q, log_total - softplus(log_odds, point.xp) - point.xp.log(per_q))

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        by_row = split_mortality(p["natural_mortality"], p["q"] * inputs["effort"])
        return {name: ("class" if each.shape[-1] > 1 else None, each) for name, each in (by_row | dict(p)).items()}


def unfished(setup: Setup, data: Measurements) -> EstimatorTarget:
    names = ["natural_mortality", "total_mortality"]
    errors = [f"{name}_se" for name in names]
    if data.has(errors[0]) != data.has(errors[1]):
        raise InputError("only one of the two mortalities has standard errors. Give both or neither.")
    rows, notes = data.complete(*names, also=["age_from", "age_to", *errors])
    for name in (*names, *(errors if data.has(*errors) else ())):
        data.refuse(rows[name] <= 0, name, _POSITIVE if name in names else "it must be above zero. Correct it.")
    labels = [f"row {number}" for number in rows.index]
    ages = np.arange(1.0, len(rows) + 1)
    if data.has("age_from", "age_to"):
        check_intervals(data, rows, "age_from", "age_to")
        labels = [interval_label(*pair) for pair in zip(rows["age_from"], rows["age_to"], strict=True)]
        ages = rows[["age_from", "age_to"]].mean(axis=1).to_numpy()
    observed = rows[names].to_numpy().T.ravel()
    count = len(rows)
    shapes: dict[str, tuple[str, int] | None] = dict.fromkeys(
        ("natural_mortality", "fishing_mortality"), ("class", count)
    )
    relative = rows[errors].to_numpy().T.ravel() / observed if data.has(*errors) else np.zeros(2 * count)
    if not relative.any():
        shapes["observation_sd"] = None
        notes.append(PRIOR_DOES_THE_WORK.format("observation_sd") + " Add the columns m_se and z_se.")
    if (rows["total_mortality"] < rows["natural_mortality"]).any():
        notes.append("The fished stock has the lower mortality at some age, so the two stocks may not be alike.")
    named, units = setup.parameters(shapes)
    numbers = {
        "observed": observed,
        "relative_error": relative,
        "class_of_row": np.tile(np.arange(count), 2),
        "fished": np.repeat([0.0, 1.0], count),
    }
    coords = {
        "observation": [f"{stock} {label}" for stock in ("unfished", "fished") for label in labels],
        "class": labels,
    }
    return EstimatorTarget(
        UnfishedEquations(named), numbers | units, coords, "mortality", "age", np.tile(ages, 2), notes, rows
    )


def check_intervals(data: Measurements, rows: pd.DataFrame, start: str, end: str) -> None:
    data.refuse(rows[end] <= rows[start], end, f"it must be above {start}. Correct it.")
    ordered = rows.sort_values(start)
    data.refuse(
        ordered[start] < ordered[end].shift() - 1e-9, start, "this interval overlaps the one before it. Correct it."
    )


def unfished_classical(target: EstimatorTarget) -> Rows:
    natural, total = target.data["observed"].reshape(2, -1)
    labels = target.coords["class"]
    return {
        f"{name}[{label}]" if len(labels) > 1 else name: alone(value, "F = Z - M")
        if value >= 0
        else blank("none: Z is below M")
        for name, values in split_mortality(natural, total - natural).items()
        for label, value in zip(labels, values, strict=True)
    }


def on_effort(setup: Setup, data: Measurements) -> EstimatorTarget:
    rows, notes = data.complete("effort", "total_mortality", also=["period", "year"])
    data.refuse(rows["total_mortality"] <= 0, "total_mortality", _POSITIVE)
    effort = rows["effort"].to_numpy()
    if np.ptp(effort) == 0:
        raise InputError("too few observations: at least two different efforts are needed.")
    keys = (rows[key].astype(str).tolist() for key in ("period", "year") if key in rows and rows[key].is_unique)
    labels = next(keys, [f"row {number}" for number in rows.index])
    notes += (
        [PRIOR_DOES_THE_WORK.format("observation_sd") + " Two points give a line and nothing more."]
        if len(rows) == 2
        else []
    )
    if np.polyfit(effort, rows["total_mortality"], 1)[0] <= 0:
        notes.append("Z does not rise with effort, so the split into M and F comes from the priors.")
    named, units = setup.parameters(dict.fromkeys(EFFORT_SLOTS), {"q": 1 / effort.max()})
    numbers = units | {"observed": rows["total_mortality"].to_numpy(), "effort": effort}
    return EstimatorTarget(
        EffortEquations(named),
        numbers,
        {"observation": labels, "class": labels},
        "total_mortality",
        "effort",
        effort,
        notes,
        rows,
    )


def effort_classical(target: EstimatorTarget) -> Rows:
    effort = target.data["effort"]
    total = target.data["observed"]
    labels = target.coords["class"]

    def quantities(line: Floats) -> dict[str, float]:
        by_row = split_mortality(line[0], line[1] * effort)
        named = {
            f"{name}[{label}]": by_row[name][i]
            for name in by_row
            if name != "natural_mortality"
            for i, label in enumerate(labels)
        }
        return {"natural_mortality": line[0], "q": line[1]} | named

    design = np.column_stack([np.ones(len(effort)), effort])
    if len(effort) == 2:
        rows = {
            name: alone(value, "the line through two points")
            for name, value in quantities(np.linalg.solve(design, total)).items()
        }
    else:
        fit = regress(design, total)
        rows = delta_method(
            quantities, fit.coefficients, fit.covariance, fit.freedom, "least squares of Z on effort", signed=("",)
        )
    negative = [name for name in ("natural_mortality", "q") if rows[name][0] <= 0]
    return {name: blank(f"none: the line makes {negative[0]} negative") for name in rows} if negative else rows
