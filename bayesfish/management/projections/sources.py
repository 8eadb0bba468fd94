"""The stocks that a projection starts from: those of a fit, or of a model with given parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import ConvergenceWarning, InputError, about, warn
from bayesfish.families.stock import Stock
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.management.projections.classical import ClassicalStock
from bayesfish.management.projections.policies import LEVELS
from bayesfish.management.projections.populations import effort_quantity, population_of, projectable
from bayesfish.management.projections.stochastic_schaefer import StochasticSchaefer, given_stocks
from bayesfish.management.simulation.age_structured import AgeStructuredStock
from bayesfish.management.simulation.given import classical_stock, possible_stocks

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_USUAL_RUNS = 10_000


@dataclass(frozen=True)
class Source:
    """A source holds the stocks that a projection starts from.

    ``levels`` are the kinds of constant policy that it takes. Only a fit has ``data`` and a ``seed``.
    """

    name: str
    title: str
    stock: Stock
    classical: ClassicalStock | None
    levels: tuple[str, ...] = LEVELS
    data: FisheryData | None = None
    seed: int | None = None

    @property
    def first_year(self) -> int:
        return 1 if self.data is None else int(self.data.catch_years[-1]) + 1


def source_of(
    given: Fit | StochasticSchaefer | AgeStructuredStock, runs: int | None, effort_index: str | None, *, by_effort: bool
) -> Source:
    if isinstance(given, StochasticSchaefer):
        if by_effort:
            raise InputError("a StochasticSchaefer has no catchability. Project a harvest_rate in place of effort.")
        classical = ClassicalStock(given_stocks(given, 1).without_noise())
        stocks = given_stocks(given, runs or _USUAL_RUNS)
        return Source("stochastic_schaefer", "Stochastic Schaefer model", stocks, classical)
    if isinstance(given, AgeStructuredStock):
        if effort_index is not None:
            raise InputError("an AgeStructuredStock has one effort, and no index. Leave out effort_index.")
        point = classical_stock(given)
        aged = possible_stocks(given, runs or _USUAL_RUNS)
        return Source(given.name, given.name, aged, None if point is None else ClassicalStock(point))
    return _of_fit(given, runs, effort_index, by_effort=by_effort)


def _of_fit(fit: Fit, runs: int | None, effort_index: str | None, *, by_effort: bool) -> Source:
    levels = projectable(fit).levels
    if by_effort and "effort" not in levels:
        raise InputError("this model has no unit of effort. Project a harvest_rate, which is its Fbar.")
    effort = effort_quantity(fit, effort_index) if by_effort else None
    stock = population_of(fit, effort)
    if runs is not None:
        stock = stock.take(spread_over(len(stock.biomass), runs))
    if not fit.converged:
        warn(about(fit.model.name, "the fit has NOT CONVERGED, so do not use this projection."), ConvergenceWarning)
    classical = ClassicalStock.of(fit, effort)
    return Source(fit.model.name, fit.title(), stock, classical, levels, fit.data, fit.sampling["random_seed"])
