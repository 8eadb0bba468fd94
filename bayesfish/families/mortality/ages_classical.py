"""The classical estimates of total mortality from numbers at age."""

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.families.mortality.common import interval_label, with_interval
from bayesfish.inference.classical.estimates import alone, blank
from bayesfish.inference.classical.regression import regress
from bayesfish.inference.estimator import EstimatorTarget, Rows

_HEADLINES = {"catch_curve": "least_squares", "jackson": "jackson", "chapman_robson": "chapman_robson"}


def catch_curves(target: EstimatorTarget, method: str) -> Rows:
    """Give the chosen method's estimate of Z as total_mortality, and the others under their own names."""
    labels = target.coords["class"]
    rows = {}
    for label in labels:
        part = target.rows[target.rows["class"] == label]
        suffix = f"[{label}]" if len(labels) > 1 else ""
        found = _regressions(part) | _ratios(part, counts=target.observed == "count")
        rows[f"total_mortality{suffix}"] = found.pop(_HEADLINES[method], []) or found["jackson"]
        rows |= {name + suffix: row for name, row in found.items()}
    return rows


def _regressions(rows: pd.DataFrame) -> Rows:
    positive = rows[rows["value"] > 0]
    zeros = "; ages with no fish left out" if len(positive) < len(rows) else ""
    logs = np.log(positive["value"])
    design = np.column_stack([-positive["age"], pd.get_dummies(positive["group"])]).astype(float)
    if len(design) <= design.shape[1]:
        return {"least_squares": blank("not identified: too few ages with fish")}
    fit = regress(design, logs.to_numpy())
    slope = fit.coefficients[0]
    error = np.sqrt(fit.covariance[0, 0])
    spreads = [np.std(each - each.groupby(positive["group"]).transform("mean")) for each in (logs, positive["age"])]
    return {
        "least_squares": with_interval(slope, error, fit.freedom, f"least squares of ln abundance on age{zeros}"),
        "reduced_major_axis": alone(np.sign(slope) * spreads[0] / spreads[1], f"reduced major axis{zeros}"),
    }


def _ratios(rows: pd.DataFrame, *, counts: bool) -> Rows:
    numbers = rows.groupby("age")["value"].sum()
    steps = np.diff(numbers.index.to_numpy())
    if not np.allclose(steps, steps[0]) or len(rows) != len(numbers) * rows["group"].nunique():
        return {"jackson": blank("none: it needs evenly spaced ages, the same in every sample")}
    older = numbers.iloc[1:].sum()
    found = {
        "jackson": alone(np.log(numbers.iloc[:-1].sum() / older) / steps[0], "Jackson's ratio"),
        "jackson_first_class": alone(
            np.log(numbers.sum() / older) / steps[0], "Jackson's ratio with the first class apart"
        ),
    }
    if counts and steps[0] == 1:
        fish = float(numbers.sum())
        years = float(numbers.to_numpy() @ np.arange(len(numbers)))
        survival = years / (fish + years - 1)
        estimate = -np.log(survival) - (fish - 1) * (fish - 2) / (fish * (years + 1) * (fish + years - 1))
        error = (1 - survival) / np.sqrt(fish * survival)
        found["chapman_robson"] = with_interval(estimate, error, np.inf, "Chapman-Robson, corrected for bias")
    return found


def log_ratios(target: EstimatorTarget) -> Rows:
    """Estimate Z as the mean of ln(n at one age / n at the next), with an ANOVA of those ratios on age."""
    rows = target.rows
    labels = target.coords["class"]
    method = "mean of the log ratios"
    if target.observed != "total_mortality":
        following = rows.groupby("group")[["age", "value"]].shift(-1)
        usable = (rows["value"] > 0) & (following["value"] > 0)
        method += "; pairs with a zero left out" if (~usable & following["age"].notna()).any() else ""
        rows = rows[usable]
        following = following[usable]
        spans = [interval_label(*pair) for pair in zip(rows["age"], following["age"], strict=True)]
        rows = pd.DataFrame(
            {"label": spans, "value": np.log(rows["value"] / following["value"]) / (following["age"] - rows["age"])}
        )
    by_age = rows[rows["label"].isin(labels)].groupby("label")["value"].agg(["mean", "count", "var"])
    result = {}
    for label in labels:
        mean, count, variance = by_age.reindex([label]).iloc[0]
        found = (
            with_interval(mean, np.sqrt(variance / count), count - 1, method)
            if count > 0
            else blank("none: no pair of ages")
        )
        result[f"total_mortality[{label}]" if len(labels) > 1 else "total_mortality"] = found
    between = len(by_age) - 1
    within = by_age["count"].sum() - len(by_age)
    scatter = (by_age["var"] * (by_age["count"] - 1)).sum()
    if between > 0:
        result["mean_total_mortality"] = alone(by_age["mean"].mean(), method)
    if between > 0 and scatter > 0:
        squares = by_age["count"] @ (by_age["mean"] - np.average(by_age["mean"], weights=by_age["count"])) ** 2
        statistic = squares / between / (scatter / within)
        anova = f"one-way ANOVA on age, F({between}, {within})"
        result |= {
            "anova_statistic": alone(statistic, anova),
            "anova_p": alone(special.fdtrc(between, within, statistic), anova),
        }
    return result
