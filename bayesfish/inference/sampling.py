"""Run the sampler, and run it again with stronger settings when it falls short."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inference.convergence import Convergence
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.target import Target
from bayesfish.inference.sampler.engines import ENGINES, MAX_DEPTH, Chains, Run
from bayesfish.support.arguments import check_count, check_number

MAX_RETRIES = 10
_USUAL_CHAINS = 4
BUDGET_NOTE = (
    "The sampler stopped trying at its limit of work, which rises with the draws that you ask for. "
    "A stock this hard to fit is usually one that the data say little about: first give it what you know as priors."
)
_LEAST_DEPTH = 6
_MOST_OVERRUN = 1.5
_MAX_KEPT_DRAWS = 200_000
_MAX_CELLS = 100_000_000
_MAX_THIN = 12
_MAX_STEPS = 400_000
_MAX_GRADIENTS = 5_000_000
_MAX_TARGET_ACCEPT = 0.9997
# R-hat passes reliably only at this many times the least number of effective draws.
_COMFORTABLE = 2.5

Result = TypeVar("Result")


@dataclass(frozen=True)
class Sampled(Generic[Result]):
    """This holds the outcome of the last attempt at sampling, and the settings of all the attempts."""

    result: Result
    values: dict[str, Floats]
    convergence: Convergence
    chains: Chains
    attempts: list[Run]
    budget_spent: bool
    """Whether another attempt would have been made, but for its cost."""


def sample(
    target: Target,
    first: Run,
    judge: Callable[[dict[str, Floats], np.ndarray], tuple[Result, Convergence]],
    *,
    sampler: str,
    retries: int,
    cores: int | None,
    budget: float = math.inf,
    progressbar: bool = False,
    on_retry: Callable[[Run], None] = lambda _: None,
) -> Sampled[Result]:
    """Sample a posterior, and try again with stronger settings if the draws fall short.

    `judge` gets the draws of the free variables and which of them diverged.

    Chains that only just miss are kept, and as many draws again are added to them. If they agree, and at most half of
    them diverged, only those are run again. All the attempts together take at most about `budget` gradients.
    """
    attempts: list[Run] = []
    gradients_left = budget

    def attempt(run: Run) -> Chains:
        nonlocal gradients_left
        run = replace(run, max_depth=min(run.max_depth, _affordable_depth(run, gradients_left)))
        if attempts:
            on_retry(run)
        attempts.append(run)
        found = ENGINES[sampler](target, run, cores, progressbar)
        gradients_left -= run.iterations * found.statistics["n_steps"].mean()
        return found

    run = first
    chains = attempt(first)
    while True:
        values = target.values(chains.positions)
        result, outcome = judge(values, chains.statistics["diverging"])
        steps_per_draw = chains.statistics["n_steps"].mean()
        following = stronger(run, outcome, first, steps_per_draw)
        if outcome.converged or following is None or len(attempts) > retries:
            return Sampled(result, values, outcome, chains, attempts, budget_spent=False)
        diverged = chains.statistics["diverging"].sum(axis=1) > outcome.standard.divergences / run.chains
        repeats_some = outcome.nearly_mixed and outcome.diverged and diverged.mean() <= 0.5
        extends = outcome.nearly_mixed and not outcome.diverged and run.thin == 1 and following.thin > 1
        if repeats_some:
            following = replace(following, thin=run.thin, tune=run.tune, chains=int(diverged.sum()))
        elif extends:
            following = replace(run, seed=following.seed)
        following = _within(following, run.thin, steps_per_draw, gradients_left)
        if following is None:
            return Sampled(result, values, outcome, chains, attempts, budget_spent=True)
        more = attempt(following)
        if repeats_some:
            chains, run = chains.replacing(diverged, more), replace(following, chains=run.chains)
        elif extends:
            chains, run = chains.followed_by(more).thinned(2), replace(following, thin=2)
        else:
            chains, run = more, following


def budget_for(target: Target, first: Run) -> float:
    """Give the most gradients that a fit may take, which grows with the draws that are asked for."""
    return target.gradient_budget * max(1, first.draws * first.chains / (_USUAL_CHAINS * target.usual_length.draws))


def _affordable_depth(run: Run, gradients: float) -> int:
    """Give the tree depth that keeps even the longest paths near `gradients`, unless the run is too large for any."""
    steps = _MOST_OVERRUN * max(gradients, 0) / run.iterations
    return int(np.clip(np.log2(steps + 1), _LEAST_DEPTH, MAX_DEPTH))


def _within(run: Run, least_thin: int, steps_per_draw: float, gradients: float) -> Run | None:
    """Give the run, or a shorter one, that so many gradients should pay for."""
    steps = max(steps_per_draw, 2**_LEAST_DEPTH / _MOST_OVERRUN)
    shorter = (replace(run, thin=thin) for thin in range(run.thin, min(least_thin, run.thin) - 1, -1))
    return next((each for each in shorter if each.iterations * steps <= gradients), None)


def check_cores(cores: int | None) -> int | None:
    return None if cores is None else check_count("cores", cores, 1, 1024)


def check_size(target: Target, run: Run) -> None:
    """Refuse a run too large for memory. A fit keeps about eight numbers for each draw and year or observation."""
    size = max(map(len, target.coords.values()), default=1)
    if run.draws * run.chains * size > _MAX_CELLS:
        raise InputError(
            f"{run.draws * run.chains:,} draws times {size:,} years or observations is over {_MAX_CELLS:,}, "
            "which would not fit in memory. Ask for fewer draws."
        )


def first_run(draws: int, tune: int, chains: int, target_accept: float, seed: int) -> Run:
    run = Run(
        draws=check_count("draws", draws, 10, _MAX_KEPT_DRAWS),
        tune=check_count("tune", tune, 10, 50_000),
        chains=check_count("chains", chains, 2, 64),
        target_accept=check_number("target_accept", target_accept, above=0, below=1),
        thin=1,
        seed=_next_seed(seed),
    )
    if run.draws * run.chains > _MAX_KEPT_DRAWS:
        raise InputError(f"draws times chains must be at most {_MAX_KEPT_DRAWS:,}. Ask for fewer.")
    return run


def stronger(run: Run, outcome: Convergence, first: Run, steps_per_draw: float) -> Run | None:
    """Give the settings of the next attempt, or None if the draws are too few to succeed or it would take too long."""
    affordable = int(min(_MAX_STEPS, _MAX_GRADIENTS / steps_per_draw) // (run.draws * run.chains))
    if run.draws * run.chains < outcome.standard.ess or affordable < run.thin:
        return None
    growth = _COMFORTABLE * outcome.standard.ess / max(outcome.least_ess, 1)
    # A chain that diverged may have stuck, which smaller steps mend. And a longer one has more chances to diverge.
    most = 2 if outcome.diverged else 3
    thin = math.ceil(run.thin * min(max(growth, 0.5 if outcome.mixed else 2), most))
    target_accept = run.target_accept
    if outcome.diverged:
        target_accept = max(target_accept, min(1 - (1 - target_accept) / 4, _MAX_TARGET_ACCEPT))
    return replace(
        run,
        tune=max(first.tune, min(2 * run.tune, 1500)),
        thin=min(thin, _MAX_THIN, affordable),
        target_accept=target_accept,
        seed=_next_seed(run.seed),
        max_depth=MAX_DEPTH,
    )


def _next_seed(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1)[0])
