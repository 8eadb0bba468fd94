"""Duchesne & Rivest's Schaefer model, in which noise with mean one acts after the catch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, Note, about, warn
from bayesfish.families.biomass.statespace.noise import ProcessNoise, ThreePointNoise
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.families.biomass.statespace.yearly import Yearly
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior import monte_carlo
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.management.projections.populations import population_of, projectable
from bayesfish.support.arguments import check_choice, check_count, check_grid, check_number
from bayesfish.support.seeds import resolve_seed
from bayesfish.support.text import share_text

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_BURN_IN = 200
_LARGE_CORRECTION = 0.35


_NOISES = ("three_point", "lognormal")


@dataclass(frozen=True, kw_only=True)
class StochasticSchaefer:
    """Duchesne & Rivest's Schaefer model with given parameters, in which noise acts after the catch.

    With X the biomass, C the catch and V a noise with mean one, next year's biomass is (X + r X (1 - X/K) - C) V. Pass
    it to `project` to compare constant catches and rates.

    Parameters
    ----------
    r : float
        The intrinsic rate of growth, per year, below 2.
    K : float
        The carrying capacity.
    sd : float
        The standard deviation of V.
    noise : {"lognormal", "three_point"}, default "lognormal"
        With the second, V is 1 - a, 1 or 1 + a with probabilities 1/4, 1/2 and 1/4, where a = sd sqrt(2).
    initial_biomass : float, optional
        X before the first year. By default `K`.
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
        """Take the median stock of a Schaefer fit. `stochastic_msy` and `project` carry its uncertainty too.

        Parameters
        ----------
        fit : Fit
            That of a `ProductionModel` with the Schaefer curve.
        noise : {"lognormal", "three_point"}, default "lognormal"
            The distribution of the noise.

        Returns
        -------
        StochasticSchaefer
            Starting from the biomass after the last catch.
        """
        stock = _under_catches(fit).known()
        check_choice("curve for a StochasticSchaefer", getattr(fit.model, "curve", None), ["schaefer"])
        r, capacity, biomass, sd = (
            float(each[0]) for each in (stock.dynamics[0].r, stock.capacity, stock.biomass, stock.noise.sd)
        )
        return cls(r=r, K=capacity, sd=float(np.sqrt(np.expm1(sd**2))), noise=noise, initial_biomass=biomass)

    def long_run_catch(
        self,
        harvest_rate: float | Sequence[float],
        *,
        runs: int = 2000,
        years: int = 1000,
        random_seed: int | None = None,
    ) -> pd.Series:
        """Simulate the mean yearly catch at constant harvest rates, all under the same noise.

        Parameters
        ----------
        harvest_rate : float or list of float
            The shares of the biomass to catch each year.
        runs : int, default 2000
            The number of simulated stocks.
        years : int, default 1000
            The years to average, after 200 of settling.
        random_seed : int, optional
            Fixes the random numbers. By default a new seed is chosen.

        Returns
        -------
        pandas.Series
            The mean catch, indexed by `harvest_rate`.
        """
        rates = check_grid("harvest_rate", harvest_rate, at_least=0, at_most=1)
        runs = check_count("runs", runs, 1, 100_000)
        years = check_count("years", years, 1, 10 * monte_carlo.MAX_YEARS)
        seed = resolve_seed(random_seed)
        total = np.zeros(len(rates))
        for place, rate in enumerate(rates):
            rng = np.random.default_rng(seed)
            stock = given_stocks(replace(self, initial_biomass=self.K / 2), runs)
            for year in range(-_BURN_IN, years):
                stock = stock.fished(Fishing(rate, is_rate=True), rng)
                if year >= 0:
                    total[place] += stock.last_catch.mean()
        return pd.Series(total / years, pd.Index(rates, name="harvest_rate"), name="mean_catch")

    def optimum(self, *, runs: int = 2000, years: int = 1000, random_seed: int | None = None) -> pd.DataFrame:
        """Find the constant harvest rate that gives the largest mean catch.

        Parameters
        ----------
        runs : int, default 2000
            The number of simulated stocks.
        years : int, default 1000
            The years to average, after 200 of settling.
        random_seed : int, optional
            Fixes the random numbers. By default a new seed is chosen.

        Returns
        -------
        pandas.DataFrame
            The `harvest_rate` and its mean catch `msy`, indexed by `method`: deterministic, formula and simulation.
        """
        from scipy.optimize import minimize_scalar

        settings: dict[str, Any] = {"runs": runs, "years": years, "random_seed": resolve_seed(random_seed)}
        best = minimize_scalar(
            lambda rate: -self.long_run_catch(rate, **settings).iloc[0],
            bounds=(0, min(self.r, 1)),
            method="bounded",
            options={"xatol": self.r / 2000},
        )
        msy = self.r * self.K / 4
        rate, share = Yearly(r=np.array(self.r), shape=2.0).under_noise(self.sd**2)
        rows = {
            "deterministic": (self.r / 2, msy),
            "formula": (max(float(rate), 0), msy * max(float(share), 0)),
            "simulation": (best.x, -best.fun),
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["harvest_rate", "msy"]).rename_axis("method")


