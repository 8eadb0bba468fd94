"""The reasons, if any, why a fit can bear no confident verdict."""

from collections.abc import Iterable

from bayesfish.data.fishery import FisheryData
from bayesfish.diagnostics.checks.checklist.answer import CLASSICAL, PRECISION, SCALE, of_answer
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.support.text import listed


def doubts(fit: Fit, checks: Iterable[Checks]) -> list[str]:
    """Give as clauses the reasons to doubt a fit. `checks` are those of the fit, or of an ensemble's members."""
    own = [line for line in of_answer(fit) if line.result != "pass"]
    vague = {line.subject for line in own if line.check == PRECISION}
    unsettled = ["size"] if SCALE in vague else []
    is_catch_only = isinstance(fit.data, FisheryData) and not fit.data.index_names
    if any(_spans_one(fit, name) for name in vague - {SCALE}) or is_catch_only:
        unsettled.append("status")
    elif vague - {SCALE}:
        unsettled.append("distance from its reference points")
    lines = [*own, *(line for each in checks for line in each.checklist.itertuples())]
    failed = dict.fromkeys(line.check for line in lines if line.result == "fail")
    found = []
    if not fit.converged:
        found.append("the sampler has not converged")
    if unsettled:
        found.append(f"the data do not settle the stock's {' or '.join(unsettled)}")
    found += workings_of(fit.model).doubts(fit)
    if CLASSICAL in failed:
        found.append("the classical fit puts the stock on the other side of B_MSY")
    if others := [name for name in failed if name not in (CLASSICAL, "convergence")]:
        found.append(f"the check{'s' if len(others) > 1 else ''} of {listed(others)} failed")
    return found


def _spans_one(fit: Fit, ratio: str) -> bool:
    lower, upper = fit.summary().loc[ratio, ["lower", "upper"]]
    return bool(lower < 1 < upper)


def warning(reasons: list[str]) -> str:
    return f"No confident verdict: {'; '.join(reasons)}."
