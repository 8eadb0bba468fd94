"""Evaluate harvest control rules in a closed loop."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.errors import InputError, located, warn
from bayesfish.families.stock import Stock
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.management.empirical.rules import EMPIRICAL, Empirical
from bayesfish.management.evaluation import folder, setting, tuning
from bayesfish.management.evaluation.assessing import assessed
from bayesfish.management.evaluation.jobs import Runner
from bayesfish.management.evaluation.loop import Paths, World
from bayesfish.management.evaluation.performance import Evaluation, performance_of, yearly_of
from bayesfish.management.evaluation.truth import truth_of
from bayesfish.management.projections import policies, rule_text
from bayesfish.management.projections.limits import limit_of
from bayesfish.management.projections.policies import Rule
from bayesfish.management.projections.populations import projectable_model
from bayesfish.management.simulation.age_structured import AgeStructuredStock
from bayesfish.support import executors, progress
from bayesfish.support.arguments import check_count, check_number
from bayesfish.support.files import PathLike
from bayesfish.support.locking import locked
from bayesfish.support.meanings import warning_on_advice
from bayesfish.support.seeds import resolve_seed

_USUAL_INTERVAL = 3
_MANY_FAILURES = 0.05
_FIRST_ASSESSMENT_EFFORT = 8


def evaluate(
    fit: Fit | AgeStructuredStock,
    *,
    rule: Rule | Sequence[Rule],
    years: int = 20,
    interval: int | None = None,
    replicates: int = 200,
    model: Model[Any] | None = None,
    estimation_sd: float | None = None,
    lag: int | None = None,
    interim_catch: float | Sequence[float] | None = None,
    last_advice: float | None = None,
    max_change: float | Sequence[float] | None = None,
    implementation_sd: float = 0.0,
    limit: float | str | None = None,
    rule_index: str | None = None,
    tune_to: Mapping[str, float] | None = None,
    random_seed: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progressbar: bool | None = None,
) -> Evaluation:
    """Test harvest control rules in a closed loop, against the stocks of a posterior.

    Each rule sets a total allowable catch (TAC) from simulated data. All the rules meet the same noise.

    Parameters
    ----------
    fit : Fit or AgeStructuredStock
        The truth: the fit of a dynamic model, or an ensemble. Each replicate is one of its draws. An
        `AgeStructuredStock` has no data, so it first gets 25 simulated years in which F rises evenly to 1.5 F_MSY,
        with a survey of its exploitable biomass whose log-sd is 0.2.
    rule : str, HockeyStick, callable or list
        "hockey_stick", "ices", or a rule of `advise`, with any settings as in "rb:multiplier=0.9"; or a function as in
        `project`, whose state also has the `indices` so far. "rfb" needs a truth that was fitted to lengths.
    years : int, default 20
        The years to simulate.
    interval : int, optional
        The years for which each TAC holds. By default 1 for "chr", 2 for the other empirical rules, and otherwise 3.
    replicates : int, default 200
        The number of simulated futures.
    model : model, optional
        The assessment in the loop. By default the truth's own model, or an ensemble's heaviest; and
        `schaefer` for a truth with ages.
    estimation_sd : float, optional
        For the quick form, with no refits: the log-sd of the error in biomass. 0 is perfect information.
    lag : int, optional
        The whole years between the last data and the TAC that they set. By default 1.
    interim_catch : float or list of float, optional
        The catches of the first such years. By default the last catch.
    last_advice : float, optional
        That from which the empirical rules start. By default the last `interim_catch`, if that is given, and otherwise
        the mean of the last three catches.
    max_change : float or pair of float, optional
        The share by which a TAC may change, or by which it may fall and rise.
    implementation_sd : float, default 0
        The log-sd of the catch about the TAC, with mean one.
    limit : float or str, optional
        The limit reference point: a share of carrying capacity, or text such as "0.3Bmsy". By default that, which is
        ICES's B_lim, if the ICES rule is among the rules; and otherwise 0.2. A fit at age has its own B_lim.
    rule_index : str, optional
        The index that the empirical rules follow, if there are several.
    tune_to : dict, optional
        A goal such as `{"risk_3": 0.05}`, to which each rule's target or multiplier is tuned.
    random_seed : int, optional
        By default the fit's.
    out : path, optional
        A folder that keeps the finished replicates, so that the same call goes on where it was stopped.
    workers : int, optional
        The number of local processes. By default, one for each core.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a Dask client, in place of local processes.
    progressbar : bool, optional
        By default, shown if standard error is a terminal, and in a notebook.

    Returns
    -------
    Evaluation
        Each rule's risks, catch and stability.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> result = bf.evaluate(fit, rule=["ices", "hockey_stick"], years=10, replicates=20, estimation_sd=0.3)
    >>> result.performance["rule"].tolist()
    ['ices', 'hockey_stick']
    """
    if random_seed is None and isinstance(fit, Fit):
        random_seed = fit.sampling["random_seed"]
    seed = resolve_seed(random_seed)
    truth = truth_of(fit, check_count("replicates", replicates, 2, 100_000), seed)
    rules = _rules(rule, truth.stocks)
    years = check_count("years", years, 1, 200)
    goal = None if tune_to is None else tuning.checked_goal(tune_to)
    count = executors.worker_count(workers, scheduler)
    empirical = [isinstance(each, Empirical) for each in rules.values()]
    if model is not None and (estimation_sd is not None or all(empirical)):
        raise InputError("nothing is refitted in this evaluation. Leave out the assessment's model and priors.")
    if estimation_sd is not None and all(empirical):
        raise InputError("the empirical rules see only the index. Leave out estimation_sd.")
    index = setting.index_for_rules(truth.data, truth.monitoring, rule_index, needed=any(empirical))
    past = truth.past(index) if any(empirical) else None
    for label, each in rules.items():
        if isinstance(each, Empirical) and past is not None:
            with located(f"rule {label}"):
                each.reference(past)
    if last_advice is not None and not any(empirical) and max_change is None:
        raise InputError("last_advice is for the empirical rules and for max_change. Leave it out.")
    first_catches = setting.first_catches(truth.data, lag, interim_catch, years)
    start = setting.start_of(truth.data, first_catches, last_advice, interim_is_given=interim_catch is not None)
    given_interval = None if interval is None else check_count("interval", interval, 1, 200)
    intervals = {
        label: given_interval or getattr(each, "usual_interval", _USUAL_INTERVAL) for label, each in rules.items()
    }
    world = World(
        truth=truth.stocks,
        monitoring=truth.monitoring,
        data=truth.data,
        model=_checked_assessment(truth.model if model is None else model, truth.data),
        first=None,
        past=past,
        limit=limit_of(limit, rules.values(), truth.stocks),
        index=index,
        years=years,
        interval=_USUAL_INTERVAL,
        interim_catch=first_catches,
        last_advice=start.advice,
        last_tac=start.tac,
        max_change=setting.limits_on_change(max_change),
        implementation_sd=check_number("implementation_sd", implementation_sd, at_least=0, at_most=3),
        estimation_sd=estimation_sd and check_number("estimation_sd", estimation_sd, at_least=0, at_most=3),
        seed=seed,
    )
    refits = any(map(world.refits_for, rules.values()))
    if not refits and (workers is not None or scheduler is not None):
        warn("nothing is refitted, so this evaluation is quick and runs in one process. It has no use for workers.")
    with ExitStack() as stack:
        if out is not None:
            stack.enter_context(locked(Path(out)))
            folder.claim(Path(out))
        client = None if scheduler is None else stack.enter_context(executors.cluster(scheduler))
        world = replace(world, first=_first_assessment(world)) if refits else world
        bar = stack.enter_context(progress.bar(0, "replicate", shown=refits and progress.is_wanted(progressbar)))
        results = {}
        for label, each in rules.items():
            own = replace(world, interval=intervals[label])
            results[label] = _of_rule(
                label, each, Runner(own, None if out is None else Path(out), count, client, bar), goal
            )
    method = setting.method_of(world, truth.in_words, intervals, assesses=not all(empirical))
    method += [f"The empirical rules start from {start.in_words}."] if any(empirical) else []
    method += [f"Each rule's control is tuned to {goal[0]} = {goal[1]:g}."] if goal else []
    table = pd.DataFrame([row for row, _ in results.values()])
    for row in table.itertuples():
        if row.refits:
            method.append(f"{row.rule}: {row.failed_refits} of {row.refits:,} refits failed.")
        if goal:
            method.append(f"{row.rule}: the control is {row.control:.3g}.")
    yearly = pd.concat({label: each for label, (_, each) in results.items()}, names=["rule"])
    if excess := warning_on_advice(yearly["catch_median"].max(), largest_catch(truth.data)):
        warn(excess)
    return Evaluation(
        performance=table,
        yearly=yearly,
        method=method,
        random_seed=world.seed,
        title=f"Rules for {truth.title}",
        units=truth.data.units,
    )


def _rules(given: Any, stocks: Stock) -> dict[str, Any]:
    """Give the rules by label."""
    rules: dict[str, Any] = {}
    for place, rule in enumerate(given if isinstance(given, list | tuple) else [given], start=1):
        if isinstance(rule, str):
            label, rule = rule, rule_text.parsed(rule, policies.ON_AN_ASSESSMENT | EMPIRICAL)
        else:
            policy = policies.from_rule(rule, place, stocks)
            label = policy.name if policy.name not in ("rule", *rules) else f"{policy.name} {policy.value:g}"
        if label in rules:
            raise InputError(f"the rule {label} is given twice. Give it once.")
        rules[label] = rule
    if not rules:
        raise InputError("rule is empty. Give at least one.")
    return rules


def _checked_assessment(model: Model[Any], data: FisheryData) -> Model[Any]:
    if not isinstance(model, Model):
        raise InputError(f"the assessment must be a model, as from read_model, not {model!r}.")
    projectable_model(model)
    workings_of(model).prepare(data)
    return workings_of(model).for_later_years(data)


def _first_assessment(world: World) -> Stock:
    """Fit the first assessment, which has only the real data and so serves every replicate."""
    found = assessed(world.model, world.data, world.seed, _FIRST_ASSESSMENT_EFFORT)
    if found is None:
        raise InputError(f"{world.model.name} does not converge on the real data. Assess with another model.")
    return found


def _of_rule(
    label: str, rule: Any, runner: Runner, goal: tuple[str, float] | None
) -> tuple[dict[str, Any], pd.DataFrame]:
    world = runner.world

    @cache
    def paths_at(control: float | None) -> Paths:
        return runner.paths(*((rule, 1.0) if control is None else tuning.at_control(rule, control)))

    control = None
    if goal is not None:
        control = tuning.tuned(label, goal, lambda each: performance_of(paths_at(each), world))
    paths = paths_at(control)
    refits = (len(world.decisions) - 1) * len(paths["failed"]) * world.refits_for(rule)
    failed = int(paths["failed"].sum())
    if failed > _MANY_FAILURES * refits:
        warn(f"{label}: {failed} of the {refits} refits failed and kept the last TAC, which bears on its results.")
    row = {"rule": label} | performance_of(paths, world) | {"refits": refits, "failed_refits": failed}
    return row | ({} if control is None else {"control": control}), yearly_of(paths, world)
