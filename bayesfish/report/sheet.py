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
from bayesfish.management.empirical.advice import Advice, change_in_words, in_full
from bayesfish.management.projections.projection import USUAL_RISK
from bayesfish.management.projections.rule_text import name_of
from bayesfish.priors.subjects import subject_of
from bayesfish.report import advice, catch_advice, updates
from bayesfish.report.gallery import Pictures, images
from bayesfish.report.page import Block, Items, Sheet, Text, TextTable, Tile, html
from bayesfish.support.text import compared, digits, interval, listed, percent, with_unit
from bayesfish.version import __version__

_KINDS = {
    "production": "a surplus-production model",
    "spict": "a surplus-production model in continuous time",
    "age_structured": "an age-structured model",
    "lengths": "a model of the lengths in the catch",
}
OTHER_FIGURES = ("spawning_ratio", "area_fit", "equilibrium_fit", "recruitment_curve", "measurement_fit", "catch_fit")
_CODE_NAME = re.compile(r"\b[a-z]{2,}(?:_[a-z]+)+\b(?:\[[^]]*\])?")
_BELOW_B_LIM = "spawning biomass below B_lim"
_LIKELY = 0.6
_MOST_ASSUMPTIONS = _MOST_NOTES = 3
_MOST_ESTIMATES = 8
_LEAST_CHANGE = 0.05


def page(sheet: Sheet) -> str:
    return html(f"Advice for {sheet.title}", "", {}, sheet)


def of_assessment(assessment: Assessment, pictures: Pictures, update: Update | None = None) -> Sheet:
    """`pictures` are those of the fit on which the advice rests."""
    lead, rate = assessment.lead_fit, assessment.rate_symbol
    checks = [assessment.checks[name] for name in assessment.behind]
    doubted = bool(trust.doubts(lead, checks))
    answer, sentence = _answer(assessment, update, doubted=doubted)
    sections: dict[str, list[Block]] = {
        "": list(images(pictures, "standard_panels", *OTHER_FIGURES)[:1]),
        "Catch options": _options(assessment),
        "Since the last assessment": [] if update is None else [Items(updates.in_brief(update, assessment))],
        "What it rests on": [Items([_plain(each, rate) for each in _what_it_rests_on(assessment)])],
        "Key estimates": _estimates(lead, rate),
    }
    count = len(assessment.behind)
    kind = _KINDS.get(assessment.fits[assessment.behind[0]].model.family, "a fitted model")
    basis = kind if count == 1 else f"an ensemble of {count} variants of {kind}"
    subtitle = f"From {basis}, by bayesfish {__version__}"
    # Green would reassure, which a doubted fit must not.
    tiles = [replace(each, tone="") if doubted and each.tone == "good" else each for each in _tiles(lead, rate)]
    title = _title(assessment.plan.title, lead.data.name)
    return Sheet(title, subtitle, answer, sentence, _trust(assessment), tiles, sections)


def _title(given: str | None, file_name: str) -> str:
    return given or file_name[:1].upper() + file_name[1:].replace("_", " ")


def _plain(text: str, rate: str) -> str:
    """Put code names in words."""
    return _CODE_NAME.sub(lambda name: subject_of(name[0]).words, advice.without_code_names(text, rate))


def _answer(assessment: Assessment, update: Update | None, *, doubted: bool) -> tuple[str, str]:
    lead = assessment.lead_fit
    if not workings_of(lead.model).has_status:
        opening = [each.text for each in advice.status(lead, []) if isinstance(each, Text) and each.role == "lead"]
        return "No catch advice from these data", " ".join(opening)
    status, without_a_rule = advice.verdict(lead, doubted=doubted), f"The stock in {lead.data.catch_years[-1]}"
    if assessment.advice.empty:
        return without_a_rule, status
    first = assessment.advice.iloc[0]
    amount = f"{catch_advice.amount(first['catch'], assessment.catch_unit)} in {first['year']}"
    if not assessment.terms.rules:
        return without_a_rule, f"{status} Fishing at {assessment.rate_symbol}_MSY would take {amount}."
    changes = [f"{compared(first['change'])} the last catch"] if np.isfinite(first["change"]) else []
    if update is not None and update.previous.advice is not None and update.previous.terms.rules:
        last = update.previous.advice["catch"]
        changes += [f"{compared(first['catch'] / last - 1)} the last advice"] if last else []
    rule = f"By the {catch_advice.option_in_words(first['option'])}" + (f": {listed(changes)}." if changes else ".")
    return f"At most {amount}", " ".join([rule, *catch_advice.risk_left(assessment), status])


def _trust(assessment: Assessment) -> list[Text]:
    lead = assessment.lead_fit
    checks = [assessment.checks[name] for name in assessment.behind]
    alarms = [Text(assessment.excess, "alarm")] if assessment.excess else []
    if reasons := trust.doubts(lead, checks):
        unusable = "" if lead.converged else " Do not use these numbers."
        alarms.append(Text(trust.warning(reasons) + unusable, "alarm"))
    lines = _checklist(assessment)
    is_skipped = (lines["check"] == "retrospective") & all(each.peels.empty for each in checks)
    made = lines[~is_skipped]
    words = [f"{(made['result'] == 'pass').sum()} of the {len(made)} checks passed."]
    if doubted := list(made.loc[made["result"] == "caution", "check"].unique()):
        words.append(f"Those that call for caution: {listed(doubted)}.")
    if is_skipped.any():
        scenarios = "" if assessment.plan.refits else ", and so were the scenarios that need a refit"
        words.append(f"The retrospective was skipped{scenarios}.")
    return [*alarms, Text(" ".join(words), "small")]


