"""The commands that check, compare and report."""

import argparse
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from bayesfish.assessment import usual_models
from bayesfish.assessment.given_priors import with_priors_of
from bayesfish.assessment.loading import load, read_model
from bayesfish.assessment.review import Plan
from bayesfish.cli import fitting, screen
from bayesfish.cli.arguments import SAMPLER_OPTIONS, given, pairs
from bayesfish.cli.output import Output, finish, typed
from bayesfish.cli.priors import with_typed_priors
from bayesfish.cli.reading import has_ages, has_catches_beside_lengths, has_lengths, read_for
from bayesfish.cli.typed_numbers import check_meanings
from bayesfish.data.ages import AgeData
from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, located
from bayesfish.inference.fit import check_single
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.report import assessing, folder
from bayesfish.report.gallery import Gallery
from bayesfish.report.stock_assessment import Outcome
from bayesfish.support.files import check_file_names
from bayesfish.support.helper import Helper


def assess(options: argparse.Namespace) -> int:
    notes: list[str] = []
    plan = _plan(options)
    with screen.working(notes, 0, verbose=False):
        models, data = _models_and_data(options)
    screen.tell_first(notes, verbose=options.verbose)
    if options.previous is not None and options.previous.resolve() == options.out.resolve():
        raise InputError(f"{options.out}: the new results would replace the previous ones. Choose another --out.")
    output = fitting.prepare(options, models, data, folder.NAMES)
    plan.check({model.name: model for model in models}, data)
    previous = options.previous and assessing.previous_for(options.previous, models, data)
    settings = assessing.sampling_for(data, are_usual=not options.model) | given(options, *SAMPLER_OPTIONS)
    settings |= {"random_seed": options.seed, "progressbar": None if options.verbose else False}
    with screen.working(notes, assessing.steps_of(len(models)), verbose=options.verbose) as bar:
        outcome = assessing.assessed(models, data, plan, settings, previous, bar)
    return _conclude(options, outcome, output, notes)


def check(options: argparse.Namespace) -> int:
    check_file_names([path.stem for path in options.fits])
    output = Output(options.out, overwrite=options.overwrite, inputs=options.fits)
    plan = _plan(options)
    output.check(folder.NAMES)
    notes: list[str] = []
    with (
        screen.working(notes, assessing.steps_of(len(options.fits), fitting=False), verbose=options.verbose) as bar,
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
        outcome = assessing.reviewed(fits, plan, gallery, bar)
    return _conclude(options, outcome, output, notes)


def _models_and_data(options: argparse.Namespace) -> tuple[list[Model[Any]], Any]:
    models = [read_model(name) for name in options.model or _usual_models(options)]
    for model in models:
        if workings_of(model).data_type not in assessing.KINDS:
            raise InputError(
                f"assess takes a table of catches, and {model.name} takes another kind. Use fit, and then check."
            )
    if len({workings_of(model).data_type for model in models}) > 1:
        raise InputError("these models take different kinds of data. Assess each kind apart.")
    data = read_for(models, options)
    check_meanings(options, data)
    models = with_priors_of(data, with_typed_priors(options.prior, models, data))
    return [*models, *(() if options.model else usual_models.other_views(data))], data


def _usual_models(options: argparse.Namespace) -> Sequence[str]:
    kind = LengthData if has_lengths(options) else AgeData if has_ages(options) else FisheryData
    return usual_models.for_kind(kind, has_catches=has_catches_beside_lengths(options))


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
    terms = given(options, "rule", "interim_catch", "limit", "title")
    return Plan(options.catch, options.years, options.peels, refits, weights, leave_out, options.cores, **terms)


def _conclude(options: argparse.Namespace, outcome: Outcome, output: Output, notes: list[str]) -> int:
    assessment = outcome.assessment
    assessment.notes[:0] = notes
    output.write(outcome.files(typed(options)))
    if options.verbose:
        screen.show_details(assessment)
    screen.show_summary(assessment, outcome.update)
    return finish(output, assessment.everything.values(), "advice.html")
