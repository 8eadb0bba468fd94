"""Verdicts on the peels and the hindcasts."""

from collections.abc import Iterator

from scipy import stats

from bayesfish.checks.checklist.line import STATUS, Line, chief_quantities, graded
from bayesfish.checks.results import Checks
from bayesfish.checks.retrospective import CONVERGED
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.statespace.capabilities import Filterable
from bayesfish.support.text import listed, year_list

_LARGEST_RHO = 0.2


def retrospective(fit: Fit, checks: Checks) -> Iterator[Line]:
    if checks.peels.empty:
        if workings_of(fit.model).last_year(fit.data) is not None:
            finding = "The peels and hindcasts were skipped."
            yield Line("retrospective", "peels", "caution", finding, "Run bayesfish check before giving advice.")
        return
    for outcome, lost in checks.peels[checks.peels["outcome"] != CONVERGED].groupby("outcome"):
        finding = f"Left out, the peels to {year_list(lost['last_year'])}: {outcome.rstrip('.')}."
        yield Line("retrospective", "peels", "caution", finding, "Ask for fewer peels, or fit with more draws.")
    rho = checks.rho
    deepest = int(checks.peels["last_year"].min())
    if not (checks.predictions["year"] >= deepest + 1).any():
        finding = f"No observation is later than {deepest}, so the peels test nothing."
        yield Line("retrospective", "peels", "caution", finding, "Ask for more peels.")
        return
    later = list(workings_of(fit.model).priors_after(fit.data, deepest))
    status = STATUS if rho["quantity"].isin(STATUS).any() else ("biomass",)
    for row in rho[rho["quantity"].isin(chief_quantities(rho, rho["rho"].abs(), (*status, "msy")))].itertuples():
        finding = (
            f"Mohn's rho is {row.rho:+z.2f}; {row.inside} of {row.peels} peels are inside the present 95% interval."
        )
        advice = (
            f"Earlier fits put it too {'high' if row.rho > 0 else 'low'}, and so may this one. "
            "Look for a change in catchability, productivity or the reporting of catches."
        )
        if later:
            advice = (
                f"The gap may be the pull of the prior on {listed(later)}, which peels lack. Check a fit without it."
            )
        excused = later or row.inside == row.peels
        result = "pass" if abs(row.rho) <= _LARGEST_RHO else "caution" if excused else "fail"
        yield Line("retrospective", row.quantity, result, finding, advice)


def hindcasts(fit: Fit, checks: Checks) -> Iterator[Line]:
    if checks.mase.empty:
        if (
            isinstance(workings_of(fit.model), Filterable)
            and len(checks.peels)
            and (checks.peels["outcome"] == CONVERGED).any()
        ):
            finding = "No index has enough values in the years peeled."
            yield Line("hindcast", "indices", "caution", finding, "Forecasts are untested. Ask for more peels.")
        return
    joint = checks.mase.iloc[-1]
    made = checks.hindcasts[checks.hindcasts["converged"]]
    scores = made["pit"].clip(1e-12, 1 - 1e-12).map(stats.norm.ppf)
    by_peel = scores.groupby(made["peel"]).mean()
    chances = stats.chi2.sf(scores @ scores, len(scores)), stats.chi2.sf(by_peel.sum() ** 2 / len(by_peel), 1)
    missed, p = graded(min(chances), len(chances))
    skilful = joint["mase"] < 1
    verdict = "beat" if skilful else "do not beat"
    finding = (
        f"Its forecasts {verdict} repeating the last value: MASE is {joint['mase']:.2f}, "
        f"over {joint['count']} forecasts, or {joint['adjusted_mase']:.2f} if that is taken to err by at least 10%."
    )
    if missed != "pass":
        side = "low" if scores.mean() > 0 else "high"
        finding += f" They miss, mostly too {side}, by more than their intervals allow ({p})."
    result = missed if missed != "pass" or skilful else "caution"
    yield Line("hindcast", "indices", result, finding, "Distrust the projections, and look at the recent residuals.")
