"""Duchesne & Rivest's Schaefer model, in which noise with mean one acts after the catch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import warn
from bayesfish.posterior import monte_carlo
from bayesfish.posterior.draws import quantiles
from bayesfish.posterior.parameters import Floats
from bayesfish.production.dynamics import Curve
from bayesfish.production.tables import posterior_curve, production_model
from bayesfish.risk.population import Population
from bayesfish.support.arguments import check_choice, check_count, check_grid, check_number
from bayesfish.support.seeds import resolve_seed
from bayesfish.support.text import share_text

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_BURN_IN = 200
_LARGE_CORRECTION = 0.35


def _three_point(sd: Floats, rng: np.random.Generator) -> Floats:
    return 1 + np.sqrt(2) * sd * np.array([-1, 0, 0, 1])[rng.integers(4, size=len(sd))]


def _lognormal(sd: Floats, rng: np.random.Generator) -> Floats:
    return monte_carlo.mean_one(np.sqrt(np.log1p(sd**2)), rng.standard_normal(len(sd)))


_NOISES = {"three_point": _three_point, "lognormal": _lognormal}


@dataclass(frozen=True, kw_only=True)
class StochasticSchaefer:
    """X' = (X + r X (1 - X/K) - C) V. Pass it to `project` to compare constant catches and rates.

    Parameters
    ----------
    sd : the standard deviation of V, whose mean is one.
    noise : "lognormal", or "three_point": 1 - a, 1 and 1 + a with probabilities 1/4, 1/2 and 1/4, where a = sd sqrt(2).
    initial_biomass : X before the first year; K by default.
    """

    r: float
    K: float
    sd: float
    noise: str = "lognormal"
    initial_biomass: float | None = None

    def __post_init__(self) -> None:
        check_number("r", self.r, above=0, below=2)
        check_number("K", self.K, above=0, at_most=1e50)
        three_point = check_choice("noise", self.noise, _NOISES) == "three_point"
        check_number("sd", self.sd, at_least=0, below=np.sqrt(0.5) if three_point else 3)
        if self.initial_biomass is not None:
            check_number("initial_biomass", self.initial_biomass, at_least=0, at_most=10 * self.K)

    @classmethod
    def from_fit(cls, fit: Fit, *, noise: str = "lognormal") -> StochasticSchaefer:
        """The median stock of a Schaefer fit. `stochastic_msy` and `project` carry its uncertainty too."""
        from bayesfish.risk.population import from_posterior

        check_choice("curve for a StochasticSchaefer", production_model(fit).curve, ["schaefer"])
        stock = from_posterior(fit, None, None).known()
        r, capacity, biomass, sd = (float(each[0]) for each in (stock.curve.r, stock.capacity, stock.biomass, stock.sd))
        return cls(r=r, K=capacity, sd=float(np.sqrt(np.expm1(sd**2))), noise=noise, initial_biomass=biomass)

    def long_run_catch(
        self,
        harvest_rate: float | Sequence[float],
        *,
        runs: int = 2000,
        years: int = 1000,
        random_seed: int | None = None,
    ) -> pd.Series:
        """The mean yearly catch at each constant rate, after 200 years of settling, under the same noise."""
        rates = check_grid("harvest_rate", harvest_rate, at_least=0, at_most=1)
        stock = self._population(check_count("runs", runs, 1, 100_000))
        rng = np.random.default_rng(resolve_seed(random_seed))
        column = np.array(rates)[:, None]
        biomass, total = np.tile(stock.b_msy, (len(rates), 1)), np.zeros(len(rates))
        for year in range(-_BURN_IN, check_count("years", years, 1, 10 * monte_carlo.MAX_YEARS)):
            catch, biomass = stock.fish(biomass, column * biomass, rng)
            total += catch.mean(axis=1) * (year >= 0)
        return pd.Series(total / years, pd.Index(rates, name="harvest_rate"), name="mean_catch")

    def optimum(self, *, runs: int = 2000, years: int = 1000, random_seed: int | None = None) -> pd.DataFrame:
        """The best constant harvest rate and its mean catch: without noise, by formula, and by simulation."""
        from scipy.optimize import minimize_scalar

        settings: dict[str, Any] = {"runs": runs, "years": years, "random_seed": resolve_seed(random_seed)}
        best = minimize_scalar(
            lambda rate: -self.long_run_catch(rate, **settings).iloc[0],
            bounds=(0, min(self.r, 1)),
            method="bounded",
            options={"xatol": self.r / 2000},
        )
        curve, msy = Curve(self.r, 2.0), self.r * self.K / 4
        rows = {
            "deterministic": (curve.harvest_msy, msy),
            "formula": _first_order(curve, msy, self.sd**2),
            "simulation": (best.x, -best.fun),
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["harvest_rate", "msy"]).rename_axis("method")

    def _population(self, runs: int) -> Population:
        start = self.K if self.initial_biomass is None else self.initial_biomass
        r, shape, capacity, biomass, last_catch, sd, effort_msy = (
            np.full(runs, each, dtype=float) for each in (self.r, 2, self.K, start, 0, self.sd, 1)
        )
        return Population(Curve(r, shape), capacity, biomass, last_catch, sd, effort_msy, _NOISES[self.noise])


def _first_order(curve: Curve, msy: Floats | float, variance: Floats | float) -> tuple[Floats, Floats]:
    """The best rate and its mean catch, to first order in the variance, for any shape.

    Expanding log biomass about its equilibrium lowers the log of the mean by m v / (2 a (2 - a)), where
    a = r - (m - 1) h. For Schaefer's m = 2 the best rate is then r/2 - 2 (2 - r) v / (4 - r)^2.
    """
    h, m = curve.harvest_msy, curve.shape
    stable = h < 2
    slack = np.where(stable, 2 - h, 1)
    rate = np.maximum(h - (m - 1) * (1 - h) * variance / slack**2, 0)
    return rate * stable, msy * np.maximum(1 - m * variance / (2 * h * slack), 0) * stable


def stochastic_msy(fit: Fit) -> pd.DataFrame:
    """The posterior of MSY and of its harvest rate under noise with mean one, beside the deterministic ones.

    Each draw's curve and process variance go into the first-order formula of Bousquet, Duchesne & Rivest,
    extended to any shape.
    """
    curve, msy = posterior_curve(fit), fit.pooled("msy")
    rate, lowered = _first_order(curve, msy, np.expm1(fit.pooled("process_sd") ** 2))
    rough = float(np.mean(lowered < (1 - _LARGE_CORRECTION) * msy))
    if rough > 0.05:
        warn(
            f"{fit.model.name}: in {share_text(rough)} of the draws noise lowers MSY by over {_LARGE_CORRECTION:.0%}, "
            "where the formula for the stochastic MSY is rough."
        )
    draws = {"msy": msy, "stochastic_msy": lowered, "harvest_msy": curve.harvest_msy, "stochastic_harvest_msy": rate}
    table = pd.DataFrame.from_dict({name: quantiles(each) for name, each in draws.items()}, orient="index")
    return table.assign(classical=fit.classical()["estimate"]).rename_axis("quantity")
