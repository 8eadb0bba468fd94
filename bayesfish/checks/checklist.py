"""Turn the tables of the checks into verdicts in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bayesfish.checks.learning import ALL
from bayesfish.checks.residuals import MIN_POINTS, TESTS
from bayesfish.checks.results import Checks
from bayesfish.checks.retrospective import CONVERGED
from bayesfish.inference.draws import quantiles
from bayesfish.inference.fit import Fit
from bayesfish.text import digits, listed, percent, year_list

_CAUTION_P, _FAIL_P = 0.05, 0.01
_LARGEST_RHO = 0.2
_FAULTS = {
    "runs_p": "long runs of one sign",
    "bias_p": "a bias",
    "trend_p": "a trend",
    "autocorrelation_p": "autocorrelation",
    "normality_p": "outliers or skew",
}
_RESIDUAL_ADVICE = {
    "production": "Look for a change in its catchability. Split the index there, or try a scenario without it.",
    "recruitment": "Try another curve, a covariate or autocorrelated = true.",
    "equilibrium": "The stock may not be at equilibrium. Try other lags or regimes, or a dynamic model.",
    "inaccessible_biomass": "Loosen the two constraints, or add process error with a prior on process_sd.",
}
_STATUS = ("b_over_b_msy", "harvest_over_harvest_msy")


class Line(NamedTuple):
    check: str
    subject: str
    result: str
    finding: str
    advice: str = ""


def checklist(fit: Fit, checks: Checks) -> pd.DataFrame:
    of_fit = (_untestable,) if _is_saturated(fit, checks) else (_predictions, _residuals, _conflicts)
    parts = (_sampler, _priors, *of_fit, _learning, _precision, _peels, _hindcasts)
    lines = [line for part in parts for line in part(fit, checks)]
    return pd.DataFrame([line._replace(advice="") if line.result == "pass" else line for line in lines])


def _graded(p: float, tests: int = 1) -> tuple[str, str]:
    """The result and its p-value as text. A line that makes several tests allows for their number."""
    adjusted = min(p * tests, 1)
    result = "fail" if adjusted < _FAIL_P else "caution" if adjusted < _CAUTION_P else "pass"
    return result, "p < 0.001" if adjusted < 0.001 else f"p = {adjusted:.2g}"


def _sampler(fit: Fit, _: Checks) -> Iterator[Line]:
    if fit.converged:
        yield Line("convergence", "sampler", "pass", "The chains agree, with enough draws and no divergence.")
    else:
        finding, _remedy, advice = fit._convergence.verdict().partition(" Remedy: ")
        yield Line("convergence", "sampler", "fail", finding, advice[0].upper() + advice[1:])


def _priors(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(checks.survival):
        share = checks.survival["share"].iloc[-1]
        yield Line(
            "prior survival",
            "stock",
            "fail" if share < 0.02 else "caution" if share < 0.2 else "pass",
            f"{percent(share)} of the stocks that the priors allow could have supplied these catches.",
            "The catches alone rule out most of the prior. Check the priors on K and productivity, and their units.",
        )
    if len(table := checks.prior_predictive):
        tails = 2 * np.minimum(table["p"], 1 - table["p"])
        worst, (result, p) = table.loc[tails.idxmin()], _graded(tails.min(), len(table))
        finding = f"The {worst['statistic']} of {worst['series']} is unlike what the priors predict ({p})."
        yield Line(
            "prior predictions",
            "observations",
            result,
            "The priors predict data like these." if result == "pass" else finding,
            "Widen the priors, or find out what they overlook.",
        )


def _is_saturated(fit: Fit, checks: Checks) -> bool:
    if checks.predictions.empty:
        return True
    honest = checks._honest(checks.predictions)
    if fit.model._is_time_series() or honest["kind"].iloc[0] == "one_step":
        return False
    return len(fit.model._target(fit.data).start(np.random.default_rng(0))) >= len(honest)


def _untestable(fit: Fit, _: Checks) -> Iterator[Line]:
    finding = "The model has at least as many parameters as observations, so its fit cannot be tested."
    yield Line("residuals", "observations", "caution", finding, "The result rests on the priors. Add observations.")


def _predictions(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(table := checks._honest(checks.p_values)):
        tails = table.set_index("series")[["spread", "autocorrelation", "extremes"]]
        tails["spread"] = 2 * np.minimum(tails["spread"], 1 - tails["spread"])
        (series, statistic), (result, p) = tails.stack().idxmin(), _graded(tails.min(axis=None), tails.size)
        finding = f"Data simulated from the fit differ from {series} in their {statistic} ({p})."
        yield Line(
            "posterior predictions",
            "observations",
            result,
            "Data simulated from the fit look like the real data." if result == "pass" else finding,
            "Check that series for wrong values, and check its standard errors and the prior on its error.",
        )
    for row in checks._honest(checks.calibration).itertuples():
        result, p = _graded(row.p)
        yield Line(
            "calibration",
            "observations",
            result,
            f"The 95% predictive intervals hold {row.inside_95:.0%} of the observations, "
            f"and the 50% intervals {row.inside_50:.0%} ({p}).",
            f"The intervals are too {'wide' if row.inside_50 > 0.5 else 'narrow'}. "
            "Check the standard errors, and the priors on the errors.",
        )


def _residuals(fit: Fit, checks: Checks) -> Iterator[Line]:
    table = checks.residuals
    for _, row in table[table["kind"] != "fitted"].iterrows() if len(table) else ():
        name, subject = "residuals", row["series"]
        advice = _RESIDUAL_ADVICE.get(
            fit.model.family, "Look at the fit: the model may not hold over this whole range."
        )
        if row["kind"] == "process":
            name, subject = "process errors", "stock"
            advice = "Productivity or catchability may have changed, or catches be missing. Try another curve."
        chances = row[list(TESTS)].dropna().astype(float)
        if chances.empty:
            finding = f"With fewer than {MIN_POINTS} predictions they cannot be tested."
            yield Line(name, subject, "caution", finding, "Look at the figure of the fit.")
            continue
        result, p = _graded(chances.min(), len(chances))
        if result == "fail" and _graded(chances.min(), len(chances) * table["series"].nunique())[0] != "fail":
            result = "caution"  # Among many series, one would often fail by chance.
        if result == "pass":
            finding = "They show no runs, bias, trend, autocorrelation or outliers."
        else:
            faults = listed(_FAULTS[test] for test in chances.index[chances * len(chances) < _CAUTION_P])
            finding = f"They show {faults} ({p})."
            if faults == _FAULTS["normality_p"] and row["kind"] != "process":
                advice = "Check the largest residuals for wrong values, and try a scenario without them."
        yield Line(name, subject, result, f"{finding} RMSE {digits(row['rmse'])}, SDNR {row['sdnr']:.2f}.", advice)


def _conflicts(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(table := checks.conflicts):
        result, p = _graded(table["adjusted_p"].min())
        drifts = [
            f"{row.series} {'gains' if row.drift > 0 else 'loses'} {abs(np.expm1(row.drift)):.1%} a year on {row.other}"
            for row in table[table["adjusted_p"] < _CAUTION_P].sort_values("p").itertuples()
        ]
        more = [f"{len(drifts) - 3} more pairs drift apart"] * (len(drifts) > 3)
        yield Line(
            "index conflict",
            "indices",
            result,
            f"The index {listed(drifts[:3] + more)} ({p})." if drifts else "Where indices overlap, their trends agree.",
            "They cannot all follow the stock, and an average of them is wrong. Run a scenario without each.",
        )


def _learning(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(chances := checks.learning.set_index("quantity")["conflict_p"].dropna()):
        result, p = _graded(chances.min(), len(chances))
        side = "above" if checks.learning.set_index("quantity").loc[chances.idxmin(), "distance"] > 0 else "below"
        finding = f"The data put {chances.idxmin()} far {side} where its prior has it ({p})."
        yield Line(
            "prior conflict",
            "priors",
            result,
            "The data contradict no prior." if result == "pass" else finding,
            "The posterior is a compromise that neither supports. Check that prior, and refit with a wider one.",
        )
    names = list(dict.fromkeys(checks.sensitivity["quantity"])) if len(checks.sensitivity) else []
    for name in [each for each in names if each in ("msy", "current_msy", "b_over_b_msy")] or names[:2]:
        own = checks.sensitivity[checks.sensitivity["quantity"] == name].set_index("scaled")
        share, shift = own.loc[ALL, "share"], own.loc[ALL, "shift"]
        single = own.drop([ALL, "likelihood"], errors="ignore")
        chief = (single["share"] + single["shift"].abs()).idxmax()
        yield Line(
            "prior sensitivity",
            name,
            "caution" if share > 0.5 or abs(shift) > 1 else "pass",
            f"The priors supply about {5 * round(20 * share)}% of its precision, "
            f"and pull it by {shift:+z.1f} posterior sd.",
            f"It rests on the priors, chiefly that on {chief}. Justify that prior, and run a scenario with another.",
        )


def _precision(fit: Fit, _: Checks) -> Iterator[Line]:
    for name, draws in fit._key_quantities().items():
        limits = quantiles(draws.ravel())
        if name in _STATUS and limits["lower"] > 0:
            span = float(limits["upper"] / limits["lower"])
            yield Line(
                "precision",
                name,
                "caution" if span > 10 else "pass",
                f"The upper end of its 95% interval is {digits(span)} times the lower.",
                "Over tenfold is too vague for advice. Add an index, or what is known of the stock as priors.",
            )


def _peels(fit: Fit, checks: Checks) -> Iterator[Line]:
    if checks.peels.empty:
        if fit.model._last_year(fit.data) is not None:
            finding = "The peels and hindcasts were skipped."
            yield Line("retrospective", "peels", "caution", finding, "Run them before the result is used for advice.")
        return
    for outcome, lost in checks.peels[checks.peels["outcome"] != CONVERGED].groupby("outcome"):
        finding = f"Left out, the peels to {year_list(lost['last_year'])}: {outcome.rstrip('.')}."
        yield Line("retrospective", "peels", "caution", finding, "Ask for fewer peels, or fit with more draws.")
    rho = checks.rho
    status = _STATUS if rho["quantity"].isin(_STATUS).any() else ("biomass",)
    chief = rho[rho["quantity"].isin([*status, "msy"])]
    for row in (chief if len(chief) else rho.head(2)).itertuples():
        held = row.inside == row.peels
        yield Line(
            "retrospective",
            row.quantity,
            "pass" if abs(row.rho) <= _LARGEST_RHO else "caution" if held else "fail",
            f"Mohn's rho is {row.rho:+z.2f}; {row.inside} of {row.peels} peels are inside the present 95% interval.",
            f"Earlier fits put it too {'high' if row.rho > 0 else 'low'}, and so may this one. "
            "Look for a change in catchability, productivity or the reporting of catches.",
        )


def _hindcasts(fit: Fit, checks: Checks) -> Iterator[Line]:
    if checks.mase.empty:
        if fit.model.family == "production" and len(checks.peels):
            finding = "No index has enough values in the years peeled."
            yield Line("hindcast", "indices", "caution", finding, "Forecasts are untested. Ask for more peels.")
        return
    joint, made = checks.mase.iloc[-1], checks.hindcasts[checks.hindcasts["converged"]]
    scores = stats.norm.ppf(made["pit"].clip(1e-12, 1 - 1e-12))
    surprising = stats.chi2.sf(scores @ scores, len(scores)) < _FAIL_P
    skilful = joint["adjusted_mase"] < 1
    yield Line(
        "hindcast",
        "indices",
        "pass" if skilful else "fail" if surprising else "caution",
        f"Its forecasts {'beat' if joint['mase'] < 1 else 'do not beat'} repeating the last value: MASE is "
        f"{joint['mase']:.2f}, or {joint['adjusted_mase']:.2f} adjusted, over {joint['count']} forecasts."
        + " They also miss by more than their intervals allow."
        * bool(surprising and not skilful),
        "Give little weight to the projections, and look at the recent residuals.",
    )
