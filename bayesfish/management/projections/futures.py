"""Run the stocks forward under a policy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.posterior.monte_carlo import mean_one
from bayesfish.management.projections.limits import Limit
from bayesfish.management.projections.policies import Interim, Moment, Policy
from bayesfish.management.years import Thresholds, Year, run_years

EVENTS = ("extinct", "ever_extinct", "above_b_msy", "overfishing", "green", "below_limit")


def streams(seed: int, count: int) -> list[np.random.Generator]:
    """Make generators of their own, so that a fit's seed can be used again without repeating its shocks."""
    return list(map(np.random.default_rng, np.random.SeedSequence([seed, 1]).spawn(count)))


@dataclass(frozen=True)
class Outlook:
    """An outlook is all that the policies of a projection have in common, their random numbers included."""

    years: range
    interim: Interim
    implementation_sd: float
    extinction: float
    limit: Limit
    seed: int

    @property
    def policy_years(self) -> range:
        return self.years[self.interim.years :]

    def thresholds(self, stock: Stock) -> Thresholds:
        return Thresholds(self.extinction, self.limit.biomass(stock))

    def run(self, stock: Stock, policy: Policy) -> Iterator[Year]:
        environment, fleet, gear = streams(self.seed, 3)
        start = stock.changed(**policy.changes)
        runs = len(start.biomass)

        def fishing_in(year: int, now: Stock) -> Fishing:
            step = year - self.years[0]
            if step < self.interim.years:
                return self.interim.fishing(step, start)
            shock = gear.standard_normal(runs) if policy.sets_effort else np.zeros(1)
            fishing = policy.wanted(Moment(now, start, year, step + 1, step - self.interim.years, shock))
            if not self.implementation_sd:
                return fishing
            error = mean_one(self.implementation_sd, fleet.standard_normal(runs))
            return fishing._replace(amount=fishing.amount * error)

        return run_years(start, self.years, fishing_in, environment, self.thresholds(start))