def _checklist(assessment: Assessment) -> pd.DataFrame:
    return pd.concat((assessment.checks[name].checklist for name in assessment.behind), ignore_index=True)


def _tone(event: str, chance: float) -> str:
    acceptable = USUAL_RISK if event == _BELOW_B_LIM else 1 - _LIKELY
    return "bad" if chance >= _LIKELY else "good" if chance <= acceptable else ""


def _tiles(fit: Fit, rate: str) -> list[Tile]:
    summary, chances = fit.summary(), fit.probabilities().clip(0.001, 0.999)

    def tile(name: str, label: str, event: str = "", words: str = "") -> Tile:
        median, lower, upper = summary.loc[name, ["median", "lower", "upper"]]
        limits = f"95% interval {interval(lower, upper)}." if interval(lower, upper) else ""
        if not event:
            return Tile(label, digits(median), limits)
        chance = chances[event]
        return Tile(label, digits(median), f"{limits}\n{percent(chance)} chance {words}.", _tone(event, chance))

    if workings_of(fit.model).has_status:
        year, unit = fit.data.catch_years[-1], fit.data.units.get("catch")
        in_unit = f" ({unit})" if unit else ""
        ratios = [
            tile("b_over_b_msy", f"Biomass in {year}, over B_MSY", "biomass below B_MSY", "that it is overfished"),
            tile("harvest_over_harvest_msy", f"Fishing in {year}, over {rate}_MSY", "overfishing", "of overfishing"),
        ]
        if _BELOW_B_LIM in chances:
            label = f"Spawning biomass in {year}{in_unit}"
            return [tile("ssb", label, _BELOW_B_LIM, "that it is below B_lim"), *ratios]
        return [*ratios, tile("msy", f"Maximum sustainable yield{in_unit}")]
    if "SPR below 40%" in chances:
        year = fit.data.years[-1]
        return [
            tile("spr", f"Spawning potential ratio in {year}", "SPR below 40%", "that it is below 0.4"),
            tile("f_over_m", "Fishing over natural mortality", "F above M", "that it is above 1"),
        ]
    return []


def _estimates(fit: Fit, rate: str) -> list[Block]:
    table = advice.key_estimates(fit).iloc[:_MOST_ESTIMATES, :3].rename(lambda name: _plain(name, rate))
    if table.empty:
        return []
    whose = " of one variant" if fit.is_ensemble() else ""
    meaning = f"A classical estimate is that of the single best fit{whose}. The advice does not use it."
    if (workings := workings_of(fit.model)).has_status:
        meaning = f"The status is of the biomass {workings.time_of_biomass} {fit.data.catch_years[-1]}. {meaning}"
    return [TextTable("", table), Text(meaning, "small")]


def _options(assessment: Assessment) -> list[Block]:
    if assessment.advice.empty:
        return []
    cells, rate = catch_advice.table(assessment), assessment.rate_symbol
    unit = assessment.catch_unit
    words = {
        f"P({rate}>{rate}_MSY)": "Chance of overfishing",
        "P(B<B_MSY)": "Chance of ending below B_MSY",
        "P(B<limit)": "Chance of ending below the limit",
        "Classical": "Catch by the classical fit",
        "Catch": f"Catch in {assessment.advice['year'].iloc[0]}" + (f" ({unit})" if unit else ""),
    }
    basis = f"{catch_advice.basis(assessment)} Amounts are in {unit or 'the unit of the catch data'}."
    return [TextTable("", cells.rename(columns=words)), Text(basis, "small")]


def _what_it_rests_on(assessment: Assessment) -> Iterator[str]:
    rows = assessment.sensitivity
    if len(rows):
        what = catch_advice.followed_catch(assessment.terms)
        moved = rows[rows["sound"] & np.isfinite(rows["change"]) & (rows["change"].abs() >= _LEAST_CHANGE)]
        moved = moved.sort_values("change", key=abs, ascending=False)
        chief = moved[~moved["prior"].fillna(moved["assumption"]).duplicated()].head(_MOST_ASSUMPTIONS)
        for row in chief.itertuples():
            premise = f"With {row.assumption}" if pd.isna(row.prior) else f"If a {row.assumption} were assumed"
            yield f"{premise}, {what} would be {abs(row.change):.0%} {'higher' if row.change > 0 else 'lower'}."
        if chief.empty and rows["sound"].all():
            yield f"No assumption that was tried moves {what} by {_LEAST_CHANGE:.0%}."
    yield from catch_advice.mostly_prior(assessment)
    yield from _checklist(assessment).query("check == 'prior conflict' and result == 'fail'")["finding"][:1]
    behind = [assessment.fits[name] for name in assessment.behind]
    if unsettled := workings_of(behind[0].model).unsettled(behind[0]):
        yield unsettled
    by_topic = {Note.of(note).topic: note for fit in reversed(behind) for note in fit.notes}
    yield from list(by_topic.values())[:_MOST_NOTES]
    yield "The report has every check, prior and warning."


def of_rule(result: Advice, pictures: Pictures, title: str | None) -> Sheet:
    values, unit = result.steps["value"], result.units.get("catch")
    factors = {
        "r": ("Trend of the index", "Its last two years, over the three before."),
        "f": ("Mean length, over its target", "The target is what F = M would leave."),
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
    sentence = f"By the ICES rule {name_of(result.rule)}: {change_in_words(result)}."
    if "landings" in values:
        sentence += f" Of that, {with_unit(in_full(values['landings']), unit)} would be landed."
    return Sheet(_title(title, result.name), subtitle, answer, sentence, [Text(caveat, "small")], tiles, sections)
