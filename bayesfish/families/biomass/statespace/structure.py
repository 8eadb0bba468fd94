"""The posterior of any biomass model: its PyMC graph, and draws from its prior."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.families.biomass.statespace.dynamics import Dynamics, Fishing, numbers_of, run_forward
from bayesfish.families.biomass.statespace.history import History, SealedHistory
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import PRIOR_DRAWS
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values
from bayesfish.inference.posterior.target import Structure


@dataclass(frozen=True)
class StateSpace(Structure):
    """A family says what its parameters make of the dynamics and the fishing, and what is observed.

    With ``free_states`` the variables are the states, ``log_depletion``, the first with an error of its own.
    That suits a stock driven by its catches. Otherwise the stock is run forward from its initial depletion,
    and the variables are the standardised ``process_error``, if it has a ``process_sd``.
    """

    named: Mapping[str, Parameter]
    free_states: bool

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    @property
    def latent(self) -> dict[str, str]:
        if self.free_states:
            return {"log_depletion": "state_year"}
        return {"process_error": "year"} if "process_sd" in self.named else {}

    def get(self, name: str, values: Values, inputs: Values) -> Tensor:
        """A scalar parameter in inner units, with an axis to meet the years."""
        return self.named[name].inner(values, inputs)[..., None]

    @abstractmethod
    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Dynamics: ...

    @abstractmethod
    def fishing(self, values: Values, inputs: Values, xp: Any) -> Fishing: ...

    def dynamics_by_year(self, values: Values, inputs: Values, xp: Any) -> Dynamics:
        """Those of the past, where `dynamics` are of the present."""
        return self.dynamics(values, inputs, xp)

    def noise(self, values: Values, inputs: Values) -> ProcessNoise:
        names = ("process_sd", "process_autocorrelation")
        return ProcessNoise(*(self.get(name, values, inputs) for name in names if name in self.named))

    def history(self, values: Values, inputs: Values, xp: Any) -> History:
        dynamics = self.dynamics_by_year(values, inputs, xp)
        fishing = self.fishing(values, inputs, xp)
        if self.free_states:
            return History(dynamics, fishing, values["log_depletion"])
        errors = xp.zeros_like(fishing.amount)
        if "process_sd" in self.named:
            errors = self.noise(values, inputs).errors(values["process_error"])
        log_first = xp.log(self.named["initial_depletion"].inner(values, inputs))
        return History(dynamics, fishing, run_forward(dynamics, log_first, fishing, errors))

    def add_history(self, values: dict[str, Tensor], builder: Builder) -> History:
        """Add the states or their errors to the current PyMC model, and to `values`."""
        import pymc as pm
        import pytensor.tensor as pt

        inputs = builder.inputs
        fishing = self.fishing(values, inputs, pt)
        if not self.free_states:
            if "process_sd" in self.named:
                values["process_error"] = pm.Normal("process_error", dims="year", shape=fishing.amount.shape)
            return self.history(values, inputs, pt)
        noise = self.noise(values, inputs)
        log_initial = pt.log(self.get("initial_depletion", values, inputs))
        start = inputs["start_states"]
        if builder.for_users:
            dynamics = self.dynamics_by_year(values, inputs, pt)
            values["log_depletion"] = _add_states(dynamics, noise, fishing, log_initial, start)
            return SealedHistory(dynamics, fishing, values["log_depletion"])
        # The sampler draws nothing from it, and saves half its time if the observations share these steps.
        values["log_depletion"] = pm.Flat("log_depletion", shape=start.shape)
        history = self.history(values, inputs, pt)
        pm.Potential("process", _log_density(history, noise, log_initial))
        return history

    def add_prior_history(self, values: dict[str, Floats], inputs: Values, rng: np.random.Generator) -> None:
        """Draw the states or their errors to go with these draws of the parameters."""
        fishing = self.fishing(values, inputs, np)
        if self.free_states:
            values["log_depletion"] = _simulate_states(
                self.dynamics_by_year(values, inputs, np),
                self.noise(values, inputs),
                fishing,
                np.log(self.get("initial_depletion", values, inputs)),
                rng.standard_normal((1, PRIOR_DRAWS, len(inputs["start_states"]))),
            )
        elif "process_sd" in self.named:
            values["process_error"] = rng.standard_normal((1, PRIOR_DRAWS, fishing.amount.shape[-1]))

    def draw_prior(self, inputs: Values, rng: np.random.Generator) -> dict[str, Floats]:
        values = prior_values(self.parameters, rng)
        self.add_prior_history(values, inputs, rng)
        return values


def _log_density(history: History, noise: ProcessNoise, log_initial: Tensor) -> Tensor:
    xp = history.dynamics.xp
    first = ProcessNoise(noise.sd).log_density(history.states[:1] - log_initial, xp)
    return first + noise.log_density(history.errors, xp)


def _simulate_states(
    dynamics: Dynamics, noise: ProcessNoise, fishing: Fishing, log_initial: Floats, shocks: Floats
) -> Floats:
    first = (log_initial + noise.sd * shocks[..., :1])[..., 0]
    years = slice(shocks.shape[-1] - 1)
    earlier = fishing._replace(amount=fishing.amount[..., years])
    return run_forward(dynamics.at(years), first, earlier, noise.errors(shocks[..., 1:]))


def _add_states(
    dynamics: Dynamics, noise: ProcessNoise, fishing: Fishing, log_initial: Tensor, start: Tensor
) -> Tensor:
    """The states as one variable: their density is a vector expression, and they can be drawn."""
    import pymc as pm

    of_dynamics = numbers_of(dynamics)
    of_noise = numbers_of(noise)

    def rebuilt(numbers: Sequence[Tensor], xp: Any) -> tuple[Dynamics, ProcessNoise]:
        """PyMC hands the numbers back one by one."""
        count = len(of_dynamics)
        return (
            replace(dynamics, xp=xp, **dict(zip(of_dynamics, numbers[:count], strict=True))),
            replace(noise, **dict(zip(of_noise, numbers[count:], strict=True))),
        )

    def logp(states: Tensor, _: Tensor, amount: Tensor, log_initial: Tensor, *numbers: Tensor) -> Tensor:
        own_dynamics, own_noise = rebuilt(numbers, dynamics.xp)
        history = SealedHistory(own_dynamics, fishing._replace(amount=amount), states)
        return _log_density(history, own_noise, log_initial)

    def random(
        start: Floats, amount: Floats, log_initial: Floats, *numbers: Floats, rng: np.random.Generator, size: Any
    ) -> Floats:
        shocks = rng.standard_normal((*(size or ()), start.shape[-1]))
        return _simulate_states(*rebuilt(numbers, np), fishing._replace(amount=amount), log_initial, shocks)

    arguments = [start, fishing.amount, log_initial, *of_dynamics.values(), *of_noise.values()]
    return pm.CustomDist(
        "log_depletion",
        *arguments,
        logp=logp,
        random=random,
        support_point=lambda _variable, _size, start, *_: start,
        signature=",".join(f"(n{place})" for place in range(len(arguments))) + "->(n0)",
        dims="state_year",
        shape=start.shape,
    )
