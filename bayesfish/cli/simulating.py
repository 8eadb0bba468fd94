"""The simulate command."""

import argparse

from bayesfish.cli.arguments import given
from bayesfish.cli.output import Content, Output, csv_text, figure_files, finish
from bayesfish.cli.terminal import show, show_table, tell
from bayesfish.data.examples import example
from bayesfish.errors import InputError
from bayesfish.loading import read_stock
from bayesfish.risk import simulation
from bayesfish.risk.common import EARLY_HORIZON
from bayesfish.risk.stock_recruitment import StockRecruitment
from bayesfish.text import digits, interval, percent

_FILES = ("risk.csv", "reference_points.csv", "equilibria.csv", "histogram.csv", "paths.csv")


def simulate(options: argparse.Namespace) -> int:
    path = options.file or example(options.example)
    if options.example and not options.example.startswith("laurec"):
        raise InputError(f"the example {options.example} is not a stock file. simulate takes laurec_1 or laurec_2.")
    stock = read_stock(path)
    output = Output(options.out, overwrite=options.overwrite, inputs=[path])
    output.check(_FILES)
    settings = given(options, "effort", "years", "runs", "noise", "extinction")
    result = simulation.simulate(stock, random_seed=options.seed, **settings)
    tell(f"Simulated {result.runs:,} runs at each effort, with seed {result.random_seed}.")
    points = stock.reference_points()
    tables = result.risk, points.reset_index(), stock.equilibria(options.effort), result.histogram, result.paths
    files: dict[str, Content] = dict(zip(_FILES, map(csv_text, tables), strict=True))
    output.write(files | figure_files(result, path.stem))

    show(f"{stock.name} without noise")
    show_table(["quantity", *points.columns], [[name, *map(digits, row)] for name, row in points.iterrows()])
    show(
        f"\n{stock.name} with noise: {result.noise}. Extinct means below {result.extinction:g} of the virgin spawners."
    )
    risk = result.risk
    rows = [
        [
            f"{row.effort:,g}",
            str(row.year),
            percent(row.p_extinct),
            percent(row.p_ever_extinct),
            {0: "no", 1: "yes"}.get(row.classical_extinct, "-"),
            digits(row.survivors_median),
            interval(row.survivors_lower, row.survivors_upper),
            digits(row.classical_spawners),
        ]
        for row in risk[risk["year"].isin([EARLY_HORIZON, risk["year"].max()])].itertuples()
    ]
    header = ["effort", "year", "extinct", "ever extinct", "deterministic", "surviving spawners", "95% of them"]
    show_table([*header, "deterministic"], rows)
    return finish(output, [] if isinstance(stock.recruitment, StockRecruitment) else [stock.recruitment])
