"""The form of a production model's posterior, and the parts of it that NumPy and PyMC both evaluate.

Inside, catch is divided by its maximum and each index by its geometric mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.families.biomass.production import catchability
from bayesfish.families.biomass.production.states import simulate_states
from bayesfish.families.biomass.production.status import StatusPrior
from bayesfish.families.biomass.statespace.changes import Changes
from bayesfish.families.biomass.statespace.curve import CurveParameters
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.index_parameters import by_group
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.observation import IndexDesign, IndexErrors
from bayesfish.families.biomass.statespace.structure import StateSpace
from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import PRIOR_DRAWS
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values


@dataclass(frozen=True)
class ProductionStructure(StateSpace, CurveParameters):
    """This is the form of a production model's posterior.

    ``named`` has r or harvest_msy, K or msy, and the other scalars that this variant has.
    """

    kind: type[Dynamics]
    observation_sd: tuple[Parameter, ...]
    q: tuple[Parameter, ...]
    status: tuple[StatusPrior, ...]
    changes: Changes
    uncertain_catch: bool
    timed: bool
    ahead: bool
    averaged: bool
    heavy_tailed: bool
    stock_limits: tuple[str, ...]
    soft_bounds: bool
    mean_one: bool
    shrinking_range: bool

    @property
    def parameters(self) -> Sequence[Parameter]:
        status = (each.parameter for each in self.status)
        return (*self.named.values(), *self.observation_sd, *self.q, *status, *self.changes.parameters)

    @property
    def latent(self) -> dict[str, str]:
        catch_errors = {"catch_error": "uncertain_year"} if self.uncertain_catch else {}
        return {"log_depletion": "state_year"} | self.changes.latent | catch_errors

    @property
    def parts(self) -> tuple[type, ...]:
        return type(self), self.kind

    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Dynamics:
        shape = self.get("shape", values, inputs)
        limits = {name: inputs[name][None] for name in self.stock_limits}
        own = {name: self.get(name, values, inputs) for name in self.kind.priors}
        return self.kind(r=self.growth_rate(values, inputs), shape=shape, xp=xp, **limits, **own)

    def history(self, values: Values, inputs: Values, xp: Any) -> History:
        dynamics = self.dynamics_by_year(values, inputs, xp)
        return History(dynamics, self.fishing(values, inputs, xp), values["log_depletion"])

    def dynamics_by_year(self, values: Values, inputs: Values, xp: Any) -> Dynamics:
        """Give the dynamics of each past year, where `dynamics` gives those of the present."""
        present = self.dynamics(values, inputs, xp)
        if not self.changes.of_productivity:
            return present
        return replace(present, r=present.r * self.changes.relative_productivity(values, inputs, xp))

    def catch(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        if not self.uncertain_catch:
            return inputs["catch"]
        error = values["catch_error"][..., inputs["catch_error_slot"]]
        return inputs["catch"] * xp.exp(inputs["catch_log_sd"] * error)

    def fishing(self, values: Values, inputs: Values, xp: Any) -> Fishing:
        return Fishing(self.catch(values, inputs, xp) / self.capacity(values, inputs, xp))

    def noise(self, values: Values, inputs: Values) -> ProcessNoise:
        noise = super().noise(values, inputs)
        return noise.with_mean_one() if self.mean_one else noise

    def index_design(self, scalars: Values, inputs: Values) -> IndexDesign:
        """Say what each observation sees. `scalars` are in inner units, with an axis to meet the observations."""
        power = 1 + inputs["changes"] * (scalars[catchability.POWER] - 1) if catchability.POWER in scalars else None
        sees_mean = inputs["sees_mean"] if self.averaged else None
        ahead = inputs["ahead"] if self.ahead else None
        return IndexDesign(inputs["year"], sees_mean, inputs["timing"] if self.timed else None, power, ahead)

    def of_catchability(self, values: Values, inputs: Values) -> dict[str, Tensor]:
        return {name: self.get(name, values, inputs) for name in catchability.PARAMETERS if name in self.named}

    def log_catchability(self, scalars: Values, inputs: Values, dynamics: Dynamics) -> Tensor:
        """Give, for each observation, the log of what multiplies q if the stock is at K."""
        if not scalars and not self.shrinking_range:
            return 0.0
        xp = dynamics.xp
        factor = catchability.part_of(scalars).log_factor(-xp.log(dynamics.depletion_msy), inputs["years_on"], xp)
        return inputs["changes"] * factor - inputs["log_range"]

    def log_biomass_seen(self, history: History, values: Values, inputs: Values) -> Tensor:
        """Give the log biomass that would give each observation at a constant catchability."""
        xp = history.dynamics.xp
        scalars = self.of_catchability(values, inputs)
        level = xp.log(self.capacity(values, inputs, xp)) + self.log_catchability(scalars, inputs, history.dynamics)
        return self.index_design(scalars, inputs).log_depletion(history) + level

    def known_variance(self, scalars: Values, inputs: Values) -> Tensor:
        """Give each observation's variance, apart from that which its index's observation_sd adds."""
        if catchability.SD not in scalars:
            return inputs["known_variance"]
        return inputs["known_variance"] + inputs["changes"] * scalars[catchability.SD] ** 2

    def index_errors(self, log_biomass: Tensor, values: Values, inputs: Values, xp: Any) -> IndexErrors:
        """Give the distribution of the log observations, given the log biomass that each sees."""
        mean = log_biomass + xp.log(by_group(self.q, values, inputs, xp))[..., inputs["q_group"]]
        if self.changes.of_catchability:
            mean = mean + self.changes.log_catchability(values, inputs, xp)
        variance = by_group(self.observation_sd, values, inputs, xp) ** 2
        known = self.known_variance(self.of_catchability(values, inputs), inputs)
        if self.ahead:  # No state holds that year's process error.
            known = known + (inputs["ahead"] * inputs["timing"] * self.get("process_sd", values, inputs)) ** 2
        sd = xp.sqrt(known + variance[..., inputs["sd_group"]] * inputs["sd_factor"] ** 2)
        if "observation_autocorrelation" not in self.named:
            return IndexErrors(mean, sd, heavy_tailed=self.heavy_tailed)
        # The sampler must skip the observations that are left out. Their predictions need the whole chain.
        prefix = "kept_" if "kept" in inputs and xp is not np else ""
        log_correlation = xp.log(self.get("observation_autocorrelation", values, inputs))
        persistence = inputs[f"{prefix}has_previous"] * xp.exp(log_correlation * inputs[f"{prefix}years_since"])
        return IndexErrors(mean, sd, persistence, inputs[f"{prefix}previous"], self.heavy_tailed)

    def draw_prior(self, inputs: Values, rng: np.random.Generator) -> dict[str, Floats]:
        values = prior_values((each for each in self.parameters if not each.derived), rng)
        values["catch_error"] = rng.standard_normal((1, PRIOR_DRAWS, len(inputs["uncertain_years"])))
        values |= self.changes.prior_shocks(rng)
        values["log_depletion"] = simulate_states(
            self.dynamics_by_year(values, inputs, np),
            self.fishing(values, inputs, np),
            self.noise(values, inputs),
            np.log(self.get("initial_depletion", values, inputs)),
            rng.standard_normal((1, PRIOR_DRAWS, len(inputs["start_states"]))),
        )
        return values

    def define(self, builder: Builder) -> None:
        from bayesfish.families.biomass.production.pymc_model import production_model

        production_model(self, builder)
