"""A set of possible stocks that follow a production curve, and one year in their life."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayesfish.errors import InputError
from bayesfish.posterior.monte_carlo import spread_over
from bayesfish.posterior.parameters import Floats
from bayesfish.production.dynamics import Curve
from bayesfish.production.tables import classical_stock, posterior_curve
from bayesfish.support.arguments import check_choice

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

Noise = Callable[[Floats, np.random.Generator], Floats]
"""From each run's sd, the factor by which the environment multiplies its biomass."""


def median_one(sd: Floats, rng: np.random.Generator) -> Floats:
    """The process error of the fitted models."""
    return np.exp(sd * rng.standard_normal(len(sd)))


@dataclass(frozen=True)
class Population:
    """Each array has one entry for each run. ``biomass`` is at the start of the first year."""

    curve: Curve
    capacity: Floats
    biomass: Floats
    last_catch: Floats
    sd: Floats
    effort_msy: Floats
    noise: Noise = median_one

    @property
    def b_msy(self) -> Floats:
        return self.capacity * self.curve.depletion_msy

    @property
    def msy(self) -> Floats:
        return self.b_msy * self.curve.harvest_msy

    def wanted_at(self, effort: float, biomass: Floats) -> Floats:
        return effort / self.effort_msy * self.curve.harvest_msy * biomass

    def overfishing(self, biomass: Floats, wanted: Floats) -> np.ndarray:
        """Fishing at exactly the MSY rate is not overfishing."""
        return wanted > self.curve.harvest_msy * biomass * (1 + 1e-9)

    def fish(self, biomass: Floats, wanted: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The catch that can be had, and next year's biomass. A stock that is all caught stays dead."""
        alive = biomass > 1e-30 * self.capacity
        depletion = np.where(alive, biomass / self.capacity, 1)
        there = np.where(alive, np.maximum(self.curve.left_after(depletion, 0), 0) * self.capacity, 0)
        catch = np.minimum(wanted, there)
        return catch, (there - catch) * self.noise(self.sd, rng)

    def calm(self) -> Population:
        return replace(self, sd=np.zeros_like(self.sd))

    def known(self) -> Population:
        """Every run with the median MSY, harvest at MSY, shape and status.

        The medians of r and K would not do: they are so correlated that together they may describe no likely stock.
        """

        def typical(values: Floats) -> Floats:
            return np.full(len(values), np.median(values))

        shape = typical(self.curve.shape)
        curve = Curve(typical(self.curve.harvest_msy) * shape, shape, self.curve.low_stock_limit)
        b_msy = typical(self.msy) / curve.harvest_msy
        rest = typical(self.last_catch), typical(self.sd), typical(self.effort_msy)
        return Population(
            curve, b_msy / curve.depletion_msy, b_msy * typical(self.biomass / self.b_msy), *rest, self.noise
        )


def effort_quantity(fit: Fit, index: str | None) -> str:
    """The row of the summary that turns effort into a harvest rate."""
    if not fit.data.index_names:
        raise InputError("a catch-only fit has no catchability, so effort means nothing to it. Project catches.")
    if "effort_msy" not in fit.draws["posterior"]:
        raise InputError("the members of this ensemble have no unit of effort in common. Project catches.")
    if "index" not in fit.draws["posterior"]["effort_msy"].dims:
        if index is not None:
            check_choice("effort index", index, [fit.data.effort_index or fit.data.index_names[0]])
        return "effort_msy"
    if index is None:
        raise InputError(
            f"each of the indices {', '.join(fit.data.index_names)} has its own unit of effort. "
            "Choose one with --effort-index (effort_index= in Python)."
        )
    return f"effort_msy[{check_choice('effort index', index, fit.data.index_names)}]"


def from_posterior(fit: Fit, runs: int | None, effort: str | None) -> Population:
    curve = posterior_curve(fit)
    chosen = spread_over(len(curve.r), runs or len(curve.r))
    last_catch = fit.pooled("harvest_rate")[:, -1] * fit.pooled("biomass")[:, -1]
    return Population(
        curve=Curve(curve.r[chosen], curve.shape[chosen], curve.low_stock_limit),
        capacity=fit.pooled("K")[chosen],
        biomass=fit.pooled("next_biomass")[chosen],
        last_catch=last_catch[chosen],
        sd=fit.pooled("process_sd")[chosen],
        effort_msy=np.ones(len(chosen)) if effort is None else fit.quantities()[effort].ravel()[chosen],
    )


def from_classical(fit: Fit, effort: str | None) -> Population | None:
    stock = classical_stock(fit)
    effort_msy = 1.0 if effort is None else fit.classical()["estimate"].get(effort, np.nan)
    if stock is None or np.isnan(effort_msy):
        return None
    curve, capacity, depletion = stock
    r, shape, *rest = np.array(
        [[curve.r, curve.shape, capacity, capacity * depletion[-1], fit.data.catch[-1], 0, effort_msy]]
    ).T
    return Population(Curve(r, shape, curve.low_stock_limit), *rest)
