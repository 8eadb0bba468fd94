"""The catch of the advice year under the usual options, and what each would do to the stock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.monte_carlo import percentiles
from bayesfish.management.projections import policies
from bayesfish.management.projections.classical import ClassicalStock
from bayesfish.management.projections.limits import Limit, limit_of
from bayesfish.management.projections.policies import Interim, Moment, Policy, Rule
from bayesfish.management.projections.populations import population_of
from bayesfish.management.years import Thresholds, after_years, run_years

_EVENTS = ("overfishing", "below_b_msy", "below_limit", "extinct")


@dataclass(frozen=True)
class Terms:
    """Terms set how catch advice is given. With no ``interim_catch``, one interim year is fished at the present F."""

    rules: Sequence[Rule] = ("ices",)
    interim_catch: Sequence[float] | None = None
    limit: float | str | Limit | None = None

    def interim(self, fit: Fit) -> Interim:
        return Interim.after(fit.data, self.interim_catch)

    @property
    def limit_point(self) -> Limit:
        return limit_of(self.limit, self.rules)

    def advice_year(self, fit: Fit) -> int:
        return int(fit.data.catch_years[-1]) + 1 + self.interim(fit).years

    def at_advice_year(self, fit: Fit, start: Stock) -> Stock:
        interim = self.interim(fit)
        fishings = (interim.fishing(year, start) for year in range(interim.years))
        return after_years(start, fishings, _noise(fit.sampling["random_seed"], 0))

    def advised_catch(self, fit: Fit, stock: Stock) -> float:
        """Give the first rule's catch, or else that at F_MSY, for these stocks at the end of the data."""
        policy = policies.from_rule(self.rules[0], 1, stock) if self.rules else Policy("F_MSY", 0, _at_f_msy)
        return policy.advice(self.at_advice_year(fit, stock), self.advice_year(fit))


def catch_options(fit: Fit, terms: Terms) -> pd.DataFrame:
    """Tabulate the catch options. Each is one catch, which all the possible stocks must then bear."""
    seed = fit.sampling["random_seed"]
    year = terms.advice_year(fit)
    now = population_of(fit)
    then = terms.at_advice_year(fit, now)
    last_catch = float(np.median(now.last_catch) if np.isnan(fit.data.catch[-1]) else fit.data.catch[-1])
    classical_catches = _classical_catches(fit, terms, last_catch)
    rows = []
    for name, policy in _options(now, terms, last_catch).items():
        catch = policy.advice(then, year)
        row = {"option": name, "year": year, "catch": catch, "change": catch / last_catch - 1 if last_catch else np.nan}
        row |= _consequences(then, catch, terms.limit_point, seed)
        row["classical_catch"] = classical_catches.get(name, np.nan)
        rows.append(row)
    limit = terms.limit_point.biomass(now)
    return pd.DataFrame(rows).assign(
        interim_catch=float(np.median(then.last_catch)),
        limit=round(float(np.median(limit / now.capacity)), 6),
        model=fit.model.name,
        limit_over_b_msy=round(float(np.median(limit / now.b_msy)), 6),
    )


def _at_f_msy(then: Moment) -> Fishing:
    return Fishing(then.stock.harvest_msy, is_rate=True)


def _options(now: Stock, terms: Terms, last_catch: float) -> dict[str, Policy]:
    rules = policies.collect({}, list(terms.rules), now) if terms.rules else []
    options = {
        rule if isinstance(rule, str) else policy.name: policy for rule, policy in zip(terms.rules, rules, strict=True)
    }
    wanted = {
        "F_MSY": _at_f_msy,
        "present F": lambda _: now.present_fishing(),
        "present catch": lambda _: Fishing(last_catch),
        "no fishing": lambda _: Fishing(0.0),
    }
    return options | {name: Policy(name, 0, each) for name, each in wanted.items()}


def _classical_catches(fit: Fit, terms: Terms, last_catch: float) -> dict[str, float]:
    """Give the classical fit's catch under each option that a point estimate can answer."""
    classical = ClassicalStock.of(fit)
    if classical is None:
        return {}
    interim, year = terms.interim(fit), terms.advice_year(fit)
    then = terms.at_advice_year(fit, classical.stock)
    return {
        name: own.advice(then, year)
        for name, policy in _options(classical.stock, terms, last_catch).items()
        if (own := classical.policy_for(policy, interim))
    }


def _consequences(stock: Stock, catch: float, limit: Limit, seed: int) -> dict[str, float]:
    thresholds = Thresholds(limit=limit.biomass(stock))
    (year,) = run_years(stock, [0], lambda *_: Fishing(catch), _noise(seed, 1), thresholds)
    after = year.after
    # A stock that is gone has no rate, and any catch is too much for it.
    rate = np.where((stock.biomass == 0) & (catch > 0), np.inf, after.last_rate)
    series = {
        "f_over_f_msy": rate / stock.harvest_msy,
        "biomass": after.biomass,
        "b_over_b_msy": after.biomass / stock.b_msy,
    }
    found = {key: value for name, each in series.items() for key, value in percentiles(name, np.sort(each)).items()}
    return found | {f"p_{event}": float(getattr(year, event).mean()) for event in _EVENTS}


def _noise(seed: int, stage: int) -> np.random.Generator:
    return np.random.default_rng([seed, 2, stage])
