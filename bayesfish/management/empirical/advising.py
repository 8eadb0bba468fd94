"""Apply an ICES rule to real data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, located, recorded, warn
from bayesfish.families.lengths.options import RATES, by_own_names
from bayesfish.management.empirical.advice import Advice, in_full, table_of_steps
from bayesfish.management.empirical.past import Evidence, Past, Reference
from bayesfish.management.empirical.rules import EMPIRICAL, FASTEST_FOR_CHR, FASTEST_FOR_RFB, Chr, Empirical, Rb, Rfb
from bayesfish.management.projections import rule_text
from bayesfish.priors.parsing import as_prior
from bayesfish.support.arguments import check_choice, check_number
from bayesfish.support.meanings import warning_on_advice
from bayesfish.support.text import listed, year_list

_RECENT_YEARS = 3
_FAR_FROM_THE_CATCH = 2.0


def advise(
    data: FisheryData | LengthData,
    *,
    rule: str | None = None,
    last_advice: float | None = None,
    priors: Mapping[str, Any] | None = None,
    rule_index: str | None = None,
    discard_rate: float | None = None,
    discard_survival: float = 0.0,
    discards: Mapping[int, float] | pd.Series | None = None,
) -> Advice:
    """Give ICES's catch advice for a stock with no model, from its catches, an index and any lengths.

    Parameters
    ----------
    data : FisheryData or LengthData
        From `read_fishery`; or from `read_lengths` with its `catches`. Both cover the discards too.
    rule : str, optional
        "rfb", "rb", "chr" or "two_over_three", with any settings as in "rfb:lc=216". By default ICES's choice: "rb"
        without lengths, "chr" if k is 0.32 or more, and otherwise "rfb".
    last_advice : float, optional
        The last advised catch. By default the mean of the last three catches.
    priors : dict, optional
        `L_inf`, `k`, and `M/k` or `M`, for the rules on lengths. Each is a number, or a prior whose median is taken.
    rule_index : str, optional
        The index to follow, if there are several.
    discard_rate : float, optional
        The share of the catch that is discarded, which gives the landings. By default that of the last three years of
        `discards`.
    discard_survival : float, default 0
        The share of the discards that survives. The rule then works in dead catch.
    discards : dict or pandas.Series, optional
        Those of each year. Without them, every year has the `discard_rate`.

    Returns
    -------
    Advice
        The catch, and every step.

    Examples
    --------
    >>> import bayesfish as bf
    >>> round(bf.advise(bf.read_fishery(bf.example("yellowfin")), rule="rb", last_advice=100).catch, 1)
    50.6
    """
    lengths = data if isinstance(data, LengthData) else None
    fishery = data if lengths is None else lengths.fishery
    if not isinstance(fishery, FisheryData):
        raise InputError("advice needs the catches and an index: from read_fishery, or as catches= in read_lengths.")
    notes = list(data.notes)
    with recorded(notes), located(data.name):
        catch, index = Past.series_of(fishery, _place_of_index(fishery, rule_index))
        life_history = _life_history({} if priors is None else priors)
        text = _usual_rule(lengths, life_history) if rule is None else rule
        chosen = rule_text.parsed(text, EMPIRICAL)
        survival = check_number("discard_survival", discard_survival, at_least=0, at_most=1)
        by_year, rate = _discards(catch, discards, discard_rate, survival)
        past = Past(catch - survival * by_year, index, lengths, life_history)
        reference = chosen.reference(past)
        values = _values(chosen, past, reference, _last_advice(last_advice, catch), rate, survival)
        assumptions = list(_weaknesses(chosen, past, reference))
        assumptions += filter(None, [warning_on_advice(values["advice"], largest_catch(fishery))])
        for note in (*assumptions, *_on_the_settings(chosen, past, reference)):
            warn(note)
    if last_advice is None:
        assumptions.insert(0, "The mean of the last three catches stands in for the last advice.")
    base = "the recent mean catch" if last_advice is None else "the last advice"
    index_years = int(getattr(chosen, "index_years", 1))
    steps = table_of_steps(values, rule_text.name_of(text), past, reference, index_years, base)
    years = tuple(int(catch.index[-1]) + 2 + each for each in range(chosen.usual_interval))
    told = tuple(notes), tuple(assumptions), base
    return Advice(text, values["advice"], years, steps, *told, data.name, data.units, past)


def _place_of_index(fishery: FisheryData, name: str | None) -> int:
    names = fishery.index_names
    if not names:
        raise InputError("ICES's rules need an index of abundance. With catches and lengths alone, use assess.")
    if name is None and len(names) > 1:
        raise InputError(
            f"{listed(names)} could each drive the rule. Choose with --rule-index (rule_index= in Python)."
        )
    return 0 if name is None else names.index(check_choice("index", name, names))


def _life_history(given: Mapping[str, Any]) -> dict[str, float]:
    found = {}
    for name, value in by_own_names(given).items():
        check_choice("life history for a rule", name, ("L_inf", *RATES))
        is_number = isinstance(value, int | float)
        found[name] = check_number(name, value if is_number else float(as_prior(value).quantile(0.5)), above=0)
    if "natural_mortality" in found:
        if ("k" in found) == ("m_over_k" in found):
            raise InputError("M serves only to give M/k or k. Give it with one of them, or leave it out.")
        lacking, known = ("m_over_k", "k") if "k" in found else ("k", "m_over_k")
        found[lacking] = found.pop("natural_mortality") / found[known]
    return found


def _usual_rule(lengths: LengthData | None, life_history: Mapping[str, float]) -> str:
    k = life_history.get("k")
    if k is not None and k >= FASTEST_FOR_CHR:
        raise InputError(
            f"ICES takes none of these rules for a fish whose k is {FASTEST_FOR_CHR} or more. Use assess, or name a "
            "rule that you have tested with evaluate."
        )
    if lengths is None:
        rule, reason = "rb", "there are no lengths"
    elif k is None:
        rule, reason = "rfb", "there are lengths, and k is not known"
    else:
        rule, reason = "rfb" if k < FASTEST_FOR_RFB else "chr", f"there are lengths, and k is {k:.3g}"
    warn(f"The rule is {rule}, as ICES would choose, since {reason}.")
    return rule


def _discards(catch: pd.Series, given: Any, rate: float | None, survival: float) -> tuple[pd.Series, float]:
    """Give the discards by year, and their share of the coming catch, which is NaN if nothing is known of them."""
    rate = None if rate is None else check_number("discard_rate (a share, such as 0.27)", rate, at_least=0, below=1)
    if given is None:
        if survival and rate is None:
            raise InputError("discard_survival needs the discards. Give discard_rate too.")
        return catch * (rate or 0), np.nan if rate is None else rate
    by_year = pd.Series(given, dtype=float).reindex(catch.index)
    if len(wrong := by_year.index[(by_year < 0) | (by_year > catch)]):
        raise InputError(f"the discards of {year_list(wrong)} are no part of the catch. The catch must include them.")
    if rate is None:
        shares = (by_year / catch).dropna().iloc[-_RECENT_YEARS:]
        if shares.empty:
            raise InputError("no year of the catches has discards. Give discard_rate.")
        rate = float(shares.mean())
        warn(f"The discard rate, {rate:.3g}, is the mean of {year_list(shares.index)}.")
    return by_year.fillna(0), rate


def _last_advice(given: float | None, catch: pd.Series) -> float:
    recent = catch.dropna().iloc[-_RECENT_YEARS:]
    if given is None:
        if not recent.mean() > 0:
            raise InputError("the last catches are zero, and no rule can start from that. Give --last-advice.")
        warn(
            f"No last advice was given, so the mean catch of {year_list(recent.index)}, {in_full(recent.mean())}, "
            "stands in for it. Give yours with --last-advice (last_advice= in Python)."
        )
        return float(recent.mean())
    last = check_number("last_advice", given, above=0, at_most=1e50)
    if not last / _FAR_FROM_THE_CATCH < recent.mean() < last * _FAR_FROM_THE_CATCH:
        warn(
            f"The last advice, {in_full(last)}, is far from the recent mean catch, {in_full(recent.mean())}. Check its "
            "unit. ICES would start from the catch."
        )
    return last


def _values(
    rule: Empirical, past: Past, reference: Reference, last: float, rate: float, survival: float
) -> dict[str, float]:
    dead_share = 1 - rate * survival if survival else 1.0
    mean_length = past.mean_lengths(reference.lc).to_numpy()[-1:] if isinstance(rule, Rfb) else None
    evidence = Evidence(np.array([last * dead_share]), past.index.to_numpy()[None], mean_length)
    values = {name: float(each[0]) for name, each in rule.steps(evidence, reference).items()}
    if survival:
        values |= {"last_dead_advice": last * dead_share, "dead_advice": values["advice"], "discard_survival": survival}
    advice = values["advice"] / dead_share
    split = {"discard_rate": rate, "landings": advice * (1 - rate), "discards": advice * rate}
    return values | split | {"last_advice": last, "advice": advice, "change": advice / last - 1}


def _weaknesses(rule: Empirical, past: Past, reference: Reference) -> Iterator[str]:
    recent = past.index.iloc[-5:]
    if not isinstance(rule, Chr) and len(missed := recent.index[recent.isna()]):
        yield f"The index has no value in {year_list(missed)}, so the trend averages the other years."
    if isinstance(rule, Rfb) and (year := past.mean_lengths(reference.lc).index[-1]) < past.catch.index[-1]:
        yield f"The latest lengths are of {year}, so f says nothing of the fishing since."
    if isinstance(rule, Rb) and reference.multiplier <= 0.5:
        yield "The rule rb is a last resort: it cuts the advice every time, unless the index has doubled."


def _on_the_settings(rule: Empirical, past: Past, reference: Reference) -> Iterator[str]:
    if np.isnan(reference.lc):
        if past.lengths is not None:
            yield "This rule does not use the lengths."
        if past.life_history:
            yield "This rule does not use the life history."
    if np.isfinite(reference.loss_year) and not getattr(rule, "loss_year", None):
        frozen = f"loss_year={reference.loss_year:.0f}"
        if isinstance(rule, Rfb) and rule.lc is None:
            frozen += f",lc={reference.lc:g},l_f_equals_m={reference.l_f_equals_m:.6g}"
        if isinstance(rule, Chr) and len(years := reference.target_years) and rule.last_year is None:
            frozen += f", and keep the target years ({year_list(years)}) by giving their mean rate as harvest"
        yield f"ICES freezes a rule's reference points when it is first used. Next time, add the settings {frozen}."
