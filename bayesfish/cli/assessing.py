"""The commands that check, compare and report."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesfish.assessment.loading import load, read_model
from bayesfish.assessment.review import ENSEMBLE, Assessment, Plan, review
from bayesfish.assessment.usual_models import (
    USUAL_MODELS,
    USUAL_WITH_AGES,
    USUAL_WITH_LENGTHS,
    USUAL_WITH_LENGTHS_ALONE,
)
from bayesfish.cli import fitting, projecting, screen
from bayesfish.cli.arguments import ASSESS_DRAWS, ENSEMBLE_SAMPLING, SAMPLER_OPTIONS, given, pairs
from bayesfish.cli.output import Content, Output, finish, typed
from bayesfish.cli.priors import with_priors_of, with_typed_priors
from bayesfish.cli.reading import has_ages, has_catches_beside_lengths, has_lengths, read_for
from bayesfish.cli.typed_numbers import check_meanings
from bayesfish.data.ages import AgeData
from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, located, warn
from bayesfish.inference.fit import check_single, file_of
from bayesfish.inference.model import Model
from bayesfish.inference.sampler import cache
from bayesfish.inference.storage import compacted
from bayesfish.inference.workings import workings_of
from bayesfish.report import full
from bayesfish.report.gallery import Gallery, Pictures
from bayesfish.support.files import check_file_names, csv_text
from bayesfish.support.helper import Helper

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

logger = logging.getLogger(__name__)

_GIVEN_EFFORT = ("equilibrium_schaefer", "equilibrium_fox")
_GIVEN_AREA = ("inaccessible_biomass",)
_CHECKS_WITH_AGES = tuple(f"checks/{name}.csv" for name in ("predictions", "retrospective", "rho", "hindcasts", "mase"))
_FILES = (
    "advice.csv",
    "sensitivity.csv",
    "checks.csv",
    "comparison.csv",
    "scenarios.csv",
    "report.html",
    "notes.txt",
    *projecting.FILES,
)


def assess(options: argparse.Namespace) -> int:
    notes: list[str] = []
    plan = _plan(options)
    with screen.working(notes, 0, verbose=False):
        models, data = _models_and_data(options)
    screen.tell_first(notes, verbose=options.verbose)
    output = fitting.prepare(options, models, data, _FILES)
    plan.check({model.name: model for model in models}, data)
    steps = _steps(len(models)) + len(models)
    with (
        screen.working(notes, steps, verbose=options.verbose) as bar,
        closing(Helper(plan.cores)) as helper,
    ):
        compiling = _compile_in_background(models, data, helper) if options.sampler in (None, "nutpie") else {}
        gallery = Gallery(helper)
        fits = {}
        saved: dict[str, Content] = {}
        for model in models:
            if model.name in compiling:
                compiling[model.name]()
            fit = fits[model.name] = _fit(model, data, options)
            fit.classical()  # Found here once, and not again by the helper.
            gallery.add(model.name, fit)
            saved[f"{model.name}.nc"] = partial(_write, helper.start(file_of, fit))
            bar.update()
        files = fitting.files_of(list(fits.values()), fitting.tables_of(list(fits.values()))) | saved
        assessment, pictures = _reviewed(fits, plan, gallery, files, bar)
    return _conclude(options, assessment, pictures, output, files, notes)


def _compile_in_background(
    models: list[Model[Any]], data: FisheryData, helper: Helper
) -> dict[str, Callable[[], None]]:
    """Compile each new form but the first in a second process. Give by model the call that waits for it."""
    if not helper.exists:
        return {}
    targets = [workings_of(model).prepare(data) for model in models]
    return {models[place].name: helper.start(cache.store, targets[place]) for place in cache.lacking(targets)[1:]}


def _fit(model: Model[Any], data: Any, options: argparse.Namespace) -> Fit:
    logger.info("Fitting %s with seed %d.", model.name, options.seed)
    usual: dict[str, Any] = {"draws": ASSESS_DRAWS} if options.model else ENSEMBLE_SAMPLING
    if not isinstance(data, FisheryData):
        usual = {}
    settings = usual | given(options, *SAMPLER_OPTIONS)
    fit = model.fit(data, random_seed=options.seed, progressbar=None if options.verbose else False, **settings)
    fit.draws = compacted(fit.draws, exact=workings_of(model).reported())
    return fit


def _write(content: Callable[[], bytes], path: Path) -> None:
    path.write_bytes(content())


def check(options: argparse.Namespace) -> int:
    check_file_names([path.stem for path in options.fits])
    output = Output(options.out, overwrite=options.overwrite, inputs=options.fits)
    plan = _plan(options)
    output.check(_FILES)
    notes: list[str] = []
    files: dict[str, Content] = {}
    with (
        screen.working(notes, _steps(len(options.fits)), verbose=options.verbose) as bar,
        closing(Helper(plan.cores)) as helper,
    ):
        fits = {}
        for path in options.fits:
            fit = load(path)
            with located(str(path)):
                fits[path.stem] = check_single(fit, "check")
        check_meanings(options, next(iter(fits.values())).data)
        gallery = Gallery(helper)
        for name, fit in fits.items():
            gallery.add(name, fit)
        assessment, pictures = _reviewed(fits, plan, gallery, files, bar)
    return _conclude(options, assessment, pictures, output, files, notes)


def _models_and_data(options: argparse.Namespace) -> tuple[list[Model[Any]], Any]:
    models = [read_model(name) for name in options.model or _usual_models(options)]
    kinds = {workings_of(model).data_type for model in models}
    for model in models:
        if workings_of(model).data_type not in (FisheryData, AgeData, LengthData):
            raise InputError(
                f"assess takes a table of catches, and {model.name} takes another kind. Use fit, and then check."
            )
    if len(kinds) > 1:
        raise InputError("these models take different kinds of data. Assess each kind apart.")
    data = read_for(models, options)
    check_meanings(options, data)
    models = with_priors_of(data, with_typed_priors(options.prior, models, data))
    if not options.model and isinstance(data, FisheryData) and data.effort_index:
        names = _GIVEN_EFFORT if data.area is None else _GIVEN_EFFORT + _GIVEN_AREA
        models += _usable(map(read_model, names), data)
    return models, data


def _usual_models(options: argparse.Namespace) -> Sequence[str]:
    if has_lengths(options):
        return [USUAL_WITH_LENGTHS if has_catches_beside_lengths(options) else USUAL_WITH_LENGTHS_ALONE]
    return [USUAL_WITH_AGES] if has_ages(options) else USUAL_MODELS


def _steps(fits: int) -> int:
    """Count roughly the steps of the progress bar.

    They are a projection and the checks of each fit, the ensemble and its projection, and the figures.
    """
    return 2 * fits + 3


def _plan(options: argparse.Namespace) -> Plan:
    weights = options.weights
    if weights is not None and "=" in weights:
        named = pairs(weights.split(","), "--weights", "schaefer=1,fox=2")
        try:
            weights = {name: float(weight) for name, weight in named}
        except ValueError:
            raise InputError(f"--weights {options.weights}: write it as schaefer=1,fox=0.5.") from None
        if len(weights) < len(named):
            raise InputError(f"--weights {options.weights}: a model is named twice. Give each one weight.")
    refits = not options.no_refits
    leave_out = options.leave_out or ()
    terms = given(options, "rule", "interim_catch", "limit")
    return Plan(options.catch, options.years, options.peels, refits, weights, leave_out, options.cores, **terms)


def _usable(models: Iterable[Model[Any]], data: Any) -> Iterator[Model[Any]]:
    for model in models:
        try:
            workings_of(model).prepare(data)
        except InputError as error:
            warn(f"left out {error}")
        else:
            yield model


def _reviewed(
    fits: dict[str, Fit], plan: Plan, gallery: Gallery, files: dict[str, Content], bar: Any
) -> tuple[Assessment, dict[str, Pictures]]:
    """Review the fits, and add the tables and figures of the assessment to the `files`."""

    def ready(name: str, result: Any) -> None:
        gallery.add(name, result)
        bar.update()

    assessment = review(fits, plan, ready)
    full.add_shared_figures(assessment, gallery)
    files |= _tables(assessment)
    logger.info("Drawing the figures.")
    pictures = gallery.finish()
    files |= _figures(pictures)
    return assessment, pictures


def _conclude(
    options: argparse.Namespace,
    assessment: Assessment,
    pictures: Mapping[str, Pictures],
    output: Output,
    files: dict[str, Content],
    notes: list[str],
) -> int:
    assessment.notes[:0] = notes
    files["notes.txt"] = fitting.notes_text(assessment.cautions)
    files["report.html"] = full.of_assessment(assessment, pictures, typed(options))
    if isinstance(assessment.everything[assessment.lead].data, AgeData | LengthData):
        files = _the_few_that_matter(files, several_fits=len(assessment.everything) > 1)
    output.write(files)
    if options.verbose:
        screen.show_details(assessment)
    screen.show_summary(assessment)
    return finish(output, assessment.everything.values(), "report.html")


def _the_few_that_matter(files: dict[str, Content], *, several_fits: bool) -> dict[str, Content]:
    """Leave the checks' figures and finer tables to the report. Other models keep all their released files."""
    dropped = {"times.csv", "largest.csv"} | (set() if several_fits else {"comparison.csv", "scenarios.csv"})
    return {
        name: content
        for name, content in files.items()
        if name in _CHECKS_WITH_AGES or (name not in dropped and Path(name).parent.name != "checks")
    }


def _tables(assessment: Assessment) -> dict[str, Content]:
    fits = assessment.fits
    projections = assessment.projections
    files = projecting.files_of(list(fits.values()), [projections[name] for name in fits if name in projections])
    for name, table in fitting.by_model({name: each.tables() for name, each in assessment.checks.items()}).items():
        files["checks.csv" if name == "checklist" else f"checks/{name}.csv"] = csv_text(table.reset_index("model"))
    if len(assessment.advice):
        files |= {"advice.csv": csv_text(assessment.advice), "sensitivity.csv": csv_text(assessment.sensitivity)}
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
