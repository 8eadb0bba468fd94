"""Numbers at age in many runs at once, and one year in their life.

Arrays are ages by runs. One with a single column serves every run.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.recruitment.curves import Recruiter
from bayesfish.families.recruitment.life_history import fate
from bayesfish.families.stock import Fishing, Precaution, Stock
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.monte_carlo import mean_one
from bayesfish.inference.posterior.parameters import Floats

Record = TypeVar("Record")

# Spawners and biomass are held above this share of their unfished level, so that nothing is divided by zero.
_TRACE = 1e-30
_NEWTON_STEPS = 30


@dataclass(frozen=True)
class Schedules:
    """What holds at each age. ``selectivity`` is F at a harvest rate of one, and ``fecundity`` a fish's spawners.

    The last two numbers are the shares of the year's F and M that come before spawning.
    """

    natural_mortality: Floats
    selectivity: Floats
    catch_weight: Floats
    fecundity: Floats
    has_plus_group: bool = False
    fishing_before_spawning: Floats | float = 0.0
    mortality_before_spawning: Floats | float = 0.0

    def spawners(self, numbers: Floats, rate: Floats | float) -> Floats:
        before = self.mortality_before_spawning * self.natural_mortality
        if np.any(self.fishing_before_spawning):
            before = before + self.fishing_before_spawning * self.selectivity * rate
        return (numbers * (self.fecundity * np.exp(-before))).sum(axis=-2)

    def exploitable_biomass(self, numbers: Floats) -> Floats:
        """Give the weight of the ages that can be caught at all."""
        return (numbers * self.catch_weight * (self.selectivity > 0)).sum(axis=0)


@dataclass(frozen=True)
class Gear:
    """A unit of effort gives this harvest rate, times lognormal noise and (unfished / present biomass) to a power."""

    catchability: float = 1.0
    sd: float = 0.0
    correlation_with_recruitment: float = 0.0
    density_dependence: float = 0.0
    unfished_biomass: Floats | None = None


@dataclass(frozen=True)
class MsyPoints:
    spawners: Floats
    harvest_rate: Floats
    catch: Floats
    effort: Floats


@dataclass(frozen=True)
class AgedStock(Stock):
    """Its ``biomass`` is that of the spawners, if the coming year is fished as the last one was.

    ``waiting`` has the year classes that are spawned but not yet recruited, the youngest first; None if fish recruit
    in the year of their birth. ``residual`` is the last recruitment's, in sds; None if there was none.
    Only a stock with ``points`` can be judged against MSY. ``later`` takes the place of ``schedules`` after a year.
    """

    numbers: Floats
    waiting: Floats | None
    schedules: Schedules
    recruiter: Recruiter
    capacity: Floats
    last_catch: Floats
    last_rate: Floats
    points: MsyPoints | None = None
    precaution: Precaution | None = None
    later: Schedules | None = None
    gear: Gear = Gear()
    residual: Floats | None = None
    recruitment_varies: bool = True
    survival_sd: Floats | None = None

    largest_rate = 5.0

    @cached_property
    def biomass(self) -> Floats:  # type: ignore[override]
        return self.schedules.spawners(self.numbers, self.last_rate)

    def _at_msy(self, name: str) -> Floats:
        return getattr(self.points, name) + np.zeros_like(self.last_catch)

    @property
    def b_msy(self) -> Floats:
        return self._at_msy("spawners")

    @property
    def harvest_msy(self) -> Floats:
        return self._at_msy("harvest_rate")

    @property
    def msy(self) -> Floats:
        return self._at_msy("catch")

    @property
    def effort_msy(self) -> Floats:  # type: ignore[override]
        return self._at_msy("effort")

    def catch_at(self, rate: Floats | float) -> Floats:
        _, caught = fate(self.schedules.natural_mortality, self.schedules.selectivity * rate)
        return (self.numbers * (caught * self.schedules.catch_weight)).sum(axis=0)

    def rate_for(self, catch: Floats | float) -> Floats:
        """Solve Baranov's equation. The catch is concave in the rate, so Newton's steps rise to it from zero."""
        natural, selectivity = self.schedules.natural_mortality, self.schedules.selectivity
        vulnerable = self.numbers * selectivity * self.schedules.catch_weight
        rate = np.zeros_like(self.last_catch)
        for _ in range(_NEWTON_STEPS):
            total = np.maximum(natural + selectivity * rate, 1e-8)
            mean_alive = -np.expm1(-total) / total
            slope = (vulnerable * (natural * mean_alive + (total - natural) * np.exp(-total)) / total).sum(axis=0)
            shortfall = catch - rate * (vulnerable * mean_alive).sum(axis=0)
            before, rate = rate, np.minimum(rate + shortfall / np.maximum(slope, 1e-200), self.largest_rate)
            if np.allclose(rate, before, rtol=1e-10, atol=0):
                break
        return rate

    def under_effort(self, effort: float, years_on: int, shock: Floats) -> Fishing:
        gear = self.gear
        rate = gear.catchability * effort * (mean_one(gear.sd, shock) if gear.sd else 1.0)
        if gear.unfished_biomass is not None:
            left = self.schedules.exploitable_biomass(self.numbers) / np.maximum(gear.unfished_biomass, 1e-300)
            rate = rate * np.maximum(left, _TRACE) ** -gear.density_dependence
        return Fishing(rate, is_rate=True, catchability_shock=shock if gear.sd else None)

    def fished(self, fishing: Fishing, rng: Any) -> Self:
        schedules = self.schedules
        rate = fishing.amount if fishing.is_rate else self.rate_for(fishing.amount)
        survival, caught = fate(schedules.natural_mortality, schedules.selectivity * rate)
        catch = (self.numbers * (caught * schedules.catch_weight)).sum(axis=0)

        numbers = np.zeros_like(self.numbers)
        np.multiply(self.numbers[:-1], survival[:-1], out=numbers[1:])
        if schedules.has_plus_group:
            numbers[-1] += self.numbers[-1] * survival[-1]
        if self.survival_sd is not None:
            numbers *= np.exp(self.survival_sd * rng.standard_normal(numbers.shape[::-1]).T)

        following = self.later or schedules
        residual = self._next_residual(fishing, rng)
        if self.waiting is None:
            waiting = None
            numbers[0] = self._recruits_of(following.spawners(numbers, rate), residual)
        else:
            spawned = np.vstack([self._recruits_of(schedules.spawners(self.numbers, rate), residual), self.waiting])
            waiting, numbers[0] = spawned[:-1], spawned[-1]
        after = replace(self, numbers=numbers, waiting=waiting, residual=residual, schedules=following, later=None)
        return replace(after, last_catch=catch, last_rate=rate + np.zeros_like(catch))

    def _next_residual(self, fishing: Fishing, rng: Any) -> Floats | None:
        if not self.recruitment_varies:
            return None
        shock = rng.standard_normal(self.last_catch.shape)
        if fishing.catchability_shock is not None:
            shock = ar1.following(fishing.catchability_shock, self.gear.correlation_with_recruitment, shock)
        persistence = self.recruiter.autocorrelation
        if self.residual is None or persistence is None:
            return shock
        return ar1.following(self.residual, persistence, shock)

    def _recruits_of(self, spawners: Floats, residual: Floats | None) -> Floats:
        least = np.maximum(_TRACE * self.capacity, 1e-100)
        return self.recruiter.recruits(np.maximum(spawners, least), residual) * (spawners > 0)

    def take(self, runs: NDArray[np.int64]) -> Self:
        return by_run(self, lambda values: values[..., runs])

    def known(self) -> Self:
        return by_run(self, lambda values: np.median(values, axis=-1, keepdims=True) + np.zeros_like(values))

    def without_noise(self) -> Self:
        return replace(self, recruitment_varies=False, survival_sd=None, gear=replace(self.gear, sd=0.0))

    def scaled(self, factor: Floats) -> Self:
        return replace(self, numbers=self.numbers * factor)


def by_run(record: Record, change: Callable[[Floats], Floats]) -> Record:
    """Change each array of a record, and of the records within it, that differs from run to run."""
    changed: dict[str, Any] = {}
    for each in fields(record):  # type: ignore[arg-type]
        value = getattr(record, each.name)
        if is_dataclass(value):
            changed[each.name] = by_run(value, change)
        elif isinstance(value, np.ndarray) and value.shape[-1] > 1:
            changed[each.name] = change(value)
    return replace(record, **changed)  # type: ignore[type-var]
