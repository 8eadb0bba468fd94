"""Run a population forward under a policy, and say each year what has become of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.biomass.statespace.dynamics import Fishing
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.inference.posterior.monte_carlo import mean_one
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.projections.limits import Limit
from bayesfish.management.projections.policies import Interim, Moment, Policy

EVENTS = ("extinct", "ever_extinct", "above_b_msy", "overfishing", "green", "below_limit")


def streams(seed: int, count: int) -> list[np.random.Generator]:
    """Of their own, so that a fit's seed can be used again without repeating its shocks."""
    return list(map(np.random.default_rng, np.random.SeedSequence([seed, 1]).spawn(count)))


@dataclass(frozen=True)
class ProjectedYear:
    """The catch during a year, the biomass at its end, and the runs in which each of the `EVENTS` holds."""

    year: int
    biomass: Floats
    catch: Floats
    extinct: NDArray[np.bool_]
    ever_extinct: NDArray[np.bool_]
    above_b_msy: NDArray[np.bool_]
    below_limit: NDArray[np.bool_]
    at_start: Population
    fishing: Fishing
    fished_before: NDArray[np.bool_]

    @cached_property
    def overfishing(self) -> NDArray[np.bool_]:
        """Judging a catch takes a step of its own, so it waits until asked for."""
        # A stock that was fished out stays counted, whatever a rule would now want of it.
        return self.at_start.overfishing(self.fishing) | (self.fished_before & (self.at_start.biomass == 0))

    @property
    def green(self) -> NDArray[np.bool_]:
        return self.above_b_msy & ~self.overfishing

    @property
    def below_b_msy(self) -> NDArray[np.bool_]:
        return ~self.above_b_msy


@dataclass(frozen=True)
class Outlook:
    """All that policies have in common, their random numbers included."""

    years: range
    interim: Interim
    implementation_sd: float
    extinction: float
    limit: Limit
    seed: int

    @property
    def policy_years(self) -> range:
        return self.years[self.interim.years :]

    def run(self, stock: Population, policy: Policy) -> Iterator[ProjectedYear]:
        environment, fleet, gear = streams(self.seed, 3)
        start = stock = stock.changed(**policy.changes)
        b_msy = stock.b_msy
        limit = self.limit.biomass(stock)
        is_chancy = np.any(stock.catchability.sd) or np.any(stock.fleet.sd)
        ever_extinct = self.extinct(stock)
        fished = np.zeros(len(b_msy), dtype=bool)
        for step, year in enumerate(self.years):
            policy_year = step - self.interim.years
            if policy_year < 0:
                fishing = self.interim.fishing(step, start)
            else:
                deviate = gear.standard_normal(len(b_msy)) if is_chancy else np.zeros(1)
                fishing = policy.wanted(Moment(stock, start, year, step + 1, policy_year, deviate))
                if self.implementation_sd:
                    error = mean_one(self.implementation_sd, fleet.standard_normal(len(b_msy)))
                    fishing = fishing._replace(amount=fishing.amount * error)
            at_start = stock
            stock = stock.fished(fishing, environment)
            extinct = self.extinct(stock)
            ever_extinct = ever_extinct | extinct
            yield ProjectedYear(
                year=year,
                biomass=stock.biomass,
                catch=stock.last_catch,
                extinct=extinct,
                ever_extinct=ever_extinct,
                above_b_msy=stock.biomass > b_msy,
                below_limit=stock.biomass < limit,
                at_start=at_start,
                fishing=fishing,
                fished_before=fished,
            )
            fished = fished | (stock.last_catch > 0)

    def extinct(self, stock: Population) -> NDArray[np.bool_]:
        return stock.biomass < self.extinction * stock.capacity
