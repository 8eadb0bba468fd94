"""Stocks that follow Laloë's model, for projection under effort and area."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayesfish.inaccessible.dynamics import Year, apply, best_within_reach
from bayesfish.posterior.monte_carlo import spread_over
from bayesfish.posterior.parameters import Floats
from bayesfish.production.dynamics import Curve
from bayesfish.risk.population import Population

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


@dataclass(frozen=True, kw_only=True)
class AreaPopulation(Population):
    """What a policy wants of it is an effort, and not a catch."""

    total_area: Floats
    area: float

    @property
    def _share(self) -> Floats:
        return np.clip(1 - self.area / self.total_area, 0, 1 - 1e-6)

    def wanted_at(self, effort: float, biomass: Floats) -> Floats:
        return np.full(len(biomass), effort)

    def overfishing(self, biomass: Floats, wanted: Floats) -> np.ndarray:
        return wanted > self.effort_msy * best_within_reach(self._share)[1]

    def fish(self, biomass: Floats, wanted: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        depletion, share, r = biomass / self.capacity, self._share, self.curve.r
        with np.errstate(divide="ignore", invalid="ignore"):
            # Below the share out of reach the equation would have fishing add to the stock. So it first grows to it.
            wait = np.log(share / depletion * (1 - depletion) / (1 - share)) / (r * (1 - share))
            wait = np.where(depletion < share, np.minimum(wait, 1), 0)
            depletion = apply(Year(r * wait, share, 0.0).map(), depletion)
            rest = Year(r * (1 - wait), share, np.minimum(wanted / self.effort_msy, 1e4))
            catch = np.where(wait < 1, np.nan_to_num(rest.catch(depletion), neginf=0), 0)
            following = np.nan_to_num(apply(rest.map(), depletion))
        return self.capacity * np.maximum(catch, 0), self.capacity * np.maximum(following, 0) * self.noise(self.sd, rng)

    def known(self) -> AreaPopulation:
        return replace(self, **vars(super().known()), total_area=np.full(len(self.biomass), np.median(self.total_area)))


def from_area_fit(fit: Fit, runs: int | None) -> tuple[AreaPopulation, AreaPopulation | None]:
    """The posterior's stocks and the classical one, at the last year's area."""
    names = ("r", "K", "next_biomass", "effort_msy", "total_area")
    constant = fit.draws["constant_data"].to_dataset()
    area, effort = float(constant["smoothed_area"][-1]), float(constant["effort"][-1])

    def population(
        r: Floats, capacity: Floats, biomass: Floats, effort_msy: Floats, total_area: Floats, sd: Floats
    ) -> AreaPopulation:
        last_catch = np.full(len(r), fit.data.catch[-1])
        return AreaPopulation(
            Curve(r, np.full(len(r), 2.0)),
            capacity,
            biomass,
            last_catch,
            sd,
            effort_msy,
            total_area=total_area,
            area=area,
        )

    draws = [fit.pooled(name) for name in names]
    draws.append(fit.pooled("process_sd") if "process_sd" in fit.draws["posterior"] else np.zeros(len(draws[0])))
    chosen = spread_over(len(draws[0]), runs or len(draws[0]))
    estimates = fit.classical()["estimate"][["r", "K", "depletion", "effort_msy", "total_area"]].to_numpy()
    classical = None
    if np.isfinite(estimates).all():
        r, capacity, depletion, effort_msy, total_area = estimates[:, None]
        biomass = capacity * apply(Year(r, 1 - area / total_area, effort / effort_msy).map(), depletion)
        classical = population(r, capacity, biomass, effort_msy, total_area, np.zeros(1))
    return population(*(each[chosen] for each in draws)), classical
