"""The risks of policies for a fitted production model."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bayesfish.errors import InputError, warn
from bayesfish.families.stock import Stock
from bayesfish.inference.posterior import monte_carlo
from bayesfish.management.projections import policies
from bayesfish.management.projections.classical import ClassicalStock
from bayesfish.management.projections.futures import EVENTS, Outlook
from bayesfish.management.projections.policies import Policy
from bayesfish.management.years import Year
from bayesfish.support.arguments import check_choice, check_number
from bayesfish.support.text import digits, interval, notebook_html, percent

if TYPE_CHECKING:
    import xarray as xr


USUAL_RISK = 0.05
_SHORT = 10
TRUE_STATE = "* This policy sees the true state of the stock."
_MAX_KEPT = 50_000_000
_LEAST_EVENTS = 20
_SPLIT = ("ever_extinct", "above_b_msy")
_HARMS = ("ever_extinct", "extinct", "below_limit", "below_b_msy", "overfishing")
_CLASSICAL = ("classical_biomass", "classical_catch", "classical_b_over_b_msy", "classical_ever_extinct")


class _PassageTimes:
    """This counts the ``years`` until each run collapses and until it rebuilds: infinite as long as it has not."""

    def __init__(self, outlook: Outlook, stock: Stock) -> None:
        self._first_year = outlook.years[0]
        already = {"collapse": outlook.thresholds(stock).extinct(stock), "rebuild": stock.biomass > stock.b_msy}
        self.years = {name: np.where(happened, 0, np.inf) for name, happened in already.items()}

    def note(self, year: Year) -> None:
        for name, happened in (("collapse", year.extinct), ("rebuild", year.above_b_msy)):
            waits = self.years[name]
            waits[happened & np.isinf(waits)] = year.year - self._first_year + 1


class Projection:
    """The risks of policies for a stock, as `project` returns them.

    Attributes
    ----------
    risk : pandas.DataFrame
        A row for each `model`, `policy`, `value` and `year`. It holds that year's catch and the biomass at its end, and
        K is the carrying capacity. For a stock with ages, biomass and K are those of the spawners.

        - `p_extinct`, `p_ever_extinct`: the probability of biomass below `extinction` (by default K/50) at that date,
          and at any date so far.
        - `p_below_limit`: below `limit`.
        - `p_above_b_msy`: above the biomass that gives maximum sustainable yield, B_MSY.
        - `p_overfishing`: an intended harvest rate above `harvest_msy`. A stock that was fished out stays counted.
        - `p_green`: above B_MSY with no overfishing.
        - `p_..._se`: the Monte Carlo error of each, allowing for autocorrelated draws. A probability of 0 means under
          about 3 / `runs`.
        - `biomass_`, `catch_` and `b_over_b_msy_`, with `median`, `lower` and `upper`: the median and the 95% limits.
          The catch is the realised one, and `catch_mean` is its mean.
        - `classical_biomass`, `classical_catch`, `classical_b_over_b_msy`, `classical_ever_extinct`: the deterministic
          projection of the classical fit; NaN if there is none. Under the ICES rule they need a
          spread for the catch, which only the Laplace fit of a `SpictModel` has.
        - `p_ever_extinct_parameters`, `p_above_b_msy_parameters`: with the posterior's uncertainty, and no future
          noise.
        - `p_ever_extinct_environment`, `p_above_b_msy_environment`: with future noise, and the median stock taken as
          known. The two parts do not add up to the whole.
        - `sees_true_state`: whether the policy acts on each run's true biomass, which makes its risks lower than in
          real management.
    random_seed : int
        The seed that reproduces it.
    """

    def __init__(
        self,
        name: str,
        title: str,
        stock: Stock,
        classical: ClassicalStock | None,
        outlook: Outlook,
        chosen: list[Policy],
        levels: tuple[str, ...],
    ) -> None:
        self._levels = levels
        self.name = name
        self.title = title
        self._stock = stock
        self._classical = classical
        self.outlook = outlook
        self._policies = chosen
        self._searched: dict[float, list[dict[str, Any]]] = {}
        self.random_seed = outlook.seed
        tabulated = [self._tabulated(policy) for policy in chosen]
        self.risk = pd.DataFrame([row for rows, _ in tabulated for row in rows])
        self._times = [times for _, times in tabulated]

    @cached_property
    def _known(self) -> Stock:
        return self._stock.known()

    @cached_property
    def _certain(self) -> Outlook:
        return replace(self.outlook, implementation_sd=0.0)

    @property
    def usual_ices_share(self) -> float:
        """The quantile of the catch that the ICES rule takes for this kind of stock, unless told otherwise."""
        return policies.from_rule("ices", 1, self._stock).value

    @property
    def _kinds(self) -> set[str]:
        return {policy.kind for policy in self._policies}

    def _label(self, policy: Policy) -> dict[str, Any]:
        return {"model": self.name, "policy": policy.name, "value": policy.value}

    def _tabulated(self, policy: Policy) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """Give a policy's rows of `risk`, and its row of `times`, from the same runs."""
        rows = []
        means = []
        b_msy = self._stock.b_msy
        waits = _PassageTimes(self.outlook, self._stock)
        for year in self.outlook.run(self._stock, policy):
            waits.note(year)
            means.append(year.catch.mean())
            row = self._label(policy) | {"year": year.year}
            for event in EVENTS:
                row |= monte_carlo.probability(event, getattr(year, event))
            series = {"biomass": year.biomass, "catch": year.catch, "b_over_b_msy": year.biomass / b_msy}
            for name, values in series.items():
                row |= monte_carlo.percentiles(name, np.sort(values))
            rows.append(row | dict.fromkeys(_CLASSICAL, np.nan))
        parts = {
            "parameters": self._certain.run(self._stock.without_noise(), policy),
            "environment": self.outlook.run(self._known, policy),
        }
        for source, run in parts.items():
            for row, year in zip(rows, run, strict=True):
                row |= {f"p_{event}_{source}": getattr(year, event).mean() for event in _SPLIT}
        sees_true_state = policy.sees_true_state and not self._is_real_advice(policy)
        for row, mean in zip(rows, means, strict=True):
            row |= {"catch_mean": mean, "sees_true_state": sees_true_state}
        classical_waits = self._add_classical(rows, policy)
        times = self._label(policy)
        for name, years in waits.years.items():
            times |= monte_carlo.percentiles(name, np.sort(years))
            times[f"classical_{name}"] = classical_waits.get(name, np.nan)
        return rows, times

    def _add_classical(self, rows: list[dict[str, Any]], policy: Policy) -> dict[str, float]:
        """Fill in the classical columns, if there is such a fit, and return its years to collapse and to rebuild."""
        if self._classical is None or (own := self._classical.policy_for(policy, self.outlook.interim)) is None:
            return {}
        stock = self._classical.stock
        b_msy = stock.b_msy[0]
        waits = _PassageTimes(self._certain, stock)
        for row, year in zip(rows, self._certain.run(stock, own), strict=True):
            waits.note(year)
            row["classical_biomass"] = year.biomass[0]
            row["classical_catch"] = year.catch[0]
            row["classical_b_over_b_msy"] = year.biomass[0] / b_msy
            row["classical_ever_extinct"] = float(year.ever_extinct[0])
        return {name: years[0] for name, years in waits.years.items()}

    def kobe_matrix(self) -> pd.DataFrame:
        """Give the Kobe strategy matrix: the probability of biomass above B_MSY with no overfishing.

        Returns
        -------
        pandas.DataFrame
            `p_green`, indexed by `policy` and `value`, with a column for each year.
        """
        return self.risk.pivot_table("p_green", ["policy", "value"], "year", sort=False)

    def times(self) -> pd.DataFrame:
        """Give the years until quasi-extinction, and until biomass is above B_MSY.

        Returns
        -------
        pandas.DataFrame
            A row for each `model`, `policy` and `value`: `collapse_` and `rebuild_` with `median`, `lower` and `upper`
            (95%), `classical_collapse` and `classical_rebuild`. Zero means from the start, and infinity means not
            within the projection.
        """
        return pd.DataFrame(self._times)

    def largest(
        self, policy: str = "catch", *, risk: float = 0.05, event: str = "ever_extinct", area: float | None = None
    ) -> float:
        """Find the largest constant catch, or other level, that keeps a risk in the last year within a bound.

        It is searched for, so it need not be one of the levels projected.

        Parameters
        ----------
        policy : str, default "catch"
            "catch", "harvest_rate", "msy_share", or "effort" if an effort was projected.
        risk : float, default 0.05
            The highest probability to accept.
        event : str, default "ever_extinct"
            "ever_extinct", "extinct", "below_limit", "below_b_msy" or "overfishing".
        area : float, optional
            The area fished, for an `InaccessibleBiomassModel`. It must be given if areas were projected.

        Returns
        -------
        float
            The level, in the policy's unit. NaN if even no fishing is too risky, and infinity if no level is.
        """
        from scipy.optimize import brentq

        risk = check_number("risk", risk, above=0, below=1)
        check_choice("event", event, _HARMS)
        stock = self._stock
        if area is not None and stock.has("area"):
            stock = stock.changed(area=check_number("area", area, above=0))
        elif area is not None or any(each.changes for each in self._policies):
            raise InputError("give area if, and only if, this is a projection of Laloë's model over areas.")
        if check_choice("policy", policy, self._levels) == "effort" and "effort" not in self._kinds:
            raise InputError("to search for an effort, project at least one: project(fit, effort=...).")
        msy = float(np.median(stock.msy))
        if risk * len(stock.biomass) < _LEAST_EVENTS:
            warn(
                f"{len(stock.biomass):,} runs are too few to find a risk of {risk:g}, so the largest {policy} is rough."
            )

        @cache
        def excess(level: float) -> float:
            (last,) = deque(self.outlook.run(stock, policies.at_level(policy, level, msy)), maxlen=1)
            return _excess_score(getattr(last, event), risk)

        if excess(0) > 0:
            return np.nan
        scale = {"catch": msy, "effort": float(np.median(stock.effort_msy))}.get(policy, 1.0)
        tried = (min(scale * multiple, policies.largest_level(policy, stock)) for multiple in (1, 4, 1e4))
        highest = next((level for level in tried if excess(level) > 0), None)
        if highest is None:
            return np.inf
        # The search ends within its tolerance of the step, so back off by that much to be on the safe side.
        step = brentq(excess, 0, highest, xtol=scale * 1e-6, rtol=1e-4, maxiter=1000)
        return max(step * (1 - 2e-4) - scale * 2e-6, 0.0)

    def trajectories(self) -> xr.Dataset:
        """Give the path of every run.

        Returns
        -------
        xarray.Dataset
            `biomass` at the end of each year and `catch` during it, by `option` (a policy and its value), `year` and
            `run`.
        """
        import xarray as xr

        if len(self.risk) * len(self._stock.biomass) > _MAX_KEPT:
            raise InputError(f"policies times years times runs is over {_MAX_KEPT:,}. Project fewer to keep them all.")
        paths = np.array(
            [
                [(year.biomass, year.catch) for year in self.outlook.run(self._stock, policy)]
                for policy in self._policies
            ]
        )
        coords = {
            "option": [f"{each.name} {each.value:g}" for each in self._policies],
            "policy": ("option", [each.name for each in self._policies]),
            "value": ("option", [each.value for each in self._policies]),
            "year": list(self.outlook.years),
        }
        dims = ("option", "year", "run")
        return xr.Dataset({"biomass": (dims, paths[:, :, 0]), "catch": (dims, paths[:, :, 1])}, coords)

    def safest(self, risk: float) -> list[dict[str, Any]]:
        """Run `largest` on the risk of quasi-extinction, for each kind of policy and each area projected.

        Parameters
        ----------
        risk : float
            The highest probability to accept.

        Returns
        -------
        list of dict
            Each has `model`, `policy`, `event`, `year`, `risk` and `largest`.
        """
        if risk not in self._searched:
            kinds = [name for name in policies.LEVELS if name in self._kinds]
            question = {"event": "ever_extinct", "year": self.outlook.years[-1], "risk": risk}
            self._searched[risk] = [
                {"model": self.name, "policy": kind + (f" area={area:g}" if area else ""), **question}
                | {"largest": self.largest(kind, risk=risk, area=area)}
                for kind in kinds or [level for level in self._levels[:1] if level != "effort"]
                for area in dict.fromkeys(policy.changes.get("area") for policy in self._policies)
            ]
        return self._searched[risk]

    def _is_real_advice(self, policy: Policy) -> bool:
        """Tell whether a policy gives only the first ICES advice, which is one number from the whole posterior."""
        return policy.ices is not None and len(self.outlook.policy_years) == 1

    def remarks(self, risk: float = USUAL_RISK) -> list[str]:
        """Put the caveats and the largest safe levels into words.

        Parameters
        ----------
        risk : float, default 0.05
            The highest probability of quasi-extinction to accept.

        Returns
        -------
        list of str
            The remarks.
        """
        remarks = self._stock.caveats
        first = self.outlook.policy_years[0]
        if (interim := self.outlook.interim).years:
            catches = interim.catches or (self.risk["catch_median"].iloc[0],)
            remarks.append(interim.in_words(self.outlook.years[0], catches))
        for policy in self._policies:
            if policy.ices:
                rows = self.risk.query("policy == @policy.name and value == @policy.value and year == @first")
                remarks.append(
                    f"The rule {policy.name}, which takes the {policy.value:.0%} point of the catch, "
                    f"gives {digits(rows['catch_median'].item())} for {first}."
                )
        if self.risk["sees_true_state"].any():
            remarks.append(
                f"{TRUE_STATE} Real management errs, so its risks are higher. To test a rule, use bayesfish evaluate."
            )
        keeps = f"keeps the risk of extinction by then within {risk * 100:g}%"
        caveat = ", which over so few years is no guide to advice" if len(self.outlook.years) < _SHORT else ""
        for row in self.safest(risk):
            kind = row["policy"]
            level = row["largest"]
            if np.isfinite(level):
                remarks.append(f"The largest {kind} that {keeps} is {digits(_rounded_down(level))}{caveat}.")
            else:
                remarks.append(f"Any {kind} {keeps}." if np.isinf(level) else f"No {kind}, not even zero, {keeps}.")
        return remarks

    def options(self) -> pd.DataFrame:
        """Format each policy's risks in the last year for reading.

        Returns
        -------
        pandas.DataFrame
            Indexed by `policy`: four probabilities, the biomass and the catch, as text.
        """
        last = self.risk[self.risk["year"] == self.outlook.years[-1]]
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
        labels = [f"{row.policy}: {row.value:,.10g}{'*' * row.sees_true_state}" for row in last.itertuples()]
        return pd.DataFrame(columns).set_axis(pd.Index(labels, name="policy"))

    def _repr_html_(self) -> str:
        return notebook_html(f"{self.title}: at the end of {self.outlook.years[-1]}", [], self.options())

    def __repr__(self) -> str:
        last = self.risk[self.risk["year"] == self.outlook.years[-1]]
        columns = ["policy", "value", "p_ever_extinct", "p_above_b_msy", "biomass_median", "classical_biomass"]
        return f"{self.title}, at the end of {self.outlook.years[-1]}:\n{last[columns].round(3).to_string(index=False)}"


def _excess_score(happened: NDArray[np.bool_], risk: float) -> float:
    """Give a score that is positive if the share of the runs is over the risk, and negative otherwise.

    It is a difference of normal scores, which is nearly a line in the level of fishing, and so quick to search.
    """
    runs = len(happened)
    least_over = np.searchsorted(np.arange(runs + 1) / runs, risk, side="right")
    found, bound = special.ndtri(np.array([happened.sum() + 0.5, least_over]) / (runs + 1))
    return found - bound


def _rounded_down(level: float) -> float:
    unit = 10 ** (np.floor(np.log10(level)) - 2) if level else 1
    return float(np.floor(level / unit) * unit)
