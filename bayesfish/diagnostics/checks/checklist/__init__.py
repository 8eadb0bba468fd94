"""Turn the tables of the checks into verdicts in plain words."""

from collections.abc import Iterator

import pandas as pd

from bayesfish.diagnostics.checks.checklist.answer import of_answer
from bayesfish.diagnostics.checks.checklist.line import Line
from bayesfish.diagnostics.checks.checklist.observations import (
    conflicts,
    is_saturated,
    predictions,
    residuals,
    untestable,
)
from bayesfish.diagnostics.checks.checklist.peels import hindcasts, retrospective
from bayesfish.diagnostics.checks.checklist.priors import prior_conflict, prior_predictions, sensitivity
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of


def checklist(fit: Fit, checks: Checks) -> pd.DataFrame:
    of_fit = (untestable,) if is_saturated(fit, checks) else (_unchecked, predictions, residuals, conflicts)
    lines = [
        line
        for part in (_sampler, prior_predictions, *of_fit, prior_conflict, sensitivity)
        for line in part(fit, checks)
    ]
    lines += [*of_answer(fit), *retrospective(fit, checks), *hindcasts(fit, checks)]
    return pd.DataFrame([line._replace(advice="") if line.result == "pass" else line for line in lines])


def _sampler(fit: Fit, _: Checks) -> Iterator[Line]:
    if fit.converged:
        yield Line("convergence", "sampler", "pass", "The chains agree, with enough draws and no divergence.")
    else:
        remedy = fit.convergence.remedy()
        yield Line("convergence", "sampler", "fail", fit.convergence.finding(), remedy[0].upper() + remedy[1:])


def _unchecked(fit: Fit, _: Checks) -> Iterator[Line]:
    if reason := workings_of(fit.model).obstacle_to_ranking(fit):
        finding = f"Some observations are not checked: {reason}."
        yield Line("residuals", "other observations", "caution", finding, "Check those yourself, in fit.draws.")
