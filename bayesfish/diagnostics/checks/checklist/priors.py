"""Verdicts on the priors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesfish.diagnostics.checks.checklist.line import STATUS, Line, chief_quantities, graded
from bayesfish.diagnostics.checks.learning import ALL
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.families.capabilities import HasAges, SeveralIndices
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.priors import Fixed
from bayesfish.priors.parsing import split_label
from bayesfish.support.text import listed, percent

_USUALLY_FIXED = ("shape", "heavy_fishing")
# The priors on size, productivity, the start and fishing are so entangled that they make about this many tests.
_INDEPENDENT_PRIORS = 3
_AT_BOUND = 0.012
_OF_THE_ERRORS = ("_sd", "correlation", "concentration", "_sd_slope", "_sd_curvature")
# A share has a Monte Carlo error of about 0.05.
_CLEARLY_NEGATIVE = -0.15


def prior_predictions(fit: Fit, checks: Checks) -> Iterator[Line]:
    if len(checks.survival):
        share = checks.survival["share"].iloc[-1]
        yield Line(
            "prior survival",
            "stock",
            "fail" if share < 0.02 else "caution" if share < 0.2 else "pass",
            f"{percent(share)} of the stocks that the priors allow could have supplied these catches.",
            "The catches alone rule out most of the prior. Check the priors on size and productivity, and their units.",
        )
    if len(table := checks.prior_predictive):
        tails = 2 * np.minimum(table["p"], 1 - table["p"])
        if not workings_of(fit.model).is_time_series():  # There, priors that allow more spread are only vague.
            tails[(table["statistic"] == "spread") & (table["p"] > 0.5)] = 1
        worst = table.loc[tails.idxmin()]
        (result, p) = graded(tails.min(), len(table))
        finding = f"The {worst['statistic']} of {worst['series']} is unlike what the priors predict ({p})."
        yield Line(
            "prior predictions",
            "observations",
            result,
            "The priors predict data like these." if result == "pass" else finding,
            "Widen the priors, or find out what they overlook.",
        )


def prior_conflict(fit: Fit, checks: Checks) -> Iterator[Line]:
    """Judge whether the data contradict any prior.

    A prior that bears on the advice is judged among its like: the many on the errors would hide its conflict.
    """
    table = checks.learning.set_index("quantity").dropna(subset="conflict_p")
    if table.empty:
        return
    of_errors = np.array([split_label(name)[0].endswith(_OF_THE_ERRORS) for name in table.index])
    adjusted = table["conflict_p"] * np.where(of_errors, len(table), min((~of_errors).sum(), _INDEPENDENT_PRIORS))
    # Among many priors one would often fail by chance. And errors that are smaller or more lasting than their
    # priors expect only widen the answer.
    harmless = of_errors & (table.index.str.contains("correlation|concentration") == (table["distance"] > 0))
    failing = ~harmless & (table["conflict_p"].map(lambda p: graded(p, len(table))[0]) == "fail")
    worst = (adjusted[failing] if failing.any() else adjusted).idxmin()
    result, p = graded(adjusted[worst])
    if result == "fail" and not failing.any():
        result = "caution"
    side = "above" if table.loc[worst, "distance"] > 0 else "below"
    yield Line(
        "prior conflict",
        "priors",
        result,
        "The data contradict no prior."
        if result == "pass"
        else f"The data put {worst} far {side} where its prior has it ({p}).",
        "The posterior is a compromise that neither supports. Check that prior, and refit with a wider one.",
    )


def sensitivity(fit: Fit, checks: Checks) -> Iterator[Line]:
    """Judge how far the answer rests on the priors.

    Raising a prior to a power moves neither its bounds nor a fixed value, so those are looked at apart.
    """
    fixed = [name for name, prior in workings_of(fit.model).priors_in_use(fit.data).items() if isinstance(prior, Fixed)]
    if fixed := [name for name in fixed if name not in _USUALLY_FIXED and not split_label(name)[0].endswith("_sd")]:
        finding = f"The intervals take {listed(fixed)} as known exactly."
        yield Line("fixed values", "priors", "caution", finding, "Run a scenario with other values, or with priors.")
    pressed = checks.learning.loc[checks.learning["at_bound"] > _AT_BOUND, "quantity"].tolist()
    uninformed = not isinstance(workings_of(fit.model), HasAges) and _has_no_trend_in_abundance(fit)
    table = checks.sensitivity
    overall = table[table["scaled"] == ALL] if len(table) else pd.DataFrame(columns=["quantity", "share"])
    for name in chief_quantities(overall, overall["share"], ("msy", "current_msy", "spr", *STATUS)):
        own = table[table["quantity"] == name].set_index("scaled")
        share = own.loc[ALL, "share"]
        shift = own.loc[ALL, "shift"]
        single = own.drop([ALL, "likelihood"], errors="ignore")
        finding = f"The priors supply {_in_fives(share)} of its precision, and pull it by {shift:+z.1f} sd."
        chief = (single["share"].abs() + single["shift"].abs()).idxmax()
        advice = (
            f"It rests on the priors, chiefly that on {chief}. Justify that prior, and run a scenario with another."
        )
        if share < _CLEARLY_NEGATIVE:
            finding = "Firmer priors would make it less precise, so they pull against the data."
        if pressed:
            finding = f"The bounds of the prior on {listed(pressed)} cut the posterior off, and may be what sets it."
            advice = "Justify those bounds, and run a scenario with wider ones."
        if uninformed:
            finding = "No index shows a change in the stock, so the priors and the catches supply all its precision."
        rests = uninformed or pressed or not _CLEARLY_NEGATIVE <= share <= 0.5 or abs(shift) > 1
        yield Line("prior sensitivity", name, "caution" if rests else "pass", finding, advice)


def _has_no_trend_in_abundance(fit: Fit) -> bool:
    """Tell whether every index has too few values to show a change in the stock.

    What then narrows the answer is the model of the catches, which no power of a prior can show.
    """
    if not isinstance(workings_of(fit.model), SeveralIndices):
        return False
    knows_q = any(split_label(name)[0] == "q" and prior.is_proper() for name, prior in fit.model.priors.items())
    return bool((np.isfinite(fit.data.index).sum(axis=0) < (1 if knows_q else 2)).all())


def _in_fives(share: float) -> str:
    return f"about {5 * round(20 * share)}%" if share >= 0.025 else "next to none"
