"""Turn the tables of the checks into verdicts in plain words."""

from collections.abc import Iterator

import pandas as pd

from bayesfish.checks.checklist.line import STATUS, Line
from bayesfish.checks.checklist.observations import conflicts, is_saturated, predictions, residuals, untestable
from bayesfish.checks.checklist.peels import hindcasts, retrospective
from bayesfish.checks.checklist.priors import prior_conflict, prior_predictions, sensitivity
from bayesfish.checks.results import Checks
from bayesfish.inference.fit import Fit
from bayesfish.posterior.draws import quantiles
from bayesfish.support.text import digits


def checklist(fit: Fit, checks: Checks) -> pd.DataFrame:
    of_fit = (untestable,) if is_saturated(fit, checks) else (predictions, residuals, conflicts)
    parts = (_sampler, prior_predictions, *of_fit, prior_conflict, sensitivity, _precision, retrospective, hindcasts)
    lines = [line for part in parts for line in part(fit, checks)]
    return pd.DataFrame([line._replace(advice="") if line.result == "pass" else line for line in lines])


def _sampler(fit: Fit, _: Checks) -> Iterator[Line]:
    if fit.converged:
        yield Line("convergence", "sampler", "pass", "The chains agree, with enough draws and no divergence.")
    else:
        finding, _remedy, advice = fit.convergence.verdict().partition(" Remedy: ")
        yield Line("convergence", "sampler", "fail", finding, advice[0].upper() + advice[1:])


def _precision(fit: Fit, _: Checks) -> Iterator[Line]:
    for name, draws in fit.key_quantities().items():
        limits = quantiles(draws.ravel())
        if name in STATUS and limits["lower"] > 0:
            span = float(limits["upper"] / limits["lower"])
            yield Line(
                "precision",
                name,
                "caution" if span > 10 else "pass",
                f"The upper end of its 95% interval is {digits(span)} times the lower.",
                "Over tenfold is too vague for advice. Add an index, or what is known of the stock as priors.",
            )
