"""The catch advice, in a committee's words."""

import re

import numpy as np
import pandas as pd

from bayesfish.assessment.catch_options import Terms
from bayesfish.assessment.review import Assessment
from bayesfish.assessment.sensitivity import most_influential
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.projection import USUAL_RISK, Projection
from bayesfish.priors.subjects import subject_of
from bayesfish.report.page import Block, Folded, Text, TextTable
from bayesfish.support.text import compared, digits, percent, with_unit

_RULES = {"ices": "ICES MSY rule", "hockey_stick": "Hockey stick"}
# The answer is mostly a prior if the posterior keeps this share of its variance, and moving it makes this change.
_MOSTLY = 0.5
_TELLING_CHANGE = 0.15
_CLASSICAL = (
    "Biomass and its risks are for the end of that year. The classical catch is that option's under the classical fit; "
    "the ICES rule has one only if that fit gives the catch a spread."
)
_SHADES = 10
_SCALED_UNIT = re.compile(r"(1(?:,?000){1,3}) +([^\W\d].*)")


def option_in_words(option: str) -> str:
    name, _, settings = option.partition(":")
    words = _RULES.get(name, name[0].upper() + name[1:])
    return f"{words} ({settings})" if settings else words


def amount(catch: float, unit: str | None) -> str:
    """Write 105 in a unit of 1,000 t as 105,000 t."""
    if scaled := _SCALED_UNIT.fullmatch(unit or ""):
        return f"{digits(catch * int(scaled[1].replace(',', '')))} {scaled[2]}"
    return with_unit(digits(catch), unit)


def followed_catch(terms: Terms) -> str:
    """Name the catch that sensitivity and the bridge follow."""
    return "the advice" if terms.rules else "the catch at F_MSY"


def sentence(assessment: Assessment) -> str:
    first = assessment.advice.iloc[0]
    if not assessment.terms.rules:
        return f"Catch options for {first['year']}, with no rule to choose among them."
    unit = assessment.catch_unit
    rule = option_in_words(first["option"])
    change = f", {compared(first['change'])} the last catch" if np.isfinite(first["change"]) else ""
    return f"Catch advice for {first['year']} ({rule}): at most {amount(first['catch'], unit)}{change}."


def risk_left(assessment: Assessment) -> list[str]:
    """Say so if the advised catch leaves more risk of the limit than is usually accepted."""
    first = assessment.advice.iloc[0]
    if not assessment.terms.rules or round(first["p_below_limit"], 2) <= USUAL_RISK:
        return []
    advised, unfished = map(percent, assessment.advice["p_below_limit"].iloc[[0, -1]])
    return [f"The chance of ending that year below the limit is {advised}, and {unfished} with no fishing."]


def table(assessment: Assessment) -> pd.DataFrame:
    rows = assessment.advice
    rate = assessment.rate_symbol
    columns = {
        "Catch": rows["catch"].map(digits),
        "Change": rows["change"].map(signed),
        f"{rate}/{rate}_MSY": rows["f_over_f_msy_median"].map("{:.2f}".format),
        "B/B_MSY after": rows["b_over_b_msy_median"].map("{:.2f}".format),
        f"P({rate}>{rate}_MSY)": rows["p_overfishing"].map(percent),
        "P(B<B_MSY)": rows["p_below_b_msy"].map(percent),
        "P(B<limit)": rows["p_below_limit"].map(percent),
        "Classical": rows["classical_catch"].map(digits),
    }
    options = rows["option"].replace({"F_MSY": f"{rate}_MSY", "present F": f"present {rate}"})
    return pd.DataFrame(columns).set_axis(pd.Index(options.map(option_in_words), name="Option"))


def basis(assessment: Assessment) -> str:
    first = assessment.advice.iloc[0]
    interim = assessment.terms.interim(assessment.lead_fit)
    catches = interim.catches or (first["interim_catch"],)
    stated = interim.in_words(first["year"] - interim.years, catches, assessment.rate_symbol)
    behind = [assessment.fits[name] for name in assessment.behind]
    changing = any(workings_of(fit.model).reference_points_move(fit) for fit in behind)
    present = " Productivity changes, and status and advice use the present one." if changing else ""
    points = workings_of(behind[0].model).basis_in_words(behind[0])
    return f"{stated} The limit is {assessment.terms.limit_point}.{present} {points}".rstrip()


