"""The risks of policies for a fitted production model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import (
    ConvergenceWarning,
    InputError,
    check_choice,
    check_count,
    check_number,
    check_numbers,
    warn,
)
from bayesfish.inaccessible.model import InaccessibleBiomassModel
from bayesfish.inference.seeds import resolve_seed
from bayesfish.production.tables import production_model
from bayesfish.risk import common, policies, population
from bayesfish.risk.area_population import AreaPopulation, from_area_fit
from bayesfish.risk.futures import Outlook
from bayesfish.risk.policies import Policy, Rule
from bayesfish.risk.population import Population
from bayesfish.risk.stochastic_schaefer import StochasticSchaefer
from bayesfish.text import digits, interval, notebook_html, percent

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

Levels = float | Sequence[float] | None

USUAL_RISK = 0.05
_MAX_RUN_YEARS = 500_000_000
_MAX_KEPT = 50_000_000
_LEAST_EVENTS = 20
_SPLIT = ("ever_extinct", "above_b_msy")
_HARMS = ("ever_extinct", "extinct", "below_limit", "below_b_msy", "overfishing")


def project(
    fit: Fit | StochasticSchaefer,
    *,
    catch: Levels = None,
    effort: Levels = None,
    harvest_rate: Levels = None,
    msy_share: Levels = None,
    rule: Rule | Sequence[Rule] | None = None,
    area: Levels = None,
    years: int = 20,
    interim_catch: Levels = None,
    implementation_sd: float = 0.0,
    extinction: float = common.QUASI_EXTINCTION,
    limit: float = 0.2,
    effort_index: str | None = None,
    runs: int | None = None,
    random_seed: int | None = None,
) -> Projection:
    """Run each posterior draw forward under each policy, with new process error that all policies share.

    Parameters
    ----------
    fit : a production fit, fresh or loaded, or a `StochasticSchaefer` with given parameters.
    catch, effort, harvest_rate : constant levels to try, each a policy of its own.
    msy_share : constant catches, as multiples of the posterior median of MSY.
    rule : "hockey_stick" or a `HockeyStick`; "ices"; a function of the state that returns the catch; or a list.
    area : for an `InaccessibleBiomassModel`, the areas fished to try with each effort. By default the last.
    years : how many, from the year after the last catch. Biomass is for the end of each, after its catch.
    interim_catch : the catches of the first years, before the policy starts.
    implementation_sd : the log-sd of the realised catch around the intended one, with mean one.
    extinction, limit : the quasi-extinction threshold and a limit reference point, as shares of K.
    effort_index : the index whose unit of effort is meant, if the fit has several and no effort.
    runs : by default, one for each draw.
    random_seed : by default the fit's, so that a projection repeats.
    """
    years = check_count("years", years, 1, common.MAX_YEARS)
    runs = None if runs is None else check_count("runs", runs, 1, common.MAX_RUNS)
    interim = [] if interim_catch is None else check_numbers("interim_catch", interim_catch, at_least=0, at_most=1e50)
    if len(interim) >= years:
        raise InputError(f"the interim catches fill all {years} years, and leave none for a policy. Add years.")
    if effort_index is not None and effort is None:
        raise InputError("effort_index applies to effort policies, and there is none. Leave it out.")
    levels = {"catch": catch, "effort": effort, "harvest_rate": harvest_rate, "msy_share": msy_share}
    others = [rule, interim_catch, effort_index, catch, harvest_rate, msy_share]
    stock, classical = _populations(fit, runs, effort is not None, effort_index)
    if isinstance(stock, AreaPopulation) and any(each is not None for each in others):
        raise InputError("effort drives this model, so it is projected under effort and area alone.")
    if area is not None and not isinstance(stock, AreaPopulation):
        raise InputError("only the inaccessible_biomass model has an area. Leave it out.")
    name, title, first_year = "stochastic_schaefer", "Stochastic Schaefer model", 1
    if not isinstance(fit, StochasticSchaefer):
        name, title, first_year = fit.model.name, fit._title(), int(fit.data.catch_years[-1]) + 1
        random_seed = fit.sampling["random_seed"] if random_seed is None else random_seed
        if not fit.converged:
            warn(f"{name}: the fit has NOT CONVERGED, so do not use this projection.", ConvergenceWarning)
    outlook = Outlook(
        years=range(first_year, first_year + years),
        interim_catch=interim,
        implementation_sd=check_number("implementation_sd", implementation_sd, at_least=0, at_most=3),
        extinction=check_number("extinction (a share of K)", extinction, above=0, below=1),
        limit=check_number("limit (a share of K)", limit, above=0, below=1),
        seed=resolve_seed(random_seed),
    )
    chosen = policies.collect(levels, rule, float(np.median(stock.msy)))
    if area is not None:
        chosen = policies.in_areas(chosen, area)
    if len(chosen) * years * len(stock.biomass) > _MAX_RUN_YEARS:
        raise InputError(f"policies times years times runs is over {_MAX_RUN_YEARS:,}. Ask for fewer.")
    return Projection(name, title, stock, classical, outlook, chosen)


def _populations(
    fit: Fit | StochasticSchaefer, runs: int | None, has_effort: bool, effort_index: str | None
) -> tuple[Population, Population | None]:
    """The possible stocks, and the classical one if there is one."""
    if isinstance(fit, StochasticSchaefer):
        if has_effort:
            raise InputError("a StochasticSchaefer has no catchability. Project a harvest_rate in place of effort.")
        return fit._population(runs or 10_000), fit._population(1).calm()
    if isinstance(getattr(fit, "model", None), InaccessibleBiomassModel):
        return from_area_fit(fit, runs)
    production_model(fit)
    quantity = population.effort_quantity(fit, effort_index) if has_effort else None
    return population.from_posterior(fit, runs, quantity), population.from_classical(fit, quantity)


class Projection:
    """What `project` returns.

    Attributes
    ----------
    risk : a table with a row for each policy and year; docs/projections.md lists its columns.
    random_seed : the seed that reproduces it.
    """

    def __init__(
        self,
        name: str,
        title: str,
        stock: Population,
        classical: Population | None,
        outlook: Outlook,
        chosen: list[Policy],
    ) -> None:
        self._name, self._title, self._stock, self._classical = name, title, stock, classical
        self._outlook, self._policies = outlook, chosen
        self._searched: dict[float, list[dict[str, Any]]] = {}
        self.random_seed = outlook.seed
        self.risk = pd.DataFrame([row for policy in chosen for row in self._rows(policy)])

    @cached_property
    def _certain(self) -> Outlook:
        return replace(self._outlook, implementation_sd=0.0)

    @property
    def _kinds(self) -> set[str]:
        return {policy.name.split()[0] for policy in self._policies}

    def _label(self, policy: Policy) -> dict[str, Any]:
        return {"model": self._name, "policy": policy.name, "value": policy.value}

    def _rows(self, policy: Policy) -> list[dict[str, Any]]:
        rows = []
        for year in self._outlook.run(self._stock, policy):
            row = self._label(policy) | {"year": year.year}
            for event, happened in year.events.items():
                row |= common.probability(event, happened)
            series = {"biomass": year.biomass, "catch": year.catch, "b_over_b_msy": year.biomass / self._stock.b_msy}
            for name, values in series.items():
                row |= common.limits(name, np.sort(values))
            rows.append(
                row
                | dict.fromkeys(
                    ("classical_biomass", "classical_catch", "classical_b_over_b_msy", "classical_ever_extinct"), np.nan
                )
            )
        parts = {
            "parameters": self._certain.run(self._stock.calm(), policy),
            "environment": self._outlook.run(self._stock.known(), policy),
        }
        for source, run in parts.items():
            for row, year in zip(rows, run, strict=True):
                row |= {f"p_{event}_{source}": year.events[event].mean() for event in _SPLIT}
        if self._classical is not None:
            for row, year in zip(rows, self._certain.run(self._classical, policy), strict=True):
                row["classical_biomass"], row["classical_catch"] = year.biomass[0], year.catch[0]
                row["classical_b_over_b_msy"] = year.biomass[0] / self._classical.b_msy[0]
                row["classical_ever_extinct"] = float(year.events["ever_extinct"][0])
        return rows

    def kobe_matrix(self) -> pd.DataFrame:
        """Policies by years: the probability of biomass above B_MSY with no overfishing."""
        return self.risk.pivot_table("p_green", ["policy", "value"], "year", sort=False)

    def times(self) -> pd.DataFrame:
        """For each policy, the years until quasi-extinction and until biomass is above B_MSY.

        Zero means from the start, and infinity means not within the projection.
        """

        def first(outlook: Outlook, stock: Population, policy: Policy) -> dict[str, Any]:
            already = {"collapse": outlook.extinct(stock, stock.biomass), "rebuild": stock.biomass > stock.b_msy}
            waits = {name: np.where(happened, 0, np.inf) for name, happened in already.items()}
            for step, year in enumerate(outlook.run(stock, policy), start=1):
                for wait, event in zip(waits.values(), ("extinct", "above_b_msy"), strict=True):
                    wait[year.events[event] & np.isinf(wait)] = step
            return waits

        rows = []
        for policy in self._policies:
            row = self._label(policy)
            classical = {} if self._classical is None else first(self._certain, self._classical, policy)
            for name, waits in first(self._outlook, self._stock, policy).items():
                row |= common.limits(name, np.sort(waits)) | {f"classical_{name}": classical.get(name, [np.nan])[0]}
            rows.append(row)
        return pd.DataFrame(rows)

    def largest(
        self, policy: str = "catch", *, risk: float = 0.05, event: str = "ever_extinct", area: float | None = None
    ) -> float:
        """The largest constant level that keeps the probability of an event, in the last year, at or under `risk`.

        It is searched for, so it need not be one of the levels projected. NaN if even no fishing is too risky,
        and infinity if no level is.

        Parameters
        ----------
        policy : "catch", "harvest_rate", "msy_share", or "effort" if an effort was projected.
        event : "ever_extinct", "extinct", "below_limit", "below_b_msy" or "overfishing".
        area : for an `InaccessibleBiomassModel`. It must be given if areas were projected.
        """
        from scipy.optimize import bisect

        risk = check_number("risk", risk, above=0, below=1)
        check_choice("event", event, _HARMS)
        stock = self._stock
        if area is not None and isinstance(stock, AreaPopulation):
            stock = replace(stock, area=check_number("area", area, above=0))
        elif area is not None or any(each.changes for each in self._policies):
            raise InputError("give area if, and only if, this is a projection of Laloë's model over areas.")
        valid = ["effort"] if isinstance(stock, AreaPopulation) else list(policies.LEVELS)
        if check_choice("policy", policy, valid) == "effort" and "effort" not in self._kinds:
            raise InputError("to search for an effort, project at least one: project(fit, effort=...).")
        msy = float(np.median(stock.msy))
        if risk * len(stock.biomass) < _LEAST_EVENTS:
            warn(
                f"{len(stock.biomass):,} runs are too few to find a risk of {risk:g}, so the largest {policy} is rough."
            )

        def excess(level: float) -> float:
            for year in self._outlook.run(stock, policies.at_level(policy, level, msy)):
                happened = ~year.events["above_b_msy"] if event == "below_b_msy" else year.events[event]
            return 1.0 if happened.mean() > risk else -1.0

        if excess(0) > 0:
            return np.nan
        scale = {"catch": msy, "effort": float(np.median(stock.effort_msy))}.get(policy, 1.0)
        highest = min(scale * 4, policies.LEVELS[policy])
        if excess(highest) < 0:
            highest = min(scale * 1e4, policies.LEVELS[policy])
            if excess(highest) < 0:
                return np.inf
        # Bisection ends within its tolerance of the step, so back off by that much to be on the safe side.
        return max(bisect(excess, 0, highest, xtol=scale * 1e-6, rtol=1e-4) * (1 - 2e-4) - scale * 2e-6, 0.0)

    def trajectories(self) -> xr.Dataset:
        """Every run's ``biomass`` and ``catch``, by ``option`` (a policy and its value), ``year`` and ``run``."""
        import xarray as xr

        if len(self.risk) * len(self._stock.biomass) > _MAX_KEPT:
            raise InputError(f"policies times years times runs is over {_MAX_KEPT:,}. Project fewer to keep them all.")
        paths = np.array(
            [
                [(year.biomass, year.catch) for year in self._outlook.run(self._stock, policy)]
                for policy in self._policies
            ]
        )
        coords = {
            "option": [f"{each.name} {each.value:g}" for each in self._policies],
            "policy": ("option", [each.name for each in self._policies]),
            "value": ("option", [each.value for each in self._policies]),
            "year": list(self._outlook.years),
        }
        dims = ("option", "year", "run")
        return xr.Dataset({"biomass": (dims, paths[:, :, 0]), "catch": (dims, paths[:, :, 1])}, coords)

    def _safest(self, risk: float) -> list[dict[str, Any]]:
        """For each kind of policy and each area, the largest level within this risk of quasi-extinction."""
        if risk not in self._searched:
            kinds = [name for name in policies.LEVELS if name in self._kinds]
            question = {"event": "ever_extinct", "year": self._outlook.years[-1], "risk": risk}
            self._searched[risk] = [
                {"model": self._name, "policy": kind + (f" area={area:g}" if area else ""), **question}
                | {"largest": self.largest(kind, risk=risk, area=area)}
                for kind in kinds or ["catch"]
                for area in dict.fromkeys(policy.changes.get("area") for policy in self._policies)
            ]
        return self._searched[risk]

    def _remarks(self, risk: float = USUAL_RISK) -> list[str]:
        refuge = "What is out of reach is a refuge, so a low risk of extinction is this model's assumption."
        remarks, keeps = (
            [refuge] * isinstance(self._stock, AreaPopulation),
            f"keeps the risk of extinction by then within {risk * 100:g}%",
        )
        for row in self._safest(risk):
            policy, level = row["policy"], row["largest"]
            if np.isfinite(level):
                remarks.append(f"The largest {policy} that {keeps} is {digits(_rounded_down(level))}.")
            else:
                remarks.append(f"Any {policy} {keeps}." if np.isinf(level) else f"No {policy}, not even zero, {keeps}.")
        return remarks

    def _options(self) -> pd.DataFrame:
        """Each policy's risks in the last year, as text."""
        last = self.risk[self.risk["year"] == self._outlook.years[-1]]
        risks = {"ever extinct": "p_ever_extinct", "< limit": "p_below_limit", "> B_MSY": "p_above_b_msy"}
        columns = {
            name: last[column].map(percent) for name, column in (risks | {"overfishing": "p_overfishing"}).items()
        }
        columns |= {
            "biomass": last["biomass_median"].map(digits),
            "95% interval": list(map(interval, last["biomass_lower"], last["biomass_upper"])),
            "classical": last["classical_biomass"].map(digits),
            "catch": last["catch_median"].map(digits),
        }
        labels = [f"{row.policy}: {row.value:,.10g}" for row in last.itertuples()]
        return pd.DataFrame(columns).set_axis(pd.Index(labels, name="policy"))

    def _repr_html_(self) -> str:
        return notebook_html(f"{self._title}: at the end of {self._outlook.years[-1]}", [], self._options())

    def __repr__(self) -> str:
        last = self.risk[self.risk["year"] == self._outlook.years[-1]]
        columns = ["policy", "value", "p_ever_extinct", "p_above_b_msy", "biomass_median", "classical_biomass"]
        return (
            f"{self._title}, at the end of {self._outlook.years[-1]}:\n{last[columns].round(3).to_string(index=False)}"
        )


def _rounded_down(level: float) -> float:
    unit = 10 ** (np.floor(np.log10(level)) - 2) if level else 1
    return float(np.floor(level / unit) * unit)
