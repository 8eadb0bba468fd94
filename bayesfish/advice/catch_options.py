"""The catch of the advice year under the usual options, and what each would do to the stock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.inference.fit import Fit
from bayesfish.posterior.monte_carlo import QUASI_EXTINCTION, percentiles
from bayesfish.risk import policies
from bayesfish.risk.policies import Policy, Rule
from bayesfish.risk.populations import population_of, projectable
from bayesfish.statespace.dynamics import Fishing
from bayesfish.statespace.population import Population


@dataclass(frozen=True)
class Terms:
    """With no ``interim_catch``, one intermediate year is fished at the present F."""

    rules: Sequence[Rule] = ("ices",)
    interim_catch: Sequence[float] | None = None
    limit: float = 0.2

    def advice_year(self, fit: Fit) -> int:
        return int(fit.data.catch_years[-1]) + 1 + (1 if self.interim_catch is None else len(self.interim_catch))

    def at_advice_year(self, stock: Population, seed: int) -> Population:
        rng = _noise(seed, 0)
        if self.interim_catch is None:
            return stock.fished(_present_fishing(stock), rng)
        for catch in self.interim_catch:
            stock = stock.fished(Fishing(catch), rng)
        return stock

    def advised_catch(self, fit: Fit, stock: Population) -> float:
        """Under the first rule, for these possible stocks at the end of the data."""
        policy = policies.from_rule(self.rules[0], 1, stock)
        return policy.advice(self.at_advice_year(stock, fit.sampling["random_seed"]), self.advice_year(fit))


def catch_options(fit: Fit, terms: Terms) -> pd.DataFrame:
    """A row for each option. Each is one catch, which all the possible stocks must then bear."""
    seed = fit.sampling["random_seed"]
    year = terms.advice_year(fit)
    now = population_of(fit)
    then = terms.at_advice_year(now, seed)
    classical = projectable(fit).classical_population(fit, None)
    last_catch = float(np.median(now.last_catch) if np.isnan(fit.data.catch[-1]) else fit.data.catch[-1])
    of_classical = {} if classical is None else _options(classical, terms, last_catch)
    rows = []
    for name, policy in _options(now, terms, last_catch).items():
        catch = policy.advice(then, year)
        row = {"option": name, "year": year, "catch": catch, "change": catch / last_catch - 1 if last_catch else np.nan}
        row |= _consequences(then, catch, terms.limit, seed)
        row["classical_catch"] = np.nan
        if classical is not None:
            row["classical_catch"] = of_classical[name].advice(terms.at_advice_year(classical, seed), year)
        rows.append(row)
    interim = float(np.median(then.last_catch))
    return pd.DataFrame(rows).assign(interim_catch=interim, limit=terms.limit, model=fit.model.name)


def _options(now: Population, terms: Terms, last_catch: float) -> dict[str, Policy]:
    rules = policies.collect({}, list(terms.rules), now)
    options = {
        rule if isinstance(rule, str) else policy.name: policy for rule, policy in zip(terms.rules, rules, strict=True)
    }
    wanted = {
        "F_MSY": lambda then: Fishing(then.stock.harvest_msy, is_rate=True),
        "present F": lambda _: _present_fishing(now),
        "present catch": lambda _: Fishing(last_catch),
        "no fishing": lambda _: Fishing(0.0),
    }
    return options | {name: Policy(name, 0, each) for name, each in wanted.items()}


def _present_fishing(stock: Population) -> Fishing:
    return Fishing(np.minimum(stock.last_rate, min(own.largest_rate for own in stock.dynamics)), is_rate=True)


def _consequences(stock: Population, catch: float, limit: float, seed: int) -> dict[str, float]:
    after = stock.fished(Fishing(catch), _noise(seed, 1))
    # A stock that is gone has no rate, and any catch is too much for it.
    rate = np.where((stock.biomass == 0) & (catch > 0), np.inf, after.last_rate)
    series = {
        "f_over_f_msy": rate / stock.harvest_msy,
        "biomass": after.biomass,
        "b_over_b_msy": after.biomass / stock.b_msy,
    }
    events = {
        "p_overfishing": stock.overfishing(Fishing(catch)),
        "p_below_b_msy": after.biomass <= stock.b_msy,
        "p_below_limit": after.biomass < limit * stock.capacity,
        "p_extinct": after.biomass < QUASI_EXTINCTION * stock.capacity,
    }
    found = {key: value for name, each in series.items() for key, value in percentiles(name, np.sort(each)).items()}
    return found | {name: float(happened.mean()) for name, happened in events.items()}


def _noise(seed: int, stage: int) -> np.random.Generator:
    return np.random.default_rng([seed, 2, stage])
