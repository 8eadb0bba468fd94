"""Run a population forward under a policy, and say each year what has become of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bayesfish.posterior.monte_carlo import mean_one
from bayesfish.posterior.parameters import Floats
from bayesfish.risk.policies import Policy, State
from bayesfish.risk.population import Population

EVENTS = ("extinct", "ever_extinct", "above_b_msy", "overfishing", "green", "below_limit")


@dataclass(frozen=True)
class Year:
    """The catch during a year, the biomass at its end, and the runs in which each event holds."""

    year: int
    biomass: Floats
    catch: Floats
    events: dict[str, NDArray[np.bool_]]


@dataclass(frozen=True)
class Outlook:
    """All that policies have in common, their random numbers included."""

    years: range
    interim_catch: list[float]
    implementation_sd: float
    extinction: float
    limit: float
    seed: int

    def run(self, stock: Population, policy: Policy) -> Iterator[Year]:
        # A stream of their own, so that a fit's seed can be used again without repeating its shocks.
        environment, fleet = map(np.random.default_rng, np.random.SeedSequence([self.seed, 1]).spawn(2))
        stock = replace(stock, **policy.changes)
        biomass, catch = stock.biomass, stock.last_catch
        b_msy, msy, harvest_msy = stock.b_msy, stock.msy, stock.curve.harvest_msy
        ever_extinct, fished = self.extinct(stock, biomass), np.zeros(len(biomass), dtype=bool)
        for step, year in enumerate(self.years):
            if step < len(self.interim_catch):
                wanted = np.full(len(biomass), self.interim_catch[step])
            else:
                state = State(
                    year, step - len(self.interim_catch), biomass, catch, stock.capacity, b_msy, msy, harvest_msy
                )
                wanted = np.broadcast_to(policy.wanted(state, stock), biomass.shape)
                if self.implementation_sd:
                    wanted = wanted * mean_one(self.implementation_sd, fleet.standard_normal(len(biomass)))
            # A stock that was fished out stays counted, whatever a rule would now want of it.
            overfishing = stock.overfishing(biomass, wanted) | (fished & (biomass == 0))
            catch, biomass = stock.fish(biomass, wanted, environment)
            fished = fished | (catch > 0)
            extinct, above = self.extinct(stock, biomass), biomass > b_msy
            ever_extinct = ever_extinct | extinct
            below_limit = biomass < self.limit * stock.capacity
            events = extinct, ever_extinct, above, overfishing, above & ~overfishing, below_limit
            yield Year(year, biomass, catch, dict(zip(EVENTS, events, strict=True)))

    def extinct(self, stock: Population, biomass: Floats) -> NDArray[np.bool_]:
        return biomass < self.extinction * stock.capacity
