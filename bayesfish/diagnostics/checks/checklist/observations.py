"""Verdicts on the fit to the observations."""

from collections.abc import Iterator

import numpy as np

from bayesfish.diagnostics.checks.checklist.line import CAUTION_P, Line, graded
from bayesfish.diagnostics.checks.residuals import MIN_POINTS, TESTS
from bayesfish.diagnostics.checks.results import Checks, honest
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.support.text import digits, listed

_FAULTS = {
    "runs_p": "long runs of one sign",
    "bias_p": "a bias",
    "trend_p": "a trend",
    "lag_1_p": "autocorrelation",
    "autocorrelation_p": "autocorrelation",
    "normality_p": "outliers or skew",
}


def is_saturated(fit: Fit, checks: Checks) -> bool:
    if checks.predictions.empty:
        return True
    predicted = honest(checks.predictions)
    if workings_of(fit.model).is_time_series() or predicted["kind"].iloc[0] == "one_step":
        return False
    return workings_of(fit.model).parameter_count(fit) >= len(predicted)


def untestable(fit: Fit, checks: Checks) -> Iterator[Line]:
    finding = "The model has at least as many parameters as observations, so its fit cannot be tested."
    if checks.predictions.empty:
        finding = "There is no observation that the model predicts, so its fit cannot be tested."
    yield Line("residuals", "observations", "caution", finding, "Its errors are assumed. Add observations.")


def predictions(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(table := honest(checks.p_values)):
        tails = table.set_index("series")[["spread", "autocorrelation", "extremes"]]
        tails["spread"] = 2 * np.minimum(tails["spread"], 1 - tails["spread"])
        (series, statistic) = tails.stack().idxmin()
        (result, p) = graded(tails.min(axis=None), tails.size)
        finding = f"Data simulated from the fit differ from {series} in their {statistic} ({p})."
        yield Line(
            "posterior predictions",
            "observations",
            result,
            "Data simulated from the fit look like the real data." if result == "pass" else finding,
            "Check that series for wrong values, and check its standard errors and the prior on its error.",
        )
    for row in honest(checks.calibration).itertuples():
        result, p = graded(row.p)
        on_the_safe_side = row.inside_50 > 0.5 and row.inside_95 >= 0.95
        yield Line(
            "calibration",
            "observations",
            "caution" if result == "fail" and on_the_safe_side else result,
            f"The 95% predictive intervals hold {row.inside_95:.0%} of the observations, "
            f"and the 50% intervals {row.inside_50:.0%} ({p}).",
            f"The intervals are too {'wide' if row.inside_50 > 0.5 else 'narrow'}. "
            "Check the standard errors, and the priors on the errors.",
        )


def residuals(fit: Fit, checks: Checks) -> Iterator[Line]:
    table = checks.residuals
    for _, row in table[table["kind"] != "fitted"].iterrows() if len(table) else ():
        name = "residuals"
        subject = row["series"]
        advice = workings_of(fit.model).residual_advice
        if row["kind"] == "process":
            name = "process errors"
            subject = "stock"
            advice = "Productivity or catchability may have changed, or catches be missing. Try another curve."
        chances = row[list(TESTS)].dropna().astype(float)
        if chances.empty:
            finding = f"With fewer than {MIN_POINTS} predictions they cannot be tested."
            yield Line(name, subject, "caution", finding, "Look at the figure of the fit.")
            continue
        result, p = graded(chances.min(), len(chances))
        if result == "fail" and graded(chances.min(), len(chances) * table["series"].nunique())[0] != "fail":
            result = "caution"  # Among many series, one would often fail by chance.
        if result == "pass":
            finding = "They show no runs, bias, trend, autocorrelation or outliers."
        else:
            faults = listed(dict.fromkeys(_FAULTS[test] for test in chances.index[chances * len(chances) < CAUTION_P]))
            finding = f"They show {faults} ({p})."
            if faults == _FAULTS["normality_p"] and row["kind"] != "process":
                advice = "Check the largest residuals for wrong values, and try a scenario without them."
        yield Line(name, subject, result, f"{finding} RMSE {digits(row['rmse'])}, SDNR {row['sdnr']:.2f}.", advice)


def conflicts(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(table := checks.conflicts):
        result, p = graded(table["adjusted_p"].min())
        drifts = [
            f"{row.series} {'gains' if row.drift > 0 else 'loses'} {abs(np.expm1(row.drift)):.1%} a year on {row.other}"
            for row in table[table["adjusted_p"] < CAUTION_P].sort_values("p").itertuples()
        ]
        more = [f"{len(drifts) - 3} more pairs drift apart"] if len(drifts) > 3 else []
        yield Line(
            "index conflict",
            "indices",
            result,
            f"The index {listed(drifts[:3] + more)} ({p})." if drifts else "Where indices overlap, their trends agree.",
            "They cannot all follow the stock, and an average of them is wrong. Run a scenario without each.",
        )
