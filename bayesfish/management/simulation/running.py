"""The risk that fishing extinguishes an age-structured stock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import ConvergenceWarning, InputError, warn
from bayesfish.inference.posterior import ar1, monte_carlo
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.simulation import stock_recruitment
from bayesfish.management.simulation.age_structured import NOISES, AgeStructuredStock
from bayesfish.management.simulation.cohorts import Cohorts
from bayesfish.management.simulation.start import move_to
from bayesfish.management.simulation.stock_recruitment import Recruiter, StockRecruitment
from bayesfish.support.arguments import check_choice, check_count, check_grid, check_number, check_type
from bayesfish.support.seeds import resolve_seed
from bayesfish.support.text import digits, interval, notebook_html, percent, share_text

if TYPE_CHECKING:
    import xarray as xr

_PATHS = 20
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
        The `spawners` of 20 runs, by `effort`, `year` and `run`, from the start on. `trajectories` has every run.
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

        def surplus(level: float) -> float:
            cohorts = _at_start(self.stock, point, 1)
            *_, (_, spawners, _) = _run(self.stock, cohorts, plan, level, "none", 0)
            return float(spawners[0] - self.extinction * cohorts.virgin_spawners[0])

        heaviest = self.stock.life_history.heaviest_effort
        if surplus(0) <= 0 or surplus(heaviest) > 0:
            return 0.0 if surplus(0) <= 0 else np.inf
        return float(brentq(surplus, 0, heaviest, xtol=heaviest * 1e-9))

    def trajectories(self) -> "xr.Dataset":
        """Give the path of every run.

        Returns
        -------
        xarray.Dataset
            `spawners` at the end of each year and `catch` during it, by `effort`, `year` and `run`.
        """
        import xarray as xr

        efforts = self.risk["effort"].unique()
        plan = _plan(self.stock, int(self.risk["year"].max()))
        if len(efforts) * len(plan) * self.runs > _MAX_CELLS:
            raise InputError(f"efforts times years times runs is over {_MAX_CELLS:,}. Simulate fewer to keep them all.")
        recruiter = stock_recruitment.for_runs(self.stock.recruitment, self.runs)
        paths = np.empty((2, len(efforts), len(plan) + 1, self.runs))
        for place, level in enumerate(efforts):
            cohorts = _at_start(self.stock, recruiter, self.runs)
            for step, (_, *outcome) in enumerate(_run(self.stock, cohorts, plan, level, self.noise, self.random_seed)):
                paths[:, place, step] = outcome
        coords = {"effort": efforts, "year": np.arange(plan[0][0] - 1, plan[-1][0] + 1)}
        dims = ("effort", "year", "run")
        return xr.Dataset({"spawners": (dims, paths[0]), "catch": (dims, paths[1])}, coords)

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
    _check_noise(stock, recruiter, noise)

    rows = []
    paths = []
    bars = []
    shown = monte_carlo.spread_over(runs, min(runs, _PATHS))
    for level in efforts:
        classical = _classical(stock, point, plan, level, extinction)
        cohorts = _at_start(stock, recruiter, runs)
        threshold = extinction * cohorts.virgin_spawners
        ever_extinct = np.zeros(runs, dtype=bool)
        for year, spawners, catch in _run(stock, cohorts, plan, level, noise, seed):
            extinct = spawners <= threshold
            ever_extinct |= extinct
            paths.append([level, year, *spawners[shown]])
            if year > 0:
                row = {"effort": level, "year": year}
                row |= monte_carlo.probability("extinct", extinct) | monte_carlo.probability(
                    "ever_extinct", ever_extinct
                )
                row |= _abundance(spawners, extinct, catch, one_threshold=len(threshold) == 1)
                rows.append(row | classical.get(year, _NO_CLASSICAL))
        bars.append(_histogram(level, spawners, extinct))
    wide = pd.DataFrame(paths, columns=["effort", "year", *range(len(shown))])
    long = wide.melt(["effort", "year"], var_name="run", value_name="spawners")
    return Simulation(
        pd.DataFrame(rows), pd.concat(bars, ignore_index=True), long, stock, noise, runs, extinction, seed
    )


_NO_CLASSICAL = dict.fromkeys(("classical_extinct", "classical_spawners", "classical_catch"), np.nan)

Plan = list[tuple[int, float, float]]
"""For each year: its number, its share of the effort under study, and any effort of its own."""


def _plan(stock: AgeStructuredStock, years: int | None) -> Plan:
    steps = [(phase.share or 0.0, phase.effort or 0.0) for phase in stock.phases() for _ in range(phase.years)]
    lead = steps.index((1, 0.0))
    count = len(steps) if years is None else lead + years
    return [(step + 1 - lead, *steps[min(step, len(steps) - 1)]) for step in range(count)]


def _at_start(stock: AgeStructuredStock, recruiter: Recruiter, runs: int) -> Cohorts:
    cohorts = Cohorts(stock.life_history, recruiter, stock.density_dependence, runs)
    move_to(stock.start, cohorts, stock.recruitment)
    return cohorts


def _check_noise(stock: AgeStructuredStock, recruiter: Recruiter, noise: str) -> None:
    if noise in ("catchability", "both") and not stock.catchability_sd:
        raise InputError(f"noise is {noise!r}, but catchability_sd is 0. Set it in the stock.")
    if noise in ("recruitment", "both") and not recruiter.sd.any() and recruiter.low_stock_sd is None:
        raise InputError(f"noise is {noise!r}, but recruitment_sd is 0. Set it, or choose the noise 'none'.")
    if stock.noise_correlation and noise != "both":
        warn(f"noise_correlation has no effect with the noise {noise!r}; it needs 'both'.")
    if not isinstance(stock.recruitment, StockRecruitment):
        if not stock.recruitment.converged:
            warn("The recruitment fit has NOT CONVERGED, so do not use this simulation.", ConvergenceWarning)
        doomed = np.mean(recruiter.curve.most_per_spawner * stock.life_history.spawners_per_recruit(0.0) <= 1)
        if doomed:
            warn(
                f"In {share_text(doomed)} of the runs the stock cannot replace itself even unfished, and counts as "
                "extinct. If that is surprising, check that fecundity is in the units of the fit's spawners."
            )


def _run(
    stock: AgeStructuredStock, cohorts: Cohorts, plan: Plan, level: float, noise: str, seed: int
) -> Iterator[tuple[int, Floats, Floats]]:
    """The stock at the start, and then for each year the spawners at its end and the catch during it."""
    environment, fleet = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    runs = cohorts.numbers.shape[1]
    persistence = cohorts.recruiter.autocorrelation
    spawners = cohorts.spawners()
    residual = None
    yield plan[0][0] - 1, spawners, np.zeros(runs)
    for year, share, own_effort in plan:
        effort: Floats | float = share * level + own_effort
        if noise in ("recruitment", "both"):
            shock = environment.standard_normal(runs)
            residual = shock if residual is None or persistence is None else ar1.following(residual, persistence, shock)
        if noise in ("catchability", "both"):
            deviate = fleet.standard_normal(runs)
            if noise == "both" and stock.noise_correlation:
                deviate = ar1.following(shock, stock.noise_correlation, deviate)
            effort = effort * monte_carlo.mean_one(stock.catchability_sd, deviate)
        catch = cohorts.advance(spawners, effort, residual)
        spawners = cohorts.spawners()
        yield year, spawners, catch


def _classical(
    stock: AgeStructuredStock, point: Recruiter | None, plan: Plan, level: float, extinction: float
) -> dict[int, dict[str, Any]]:
    if point is None:
        return {}
    cohorts = _at_start(stock, point, 1)
    threshold = extinction * cohorts.virgin_spawners[0]
    return {
        year: dict(zip(_NO_CLASSICAL, (float(spawners[0] <= threshold), spawners[0], catch[0]), strict=True))
        for year, spawners, catch in _run(stock, cohorts, plan, level, "none", 0)
    }


def _abundance(spawners: Floats, extinct: np.ndarray, catch: Floats, *, one_threshold: bool) -> dict[str, float]:
    ordered = np.sort(spawners)
    survivors = ordered[np.count_nonzero(extinct) :] if one_threshold else np.sort(spawners[~extinct])
    means = {"survivors_mean": float(survivors.mean()) if len(survivors) else np.nan, "catch_mean": float(catch.mean())}
    return monte_carlo.percentiles("spawners", ordered) | monte_carlo.percentiles("survivors", survivors) | means


def _histogram(level: float, spawners: Floats, extinct: np.ndarray) -> pd.DataFrame:
    """The first row is the extinct runs. The last class is open-ended."""
    survivors = spawners[~extinct]
    table = pd.DataFrame({"lower": [0.0], "upper": [spawners[extinct].max(initial=0)], "share": [extinct.mean()]})
    if len(survivors):
        edges = np.append(np.linspace(0, 1.05 * np.quantile(survivors, 0.995), _BINS + 1), np.inf)
        shares = np.histogram(survivors, edges)[0] / len(spawners)
        table = pd.concat([table, pd.DataFrame({"lower": edges[:-1], "upper": edges[1:], "share": shares})])
    return table.assign(effort=level, extinct=np.arange(len(table)) == 0)[
        ["effort", "extinct", "lower", "upper", "share"]
    ]
