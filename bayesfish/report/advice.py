"""The opening of a report: what a manager needs."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bayesfish.inference.fit import Fit
from bayesfish.priors.parsing import split_label
from bayesfish.production.tables import kobe_probabilities
from bayesfish.report.page import Block, Items, Table, Text
from bayesfish.risk.projection import Projection
from bayesfish.support.text import digits, interval, percent

_STATES = {
    "healthy": "neither overfished nor subject to overfishing",
    "overfishing only": "subject to overfishing, but not overfished",
    "overfished only": "overfished, but not subject to overfishing",
    "overfished and overfishing": "overfished and subject to overfishing",
}
# Each name in words, and the column in whose unit it is.
_WORDS = {
    "msy": ("MSY", "catch"),
    "current_msy": ("MSY in the present area", "catch"),
    "effort_msy": ("Effort at MSY, f_MSY", "effort"),
    "current_effort_msy": ("Effort at MSY in the present area, f_MSY", "effort"),
    "b_msy": ("Biomass at MSY, B_MSY", "catch"),
    "harvest_msy": ("Harvest rate at MSY", None),
    "b_over_b_msy": ("Biomass over B_MSY", None),
    "harvest_over_harvest_msy": ("Harvest rate over that at MSY", None),
    "spawners_msy": ("Spawners at MSY", None),
    "virgin_cpue": ("Catch rate of the unfished stock", None),
    "total_mortality": ("Total mortality Z, a year", None),
    "natural_mortality": ("Natural mortality M, a year", None),
    "fishing_mortality": ("Fishing mortality F, a year", None),
}
_MOST_WARNINGS = 8
# That every draw agrees is no proof, so a sentence says >99% and not 100%.
_NEVER_CERTAIN = (0.001, 0.999)


def status(fit: Fit) -> list[Block]:
    blocks: list[Block] = []
    if not fit.converged:
        blocks.append(Text(fit.convergence.verdict(), "alarm"))
    chances = fit.probabilities().clip(*_NEVER_CERTAIN)
    if fit.model.family == "production":
        quadrants, year = kobe_probabilities(fit).clip(*_NEVER_CERTAIN), fit.data.catch_years[-1]
        state, chance = _STATES[quadrants.idxmax()], quadrants.max()
        sentence = f"In {year} the stock was probably {state} (probability {percent(chance)})."
        if chance < 0.6:
            sentence = f"The status in {year} is uncertain. The likeliest is {state} (probability {percent(chance)})."
        overfished, overfishing = map(percent, chances[["biomass below B_MSY", "overfishing"]])
        detail = (
            f"The probability that it was overfished, with biomass below B_MSY, is {overfished}. "
            f"That of overfishing, a harvest rate above the rate at MSY, is {overfishing}."
        )
        return [*blocks, Text(sentence, "lead"), Text(detail)]
    estimates = _key_rows(fit)
    if len(estimates) and "[" not in estimates.index[0]:
        name, row = _in_words(fit, estimates.index[0]), estimates.iloc[0]
        limits = interval(row["lower"], row["upper"])
        blocks.append(
            Text(f"{name}: {digits(row['median'])}" + f", with a 95% interval of {limits}" * bool(limits) + ".", "lead")
        )
    if len(chances):
        when = f" in {fit.data.catch_years[-1]}" if "depletion" in fit.draws["posterior"] else ""
        blocks.append(
            Text(f"Probabilities{when}: " + "; ".join(f"{k}, {percent(v)}" for k, v in chances.items()) + ".")
        )
    return blocks


def _key_rows(fit: Fit) -> pd.DataFrame:
    summary, order = fit.summary(), fit.model._headline
    return summary.loc[[row for name in order for row in summary.index if split_label(row)[0] == name]]


def _in_words(fit: Fit, quantity: str) -> str:
    name, label = split_label(quantity)
    words, measure = _WORDS.get(name, (name, None))
    unit = getattr(fit.data, "units", {}).get(measure)
    if name == "effort_msy" and fit.model.family == "production" and fit.data.effort_index is None:
        return f"{words} (catch per unit of {label or fit.data.index_names[0]})"
    return words + f", {label}" * bool(label) + f" ({unit})" * bool(unit)


def estimates(fit: Fit, names: Sequence[str]) -> pd.DataFrame:
    """As text, beside the classical ones."""
    summary, classical = fit.summary().loc[names], fit.classical().reindex(names)

    def texts(table: pd.DataFrame, centre: str) -> tuple[list[str], list[str]]:
        writers = [
            (lambda year: "-" if np.isnan(year) else f"{year:.0f}") if n == "change_year" else digits for n in names
        ]
        centres = [write(value) for write, value in zip(writers, table[centre], strict=True)]
        return centres, list(map(interval, table["lower"], table["upper"], writers))

    columns = ["Median", "95% interval", "Classical", "Its 95% interval"]
    cells = dict(zip(columns, (*texts(summary, "median"), *texts(classical, "estimate")), strict=True))
    return pd.DataFrame(cells, pd.Index(names, name="Quantity"))


def reference_points(fit: Fit) -> tuple[list[Block], list[Block]]:
    """The table, and one to follow the options if several indices each have their own effort."""
    names = list(_key_rows(fit).index)
    efforts = [name for name in names if name.startswith("effort_msy[") and fit.model.family == "production"]
    efforts = efforts if len(efforts) > 3 else []
    methods = fit.classical()["method"].reindex(names).dropna()

    def table(caption: str, rows: list[str]) -> list[Block]:
        return [Table(caption, estimates(fit, rows).rename(lambda name: _in_words(fit, name)))] if rows else []

    first = table("Key estimates", [name for name in names if name not in efforts])
    if len(methods):
        first.append(Text(f"Classical: {'; '.join(methods.unique())}.", "small"))
    return first, table("Effort at MSY, in the unit of each index", efforts)


def options(fit: Fit, projection: Projection) -> list[Block]:
    unit, outlook = fit.data.units.get("catch"), projection.outlook
    headers = {
        "ever extinct": "Ever extinct",
        "< limit": "Below the limit",
        "> B_MSY": "Above B_MSY",
        "overfishing": "Overfishing",
        "biomass": "Biomass",
        "classical": "Classical",
        "catch": "Catch in that year",
    }
    table = (
        projection.options()
        .rename(columns=headers)
        .rename(lambda label: label.replace(" ", "\u00a0"))
        .rename_axis("Every year")
    )
    caption = f"Options: risks at the end of {outlook.years[-1]}" + f" (catch and biomass in {unit})" * bool(unit)
    meaning = (
        f"Extinct means a fall below {outlook.extinction:.0%} of the unfished biomass in any year from "
        f"{outlook.years[0]}. The limit is {outlook.limit:.0%} of it."
    )
    return [Table(caption, table), Text(" ".join([meaning, *projection.remarks()]), "small")]


def warnings(lines: Iterable[str], rest: str) -> list[Block]:
    """The first few. `rest` says where the others are."""
    shown = list(lines)
    if len(shown) > _MOST_WARNINGS + 1:
        shown[_MOST_WARNINGS:] = [f"And {len(shown) - _MOST_WARNINGS} more: see {rest}."]
    return [Items(shown, "warnings")] if shown else []
