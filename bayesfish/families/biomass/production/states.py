"""The distribution of the yearly log depletions of a stock that is driven by its catches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesfish.families.biomass.statespace.dynamics import Dynamics, numbers_of, run_forward
from bayesfish.families.biomass.statespace.history import History, SealedHistory
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.parameters import Floats, Tensor


def log_density(history: History, noise: ProcessNoise, log_initial: Tensor) -> Tensor:
    """Give the joint log density of the states. The first has an error of its own about the initial depletion."""
    xp = history.dynamics.xp
    first = ProcessNoise(noise.sd).log_density(history.states[:1] - log_initial, xp)
    return first + noise.log_density(history.errors, xp)


def simulate_states(
    dynamics: Dynamics, removals: Fishing, noise: ProcessNoise, log_initial: Floats, shocks: Floats
) -> Floats:
    first = (log_initial + noise.sd * shocks[..., :1])[..., 0]
    years = slice(shocks.shape[-1] - 1)
    earlier = Fishing(removals.amount[..., years])
    return run_forward(dynamics.at(years), first, earlier, noise.errors(shocks[..., 1:]))


def add_states(
    name: str, dynamics: Dynamics, removals: Fishing, noise: ProcessNoise, log_initial: Tensor, start: Tensor
) -> History:
    """Add the states to the current PyMC model as one variable, which a sampler begins at `start`."""
    import pymc as pm

    of_dynamics = numbers_of(dynamics)
    of_noise = numbers_of(noise)

    def rebuilt(numbers: Sequence[Tensor], xp: Any) -> tuple[Dynamics, ProcessNoise]:
        # PyMC hands the numbers back one by one.
        count = len(of_dynamics)
        return (
            replace(dynamics, xp=xp, **dict(zip(of_dynamics, numbers[:count], strict=True))),
            replace(noise, **dict(zip(of_noise, numbers[count:], strict=True))),
        )

    def logp(states: Tensor, _: Tensor, amount: Tensor, log_initial: Tensor, *numbers: Tensor) -> Tensor:
        own_dynamics, own_noise = rebuilt(numbers, dynamics.xp)
        return log_density(SealedHistory(own_dynamics, Fishing(amount), states), own_noise, log_initial)

    def random(
        start: Floats, amount: Floats, log_initial: Floats, *numbers: Floats, rng: np.random.Generator, size: Any
    ) -> Floats:
        own_dynamics, own_noise = rebuilt(numbers, np)
        shocks = rng.standard_normal((*(size or ()), start.shape[-1]))
        return simulate_states(own_dynamics, Fishing(amount), own_noise, log_initial, shocks)

    arguments = [start, removals.amount, log_initial, *of_dynamics.values(), *of_noise.values()]
    states = pm.CustomDist(
        name,
        *arguments,
        logp=logp,
        random=random,
        support_point=lambda _variable, _size, start, *_: start,
        signature=",".join(f"(n{place})" for place in range(len(arguments))) + "->(n0)",
        dims="state_year",
        shape=start.shape,
    )
    return SealedHistory(dynamics, removals, states)
