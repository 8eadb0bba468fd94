"""The one loop over years, and the events whose risks are reported."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.posterior.monte_carlo import QUASI_EXTINCTION
from bayesfish.inference.posterior.parameters import Floats

Runs = NDArray[np.bool_]
"""For each run, whether an event holds in it."""


@dataclass(frozen=True)
class Thresholds:
    """Thresholds mark low stocks: ``extinction`` is a share of the unfished biomass, ``limit`` a biomass by run."""

    extinction: float = QUASI_EXTINCTION
    limit: Floats | float = 0.0

    def extinct(self, stock: Stock) -> Runs:
        return stock.biomass <= self.extinction * stock.capacity


@dataclass(frozen=True)
class Year:
    """This is one year in the life of the stocks. Its events are of its fishing, and of the biomass at its end."""

    year: int
    before: Stock
    fishing: Fishing
    after: Stock
    thresholds: Thresholds
    was_ever_extinct: Runs
    was_ever_fished: Runs

    @property
    def biomass(self) -> Floats:
        return self.after.biomass

    @property
    def catch(self) -> Floats:
        return self.after.last_catch

    @cached_property
    def extinct(self) -> Runs:
        return self.thresholds.extinct(self.after)

    @property
    def ever_extinct(self) -> Runs:
        return self.was_ever_extinct | self.extinct

    @property
    def below_limit(self) -> Runs:
        return self.biomass < self.thresholds.limit

    @cached_property
    def above_b_msy(self) -> Runs:
        return self.biomass > self.after.b_msy

    @property
    def below_b_msy(self) -> Runs:
        return ~self.above_b_msy

    @cached_property
    def overfishing(self) -> Runs:
        # A stock that was fished out stays counted, whatever a rule would now want of it.
        return self.before.overfishing(self.fishing) | (self.was_ever_fished & (self.before.biomass == 0))

    @property
    def green(self) -> Runs:
        return self.above_b_msy & ~self.overfishing


def run_years(
    stock: Stock,
    years: Iterable[int],
    fishing_in: Callable[[int, Stock], Fishing],
    rng: Any,
    thresholds: Thresholds,
) -> Iterator[Year]:
    """Run the stocks forward. `fishing_in` is asked at the start of each year, once the last one has been yielded."""
    ever_extinct = thresholds.extinct(stock)
    ever_fished = np.zeros_like(ever_extinct)
    for number in years:
        fishing = fishing_in(number, stock)
        year = Year(number, stock, fishing, stock.fished(fishing, rng), thresholds, ever_extinct, ever_fished)
        yield year
        stock = year.after
        ever_extinct = year.ever_extinct
        ever_fished = ever_fished | (year.catch > 0)


def after_years(stock: Stock, fishings: Iterable[Fishing], rng: Any) -> Stock:
    """Give the stocks after years whose fishing is already settled."""
    settled = list(fishings)
    for year in run_years(stock, range(len(settled)), lambda number, _: settled[number], rng, Thresholds()):
        stock = year.after
    return stock
