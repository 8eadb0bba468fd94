"""The opening of a report: what a manager needs."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from bayesfish.diagnostics.checks import trust
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.families.biomass.statespace import kobe
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.projection import Projection
from bayesfish.priors.parsing import split_label
from bayesfish.report.catch_advice import policies_in_words
from bayesfish.report.page import Block, Items, Text, TextTable
from bayesfish.support.text import digits, interval, percent

_STATES = {
    "healthy": "neither overfished nor subject to overfishing",
    "overfishing only": "subject to overfishing, but not overfished",
    "overfished only": "overfished, but not subject to overfishing",
    "overfished and overfishing": "overfished and subject to overfishing",
}
# Each name in words, and the column in whose unit it is.
_WORDS = {
    "ssb": ("Spawning biomass", "catch"),
    "fbar": ("Fishing mortality, F", None),
    "spr": ("Spawning potential ratio, SPR", None),
    "f_over_m": ("F/M", None),
    "sl50": ("Length at 50% selection", "length"),
    "sl95": ("Length at 95% selection", "length"),
    "depletion": ("Biomass over the unfished", None),
    "msy": ("MSY", "catch"),
    "current_msy": ("MSY in the present area", "catch"),
    "effort_msy": ("Effort at MSY, f_MSY", "effort"),
    "current_effort_msy": ("Effort at MSY in the present area, f_MSY", "effort"),
    "b_msy": ("Biomass at MSY, B_MSY", "catch"),
    "harvest_msy": ("Fishing mortality at MSY, F_MSY", None),
    "b_over_b_msy": ("B/B_MSY", None),
    "harvest_over_harvest_msy": ("F/F_MSY", None),
    "break_even": ("Biomass at which fishing breaks even", "catch"),
    "equilibrium_effort": ("Effort at which open access settles", "effort"),
    "equilibrium_catch": ("Catch at which open access settles", "catch"),
    "fishing_power": ("Fishing power", None),
    "effect": ("Effect", None),
    "r": ("Intrinsic rate of growth, r", None),
    "K": ("Carrying capacity, K", "catch"),
    "spawners_msy": ("Spawners at MSY", None),
    "virgin_cpue": ("Catch rate of the unfished stock", None),
    "total_mortality": ("Total mortality Z, a year", None),
    "natural_mortality": ("Natural mortality M, a year", None),
    "fishing_mortality": ("Fishing mortality F, a year", None),
}
_OF_SHARES = {"harvest_msy": "Harvest rate at MSY, H_MSY", "harvest_over_harvest_msy": "H/H_MSY"}
_CODE_NAME = re.compile(r"(?<!--)\b[a-z]+(?:_[a-z]+)*\b")
_PLAIN = {
    "msy": "MSY",
    "b_msy": "B_MSY",
    "ssb": "spawning biomass",
    "fbar": "F",
    "spr": "SPR",
    "f_over_m": "F/M",
    "m_over_k": "M/k",
    "harvest_msy": "{rate}_MSY",
    "fishing_mortality_msy": "F_MSY",
    "effort_msy": "the effort at MSY",
    "current_msy": "MSY in the present area",
    "current_effort_msy": "the effort at MSY in the present area",
    "b_over_b_msy": "B/B_MSY",
    "harvest_over_harvest_msy": "{rate}/{rate}_MSY",
    "harvest_rate": "{rate}",
    "initial_depletion": "initial depletion",
    "fishing_level": "the level of fishing",
    "heavy_fishing": "the F that counts as heavy",
    "fishing_sd": "the yearly change in F",
    "process_sd": "process error",
    "process_autocorrelation": "the persistence of process error",
    "observation_sd": "observation error",
    "observation_autocorrelation": "the persistence of observation error",
}
_OVERFISHED = "biomass below B_MSY"
_PROBABLY = 0.6
_VERY_PROBABLY = 0.9
_MOST_WARNINGS = 8
# That every draw agrees is no proof, so a sentence says >99% and not 100%.
_NEVER_CERTAIN = (0.001, 0.999)


def verdict(fit: Fit, *, doubted: bool) -> str:
    """State the status of the stock, and call uncertain only what the probabilities leave open."""
    year = fit.data.catch_years[-1]
    quadrants = kobe.kobe_probabilities(fit).clip(*_NEVER_CERTAIN)
    state = _STATES[quadrants.idxmax()]
    chance = quadrants.max()
    if chance >= _PROBABLY and not doubted:
        probably = "very probably" if chance >= _VERY_PROBABLY else "probably"
        return f"In {year} the stock was {probably} {state} (probability {percent(chance)})."
    chances = fit.probabilities()
    questions = {"overfished": chances[_OVERFISHED], "subject to overfishing": chances["overfishing"]}
    clear = {name: each > 0.5 for name, each in questions.items() if max(each, 1 - each) >= _VERY_PROBABLY}
    if not clear:
        likeliest = "" if doubted else f" The likeliest is {state} (probability {percent(chance)})."
        return f"The status in {year} is uncertain.{likeliest}"
    answers = " and ".join(name if is_so else f"not {name}" for name, is_so in clear.items())
    rest = "".join(f" Whether it was {name} is less clear." for name in questions if name not in clear)
    if doubted:
        return f"If the fit is right, the stock was {answers} in {year}.{rest}"
    return f"In {year} the stock was very probably {answers}.{rest}"


def headline(fit: Fit, checks: Iterable[Checks]) -> list[str]:
    """Give the opening of the report, for a terminal."""
    return [block.text for block in status(fit, checks) if isinstance(block, Text)]


def status(fit: Fit, checks: Iterable[Checks]) -> list[Block]:
    """Describe the status of the stock, with any reason for doubt first."""
    reasons = trust.doubts(fit, checks)
    blocks: list[Block] = [Text(trust.warning(reasons), "alarm")] if reasons else []
    if not fit.converged:
        blocks.append(Text(fit.convergence.verdict(), "alarm"))
    chances = fit.probabilities().clip(*_NEVER_CERTAIN)
    unsettled = [Text(words)] if (words := workings_of(fit.model).unsettled(fit)) else []
    if workings_of(fit.model).has_status:
        overfished, overfishing = map(percent, chances[[_OVERFISHED, "overfishing"]])
        rate = kobe.rate_symbol(fit)
        detail = (
            f"{'Taken at face value, the' if reasons else 'The'} probability that it was overfished, with biomass "
            f"below B_MSY {workings_of(fit.model).time_of_biomass} the year, is {overfished}. "
            f"That of overfishing, with {rate} above {rate}_MSY, is {overfishing}."
        )
        return [*blocks, Text(verdict(fit, doubted=bool(reasons)), "lead"), Text(detail), *unsettled]
    estimates = _key_rows(fit)
    if len(estimates) and "[" not in estimates.index[0]:
        name = in_words(fit, estimates.index[0])
        row = estimates.iloc[0]
        limits = interval(row["lower"], row["upper"])
        blocks.append(
            Text(
                f"{name}: {digits(row['median'])}" + (f", with a 95% interval of {limits}" if limits else "") + ".",
                "lead",
            )
        )
    if len(chances):
        when = f" in {fit.data.catch_years[-1]}" if "depletion" in fit.draws["posterior"] else ""
        blocks.append(
            Text(f"Probabilities{when}: " + "; ".join(f"{k}, {percent(v)}" for k, v in chances.items()) + ".")
        )
    return [*blocks, *unsettled]


def without_code_names(text: str, rate: str = "F") -> str:
    return _CODE_NAME.sub(lambda name: _PLAIN.get(name[0], name[0]).format(rate=rate), text)


def other_views(fits: Mapping[str, Fit]) -> list[str]:
    """State the status under models that have no part in the advice."""
    chances = {name: fit.probabilities().clip(*_NEVER_CERTAIN) for name, fit in fits.items()}
    return [
        f"The model {name} is of another kind, and has no part in the advice. Under it, the probability that the "
        f"stock was overfished is {percent(own[_OVERFISHED])}."
        for name, own in chances.items()
        if _OVERFISHED in own
    ]


def _key_rows(fit: Fit) -> pd.DataFrame:
    summary = fit.summary()
    order = workings_of(fit.model).headline_of(fit.draws["posterior"].to_dataset())
    return summary.loc[[row for name in order for row in summary.index if split_label(row)[0] == name]]


def in_words(fit: Fit, quantity: str) -> str:
    name, label = split_label(quantity)
    words, measure = _WORDS.get(name, (name, None))
    if kobe.rate_symbol(fit) == "H":
        words = _OF_SHARES.get(name, words)
    unit = getattr(fit.data, "units", {}).get(measure)
    if name == "effort_msy" and (own_unit := workings_of(fit.model).effort_unit(fit.data, label)):
        return f"{words} ({own_unit})"
    return words + (f", {label}" if label else "") + (f" ({unit})" if unit else "")


def estimates(fit: Fit, names: Sequence[str]) -> pd.DataFrame:
    """Tabulate the posterior estimates as text, beside the classical ones."""
    summary = fit.summary().loc[names]
    classical = fit.classical().reindex(names)

    def texts(table: pd.DataFrame, centre: str) -> tuple[list[str], list[str]]:
        writers = [
            (lambda year: "-" if np.isnan(year) else f"{year:.0f}") if n == "change_year" else digits for n in names
        ]
        centres = [write(value) for write, value in zip(writers, table[centre], strict=True)]
        return centres, list(map(interval, table["lower"], table["upper"], writers))

    columns = ["Median", "95% interval", "Classical", "Its 95% interval"]
    cells = dict(zip(columns, (*texts(summary, "median"), *texts(classical, "estimate")), strict=True))
    return pd.DataFrame(cells, pd.Index(names, name="Quantity"))


def key_estimates(fit: Fit) -> pd.DataFrame:
    names = [name for name in _key_rows(fit).index if name not in fit.repeated_efforts()]
    return estimates(fit, names).rename(lambda name: in_words(fit, name))


def reference_points(fit: Fit) -> tuple[list[Block], list[Block]]:
    """Give the table of key estimates, and one to follow the options if several indices each have their own effort."""
    names = list(_key_rows(fit).index)
    efforts = fit.repeated_efforts()
    efforts = efforts if len(efforts) > 3 else []

    def table(caption: str, rows: list[str]) -> list[Block]:
        return [TextTable(caption, estimates(fit, rows).rename(lambda name: in_words(fit, name)))] if rows else []

    first = table("Key estimates", [name for name in names if name not in efforts])
    return first + _classical_methods(fit, names), table("Effort at MSY, in the unit of each index", efforts)


def _classical_methods(fit: Fit, names: Sequence[str]) -> list[Block]:
    methods = fit.classical()["method"].reindex(names).dropna().unique()
    # Each row of an ensemble names the same member, so once is enough.
    whose = f"of {member}: " if (member := fit.sampling.get("classical_of")) else ""
    stated = "; ".join(method.removeprefix(whose) for method in methods)
    opening = f"Classical fit {whose}" if whose else "Classical: "
    return [Text(without_code_names(f"{opening}{stated}."), "small")] if stated else []


def options(fit: Fit, projection: Projection) -> list[Block]:
    unit = fit.data.units.get("catch")
    outlook = projection.outlook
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
        projection.options().rename(columns=headers).set_axis(policies_in_words(projection)).rename_axis("Every year")
    )
    caption = f"The long run: risks at the end of {outlook.years[-1]}" + (
        f" (catch and biomass in {unit})" if unit else ""
    )
    meaning = (
        f"Extinct means a fall below {outlook.extinction:.0%} of the unfished biomass in any year from "
        f"{outlook.years[0]}. The limit is {outlook.limit}."
    )
    return [TextTable(caption, table), Text(" ".join([meaning, *projection.remarks()]), "small")]


def warnings(lines: Iterable[str], rest: str, rate: str = "F") -> list[Block]:
    """List the first few warnings. `rest` says where the others are."""
    shown = [without_code_names(line, rate) for line in lines]
    if len(shown) > _MOST_WARNINGS + 1:
        shown[_MOST_WARNINGS:] = [f"And {len(shown) - _MOST_WARNINGS} more: see {rest}."]
    return [Items(shown, "warnings")] if shown else []
