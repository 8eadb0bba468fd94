"""The commands that check, compare and report."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesfish.advice.assessment import ENSEMBLE, USUAL_MODELS, Assessment, Plan, review
from bayesfish.cli import fitting, projecting
from bayesfish.cli.arguments import pairs
from bayesfish.cli.output import Content, Output, finish, typed
from bayesfish.cli.reading import read_for, with_priors_of
from bayesfish.cli.summaries import show_checks, show_fit, show_headline, show_ranks, show_side_by_side
from bayesfish.cli.terminal import show_wrapped, tell
from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, located, recorded, warn
from bayesfish.inference.fit import check_single
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.loading.models import load, read_model
from bayesfish.report import full
from bayesfish.report.advice import other_views
from bayesfish.report.gallery import Gallery, Pictures
from bayesfish.support import workers
from bayesfish.support.files import check_file_names, csv_text

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_GIVEN_EFFORT = ("equilibrium_schaefer", "equilibrium_fox")
_GIVEN_AREA = ("inaccessible_biomass",)
_FILES = ("checks.csv", "comparison.csv", "scenarios.csv", "report.html", "notes.txt", *projecting.FILES)


def assess(options: argparse.Namespace) -> int:
    notes: list[str] = []
    with recorded(notes):
        models = [read_model(name) for name in options.model or USUAL_MODELS]
    for model in models:
        if workings_of(model).data_type is not FisheryData:
            raise InputError(
                f"assess takes a table of catches, and {model.name} takes another kind. Use fit, and then check."
            )
    plan = _plan(options)
    data = read_for(models, options)
    with recorded(notes):
        models = with_priors_of(data, models)
    if not options.model and plan.weights is None:
        plan = replace(plan, weights="equal")  # These differ in what the indices can hardly tell apart.
    if not options.model and data.effort_index:
        models += _usable(map(read_model, _GIVEN_EFFORT + _GIVEN_AREA * (data.area is not None)), data)
    output = fitting.prepare(options, models, data, _FILES)
    plan.check({model.name: model for model in models}, data)
    gallery = _gallery(options)
    fits = {}
    for fit in fitting.fit_each(options, models, data):
        fit.classical()  # Found here once, and not again by the process that draws.
        gallery.add(fit.model.name, fit)
        fits[fit.model.name] = fit
    files = fitting.files_of(list(fits.values()), fitting.tables_of(list(fits.values())))
    return _conclude(options, fits, plan, gallery, output, files, notes)


def check(options: argparse.Namespace) -> int:
    check_file_names([path.stem for path in options.fits])
    output = Output(options.out, overwrite=options.overwrite, inputs=options.fits)
    plan = _plan(options)
    fits = {}
    output.check(_FILES)
    for path in options.fits:
        fit = load(path)
        with located(str(path)):
            fits[path.stem] = check_single(fit, "check")
    gallery = _gallery(options)
    for name, fit in fits.items():
        gallery.add(name, fit)
    return _conclude(options, fits, plan, gallery, output, {}, [])


def _plan(options: argparse.Namespace) -> Plan:
    weights = options.weights
    if weights is not None and "=" in weights:
        given = pairs(weights.split(","), "--weights", "schaefer=1,fox=2")
        try:
            weights = {name: float(weight) for name, weight in given}
        except ValueError:
            raise InputError(f"--weights {options.weights}: write it as schaefer=1,fox=0.5.") from None
        if len(weights) < len(given):
            raise InputError(f"--weights {options.weights}: a model is named twice. Give each one weight.")
    refits = not options.no_refits
    leave_out = options.leave_out or ()
    return Plan(options.catch, options.years, options.peels, refits, weights, leave_out, options.cores)


def _gallery(options: argparse.Namespace) -> Gallery:
    return Gallery(background=min(options.cores or 2, workers.core_count()) > 1)


def _usable(models: Iterable[Model[Any]], data: Any) -> Iterator[Model[Any]]:
    for model in models:
        try:
            workings_of(model).prepare(data)
        except InputError as error:
            warn(f"left out {error}")
        else:
            yield model


def _conclude(
    options: argparse.Namespace,
    fits: dict[str, Fit],
    plan: Plan,
    gallery: Gallery,
    output: Output,
    files: dict[str, Content],
    notes: list[str],
) -> int:
    assessment = review(fits, plan, gallery.add)
    assessment.notes[:0] = notes
    full.add_shared_figures(assessment, gallery)
    with recorded(assessment.notes):
        files |= _tables(assessment)
    tell("Drawing the figures.")
    pictures = gallery.finish()
    files |= _figures(pictures)
    files["notes.txt"] = fitting.notes_text(assessment.cautions)
    files["report.html"] = full.of_assessment(assessment, pictures, typed(options))
    output.write(files)

    for name, fit in fits.items():
        show_fit(fit)
        if name in assessment.projections:
            projecting.show_projection(assessment.projections[name])
        show_checks(name, assessment.checks[name])
    show_ranks(assessment.comparison)
    show_side_by_side(assessment.everything)
    if ENSEMBLE in assessment.projections and ENSEMBLE not in fits:
        projecting.show_projection(assessment.projections[ENSEMBLE])
    show_headline(assessment.everything[assessment.lead], [assessment.checks[name] for name in assessment.behind])
    for line in other_views(assessment.of_other_kinds):
        show_wrapped(line)
    return finish(output, assessment.everything.values(), "report.html")


def _tables(assessment: Assessment) -> dict[str, Content]:
    fits = assessment.fits
    projections = assessment.projections
    files = projecting.files_of(list(fits.values()), [projections[name] for name in fits if name in projections])
    for name, table in fitting.by_model({name: each.tables() for name, each in assessment.checks.items()}).items():
        files["checks.csv" if name == "checklist" else f"checks/{name}.csv"] = csv_text(table.reset_index("model"))
    files["comparison.csv"] = csv_text(assessment.comparison.reset_index())
    files["scenarios.csv"] = csv_text(assessment.scenarios.reset_index())
    if (mixture := assessment.ensemble) is not None:
        tables = fitting.tables_of([mixture]) | {"weights": pd.DataFrame(mixture.weights)}
        own = fitting.files_of([mixture], tables)
        own |= projecting.files_of([mixture], [projections[ENSEMBLE]] if ENSEMBLE in projections else [])
        files |= {f"{ENSEMBLE}/{name}": content for name, content in own.items()}
    return files


def _figures(pictures: Mapping[str, Pictures]) -> dict[str, Content]:
    files: dict[str, Content] = {}
    for owner, own in pictures.items():
        for name, png in own.items():
            if owner == full.SHARED:
                files[f"figures/{'data' if name == 'fishery' else name}.png"] = png
            else:
                files[f"{'checks' if name in full.CHECK_FIGURES else 'figures'}/{owner}_{name}.png"] = png
    return files
