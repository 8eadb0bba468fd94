"""Verdicts on the peels and the hindcasts."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from bayesfish.diagnostics.checks.checklist.line import CAUTION_P, STATUS, Line, chief_quantities, graded
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.diagnostics.checks.retrospective import CONVERGED
from bayesfish.families.capabilities import Filterable
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.support.text import listed, year_list

_LARGEST_RHO = 0.2
_WORTH_SAYING = 0.02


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
    status = STATUS if rho["quantity"].isin(STATUS).any() else ("biomass", "ssb", "fbar")
    for row in rho[rho["quantity"].isin(chief_quantities(rho, rho["rho"].abs(), (*status, "msy")))].itertuples():
        from_priors = np.nan_to_num(row.rho_from_priors)
        finding = f"Mohn's rho is {row.rho:+z.2f}"
        if abs(from_priors) >= _WORTH_SAYING:
            finding += f", of which {from_priors:+z.2f} comes of the priors that move with the last years"
        finding += f"; {row.inside} of {row.peels} peels are inside the present 95% interval."
        advice = (
            f"Earlier fits put it too {'high' if row.rho > from_priors else 'low'}, and so may this one. "
            "Look for a change in catchability, productivity or the reporting of catches."
        )
        if later:
            advice = (
                f"The gap may be the pull of the prior on {listed(later)}, which peels lack. Check a fit without it."
            )
        result = "pass"
        if abs(row.rho - from_priors) > _LARGEST_RHO:
            # Without a test, the peels outside the interval must decide.
            result, p = graded(row.p) if np.isfinite(row.p) else ("fail", "")
            size = "no more" if result == "pass" else "more"
            finding += f" That is {size} than its uncertainty would explain ({p})." if p else ""
        if result == "fail" and (later or row.inside == row.peels):
            result = "caution"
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
    # So few forecasts often lose to the last value by chance.
    result = "caution" if missed == "pass" and not skilful and joint["p"] < CAUTION_P else missed
    yield Line("hindcast", "indices", result, finding, "Distrust the projections, and look at the recent residuals.")
