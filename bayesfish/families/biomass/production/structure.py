"""The form of a production model's posterior, and the parts of it that NumPy and PyMC both evaluate.

Inside, catch is divided by its maximum and each index by its geometric mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.families.biomass.production import catchability
from bayesfish.families.biomass.production.status import StatusPrior, reference_points
from bayesfish.families.biomass.statespace.changes import Changes
from bayesfish.families.biomass.statespace.curve import CurveParameters
from bayesfish.families.biomass.statespace.dynamics import Dynamics, Fishing
from bayesfish.families.biomass.statespace.history import History
from bayesfish.families.biomass.statespace.index_parameters import add_q, by_group, mean_by_q
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.biomass.statespace.observation import HEAVY_TAIL_FREEDOM, IndexDesign, IndexErrors
from bayesfish.families.biomass.statespace.structure import StateSpace
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import PRIOR_DRAWS
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values

_SOFT_BOUND_PRECISION = 1000.0
_MOST_LOG_ODDS = 3
# In multiples of the rate that counts as heavy.
_HEAVY_SCALE = 0.75
_EXTREME = 6
_EXTREME_SCALE = 1.5


@dataclass(frozen=True)
class ProductionStructure(StateSpace, CurveParameters):
    """``named`` has r or harvest_msy, K or msy, and the other scalars that this variant has."""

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
        return (
            super().latent | self.changes.latent | ({"catch_error": "uncertain_year"} if self.uncertain_catch else {})
        )

    @property
    def parts(self) -> tuple[type, ...]:
        return type(self), self.kind

    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Dynamics:
        shape = self.get("shape", values, inputs)
        limits = {name: inputs[name][None] for name in self.stock_limits}
        own = {name: self.get(name, values, inputs) for name in self.kind.priors}
        return self.kind(r=self.growth_rate(values, inputs), shape=shape, xp=xp, **limits, **own)

    def dynamics_by_year(self, values: Values, inputs: Values, xp: Any) -> Dynamics:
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
        """`scalars` are the parameters in inner units, with an axis to meet the observations."""
        power = 1 + inputs["changes"] * (scalars[catchability.POWER] - 1) if catchability.POWER in scalars else None
        sees_mean = inputs["sees_mean"] if self.averaged else None
        ahead = inputs["ahead"] if self.ahead else None
        return IndexDesign(inputs["year"], sees_mean, inputs["timing"] if self.timed else None, power, ahead)

    def of_catchability(self, values: Values, inputs: Values) -> dict[str, Tensor]:
        return {name: self.get(name, values, inputs) for name in catchability.PARAMETERS if name in self.named}

    def log_catchability(self, scalars: Values, inputs: Values, dynamics: Dynamics) -> Tensor:
        """For each observation, what multiplies q if the stock is at K."""
        if not scalars and not self.shrinking_range:
            return 0.0
        xp = dynamics.xp
        factor = catchability.part_of(scalars).log_factor(-xp.log(dynamics.depletion_msy), inputs["years_on"], xp)
        return inputs["changes"] * factor - inputs["log_range"]

    def log_biomass_seen(self, history: History, values: Values, inputs: Values) -> Tensor:
        """That which would give each observation at a constant catchability."""
        xp = history.dynamics.xp
        scalars = self.of_catchability(values, inputs)
        level = xp.log(self.capacity(values, inputs, xp)) + self.log_catchability(scalars, inputs, history.dynamics)
        return self.index_design(scalars, inputs).log_depletion(history) + level

    def known_variance(self, scalars: Values, inputs: Values) -> Tensor:
        """All of an observation's variance but its index's own."""
        if catchability.SD not in scalars:
            return inputs["known_variance"]
        return inputs["known_variance"] + inputs["changes"] * scalars[catchability.SD] ** 2

    def index_errors(self, log_biomass: Tensor, values: Values, inputs: Values, xp: Any) -> IndexErrors:
        """The distribution of the log observations, given the log biomass that each sees."""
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
        self.add_prior_history(values, inputs, rng)
        return values

    def define(self, builder: Builder) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        inputs = builder.inputs
        values = builder.add((*self.named.values(), *self.observation_sd)) | self.changes.add(builder)
        if self.uncertain_catch:
            values["catch_error"] = pm.Normal(
                "catch_error", dims="uncertain_year", shape=inputs["uncertain_years"].shape
            )
        if builder.for_users:
            self.show_curve(values, builder, pt)
        history = self.add_history(values, builder)
        if self.soft_bounds:
            add_soft_bounds(history.states, inputs)
        if "fishing_sd" in self.named:
            add_gradual_fishing(history, self.get("fishing_sd", values, inputs), inputs["fished_on"])
        if "heavy_fishing" in self.named:
            add_rare_heavy_fishing(history, self.get("heavy_fishing", values, inputs))
        for status in self.status:
            add_status(status.parameter, status.value(history, inputs), builder)
        if self.q:
            self._observe(history, values, builder)
        if builder.for_users:
            capacity = self.capacity(values, inputs, pt) * inputs["unit_catch"]
            for name, value in reference_points(history, capacity).items():
                builder.show(name, value[-1])
            builder.show("biomass", capacity * pt.exp(history.starts), dim="year")

    def _observe(self, history: History, values: dict[str, Tensor], builder: Builder) -> None:
        import pytensor.tensor as pt

        inputs = builder.inputs
        log_biomass = self.log_biomass_seen(history, values, inputs)
        levels = mean_by_q(log_biomass, inputs, pt)
        for group, q in enumerate(self.q):
            values |= add_q(q, levels if q.dim else levels[group], builder)
        errors = self.index_errors(log_biomass, values, inputs, pt)
        observed = errors.observe("log_relative_index", inputs["log_index"], inputs.get("kept", 1))
        if builder.for_users:
            q = by_group(self.q, values, inputs, pt) * inputs["unit_q"]
            builder.show("q", q[inputs["q_group_of_index"]], dim="index")
            unit = inputs["unit_q"] * inputs["unit_catch"]
            builder.show("abundance_index", pt.exp(observed) * unit[inputs["q_group"]], dim="observation")


def add_soft_bounds(states: Tensor, inputs: Values) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    overshoot = states - pt.clip(states, *pt.log([inputs["lowest_depletion"], inputs["highest_depletion"]]))
    pm.Potential("soft_bounds", -_SOFT_BOUND_PRECISION / 2 * overshoot**2)


def add_gradual_fishing(history: History, sd: Tensor, years: Tensor) -> None:
    """The density of the catches after these years, if the log of the harvest rate is a random walk."""
    import pymc as pm
    import pytensor.tensor as pt

    rate = history.steps.rate
    change = pt.log(rate[years + 1] / rate[years])
    elasticity = history.dynamics.log_catch_elasticity(history.starts, history.steps)[years + 1]
    pm.Potential("gradual_fishing", pm.logp(pm.StudentT.dist(HEAVY_TAIL_FREEDOM, sigma=sd), change) - elasticity)


def add_rare_heavy_fishing(history: History, heavy: Tensor) -> None:
    """Biomass that rises and falls by itself is well fitted by a fast stock under heavy fishing, which few stocks are.

    The odds against such a history are bounded, so that data which do show one overrule them with no bias. Only
    years of extreme fishing, which all but empty the stock, are held off without bound.
    """
    import pymc as pm
    import pytensor.tensor as pt

    relative = history.steps.rate / heavy
    heaviness = (pt.maximum(relative - 1, 0) ** 2).sum() / _HEAVY_SCALE**2 / 2
    extremity = (pt.maximum(relative - _EXTREME, 0) ** 2).sum() / _EXTREME_SCALE**2 / 2
    pm.Potential("rare_heavy_fishing", -_MOST_LOG_ODDS * heaviness / (_MOST_LOG_ODDS + heaviness) - extremity)


def add_status(parameter: Parameter, value: Tensor, builder: Builder) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    density = builder.log_prior(parameter, value)
    if parameter.has_lower:
        density = pt.switch(value >= parameter.input(builder.inputs, "lower") * (1 - 1e-9), density, -np.inf)
    if parameter.has_upper:
        density = pt.switch(value <= parameter.input(builder.inputs, "upper") * (1 + 1e-9), density, -np.inf)
    # A density for the logarithm: with nothing else known, the posterior of the status is this prior.
    pm.Potential(parameter.name, density + pt.log(value))
