"""The past of a stock in each draw: its numbers and mortalities at age, and the series that they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesfish.data.ages import AgeData
from bayesfish.families.ages.equations import Equations
from bayesfish.families.ages.stock import Schedules
from bayesfish.families.recruitment.life_history import fate
from bayesfish.inference.posterior.parameters import Floats

RECENT_YEARS = 5


@dataclass(frozen=True)
class History:
    """``numbers`` and ``fishing`` are by draw, year and age. ``mortality_factor`` multiplies the given M."""

    data: AgeData
    numbers: Floats
    fishing: Floats
    mortality_factor: Floats

    @classmethod
    def of(cls, equations: Equations, data: AgeData) -> "History":
        shape = -1, len(data.years), len(data.ages)
        numbers = np.exp(equations.log_numbers).reshape(shape)
        factor = np.ravel(equations.parameters.get("natural_mortality", 1.0)) + np.zeros(len(numbers))
        return cls(data, numbers, equations.fishing.reshape(shape), factor)

    @property
    def last(self) -> int:
        """The place of the last catch year."""
        return len(self.data.catch_years) - 1

    @cached_property
    def natural(self) -> Floats:
        return self.mortality_factor[:, None, None] * self.data.natural_mortality

    @cached_property
    def ssb(self) -> Floats:
        data = self.data
        before = data.f_before_spawning * self.fishing + data.m_before_spawning * self.natural
        return (self.numbers * np.exp(-before) * data.stock_weight * data.maturity).sum(axis=-1)

    @cached_property
    def fbar(self) -> Floats:
        first, last = self.data.fbar_ages
        return self.fishing[..., (self.data.ages >= first) & (self.data.ages <= last)].mean(axis=-1)

    @property
    def recruits(self) -> Floats:
        return self.numbers[..., 0]

    @property
    def total_biomass(self) -> Floats:
        return (self.numbers * self.data.stock_weight).sum(axis=-1)

    @property
    def catch(self) -> Floats:
        """The weight caught in each catch year."""
        years = slice(self.last + 1)
        _, caught = fate(self.natural[:, years], self.fishing[:, years])
        return (self.numbers[:, years] * caught * self.data.catch_weight).sum(axis=-1)

    def spawners_and_recruits(self) -> tuple[Floats, Floats]:
        """Pair each year class up to the last catch with the spawners of its birth."""
        lag, count = int(self.data.ages[0]), self.last + 1
        return self.ssb[:, : max(count - lag, 0)], self.recruits[:, lag:count]

    def schedules(self, year: int | None = None) -> Schedules:
        """Give the biology of one year where the data have it, and otherwise the mean of the last five.

        The selectivity is that of the last catch year.
        """
        data = self.data

        def biology(table: Floats) -> Floats:
            is_given = year is not None and year < len(table)
            return (table[year] if is_given else table[len(data.years) - RECENT_YEARS :].mean(axis=0))[:, None]

        return Schedules(
            natural_mortality=biology(data.natural_mortality) * self.mortality_factor,
            selectivity=(self.fishing[:, self.last] / self.fbar[:, [self.last]]).T,
            catch_weight=biology(data.catch_weight),
            fecundity=biology(data.stock_weight) * biology(data.maturity),
            has_plus_group=data.plus_group,
            fishing_before_spawning=biology(data.f_before_spawning),
            mortality_before_spawning=biology(data.m_before_spawning),
        )
