"""The risk that fishing extinguishes an age-structured stock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.families.ages.stock import AgedStock
from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.posterior import monte_carlo
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.simulation import stock_recruitment
from bayesfish.management.simulation.age_structured import NOISES, AgeStructuredStock
from bayesfish.management.simulation.given import at_start, check_noise
from bayesfish.management.years import Thresholds, Year, run_years
from bayesfish.support.arguments import check_choice, check_count, check_grid, check_number, check_type
from bayesfish.support.seeds import resolve_seed
from bayesfish.support.text import digits, interval, notebook_html, percent

if TYPE_CHECKING:
    import xarray as xr

_PATHS = 20
_SERIES = ("spawners", "recruits", "catch", "catch_rate")
_BINS = 40
_MAX_CELLS = 60_000_000
_MAX_RUN_YEARS = 5_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The risk that fishing extinguishes an age-structured stock, as `simulate` returns it.

    Attributes
    ----------
    risk : pandas.DataFrame
        A row for each `effort` and `year`, with the state after that many years of full effort:

        - `p_extinct`, `p_ever_extinct`: the probability of spawners below `extinction` at that date, and at any date so
          far. `p_extinct_se` and `p_ever_extinct_se` are their Monte Carlo errors.
        - `spawners_` and `survivors_`, with `median`, `lower` and `upper`: the median and the 95% limits of the
          spawners in all runs, and in those that are not extinct.
        - `survivors_mean`, `catch_mean`: the mean spawners of those runs, and the mean catch of all.
        - `classical_extinct`, `classical_spawners`, `classical_catch`: the run without noise.
    histogram : pandas.DataFrame
        For each `effort`, the `share` of runs whose last spawners lie from `lower` to `upper`. The first class is the
        `extinct` runs.
    paths : pandas.DataFrame
        The `spawners`, `recruits`, `catch` and `catch_rate` of 20 runs, by `effort`, `year` and `run`, from the start
        on. `trajectories` has every run.
    stock : AgeStructuredStock
        The stock that was simulated.
    noise : str
        What varied at random.
    runs : int
        The number of runs at each effort.
    extinction : float
        The threshold of quasi-extinction, as a share of the virgin spawners.
    random_seed : int
        The seed that reproduces it.
    """

    risk: pd.DataFrame
    histogram: pd.DataFrame
    paths: pd.DataFrame
    stock: AgeStructuredStock
    noise: str
    runs: int
    extinction: float
    random_seed: int

    def fatal_effort(self, year: int) -> float:
        """Find the least effort that leaves the stock quasi-extinct without any noise.

        Parameters
        ----------
        year : int
            The years of full effort after which it is judged.

        Returns
        -------
        float
            The effort. Infinity if none does, and NaN if a fit has no classical curve.
        """
        from scipy.optimize import brentq

        point = stock_recruitment.point_estimate(self.stock.recruitment)
        plan = _plan(self.stock, check_count("year", year, 1, monte_carlo.MAX_YEARS))
        if point is None:
            return np.nan

        start = at_start(self.stock, point, 1, "none")

        def surplus(level: float) -> float:
            *_, last = _run(start, plan, level, self.extinction, 0)
            return float(last.biomass[0] - self.extinction * start.capacity[0])

        heaviest = self.stock.life_history.heaviest_effort
        if surplus(0) <= 0 or surplus(heaviest) > 0:
            return 0.0 if surplus(0) <= 0 else np.inf
        return float(brentq(surplus, 0, heaviest, xtol=heaviest * 1e-9))

    def trajectories(self) -> "xr.Dataset":
        """Give the path of every run.

        Returns
        -------
        xarray.Dataset
            By `effort`, `year` and `run`: the `spawners` and `recruits` at the end of each year, and the `catch` and
            `catch_rate` during it. A year without effort has no catch rate.
        """
        import xarray as xr

        efforts = self.risk["effort"].unique()
        plan = _plan(self.stock, int(self.risk["year"].max()))
        if len(efforts) * len(plan) * self.runs > _MAX_CELLS:
            raise InputError(f"efforts times years times runs is over {_MAX_CELLS:,}. Simulate fewer to keep them all.")
        recruiter = stock_recruitment.for_runs(self.stock.recruitment, self.runs)
        start = at_start(self.stock, recruiter, self.runs, self.noise)
        paths = np.zeros((len(_SERIES), len(efforts), len(plan) + 1, self.runs))
        for place, level in enumerate(efforts):
            paths[:, place, 0] = _series(start, 0.0)
            for step, year in enumerate(_run(start, plan, level, self.extinction, self.random_seed), start=1):
                paths[:, place, step] = _series(year.after, _effort_in(year.year, plan, level))
        coords = {"effort": efforts, "year": np.arange(min(plan) - 1, max(plan) + 1)}
        dims = ("effort", "year", "run")
        return xr.Dataset({name: (dims, each) for name, each in zip(_SERIES, paths, strict=True)}, coords)

    def outcomes(self) -> pd.DataFrame:
        """Format each effort's risks, after 20 years and at the end, for reading.

        Returns
        -------
        pandas.DataFrame
            Indexed by `effort`: the year, the risks and the surviving spawners, as text.
        """
        rows = self.risk[self.risk["year"].isin([monte_carlo.EARLY_HORIZON, self.risk["year"].max()])]
        columns = {
            "year": rows["year"].map(str),
            "extinct": rows["p_extinct"].map(percent),
            "ever extinct": rows["p_ever_extinct"].map(percent),
            "extinct without noise": rows["classical_extinct"].map({0: "no", 1: "yes"}).fillna("-"),
            "surviving spawners": rows["survivors_median"].map(digits),
            "95% of them": list(map(interval, rows["survivors_lower"], rows["survivors_upper"])),
            "without noise": rows["classical_spawners"].map(digits),
        }
        return pd.DataFrame(columns).set_axis(pd.Index([f"{each:,.10g}" for each in rows["effort"]], name="effort"))

    def _repr_html_(self) -> str:
        return notebook_html(f"{self.stock.name}, noise: {self.noise}", [], self.outcomes())

    def __repr__(self) -> str:
        year = self.risk["year"].max()
        columns = ["effort", "p_extinct", "p_ever_extinct", "classical_extinct", "spawners_median"]
        table = self.risk.loc[self.risk["year"] == year, columns].round(3).to_string(index=False)
        return f"{self.stock.name}, noise: {self.noise}, after {year} years:\n{table}"


