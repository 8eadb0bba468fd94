"""Write a report from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bayesfish.advice.assessment import Plan, review
from bayesfish.checks.running import check
from bayesfish.comparison.ranking import Fits, named
from bayesfish.errors import InputError
from bayesfish.evaluation.performance import Evaluation
from bayesfish.inference.fit import Fit
from bayesfish.report import full, short
from bayesfish.report.gallery import Gallery, draw
from bayesfish.risk.policies import Rule
from bayesfish.simulation.running import Simulation
from bayesfish.support.arguments import check_numbers
from bayesfish.support.files import PathLike, writing


def write_report(
    result: Fit | Fits | Simulation | Evaluation,
    path: PathLike,
    *,
    catch: Sequence[float] | None = None,
    years: int | None = None,
    peels: int | None = None,
    refits: bool = True,
    weights: str | Mapping[str, float] | None = None,
    leave_out: Sequence[str] = (),
    rule: Rule | Sequence[Rule] | None = None,
    interim_catch: Sequence[float] | None = None,
    limit: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write one HTML page that needs no other file.

    Parameters
    ----------
    result : one fit, a simulation or an evaluation, for a short report. Or the fits of one stock, by name or in a
        list, which are checked, compared, mixed and projected as by ``bayesfish assess``. The options are for that.
    catch, years : the constant catches to project, and for how long. By default a range around MSY, for 20 years.
    peels, refits : as in `check` and `compare`.
    weights : as in `ensemble`.
    leave_out : indices, or ["each"]. The first production model is fitted again without each, as a scenario.
    rule, interim_catch, limit : of the advice, as in `project`. By default "ices", after a year at the present F.
    """
    left_out = (leave_out,) if isinstance(leave_out, str) else tuple(leave_out)
    rules: Any = rule if rule is None or isinstance(rule, list | tuple) else [rule]
    interim = None if interim_catch is None else check_numbers("interim_catch", interim_catch)
    plan = Plan(catch, years, peels, refits, weights, left_out, None, rules, interim, limit)
    with writing(Path(path), overwrite=overwrite) as scratch:
        if isinstance(result, Fit | Simulation | Evaluation) and (catch is not None or plan != Plan()):
            raise InputError("these options are for a full report. Pass the fit in a list: write_report([fit], ...).")
        if isinstance(result, Fit):
            page = short.of_fit(result, None if result.is_ensemble() else check(result, peels=0), draw(result), None)
        elif isinstance(result, Evaluation):
            page = short.of_evaluation(result, draw(result), [], None)
        elif isinstance(result, Simulation):
            page = short.of_simulation(result, draw(result), [], None)
        else:
            fits = named(result, "write_report", least=1)
            gallery = Gallery(background=False)
            for name, fit in fits.items():
                gallery.add(name, fit)
            assessment = review(fits, plan, gallery.add)
            full.add_shared_figures(assessment, gallery)
            page = full.of_assessment(assessment, gallery.finish(), None)
        scratch.write_text(page, encoding="utf-8")
