"""ICES's seven points for accepting an assessment, in the form that they take for a posterior."""

import numpy as np
import pandas as pd

from bayesfish.diagnostics.checks.results import Checks
from bayesfish.inference.convergence import STRICT
from bayesfish.inference.fit import Fit
from bayesfish.support.text import digits, listed

_RATIOS = {"b_over_b_msy": "B/B_MSY", "harvest_over_harvest_msy": "F/F_MSY"}
_GRADES = ("pass", "caution", "fail")
_WIDEST = 10


def acceptance(fit: Fit, checks: Checks) -> pd.DataFrame:
    """Give by ``point`` its ``criterion``, ``result`` and ``finding``, for a fit that has a status."""
    summary = fit.summary()
    limits = summary.loc[[*_RATIOS, "msy", "b_msy"], ["lower", "upper"]]
    peak = float(np.nanmedian(fit.pooled("depletion") / fit.pooled("b_over_b_msy")))
    spans = (limits["upper"] / limits["lower"])[list(_RATIOS)]
    r_hat = summary.loc[limits.index, "r_hat"].max()
    is_finite = bool(np.isfinite(limits).all(axis=None))
    rows = {
        "The fit converged": _of_lines(checks, "convergence"),
        "Its variances are finite": _judged(
            is_finite, f"MSY, B_MSY and status have {'' if is_finite else 'in'}finite limits."
        ),
        "The residuals show no pattern": _of_lines(checks, "residuals"),
        "The peels show no pattern": _of_lines(checks, "retrospective"),
        "B_MSY is 0.1 to 0.9 of the unfished biomass": _judged(0.1 <= peak <= 0.9, f"It is {peak:.2f}."),
        "The intervals of status span at most tenfold": _judged(
            bool((spans <= _WIDEST).all()),
            f"They span {listed(f'{digits(spans[name])}-fold for {words}' for name, words in _RATIOS.items())}.",
        ),
        "Other starting values agree": _judged(
            not r_hat > STRICT.r_hat, f"Each chain had its own start, and R-hat is at most {r_hat:.3f}."
        ),
    }
    table = pd.DataFrame(
        [(criterion, *row) for criterion, row in rows.items()], columns=["criterion", "result", "finding"]
    )
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="point"))


def _judged(is_met: bool, finding: str) -> tuple[str, str]:
    return "pass" if is_met else "fail", finding


def _of_lines(checks: Checks, name: str) -> tuple[str, str]:
    """Give the worst line of one check."""
    lines = checks.checklist[checks.checklist["check"] == name]
    if lines.empty:
        return "caution", "This was not tested."
    worst = lines.loc[lines["result"].map(_GRADES.index).idxmax()]
    return worst["result"], (f"{worst['subject']}: " if len(lines) > 1 else "") + worst["finding"]
