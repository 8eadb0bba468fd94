"""The commands that measure effort."""

import argparse

from bayesfish.assessment.loading import read_model
from bayesfish.cli import fitting
from bayesfish.cli.arguments import given
from bayesfish.cli.output import Output, finish
from bayesfish.cli.terminal import show, show_table, tell
from bayesfish.families.effort.vessels import rank_effort_units
from bayesfish.support.files import csv_text
from bayesfish.support.text import digits, interval, percent


def standardise(options: argparse.Namespace) -> int:
    options.figures = True
    code = fitting.run(read_model("fishing_power", **given(options, "reference")), options, [])
    tell(f"To assess the stock: bayesfish assess {options.out / 'standardised.csv'} --out FOLDER")
    return code


def effort_units(options: argparse.Namespace) -> int:
    output = Output(options.out, overwrite=options.overwrite, inputs=[options.file])
    output.check(["effort_units.csv"])
    units = [[name.strip() for name in unit.split("*")] for unit in options.effort_unit]
    dialect = given(options, "missing", "decimal", "sheet")
    ranks = rank_effort_units(options.file, units=units, catch=options.catch, random_seed=options.seed, **dialect)
    output.write({"effort_units.csv": csv_text(ranks.reset_index())})
    show("The mean relative deviation of the vessels' catch rates under each unit. The least is best.")
    rows = [
        [
            name,
            digits(row["median"]),
            interval(row["lower"], row["upper"]),
            digits(row["classical"]),
            percent(row["p_best"]),
        ]
        for name, row in ranks.iterrows()
    ]
    show_table(["unit", "median", "95% interval", "classical", "P(best)"], rows)
    return finish(output, [])
