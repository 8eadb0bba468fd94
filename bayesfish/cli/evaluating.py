"""The evaluate command."""

import argparse
from typing import Any

from bayesfish.assessment.loading import read_model
from bayesfish.assessment.stock_files import read_source
from bayesfish.cli.arguments import given, pairs
from bayesfish.cli.output import Output, figure_files, finish, typed
from bayesfish.cli.priors import with_typed_priors
from bayesfish.cli.terminal import show, show_frame, show_wrapped
from bayesfish.cli.typed_numbers import check_meanings
from bayesfish.errors import InputError, located, recorded
from bayesfish.inference.fit import Fit
from bayesfish.management.evaluation import folder, running
from bayesfish.management.evaluation.truth import usual_assessment
from bayesfish.management.projections.stochastic_schaefer import StochasticSchaefer
from bayesfish.report import short
from bayesfish.report.gallery import draw
from bayesfish.report.tables import notes_text
from bayesfish.support.files import csv_text
from bayesfish.support.results_folder import Content

_SETTINGS = ("rule", "years", "interval", "replicates", "estimation_sd", "lag", "interim_catch", "max_change")
_MORE = ("last_advice", "implementation_sd", "limit", "rule_index", "workers", "scheduler", "out")


def evaluate(options: argparse.Namespace) -> int:
    output = Output(options.out, overwrite=options.overwrite, inputs=[options.file])
    if not folder.is_of_another_version(options.out):
        output.check(folder.FILES)
    fit = read_source(options.file)
    if isinstance(fit, StochasticSchaefer):
        raise InputError(f"{options.file}: a stochastic Schaefer stock has no data to assess. Use project.")
    fits = [fit] if isinstance(fit, Fit) else []
    data = fits[0].data if fits else None
    settings = given(options, *_SETTINGS, *_MORE) | _goal(options.tune_to)
    notes: list[str] = []
    with recorded(notes):
        check_meanings(options, data)
        if options.model or options.prior:
            model = read_model(options.model) if options.model else usual_assessment(fit)
            (settings["model"],) = with_typed_priors(options.prior, [model], data)
        with located(str(options.file)):
            result = running.evaluate(fit, random_seed=options.seed, **settings)
    options.seed = result.random_seed
    pictures = draw(result)
    contents = (
        csv_text(result.performance),
        csv_text(result.yearly.reset_index()),
        notes_text(notes),
        short.of_evaluation(result, pictures, notes, typed(options)),
    )
    files: dict[str, Content] = dict(zip(folder.FILES, contents, strict=True))
    output.write(files | figure_files(pictures, fits[0].model.name if fits else options.file.stem))
    show(f"{result.title}, with Monte Carlo errors in brackets")
    show_frame(result.as_text())
    for line in result.method:
        show_wrapped(line)
    return finish(output, fits, "report.html")


def _goal(text: str | None) -> dict[str, Any]:
    if text is None:
        return {}
    ((name, value),) = pairs([text], "--tune-to", "risk_3=0.05")
    try:
        return {"tune_to": {name: float(value)}}
    except ValueError:
        raise InputError(f"--tune-to {text}: write a probability, as in risk_3=0.05.") from None
