"""The reports of one fit, of a simulation and of an evaluation."""

from bayesfish.diagnostics.checks.results import Checks
from bayesfish.inference.fit import Fit
from bayesfish.inference.refits import can_peel
from bayesfish.management.evaluation.performance import Evaluation
from bayesfish.management.simulation.running import Simulation
from bayesfish.management.simulation.stock_recruitment import StockRecruitment
from bayesfish.report import advice, details
from bayesfish.report.gallery import Pictures, images
from bayesfish.report.page import Block, Items, Text, TextTable, html
from bayesfish.support.text import digits, percent
from bayesfish.version import __version__

FIGURES = (
    "kobe",
    "stock_summary",
    "spawning_ratio",
    "length_fit",
    "index_fit",
    "equilibrium_fit",
    "area_fit",
    "recruitment_curve",
    "measurement_fit",
    "catch_fit",
    "fleet_fit",
    "standardised_index",
)
"""The fewest figures that show a result and its fit. Each takes a noticeable part of the time of a whole fit."""


def of_fit(fit: Fit, checks: Checks | None, pictures: Pictures, command: str | None) -> str:
    """Give the HTML report of one fit. An ensemble has no checks of its own."""
    name = fit.model.name
    (points, efforts) = advice.reference_points(fit)
    unchecked = "Its members have not been checked here. Before it is used for advice, run bayesfish check on them."
    if checks is not None:
        rest = " Those that need refits have not been run: for them, run bayesfish check." if can_peel(fit) else ""
        unchecked = f"Checks: {checks.tally()}.{rest}"
    notes: list[Block] = [Items([*fit.data.notes, *fit.notes], "warnings")] if fit.data.notes or fit.notes else []
    sections: dict[str, list[Block]] = {
        "Summary": [
            *advice.status(fit, [] if checks is None else [checks]),
            *notes,
            *points,
            *efforts,
            Text(unchecked, "small"),
        ],
        "Figures": list(images(pictures, *sorted(pictures, key=lambda each: each != "kobe"))),
        "Checks": [] if checks is None else [details.checklist(name, checks)],
        "Estimates": [details.all_estimates(name, fit)],
        "Data": details.data([fit]),
        "Priors": details.priors({name: fit}),
        "Reproducing it": details.reproduction({name: fit}, command),
    }
    return html(f"{fit.data.name}: {name}", f"One fit, by bayesfish {__version__}", sections)


def of_simulation(simulation: Simulation, pictures: Pictures, notes: list[str], command: str | None) -> str:
    stock = simulation.stock
    risk = simulation.risk
    last = risk[risk["year"] == risk["year"].max()].sort_values("effort")
    ends = last.iloc[[0, -1]].drop_duplicates("effort")
    risks = " and ".join(f"{percent(row.p_extinct)} at an effort of {row.effort:,.10g}" for row in ends.itertuples())
    summary: list[Block] = [
        Text(f"After {last['year'].iloc[0]} years the risk of quasi-extinction is {risks}.", "lead"),
        Text(
            f"Quasi-extinct means below {simulation.extinction:.3g} of the virgin spawners. The figures come from "
            f"{simulation.runs:,} simulated runs at each effort. Noise: {simulation.noise}."
        ),
    ]
    if not isinstance(stock.recruitment, StockRecruitment):
        notes = [*stock.recruitment.notes, *notes]
        if not stock.recruitment.converged:
            summary.insert(0, Text(stock.recruitment.convergence.verdict(), "alarm"))
    summary += [Items(notes, "warnings")] if notes else []
    summary += [TextTable("Risk by effort", simulation.outcomes())]
    summary += [TextTable("Reference points without noise", stock.reference_points().map(digits))]
    seed = Text(f"Seed {simulation.random_seed}; bayesfish {__version__}.", "small")
    sections: dict[str, list[Block]] = {
        "Summary": summary,
        "Figures": list(images(pictures, *pictures)),
        "The stock": [Text(repr(stock), "code")],
        "Reproducing it": [Text(command, "code"), seed] if command else [seed],
    }
    return html(f"{stock.name}: risk of extinction", f"A simulation, by bayesfish {__version__}", sections)


def of_evaluation(evaluation: Evaluation, pictures: Pictures, notes: list[str], command: str | None) -> str:
    meanings = (
        "Risk 1 is the mean yearly probability of being below the limit, risk 2 that of ever being so, and risk 3 the "
        "greatest in any year. Green is the share of years above B_MSY with no overfishing. The yearly change is "
        "the sum of the changes in the catch over the sum of the catches."
    )
    sections: dict[str, list[Block]] = {
        "Summary": [
            *advice.warnings(notes, "notes.txt"),
            TextTable("Performance, with Monte Carlo errors in brackets", evaluation.as_text()),
            Text(meanings, "small"),
            *images(pictures, "trade_offs"),
        ],
        "By year": list(images(pictures, "rule_paths")),
        "Method": [Items(evaluation.method), *([Text(command, "code")] if command else [])],
    }
    return html(evaluation.title, f"By bayesfish {__version__}, with seed {evaluation.random_seed}", sections)
