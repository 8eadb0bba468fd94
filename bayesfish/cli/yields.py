"""The yield command."""

import argparse
from typing import Any

import pandas as pd

from bayesfish.assessment.stock_files import read_yield
from bayesfish.cli.arguments import given
from bayesfish.cli.output import Output, figure_files, finish
from bayesfish.cli.terminal import show, show_table, tell
from bayesfish.data.examples import YIELD_FILES, example
from bayesfish.errors import InputError, located
from bayesfish.report.gallery import draw_one
from bayesfish.support.arguments import call_with, check_choice
from bayesfish.support.files import csv_text, read_toml
from bayesfish.support.results_folder import Content
from bayesfish.support.text import digits, interval, percent

_FILES = ("summary.csv", "changes.csv", "grid.csv", "biomass_at_age.csv")
_LEAST_FOR_CONTOURS = 10
_USUAL_EFFORTS = (0.5, 0.75, 1.25, 1.5, 2)


def yield_(options: argparse.Namespace) -> int:
    path = options.file or example(check_choice("example for yield", options.example, YIELD_FILES))
    output = Output(options.out, overwrite=options.overwrite, inputs=[path])
    output.check(_FILES)
    model = read_yield(path, random_seed=options.seed, **given(options, "draws"))
    questions = read_toml(path)
    with located(str(path)):
        summary = model.summary(**{key: questions[key] for key in ("spawning_ratio",) if key in questions})
        changes = questions.get("changes", [{"effort": each} for each in _USUAL_EFFORTS])
        axes = questions.get("grid", {})
        if not (isinstance(changes, list) and changes and all(isinstance(each, dict) for each in (*changes, axes))):
            raise InputError(
                "write changes = [{ effort = 1.5 }, ...] and grid = { fishing = [...], age_at_capture = [...] }."
            )
        effects = pd.DataFrame({_label(each): call_with(model.change, each) for each in changes}).T.rename_axis(
            "change"
        )
        grid = call_with(model.grid, axes)
        contoured = grid if min(grid["median"].unstack().shape) >= _LEAST_FOR_CONTOURS else None
        figures = draw_one("isopleths", model, contoured) | draw_one("yield_curves", model)
    tell(f"Drew the inputs with seed {model.random_seed}.")
    tables = summary, effects, grid, model.biomass_at_age()
    files: dict[str, Content] = {
        name: csv_text(table.reset_index()) for name, table in zip(_FILES, tables, strict=True)
    }
    output.write(files | figure_files(figures, path.stem))

    columns = ["median", "95% interval", "classical"]
    show_table(["quantity", *columns], [[name, *_cells(row)] for name, row in summary.iterrows()])
    show()
    rows = [[name, *_cells(row), percent(row["p_gain"])] for name, row in effects.iterrows()]
    show_table(["yield after a change, over the present", *columns, "P(gain)"], rows)
    return finish(output, model.source_fits)


def _label(change: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in change.items())


def _cells(row: pd.Series) -> list[str]:
    return [digits(row["median"]), interval(row["lower"], row["upper"]), digits(row["classical"])]