def given_stocks(model: StochasticSchaefer, runs: int) -> Population:
    ones = np.ones(runs)
    noise = ProcessNoise(np.sqrt(np.log1p(model.sd**2)) * ones).with_mean_one()
    return Population(
        dynamics=(Yearly(r=model.r * ones, shape=2 * ones),),
        noise=noise if model.noise == "lognormal" else ThreePointNoise(model.sd * ones),
        capacity=model.K * ones,
        biomass=(model.K if model.initial_biomass is None else model.initial_biomass) * ones,
        error=0 * ones,
        last_catch=0 * ones,
        last_rate=0 * ones,
        effort_msy=ones,
    )


def _under_catches(fit: Fit) -> Population:
    stock = population_of(fit)
    if "catch" not in projectable(fit).levels or not isinstance(stock, Population):
        raise InputError(f"this needs the fit of a production model, and got that of {fit.model.name}.")
    return stock


def stochastic_msy(fit: Fit) -> pd.DataFrame:
    """Give maximum sustainable yield and its harvest rate under noise with mean one, beside those without.

    Each draw's curve and process variance go into the first-order formula of Bousquet, Duchesne & Rivest, extended to
    any shape and to continuous time. It takes the years as independent.

    Parameters
    ----------
    fit : Fit
        That of a dynamic production model.

    Returns
    -------
    pandas.DataFrame
        The rows `msy`, `stochastic_msy`, `harvest_msy` and `stochastic_harvest_msy`, with `median`, the 95% limits
        `lower` and `upper`, and `classical`.
    """
    stock = _under_catches(fit)
    msy = fit.pooled("msy")
    variances = stock.by_dynamics(np.expm1(stock.noise.sd**2))
    parts = [own.under_noise(variance) for own, variance in zip(stock.dynamics, variances, strict=True)]
    rate, share = np.maximum(np.hstack(parts), 0)
    lowered = msy * share
    rough = float(np.mean(lowered < (1 - _LARGE_CORRECTION) * msy))
    if rough > 0.05:
        text = (
            f"in {share_text(rough)} of the draws noise lowers MSY by over {_LARGE_CORRECTION:.0%}, "
            "where the formula for the stochastic MSY is rough."
        )
        warn(about(fit.model.name, Note(text, topic="rough stochastic MSY", figure=share_text(rough))))
    draws = {"msy": msy, "stochastic_msy": lowered, "harvest_msy": stock.harvest_msy, "stochastic_harvest_msy": rate}
    table = pd.DataFrame.from_dict({name: quantiles(each) for name, each in draws.items()}, orient="index")
    return table.assign(classical=fit.classical()["estimate"]).rename_axis("quantity")
