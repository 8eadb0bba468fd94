"""Set up the projection of a fit: check the request, and gather its stocks and policies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Final, Literal

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.errors import InputError, about, warn
from bayesfish.inference.posterior import monte_carlo
from bayesfish.management.projections import policies
from bayesfish.management.projections.futures import Outlook
from bayesfish.management.projections.limits import limit_of
from bayesfish.management.projections.policies import Interim, Rule
from bayesfish.management.projections.projection import Projection
from bayesfish.management.projections.sources import source_of
from bayesfish.management.projections.stochastic_schaefer import StochasticSchaefer
from bayesfish.management.simulation.age_structured import AgeStructuredStock
from bayesfish.support.arguments import check_count, check_number, check_numbers
from bayesfish.support.meanings import warning_on_advice
from bayesfish.support.seeds import resolve_seed

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

Levels = float | Sequence[float] | None

USUAL_YEARS = 20
PRESENT_F: Final = "present F"
_MAX_RUN_YEARS = 500_000_000


def project(
    fit: Fit | StochasticSchaefer | AgeStructuredStock,
    *,
    catch: Levels = None,
    effort: Levels = None,
    harvest_rate: Levels = None,
    msy_share: Levels = None,
    rule: Rule | Sequence[Rule] | None = None,
    area: Levels = None,
    years: int = USUAL_YEARS,
    interim_catch: Levels | Literal["present F"] = None,
    implementation_sd: float = 0.0,
    extinction: float = monte_carlo.QUASI_EXTINCTION,
    limit: float | str | None = None,
    effort_index: str | None = None,
    runs: int | None = None,
    random_seed: int | None = None,
) -> Projection:
    """Project a stock under constant catches, efforts or harvest control rules, and give their risks.

    Each posterior draw runs forward under each policy, with new process error that all policies share.

    Parameters
    ----------
    fit : Fit, StochasticSchaefer or AgeStructuredStock
        The fit of a dynamic model or an ensemble, fresh or loaded; or a stock with given parameters. An
        `AgeStructuredStock` sets out from its `start`, with no schedule. Its biomass is that of the spawners, and its
        harvest rate the F of the age that is caught most.
    catch : float or list of float, optional
        Constant yearly catches, in the unit of the data. Each level, here and below, is a policy of its own.
    effort : float or list of float, optional
        Constant efforts, in the unit of the data.
    harvest_rate : float or list of float, optional
        Constant fishing mortalities per year; under the yearly step, shares of the biomass.
    msy_share : float or list of float, optional
        Constant catches, as multiples of the posterior median of maximum sustainable yield.
    rule : str, HockeyStick, callable or list, optional
        "hockey_stick" or a `HockeyStick`; "ices"; "open_access", for that model; or a function that returns the catch.
        A function gets a state with `year`, `policy_year` (from 0), and the arrays `biomass`, `last_catch`, `K`,
        `b_msy`, `msy` and `harvest_msy`. `state.catch_at(rate)` is the catch that a harvest rate would take.
    area : float or list of float, optional
        For an `InaccessibleBiomassModel`, the areas fished to try with each effort. By default the last.
    years : int, default 20
        How many, from the year after the last catch.
    interim_catch : float, list of float or "present F", optional
        The catches of the first years, before the policy starts; or one year at the last year's harvest rate.
        If the data hold the first seasons of a year, their catch counts in it, and the policy starts after it.
    implementation_sd : float, default 0
        The log-sd of the realised catch around the intended one, with mean one.
    extinction : float, default 0.02
        The threshold of quasi-extinction, as a share of carrying capacity.
    limit : float or str, optional
        The limit reference point: a share of carrying capacity, or text such as "0.3Bmsy". By default that, which is
        ICES's B_lim, if the ICES rule is among the rules; and otherwise 0.2. A fit at age has its own B_lim.
    effort_index : str, optional
        The index whose unit of effort is meant, if the fit has several and no effort.
    runs : int, optional
        By default one for each draw, or 10,000 for a stock with given parameters.
    random_seed : int, optional
        By default the fit's, so that a projection repeats.

    Returns
    -------
    Projection
        The risks of each policy in each year.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> projection = bf.project(fit, catch=[80, 120], years=10)
    >>> projection.kobe_matrix().shape
    (2, 10)
    >>> projection.risk.loc[0, ["policy", "year"]].astype(str).tolist()
    ['catch', '1986']
    """
    years = check_count("years", years, 1, monte_carlo.MAX_YEARS)
    runs = None if runs is None else check_count("runs", runs, 1, monte_carlo.MAX_RUNS)
    interim = Interim(_interim_catches(interim_catch))
    if effort_index is not None and effort is None:
        raise InputError("effort_index applies to effort policies, and there is none. Leave it out.")
    levels = {"catch": catch, "effort": effort, "harvest_rate": harvest_rate, "msy_share": msy_share}
    source = source_of(fit, runs, effort_index, by_effort=effort is not None)
    stock = source.stock
    of_catches = [None if rule in (policies.OPEN_ACCESS, [policies.OPEN_ACCESS]) else rule, interim_catch, effort_index]
    if "catch" not in source.levels and any(each is not None for each in (*of_catches, catch, harvest_rate, msy_share)):
        raise InputError("effort drives this model, so it is projected under effort and area alone.")
    if source.data is not None and "catch" in source.levels:
        interim = _after_the_data(source.data, interim)
    if interim.years >= years:
        raise InputError(f"the interim catches fill all {years} years, and leave none for a policy. Add years.")
    if area is not None and not stock.has("area"):
        raise InputError("only the inaccessible_biomass model has an area. Leave it out.")
    outlook = Outlook(
        years=range(source.first_year, source.first_year + years),
        interim=interim,
        implementation_sd=check_number("implementation_sd", implementation_sd, at_least=0, at_most=3),
        extinction=check_number("extinction (a share of K)", extinction, above=0, below=1),
        limit=limit_of(limit, rule if isinstance(rule, list | tuple) else [rule], stock),
        seed=resolve_seed(source.seed if random_seed is None else random_seed),
    )
    chosen = policies.collect(levels, rule, stock)
    if area is not None:
        chosen = policies.in_areas(chosen, area)
    if len(chosen) * years * len(stock.biomass) > _MAX_RUN_YEARS:
        raise InputError(f"policies times years times runs is over {_MAX_RUN_YEARS:,}. Ask for fewer.")
    projection = Projection(source.name, source.title, stock, source.classical, outlook, chosen, source.levels)
    if rule is not None and "catch" in source.levels and source.data is not None:
        first = projection.risk[projection.risk["year"] == outlook.policy_years[0]]
        rules = [policy.name for policy in chosen if policy.kind not in policies.LEVELS]
        advised = first.loc[first["policy"].isin(rules), "catch_median"].max()
        if excess := warning_on_advice(advised, largest_catch(source.data)):
            warn(about(source.name, excess))
    return projection


def _interim_catches(given: Any) -> tuple[float, ...] | None:
    if isinstance(given, str) and given == PRESENT_F:
        return None
    return () if given is None else tuple(check_numbers("interim_catch", given, at_least=0, at_most=1e50))


def _after_the_data(data: FisheryData, asked: Interim) -> Interim:
    """Give the interim after the data. A policy cannot start in a year whose catch is partly landed."""
    interim = Interim.after(data, asked.catches)
    if interim.landed and not interim.years:
        year = data.catch_years[-1] + 1
        warn(f"some of the catch of {year} is already landed, so the policies start in {year + 1}.")
        return Interim.after(data, None)
    return interim
