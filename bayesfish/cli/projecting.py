"""Projections on the command line."""

from __future__ import annotations

import argparse

from bayesfish.assessment.stock_files import read_source
from bayesfish.cli.arguments import given
from bayesfish.cli.output import Output, figure_files, finish
from bayesfish.cli.terminal import show, show_frame, show_wrapped
from bayesfish.cli.typed_numbers import check_meanings
from bayesfish.data.examples import GIVEN_FILES, example
from bayesfish.errors import InputError, located
from bayesfish.inference.fit import Fit
from bayesfish.management.projections import projecting
from bayesfish.management.projections.policies import LEVELS
from bayesfish.management.projections.projection import USUAL_RISK, Projection
from bayesfish.management.projections.stochastic_schaefer import StochasticSchaefer
from bayesfish.report.gallery import draw
from bayesfish.report.tables import PROJECTION_FILES, projection_files
from bayesfish.support.arguments import check_choice, check_number
from bayesfish.support.files import csv_text
from bayesfish.support.text import digits

_SETTINGS = ("area", "years", "interim_catch", "implementation_sd", "extinction", "limit", "effort_index", "runs")


def project(options: argparse.Namespace) -> int:
    if not given(options, *LEVELS, "rule"):
        raise InputError(
            "there is no policy to project. Give --catch, --effort, --harvest-rate, --msy-share or --rule."
        )
    path = options.file or example(check_choice("example for project", options.example, GIVEN_FILES))
    output = Output(options.out, overwrite=options.overwrite, inputs=[path])
    output.check([*PROJECTION_FILES, "optimum.csv"])
    source = read_source(path)
    check_meanings(options, getattr(source, "data", None))
    max_risk = check_number("--max-risk", options.max_risk, above=0, below=1)
    with located(str(path)):
        projection = projecting.project(source, random_seed=options.seed, **given(options, "rule", *LEVELS, *_SETTINGS))
    fits = [source] if isinstance(source, Fit) else []
    files = projection_files(fits, [projection], max_risk) | figure_files(draw(projection), projection.name)
    optimum = source.optimum(random_seed=projection.random_seed) if isinstance(source, StochasticSchaefer) else None
    if optimum is not None:
        files["optimum.csv"] = csv_text(optimum.reset_index())
    output.write(files)
    show_projection(projection, max_risk)
    if optimum is not None:
        show("The best constant harvest rate, and its mean catch in the long run")
        show_frame(optimum.map(digits))
    return finish(output, fits)


def show_projection(projection: Projection, max_risk: float = USUAL_RISK) -> None:
    outlook = projection.outlook
    show(f"{projection.title}: at the end of {outlook.years[-1]}")
    show_frame(projection.options())
    show(f"Extinct means below {outlook.extinction:g} K, and the limit is {outlook.limit}.")
    for remark in projection.remarks(max_risk):
        show_wrapped(remark)
    show()
