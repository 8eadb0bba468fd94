"""Write a report from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bayesfish.assessment.review import Plan, review
from bayesfish.diagnostics.checks.running import check
from bayesfish.diagnostics.comparison.ranking import Fits, named
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.management.evaluation.performance import Evaluation
from bayesfish.management.projections.policies import Rule
from bayesfish.management.simulation.running import Simulation
from bayesfish.report import full, short
from bayesfish.report.gallery import Gallery, draw
from bayesfish.support.arguments import check_numbers
from bayesfish.support.files import PathLike, writing
from bayesfish.support.helper import Helper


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
    limit: float | str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a report as one HTML page that needs no other file.

    Parameters
    ----------
    result : Fit, Simulation, Evaluation, or dict or list of Fit
        One fit, a simulation or an evaluation gives a short report. The fits of one stock, by name or in a list, are
        checked, compared, pooled and projected as by `bayesfish assess`. The options from `catch` to `limit` are for
        that full report alone.
    path : path
        The file to write.
    catch : list of float, optional
        The constant yearly catches to project. By default a range around maximum sustainable yield.
    years : int, optional
        How many years to project. By default 20.
    peels : int, optional
        The refits of the retrospective analysis, as in `check`.
    refits : bool, default True
        False skips the retrospective analysis and the hindcasts, and ranks without refits.
    weights : str or dict, optional
        Those of the ensemble, as in `ensemble`.
    leave_out : list of str, optional
        Indices, or `["each"]`. The first production model is fitted again without each, as a scenario.
    rule : str, HockeyStick, callable or list, optional
        The harvest control rule of the advice, as in `project`. By default "ices".
    interim_catch : list of float, optional
        The catches before the advice applies. By default, one year at the present fishing mortality.
    limit : float or str, optional
        The limit reference point, as in `project`.
    overwrite : bool, default False
        Whether to replace a file that exists.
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
            gallery = Gallery(Helper(cores=1))
            for name, fit in fits.items():
                gallery.add(name, fit)
            assessment = review(fits, plan, gallery.add)
            full.add_shared_figures(assessment, gallery)
            page = full.of_assessment(assessment, gallery.finish(), None)
        scratch.write_text(page, encoding="utf-8")
