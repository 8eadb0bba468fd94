"""The tables of an age-structured fit: its reference points, and its mortality at age."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data.ages import AgeData
from bayesfish.families.ages import reference_points
from bayesfish.families.ages.history import RECENT_YEARS, History
from bayesfish.families.ages.per_recruit import per_recruit, unfished_spawners
from bayesfish.families.ages.quantities import NOISE_SEED, stock_after
from bayesfish.families.ages.recruitment import KINDS
from bayesfish.families.ages.reference_points import Basis
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats

_MEANINGS = {
    "harvest_msy": "The Fbar that advice takes for F_MSY",
    "b_msy": "The spawning biomass that advice takes for B_MSY",
    "msy": "The steady catch at those",
    "b_lim": "The spawning biomass below which recruitment may be impaired",
    "b_trigger": "The spawning biomass below which the ICES rule lowers F",
    "f_p05": "The Fbar with a 5% risk of B_lim in the long run, under that rule",
    "f_0_1": "The Fbar at which yield per recruit has a tenth of its first slope",
    "f_max": "The Fbar of the largest yield per recruit",
    "f_40": "The Fbar that leaves 40% of the unfished spawners per recruit",
    "curve_f_msy": "F_MSY on the recruitment curve, without noise",
    "curve_b_msy": "B_MSY on the recruitment curve, without noise",
    "curve_msy": "MSY on the recruitment curve, without noise",
    "stochastic_f_msy": "The Fbar of the largest mean catch under recruitment noise",
    "stochastic_b_msy": "The mean spawning biomass at that Fbar",
    "stochastic_msy": "That mean catch",
    "unfished_ssb": "The spawning biomass with no fishing",
}


def reference_table(history: History, scalars: Mapping[str, Floats], classical: pd.Series) -> pd.DataFrame:
    of_curve = {"b_msy": scalars["curve_b_msy"], "harvest_msy": scalars["curve_f_msy"], "msy": scalars["curve_msy"]}
    stock = stock_after(history, {**scalars, **of_curve, "basis": np.array([Basis.CURVE])})
    noisy = reference_points.under_noise(
        reference_points.long_run(stock, np.random.default_rng(NOISE_SEED), eases_off=False)
    )
    draws = {"stochastic_f_msy": noisy.harvest_rate, "stochastic_b_msy": noisy.spawners, "stochastic_msy": noisy.catch}
    draws |= scalars
    rows = {name: quantiles(draws[name]) for name in _MEANINGS if name in draws}
    table = pd.DataFrame.from_dict(rows, orient="index").astype(float).rename_axis("quantity")
    return table.assign(classical=classical, meaning=pd.Series(_MEANINGS))


def curve_table(scalars: Mapping[str, Floats]) -> pd.DataFrame:
    """Give the share of the draws that has each kind of recruitment curve."""
    shares = np.bincount(np.round(scalars["curve_kind"]).astype(int), minlength=len(KINDS)) / len(scalars["curve_kind"])
    return pd.DataFrame({"probability": shares}, pd.Index(KINDS, name="curve"))


def per_recruit_table(history: History, scalars: Mapping[str, Floats]) -> pd.DataFrame:
    highest = 1.5 * max(np.median(scalars["fbar"]), np.median(scalars["f_40"]), 2 * np.median(scalars["harvest_msy"]))
    schedules = history.schedules()
    rates = np.linspace(0, highest, 41)
    found = per_recruit(schedules, rates[:, None] + np.zeros(len(history.numbers)))
    series = {"yield": found.catch, "spawners": found.spawners, "spr": found.spawners / unfished_spawners(schedules)}
    columns = {
        f"{name}_{key}": value for name, each in series.items() for key, value in quantiles(each, axis=1).items()
    }
    return pd.DataFrame(columns, pd.Index(rates, name="fbar"))


def mortality_table(history: History) -> pd.DataFrame:
    """Give Z, F and M at age as means of the last five catch years, beside the classical Z of those years."""
    years = slice(history.last + 1 - RECENT_YEARS, history.last + 1)
    fishing, natural = history.fishing[:, years].mean(axis=1), history.natural[:, years].mean(axis=1)
    series = {"z": fishing + natural, "f": fishing, "m": natural}
    columns = {f"{name}_{key}": value for name, each in series.items() for key, value in quantiles(each).items()}
    return pd.DataFrame(columns | classical_mortality(history.data), pd.Index(history.data.ages, name="age"))


def classical_mortality(data: AgeData) -> dict[str, Floats]:
    """Estimate Z from the catches alone, at the ages from the peak of the catch on, short of any plus group.

    The catch curve regresses the mean log catch on age. The cohort estimate is the fall of each year class's log catch
    from one age to the next.
    """
    logs = pd.DataFrame(np.log(np.where(data.catch_at_age > 0, data.catch_at_age, np.nan)))
    by_age = logs.iloc[-RECENT_YEARS:].mean().to_numpy()
    places = np.arange(len(data.ages))
    is_used = (places >= np.nan_to_num(by_age, nan=-np.inf).argmax()) & (places < len(places) - data.plus_group)
    is_used &= np.isfinite(by_age)
    slope = np.polyfit(places[is_used], by_age[is_used], 1)[0] if is_used.sum() > 1 else np.nan
    falls = (logs - logs.shift(-1).shift(-1, axis=1)).iloc[-RECENT_YEARS:].mean().to_numpy()
    return {
        "z_catch_curve": np.where(is_used, -slope, np.nan),
        "z_cohorts": np.where(is_used & np.append(is_used[1:], False), falls, np.nan),
    }


def at_age_table(history: History) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([history.data.years, history.data.ages], names=["year", "age"])
    series = {"numbers": history.numbers, "f": history.fishing}
    columns = {
        f"{name}_{key}": value.ravel() for name, each in series.items() for key, value in quantiles(each).items()
    }
    return pd.DataFrame(columns, cells)
