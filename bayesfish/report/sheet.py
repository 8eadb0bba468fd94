"""The sheet of advice: two pages that a manager reads in two minutes."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.assessment.review import Assessment
from bayesfish.assessment.update import Update
from bayesfish.diagnostics.checks import trust
from bayesfish.errors import Note
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.management.empirical.advice import Advice, in_full
from bayesfish.report import advice, catch_advice, updates
from bayesfish.report.gallery import Pictures, images
from bayesfish.report.page import Block, Items, Sheet, Text, TextTable, Tile, html
from bayesfish.support.text import digits, interval, listed, percent, with_unit
from bayesfish.version import __version__

_KINDS = {
    "production": "a surplus-production model",
    "spict": "a surplus-production model in continuous time",
    "age_structured": "an age-structured model",
    "lengths": "a model of the lengths in the catch",
}
_OTHER_FIGURES = ("spawning_ratio", "area_fit", "equilibrium_fit", "recruitment_curve", "measurement_fit", "catch_fit")
_LIKELY = 0.6
_MOST_ASSUMPTIONS = _MOST_NOTES = 3
_MOST_ESTIMATES = 8
_LEAST_CHANGE = 0.05


def page(sheet: Sheet) -> str:
    return html(f"Advice for {sheet.title}", "", {}, sheet)


def of_assessment(assessment: Assessment, pictures: Pictures, update: Update | None = None) -> Sheet:
    """`pictures` are those of the fit on which the advice rests."""
    lead, rate = assessment.everything[assessment.lead], assessment.rate_symbol
    checks = [assessment.checks[name] for name in assessment.behind]
    doubted = bool(trust.doubts(lead, checks))
    answer, sentence = _answer(assessment, doubted=doubted)
    estimates = advice.key_estimates(lead).iloc[:_MOST_ESTIMATES, :3]
    sections: dict[str, list[Block]] = {
        "": list(images(pictures, "standard_panels", *_OTHER_FIGURES)[:1]),
        "Catch options": _options(assessment),
        "Since the last assessment": [] if update is None else [Items(updates.in_brief(update, assessment))],
        "What it rests on": [Items([_plain(each, rate) for each in _what_it_rests_on(assessment)])],
        "Key estimates": [TextTable("", estimates.rename(lambda name: _plain(name, rate)))] if len(estimates) else [],
    }
    count = len(assessment.behind)
    kind = _KINDS.get(assessment.fits[assessment.behind[0]].model.family, "a fitted model")
    basis = kind if count == 1 else f"an ensemble of {count} variants of {kind}"
    subtitle = f"From {basis}, by bayesfish {__version__}"
    # Green would reassure, which a doubted fit must not.
    tiles = [replace(each, tone="") if doubted and each.tone == "good" else each for each in _tiles(lead, rate)]
    return Sheet(lead.data.name, subtitle, answer, sentence, _trust(assessment), tiles, sections)


def _plain(text: str, rate: str) -> str:
    """Put code names in words. One that has no words of its own loses its underscores."""
    return re.sub(r"(?<=[a-z]{2})_(?=[a-z])", " ", advice.without_code_names(text, rate))


def _answer(assessment: Assessment, *, doubted: bool) -> tuple[str, str]:
    lead = assessment.everything[assessment.lead]
    if not workings_of(lead.model).has_status:
        opening = [each.text for each in advice.status(lead, []) if isinstance(each, Text) and each.role == "lead"]
        return "No catch advice from these data", " ".join(opening)
    status = advice.verdict(lead, doubted=doubted)
    if assessment.advice.empty or not assessment.terms.rules:
        return f"The stock in {lead.data.catch_years[-1]}", status
    first = assessment.advice.iloc[0]
    amount = catch_advice.amount(first["catch"], lead.data.units.get("catch"))
    return f"At most {amount} in {first['year']}", f"{catch_advice.sentence(assessment)} {status}"


def _trust(assessment: Assessment) -> list[Text]:
    lead = assessment.everything[assessment.lead]
    checks = [assessment.checks[name] for name in assessment.behind]
    alarms = [Text(assessment.excess, "alarm")] if assessment.excess else []
    if reasons := trust.doubts(lead, checks):
        unusable = "" if lead.converged else " Do not use these numbers."
        alarms.append(Text(trust.warning(reasons) + unusable, "alarm"))
    lines = pd.concat(each.checklist for each in checks)
    doubted = list(lines.loc[lines["result"] == "caution", "check"].unique())
    tally = f"{(lines['result'] == 'pass').sum()} of the {len(lines)} checks passed."
    return [*alarms, Text(tally + (f" Those that call for caution: {listed(doubted)}." if doubted else ""), "small")]


def _tone(chance_of_harm: float) -> str:
    return "bad" if chance_of_harm >= _LIKELY else "good" if chance_of_harm <= 1 - _LIKELY else ""


def _tiles(fit: Fit, rate: str) -> list[Tile]:
    summary, chances = fit.summary(), fit.probabilities().clip(0.001, 0.999)

    def tile(name: str, label: str, event: str = "", words: str = "") -> Tile:
        median, lower, upper = summary.loc[name, ["median", "lower", "upper"]]
        limits = f"95% interval {interval(lower, upper)}." if interval(lower, upper) else ""
        if not event:
            return Tile(label, digits(median), limits)
        return Tile(label, digits(median), f"{limits} {words}: {percent(chances[event])}.", _tone(chances[event]))

    if workings_of(fit.model).has_status:
        year, unit = fit.data.catch_years[-1], fit.data.units.get("catch")
        return [
            tile(
                "b_over_b_msy", f"Biomass in {year}, over B_MSY", "biomass below B_MSY", "Chance that it is overfished"
            ),
            tile(
                "harvest_over_harvest_msy",
                f"Fishing in {year}, over {rate}_MSY",
                "overfishing",
                "Chance of overfishing",
            ),
            tile("msy", "Maximum sustainable yield" + (f" ({unit})" if unit else "")),
        ]
    if "SPR below 40%" in chances:
        return [
            tile("spr", "Spawning potential ratio", "SPR below 40%", "Chance that it is below 0.4"),
            tile("f_over_m", "Fishing over natural mortality", "F above M", "Chance that it is above 1"),
        ]
    return []


def _options(assessment: Assessment) -> list[Block]:
    if assessment.advice.empty:
        return []
    cells, rate = catch_advice.table(assessment), assessment.rate_symbol
    words = {
        f"P({rate}>{rate}_MSY)": "Chance of overfishing",
        "P(B<B_MSY)": "Chance of ending below B_MSY",
        "P(B<limit)": "Chance of ending below the limit",
        "Classical": "Catch by the classical fit",
        "Catch": f"Catch in {assessment.advice['year'].iloc[0]}",
    }
    return [TextTable("", cells.rename(columns=words)), Text(catch_advice.basis(assessment), "small")]


def _what_it_rests_on(assessment: Assessment) -> Iterator[str]:
    rows = assessment.sensitivity
    if len(rows):
        what = catch_advice.followed_catch(assessment)
        moved = rows[rows["sound"] & np.isfinite(rows["change"]) & (rows["change"].abs() >= _LEAST_CHANGE)]
        moved = moved.sort_values("change", key=abs, ascending=False)
        chief = moved[~moved["prior"].fillna(moved["assumption"]).duplicated()].head(_MOST_ASSUMPTIONS)
        for row in chief.itertuples():
            yield f"With {row.assumption}, {what} would change by {catch_advice.signed(row.change)}."
        if chief.empty and rows["sound"].all():
            yield f"No assumption that was tried moves {what} by {_LEAST_CHANGE:.0%}."
    behind = [assessment.fits[name] for name in assessment.behind]
    if unsettled := workings_of(behind[0].model).unsettled(behind[0]):
        yield unsettled
    by_topic = {Note.of(note).topic: note for fit in reversed(behind) for note in fit.notes}
    yield from list(by_topic.values())[:_MOST_NOTES]
    yield "The report has every check, prior and warning."


def of_rule(result: Advice, pictures: Pictures) -> Sheet:
    values, unit = result.steps["value"], result.units.get("catch")
    factors = {
        "r": ("Trend of the index", "Its last two years, over the three before."),
        "f": ("Mean length", "Over that which F = M would leave."),
        "b": ("Biomass safeguard", "Under 1 if the index is below its trigger."),
    }
    tiles = [
        Tile(label, f"{values[name]:.2f}", detail, "good" if values[name] >= 1 else "bad")
        for name, (label, detail) in factors.items()
        if name in values
    ]
    caveat = "This rule uses no model. It follows the index, and says nothing of the stock's size or its risks."
    each_of = "each of " * (len(result.years) > 1)
    answer = f"At most {with_unit(in_full(result.catch), unit)} in {each_of}{listed(map(str, result.years))}"
    sections: dict[str, list[Block]] = {
        "": list(images(pictures, "rule_basis")),
        "Every step": [TextTable("", result.as_text())],
        "What it rests on": [Items(list(result.assumptions))] if result.assumptions else [],
    }
    subtitle = f"From the data alone, by bayesfish {__version__}"
    return Sheet(result.name, subtitle, answer, result.sentence(), [Text(caveat, "small")], tiles, sections)