def simulate(
    stock: AgeStructuredStock,
    *,
    effort: float | Sequence[float],
    years: int | None = None,
    runs: int = 10_000,
    noise: str | None = None,
    extinction: float = monte_carlo.QUASI_EXTINCTION,
    random_seed: int | None = None,
) -> Simulation:
    """Simulate the risk of extinction of an age-structured stock under constant efforts.

    The stock runs through its schedule at each effort, and all efforts meet the same noise.

    Parameters
    ----------
    stock : AgeStructuredStock
        The stock, as from `read_stock`.
    effort : float or list of float
        The efforts to study, in the unit of the stock's catchability. At most 500.
    years : int, optional
        Counted from the start of full effort, up to 1,000. The schedule is cut short, or its last phase goes on.
    runs : int, default 10000
        The runs at each effort, up to 5 million.
    noise : {"recruitment", "catchability", "both", "none"}, optional
        In place of the stock's own setting.
    extinction : float, default 0.02
        The threshold of quasi-extinction, as a share of the virgin spawners.
    random_seed : int, optional
        Fixes the random numbers. By default a new seed is chosen.

    Returns
    -------
    Simulation
        The risks by effort and year.

    Examples
    --------
    With a hypothetical stock:

    >>> import bayesfish as bf
    >>> stock = bf.read_stock(bf.example("laurec_1"))
    >>> simulation = bf.simulate(stock, effort=[600, 800], years=20, runs=200, random_seed=1)
    >>> simulation.risk.pivot(index="year", columns="effort", values="p_extinct").shape
    (20, 2)
    """
    check_type(stock, AgeStructuredStock, "read_stock")
    efforts = check_grid("effort", effort, at_least=0, at_most=1e30)
    runs = check_count("runs", runs, 1, monte_carlo.MAX_RUNS)
    extinction = check_number("extinction (a share of the virgin spawners)", extinction, at_least=1e-12, below=1)
    noise = check_choice("noise", stock.noise if noise is None else noise, NOISES)
    seed = resolve_seed(random_seed)
    plan = _plan(stock, None if years is None else check_count("years", years, 1, monte_carlo.MAX_YEARS))
    if runs * (len(stock.life_history.weight) + stock.life_history.recruitment_age) > _MAX_CELLS:
        raise InputError(f"runs times ages is over {_MAX_CELLS:,}. Ask for fewer runs.")
    if runs * len(plan) * len(efforts) > _MAX_RUN_YEARS:
        raise InputError(f"efforts times years times runs is over {_MAX_RUN_YEARS:,}. Ask for fewer.")
    recruiter = stock_recruitment.for_runs(stock.recruitment, runs)
    point = stock_recruitment.point_estimate(stock.recruitment)
    check_noise(stock, recruiter, noise)
    start = at_start(stock, recruiter, runs, noise)
    classical_start = None if point is None else at_start(stock, point, 1, "none")

    rows = []
    paths = {}
    bars = []
    shown = monte_carlo.spread_over(runs, min(runs, _PATHS))
    for level in efforts:
        classical = _classical(classical_start, plan, level, extinction)
        paths[level, min(plan) - 1] = _series(start, 0.0, shown)
        for year in _run(start, plan, level, extinction, seed):
            paths[level, year.year] = _series(year.after, _effort_in(year.year, plan, level), shown)
            if year.year > 0:
                row = {"effort": level, "year": year.year}
                for event in ("extinct", "ever_extinct"):
                    row |= monte_carlo.probability(event, getattr(year, event))
                rows.append(row | _abundance(year) | classical.get(year.year, _NO_CLASSICAL))
        bars.append(_histogram(level, year.biomass, year.extinct))
    labels = [(level, year, run) for run in range(len(shown)) for level, year in paths]
    values = np.array(list(paths.values())).transpose(2, 0, 1).reshape(-1, len(_SERIES))
    long = pd.DataFrame(labels, columns=["effort", "year", "run"]).join(pd.DataFrame(values, columns=_SERIES))
    return Simulation(
        pd.DataFrame(rows), pd.concat(bars, ignore_index=True), long, stock, noise, runs, extinction, seed
    )