def influential_assumption(assessment: Assessment) -> list[str]:
    row = most_influential(assessment.sensitivity)
    if row is None:
        return []
    change = f"by {signed(row['change'])}" if np.isfinite(row["change"]) else f"to {digits(row['advice'])}"
    what = followed_catch(assessment.terms)
    moves = f"The assumption that moves {what} most is {row['assumption']}, which changes it {change}."
    if pd.isna(row["prior"]):
        return [moves]
    subject = subject_of(row["prior"])
    own = f"To state your own, give --prior {subject.typed}=LOW,HIGH: a 95% range for {subject.measure}."
    return [" ".join([moves, *mostly_prior(assessment), own])]


def mostly_prior(assessment: Assessment) -> list[str]:
    row = most_influential(assessment.sensitivity) if len(assessment.sensitivity) else None
    if row is None or not row["variance_left"] > _MOSTLY or abs(row["change"]) < _TELLING_CHANGE:
        return []
    return [f"The advice is mostly the prior on {subject_of(row['prior']).words}, which the data hardly narrow."]


def blocks(assessment: Assessment) -> list[Block]:
    """Give what the sheet leaves out: the options in full, and how to state the chief assumption."""
    if assessment.advice.empty:
        return []
    cells = table(assessment)
    cells.insert(3, "Biomass after", assessment.advice["biomass_median"].map(digits).to_numpy())
    title = f"Catch options for {assessment.advice['year'].iloc[0]}"
    in_full: list[Block] = [TextTable(title, cells), Text(_CLASSICAL, "small")]
    return [Folded("The catch options in full", in_full), *map(Text, influential_assumption(assessment))]


def kobe_matrices(projection: Projection, time_of_biomass: str) -> list[Block]:
    """Give the three Kobe II strategy matrices, for every year of the policies."""
    years, risk = list(projection.outlook.policy_years), projection.risk
    events = {
        "biomass above B_MSY at the end of a year": risk["p_above_b_msy"],
        "no overfishing in a year": 1 - risk["p_overfishing"],
        "no overfishing in a year, and biomass above B_MSY at its end": risk["p_green"],
    }
    names = pd.Index(policies_in_words(projection), name=f"Every year from {years[0]}")
    tables: list[Block] = []
    for event, chances in events.items():
        wide = risk.assign(p=chances).pivot_table("p", ["policy", "value"], "year", sort=False)[years].set_axis(names)
        cells = wide.map(lambda share: percent(share).removesuffix("%")).rename(columns=str)
        caption = f"Kobe II strategy matrix: the probability in percent of {event}"
        tables.append(TextTable(caption, cells, shades=(wide.to_numpy() * _SHADES).clip(0, _SHADES - 1).astype(int)))
    return [*tables, Text(f"The status above is of the biomass {time_of_biomass} its year.", "small")]


def policies_in_words(projection: Projection) -> list[str]:
    """Name each policy, in order. A star marks one that sees the true state."""
    labels = []
    for row in projection.risk.drop_duplicates(["policy", "value"]).itertuples():
        is_usual_ices = row.policy == "ices" and row.value == projection.usual_ices_share
        words = _RULES["ices"] if is_usual_ices else f"{row.policy.capitalize()} {row.value:,.10g}"
        labels.append(words.replace("_", " ").replace(" ", "\u00a0") + "*" * row.sees_true_state)
    return labels


def sensitivity_table(assessment: Assessment) -> list[Block]:
    rows = assessment.sensitivity
    if rows.empty:
        return []
    rate = assessment.rate_symbol
    columns = {
        "B/B_MSY": rows["b_over_b_msy_median"].map(digits),
        f"{rate}/{rate}_MSY": rows["harvest_over_harvest_msy_median"].map(digits),
        "MSY": rows["msy_median"].map(digits),
        "Advice": rows["advice"].map(digits),
        "Change": rows["change"].map(signed),
        "Method": rows["method"] + np.where(rows["sound"], "", ", unsound"),
    }
    note = (
        "Lower and higher move a prior by one of its standard deviations, or a fixed value by a factor of 1.5 "
        "(1.1 for a length, a power or steepness). "
        "Each change is from the last row above it that is as assessed. One of a few percent may be Monte Carlo error."
    )
    cells = pd.DataFrame(columns).set_axis(pd.Index(rows["assumption"], name="Assumption"))
    return [TextTable("Medians and advice under other assumptions", cells, ("Method",)), Text(note, "small")]


def signed(share: float) -> str:
    return f"{share:+.0%}".replace("+0%", "0%").replace("-0%", "0%") if np.isfinite(share) else "-"
