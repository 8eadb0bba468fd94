"""Verdicts on the answer itself: whether it is settled, and whether the classical fit allows it."""

from collections.abc import Iterator

import numpy as np

from bayesfish.diagnostics.checks.checklist.line import STATUS, Line, graded
from bayesfish.inference.fit import Fit
from bayesfish.support.text import digits, with_limits

PRECISION = "precision"
CLASSICAL = "classical fit"
SCALE = "b_msy"
_WIDEST = 10


def of_answer(fit: Fit) -> Iterator[Line]:
    """Judge the precision of the answer, and its agreement with the classical fit.

    These checks need only the posterior, so an ensemble has them too.
    """
    summary = fit.summary()
    if not {SCALE, *STATUS} <= set(summary.index):
        return
    for name in (SCALE, *STATUS):
        if summary.loc[name, "lower"] > 0:
            span = summary.loc[name, "upper"] / summary.loc[name, "lower"]
            yield Line(
                PRECISION,
                name,
                "caution" if span > _WIDEST else "pass",
                f"The upper end of its 95% interval is {digits(span)} times the lower.",
                "Over tenfold is too vague for advice. Add an index, or what is known of the stock as priors.",
            )
    ours = summary.loc["b_over_b_msy", ["median", "lower", "upper"]]
    classical = fit.classical().reindex(["b_over_b_msy"]).iloc[0][["estimate", "lower", "upper"]].astype(float)
    if classical.notna().all():
        opposite = (ours["median"] > 1) != (classical["estimate"] > 1)
        apart = classical["upper"] < ours["lower"] or classical["lower"] > ours["upper"]
        draws = fit.pooled("b_over_b_msy")
        overlap = min(np.mean(draws <= classical["upper"]), np.mean(draws >= classical["lower"]))
        yield Line(
            CLASSICAL,
            "b_over_b_msy",
            "fail" if opposite and graded(overlap, 2)[0] == "fail" else "caution" if apart else "pass",
            f"B/B_MSY is {with_limits(*ours)} in the posterior, and {with_limits(*classical)} in the classical fit.",
            "The answer depends on the priors and on process error. Find out which is to be believed.",
        )
