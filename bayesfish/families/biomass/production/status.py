"""Reference points and status, and the priors that bear on status."""

from dataclasses import dataclass

from bayesfish.families.biomass.statespace.history import History
from bayesfish.inference.posterior.parameters import Parameter, Tensor, Values


def yearly_status(history: History) -> dict[str, Tensor]:
    """Give each year's depletion, B/B_MSY and F/F_MSY, with the biomass at the start of the year."""
    dynamics = history.dynamics
    depletion = dynamics.xp.exp(history.starts)
    return {
        "depletion": depletion,
        "b_over_b_msy": depletion / dynamics.depletion_msy,
        "harvest_over_harvest_msy": history.steps.rate / dynamics.harvest_msy,
    }


def reference_points(history: History, capacity: Tensor) -> dict[str, Tensor]:
    """Give the reference points and the status. Each has a last axis, which for the status runs over the years."""
    dynamics = history.dynamics
    b_msy = capacity * dynamics.depletion_msy
    points = {"msy": dynamics.harvest_msy * b_msy, "b_msy": b_msy, "harvest_msy": dynamics.harvest_msy}
    return points | yearly_status(history)


@dataclass(frozen=True)
class StatusPrior:
    """This prior is on the mean of a status over some years, often one. The input ``weights`` says which."""

    quantity: str
    parameter: Parameter

    def weights(self, inputs: Values) -> Tensor:
        return self.parameter.input(inputs, "weights")

    def value(self, history: History, inputs: Values) -> Tensor:
        return (self.weights(inputs) * yearly_status(history)[self.quantity]).sum(axis=-1)
