"""The simulate command."""

import argparse

from bayesfish.assessment.stock_files import read_stock
from bayesfish.cli.arguments import given
from bayesfish.cli.output import Output, figure_files, finish, typed
from bayesfish.cli.terminal import show, show_frame, tell
from bayesfish.data.examples import STOCK_FILES, example
from bayesfish.errors import recorded
from bayesfish.management.simulation import running as simulation
from bayesfish.management.simulation.stock_recruitment import StockRecruitment
from bayesfish.report import short
from bayesfish.report.gallery import draw
from bayesfish.support.arguments import check_choice
from bayesfish.support.files import csv_text
from bayesfish.support.results_folder import Content
from bayesfish.support.seeds import resolve_seed
from bayesfish.support.text import digits

_FILES = ("risk.csv", "reference_points.csv", "equilibria.csv", "histogram.csv", "paths.csv")


def simulate(options: argparse.Namespace) -> int:
    path = options.file or example(check_choice("example for simulate", options.example, STOCK_FILES))
    stock = read_stock(path) if options.start is None else read_stock(path, start=_start(options.start))
    output = Output(options.out, overwrite=options.overwrite, inputs=[path])
    output.check([*_FILES, "report.html"])
    settings = given(options, "effort", "years", "runs", "noise", "extinction")
    options.seed = resolve_seed(options.seed)
    notes = list[str]()
    with recorded(notes):
        result = simulation.simulate(stock, random_seed=options.seed, **settings)
    tell(f"Simulated {result.runs:,} runs at each effort, with seed {result.random_seed}.")
    points = stock.reference_points()
    tables = result.risk, points.reset_index(), stock.equilibria(options.effort), result.histogram, result.paths
    files: dict[str, Content] = dict(zip(_FILES, map(csv_text, tables), strict=True))
    pictures = draw(result)
    files["report.html"] = short.of_simulation(result, pictures, notes, typed(options))
    output.write(files | figure_files(pictures, path.stem))

    show(f"{stock.name} without noise")
    show_frame(points.map(digits))
    show(
        f"\n{stock.name} with noise: {result.noise}. Extinct means below {result.extinction:g} of the virgin spawners."
    )
    show_frame(result.outcomes())
    return finish(output, [] if isinstance(stock.recruitment, StockRecruitment) else [stock.recruitment], "report.html")


def _start(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
