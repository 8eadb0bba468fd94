"""The past of a stock: its states, and what the dynamics make of each."""

from dataclasses import dataclass, replace
from functools import cached_property

from bayesfish.families.biomass.statespace.dynamics import Dynamics, Step, numbers_of
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.parameters import Tensor


@dataclass(frozen=True)
class History:
    """``states`` is log depletion at the start of each fished year, and perhaps after the last."""

    dynamics: Dynamics
    fishing: Fishing
    states: Tensor

    @cached_property
    def starts(self) -> Tensor:
        """The states of the fished years."""
        return self.states[..., : self.fishing.amount.shape[-1]]

    @cached_property
    def steps(self) -> Step:
        return self.dynamics.step(self.starts, self.fishing)

    @cached_property
    def log_medians(self) -> Tensor:
        """The log median of the depletion after each fished year."""
        return self.dynamics.log_median(self.steps)

    @cached_property
    def errors(self) -> Tensor:
        """The process error in each state after the first."""
        return self.states[..., 1:] - self.log_medians[..., : self.states.shape[-1] - 1]


class SealedHistory(History):
    """This history of a stock driven by catches has its step as one node.

    PyTensor would otherwise spend minutes rewriting its algebra.
    """

    @cached_property
    def steps(self) -> Step:
        from pytensor.compile.builders import OpFromGraph

        numbers = numbers_of(self.dynamics)
        given = [self.starts, self.fishing.amount, *numbers.values()]
        starts, removal, *own = placeholders = [each.type() for each in given]
        step = replace(self.dynamics, **dict(zip(numbers, own, strict=True))).under_catch(starts, removal)
        left, mean = OpFromGraph(placeholders, [step.left, step.mean])(*given)
        return Step(left, mean, self.fishing.amount)
