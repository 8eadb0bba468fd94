"""MSY and the precautionary points of each draw, and the basis on which advice is given."""

from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bayesfish.families.ages.history import History
from bayesfish.families.ages.options import Options
from bayesfish.families.ages.per_recruit import best_rate, per_recruit
from bayesfish.families.ages.stock import AgedStock, MsyPoints, Schedules
from bayesfish.families.recruitment.curves import RecruitmentCurve
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.inference.posterior.parameters import Floats

PROXY_SHARE = 0.4
# ICES's B_pa lies 1.645 sds of 0.2 above B_lim.
TRIGGER_OVER_LIMIT = float(np.exp(1.645 * 0.2))
PROXY_IN_WORDS = "F40%, which leaves a recruit 40% of its unfished spawning, stands in for F_MSY"
WIDEST_SETTLED = 4.0
RISK = 0.05
_HIGHEST_LIMIT = 0.5
_LONG_RUN_DRAWS = 200
_SETTLING_YEARS, _KEPT_YEARS = 30, 70
_MULTIPLES_OF_F_MSY = np.array([0, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.9, 2.3, 3])


class Basis(IntEnum):
    """It says where F_MSY comes from."""

    CURVE = 0
    PROXY = 1
    AGREED = 2


def on_the_curve(schedules: Schedules, curve: RecruitmentCurve) -> MsyPoints:
    """Give MSY without noise."""

    def equilibrium(rate: Floats) -> tuple[Floats, Floats]:
        own = per_recruit(schedules, rate)
        spawners = curve.equilibrium(own.spawners)
        return spawners, spawners / np.maximum(own.spawners, 1e-300) * own.catch

    rate = best_rate(lambda rate: equilibrium(rate)[1], schedules)
    spawners, catch = equilibrium(rate)
    return MsyPoints(np.maximum(spawners, 1e-100), np.maximum(rate, 1e-6), catch, rate)


def at_mean_recruitment(schedules: Schedules, rate: Floats, recruits: Floats) -> MsyPoints:
    own = per_recruit(schedules, rate)
    return MsyPoints(own.spawners * recruits, rate, own.catch * recruits, rate)


def basis_of(options: Options, of_curve: MsyPoints) -> Basis:
    """Take the curve as settled if the 95% intervals of F_MSY and B_MSY each span at most a factor of four."""
    if options.f_msy is not None:
        return Basis.AGREED
    if options.reference_points != "auto":
        return Basis.CURVE if options.reference_points == "curve" else Basis.PROXY
    lower, upper = np.quantile([of_curve.harvest_rate, of_curve.spawners], [0.025, 0.975], axis=1)
    return Basis.CURVE if len(of_curve.catch) > 1 and (upper <= WIDEST_SETTLED * lower).all() else Basis.PROXY


def limit_of(history: History, b_msy: Floats) -> Floats:
    """Give B_lim: the lowest spawning biomass that gave a year class above the mean, and at most half of B_MSY."""
    spawners, recruits = history.spawners_and_recruits()
    gave_many = recruits >= recruits.mean(axis=1, keepdims=True)
    return np.minimum(np.where(gave_many, spawners, np.inf).min(axis=1), _HIGHEST_LIMIT * b_msy)


class LongRun(NamedTuple):
    """Each array is by steady Fbar and draw, and is a mean over the years."""

    rates: Floats
    catch: Floats
    spawners: Floats
    below_limit: Floats


def long_run(stock: AgedStock, rng: np.random.Generator, *, eases_off: bool) -> LongRun:
    """Fish some of the draws under noise, at multiples of the median F_MSY.

    If it `eases_off`, F falls in proportion to the spawners below MSY B_trigger, as under the ICES rule.
    """
    count = min(len(stock.last_catch), _LONG_RUN_DRAWS)
    rates = np.minimum(np.median(stock.harvest_msy) * _MULTIPLES_OF_F_MSY, stock.largest_rate)[:, None] + np.zeros(
        count
    )
    runs = stock.take(np.tile(spread_over(len(stock.last_catch), count), len(rates)))
    runs = _at_equilibrium(runs, rates.ravel())
    assert runs.precaution is not None
    b_lim, b_trigger = runs.precaution.b_lim, runs.precaution.b_trigger
    noise = _SameAtEveryRate(rng, len(rates))
    totals = np.zeros((3, rates.size))
    for year in range(-_SETTLING_YEARS, _KEPT_YEARS):
        share = np.minimum(runs.biomass / b_trigger, 1) if eases_off else 1
        runs = runs.fished(Fishing(rates.ravel() * share, is_rate=True), noise)
        if year >= 0:
            totals += runs.last_catch, runs.biomass, runs.biomass < b_lim
    return LongRun(rates, *(totals / _KEPT_YEARS).reshape(3, *rates.shape))


class _SameAtEveryRate:
    def __init__(self, rng: np.random.Generator, rates: int) -> None:
        self._rng, self._rates = rng, rates

    def standard_normal(self, shape: tuple[int, ...]) -> Floats:
        return np.concatenate([self._rng.standard_normal((shape[0] // self._rates, *shape[1:]))] * self._rates)


def _at_equilibrium(stock: AgedStock, rate: Floats) -> AgedStock:
    """Start a stock that this rate would wipe out at a tenth of B_MSY."""
    schedules = stock.later or stock.schedules
    own = per_recruit(schedules, rate)
    recruits = np.maximum(stock.recruiter.curve.equilibrium(own.spawners), stock.b_msy / 10) / np.maximum(
        own.spawners, 1e-300
    )
    waiting = None if stock.waiting is None else recruits + 0 * stock.waiting
    moved: dict[str, Any] = {"numbers": own.numbers * recruits, "waiting": waiting, "last_rate": rate}
    return replace(stock, **moved, schedules=schedules, later=None, residual=None, survival_sd=None)


def safest_rate(found: LongRun) -> float:
    """Give F_p05, at which the risk of B_lim reaches 5%. It is infinite if three times F_MSY stays within that."""
    risks = np.maximum.accumulate(found.below_limit.mean(axis=1))
    if risks[-1] <= RISK:
        return np.inf
    over = int(np.argmax(risks > RISK))
    return float(np.interp(RISK, risks[over - 1 : over + 1], found.rates[over - 1 : over + 1, 0])) if over else 0.0


def under_noise(found: LongRun) -> MsyPoints:
    """Give each draw's largest mean catch, with its Fbar and its mean spawners."""
    best = found.catch.argmax(axis=0), np.arange(found.catch.shape[1])
    return MsyPoints(found.spawners[best], found.rates[best], found.catch[best], found.rates[best])


def cap_in_words(f_p05: float, f_msy: float) -> str:
    """Say so if the ICES rule fishes below F_MSY to be safe."""
    if f_p05 >= f_msy:
        return ""
    return f" The ICES rule takes F = {f_p05:.2g}, at which the risk of B_lim would be 5% in the long run."
