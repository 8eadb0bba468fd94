"""The advise command."""

import argparse
from typing import Any

import pandas as pd

from bayesfish.cli.arguments import given
from bayesfish.cli.output import Output, figure_files, finish
from bayesfish.cli.reading import read_as, table_of
from bayesfish.cli.terminal import show, show_frame, show_wrapped, tell
from bayesfish.cli.typed_numbers import check_meanings
from bayesfish.data.discards import read_discards
from bayesfish.data.parsing.table import Dialect
from bayesfish.errors import InputError, located
from bayesfish.management.empirical import advising
from bayesfish.management.empirical.advice import Advice
from bayesfish.priors.in_words import typed_prior
from bayesfish.report import sheet
from bayesfish.report.gallery import draw, draw_one
from bayesfish.report.tables import notes_text
from bayesfish.support.files import csv_text
from bayesfish.support.results_folder import Content

_FILES = ("advice.csv", "steps.csv", "notes.txt", "advice.html")
_SETTINGS = ("last_advice", "rule_index", "discard_rate", "discard_survival")


def advise(options: argparse.Namespace) -> int:
    rules = options.rule or [None]
    if len(rules) > 1:
        raise InputError("advise takes one --rule. To compare several, use evaluate.")
    output = Output(options.out, overwrite=options.overwrite, inputs=[options.file, options.index, options.lengths])
    output.check(_FILES)
    settings = given(options, *_SETTINGS)
    if options.discard_survival:
        dialect = Dialect(options.sheet, options.decimal, options.missing)
        discards = settings["discards"] = read_discards(table_of(options), dialect)
        if discards is not None and not any(text.endswith(f"={discards.name}") for text in options.column):
            tell(f"The column {discards.name!r} gives each year's dead catch.")
            options.column = [*options.column, f"ignore={discards.name}"]
    data = read_as("read_fishery" if options.lengths is None else "read_lengths", options)
    check_meanings(options, data)
    result = advising.advise(data, rule=rules[0], priors=_life_history(options.prior), **settings)
    contents = (
        csv_text(_by_year(result)),
        csv_text(result.steps.reset_index(), digits=10),
        notes_text(result.notes),
        sheet.page(sheet.of_rule(result, draw_one("rule_basis", result, titled=False), options.title)),
    )
    files: dict[str, Content] = dict(zip(_FILES, contents, strict=True))
    output.write(files | figure_files(draw(result), data.name))
    show(repr(data))
    show_frame(result.as_text())
    show_wrapped(result.sentence())
    return finish(output, [], "advice.html")


def _life_history(texts: list[str]) -> dict[str, Any]:
    found = {}
    for text in texts:
        with located(f"--prior {text}"):
            name, prior = typed_prior(text)
            if name in found:
                raise InputError("an earlier --prior says the same thing. Keep one.")
        found[name] = prior
    return found


def _by_year(result: Advice) -> pd.DataFrame:
    values = result.steps["value"].reindex(["change", "landings", "discards"])
    row = {"option": result.rule, "year": result.years[0], "catch": result.catch}
    return pd.DataFrame([row | values.to_dict() | {"last_year": result.years[-1]}])