_NO_CLASSICAL = dict.fromkeys(("classical_extinct", "classical_spawners", "classical_catch"), np.nan)

Plan = dict[int, tuple[float, float]]
"""By the number of each year: its share of the effort under study, and any effort of its own."""


def _plan(stock: AgeStructuredStock, years: int | None) -> Plan:
    steps = [(phase.share or 0.0, phase.effort or 0.0) for phase in stock.phases() for _ in range(phase.years)]
    lead = steps.index((1, 0.0))
    count = len(steps) if years is None else lead + years
    return {step + 1 - lead: steps[min(step, len(steps) - 1)] for step in range(count)}


def _effort_in(year: int, plan: Plan, level: float) -> float:
    share, own_effort = plan[year]
    return share * level + own_effort


def _series(stock: Stock, effort: float, runs: Any = slice(None)) -> Floats:
    """Give each of `_SERIES` by run, for stocks that have just had a year of this effort."""
    assert isinstance(stock, AgedStock)
    catch = stock.last_catch[runs] if effort else 0 * stock.last_catch[runs]
    return np.array([stock.biomass[runs], stock.numbers[0, runs], catch, catch / (effort or np.nan)])


def _run(start: Stock, plan: Plan, level: float, extinction: float, seed: int) -> Iterator[Year]:
    environment, gear = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))

    def fishing_in(year: int, now: Stock) -> Fishing:
        return now.under_effort(_effort_in(year, plan, level), year, gear.standard_normal(len(now.biomass)))

    return run_years(start, plan, fishing_in, environment, Thresholds(extinction))


def _classical(start: Stock | None, plan: Plan, level: float, extinction: float) -> dict[int, dict[str, Any]]:
    if start is None:
        return {}
    return {
        year.year: dict(zip(_NO_CLASSICAL, (float(year.extinct[0]), year.biomass[0], year.catch[0]), strict=True))
        for year in _run(start, plan, level, extinction, 0)
    }


def _abundance(year: Year) -> dict[str, float]:
    ordered = np.sort(year.biomass)
    survivors = np.sort(year.biomass[~year.extinct]) if year.extinct.any() else ordered
    means = {"survivors_mean": survivors.mean() if len(survivors) else np.nan, "catch_mean": year.catch.mean()}
    return monte_carlo.percentiles("spawners", ordered) | monte_carlo.percentiles("survivors", survivors) | means


def _histogram(level: float, spawners: Floats, extinct: np.ndarray) -> pd.DataFrame:
    """Give a histogram of the spawners. The first row is the extinct runs, and the last class is open-ended."""
    survivors = spawners[~extinct]
    table = pd.DataFrame({"lower": [0.0], "upper": [spawners[extinct].max(initial=0)], "share": [extinct.mean()]})
    if len(survivors):
        edges = np.append(np.linspace(0, 1.05 * np.quantile(survivors, 0.995), _BINS + 1), np.inf)
        shares = np.histogram(survivors, edges)[0] / len(spawners)
        table = pd.concat([table, pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "share": shares})])
    return table.assign(effort=level, extinct=np.arange(len(table)) == 0)[
        ["effort", "extinct", "lower", "upper", "share"]
    ]
