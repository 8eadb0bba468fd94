"""The form of the posterior of SPiCT's model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from bayesfish.families.biomass.spict import seasons
from bayesfish.families.biomass.spict.diffusion import Diffusion
from bayesfish.families.biomass.spict.equations import Equations, Paths
from bayesfish.families.biomass.spict.errors import NEVER, RobustError
from bayesfish.families.biomass.spict.implied import OF_CATCHES, OF_INDICES, ImpliedPrior
from bayesfish.families.biomass.statespace.changes import Changes
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.curve import CurveParameters
from bayesfish.families.biomass.statespace.index_parameters import add_catchabilities, by_group, mean_by_q
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import PRIOR_DRAWS
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values
from bayesfish.inference.posterior.target import Structure

FIRST = ("initial_depletion", "initial_fishing_mortality")
SHOCKS = ("process_error", "fishing_error")
STATES = ("log_depletion", "log_fishing")


@dataclass(frozen=True)
class SpictStructure(Structure, CurveParameters):
    """This is the form of the posterior of SPiCT's model.

    ``named`` has r or harvest_msy, K or msy, and the other parameters that belong to no index.
    """

    named: Mapping[str, Parameter]
    observation_sd: tuple[Parameter, ...]
    q: tuple[Parameter, ...]
    changes: Changes
    implied: Mapping[str, ImpliedPrior]

    @property
    def parameters(self) -> Sequence[Parameter]:
        of_implied = (each.parameter for each in self.implied.values())
        return (*self.named.values(), *self.observation_sd, *self.q, *self.changes.parameters, *of_implied)

    @property
    def latent(self) -> dict[str, str]:
        return dict.fromkeys(SHOCKS, "step") | self.changes.latent

    def dynamics(self, values: Values, inputs: Values, xp: Any) -> Continuous:
        """Give the dynamics without noise, and at the base productivity."""
        return Continuous(r=self.growth_rate(values, inputs), shape=self.get("shape", values, inputs), xp=xp)

    def equations(self, values: Values, inputs: Values, xp: Any) -> Equations:
        def scalar(name: str) -> Tensor:
            return self.get(name, values, inputs)

        curve = self.dynamics(values, inputs, xp)
        capacity = self.capacity(values, inputs, xp)
        log_season = inputs["by_time"]
        if "season" in self.named:
            log_season = seasons.log_pattern(self.named["season"].inner(values, inputs), inputs, xp)
        log_q = xp.log(by_group(self.q, values, inputs, xp))[..., inputs["q_group"]]
        log_q = log_q + self.changes.log_catchability(values, inputs, xp)
        is_catch = inputs["is_catch"]
        sees_biomass = is_catch + xp.maximum(inputs["power_of_q"], 0)
        of_indices = by_group(self.observation_sd, values, inputs, xp)[..., inputs["sd_group"]]
        sd = inputs["sd_factor"] * (is_catch * scalar("catch_sd") + (1 - is_catch) * of_indices)
        is_robust = "outlier_share" in self.named
        return Equations(
            r=curve.r * xp.exp(self.changes.log_productivity(values, inputs, xp)) + inputs["by_time"],
            shape=curve.shape,
            capacity=capacity,
            process_sd=scalar("process_sd"),
            fishing_sd=scalar("fishing_sd"),
            log_season=log_season + inputs["log_open"],
            log_level=sees_biomass * xp.log(capacity) + inputs["power_of_q"] * log_q,
            sd=xp.sqrt(sd**2 + inputs["known_variance"]),
            outlier_share=inputs["is_robust"] * scalar("outlier_share") + NEVER if is_robust else None,
            outlier_factor=1 + inputs["is_robust"] * (scalar("outlier_factor") - 1) if is_robust else None,
            inputs=inputs,
            xp=xp,
        )

    def at_unit_catchability(self, values: Values, inputs: Values, xp: Any) -> Equations:
        ones = {each.variable: 1 / each.input(inputs, "to_inner") for each in self.q}
        return self.equations({**values, **ones}, inputs, xp)

    def paths(self, equations: Equations, values: Values) -> Paths:
        if STATES[0] in values:
            return Paths(*(values[name] for name in STATES))
        first = (equations.xp.log(self.named[name].inner(values, equations.inputs)) for name in FIRST)
        return equations.paths(Paths(*first), Paths(*(values[name] for name in SHOCKS)))

    def log_implied(self, prior: ImpliedPrior, values: Values, equations: Equations, paths: Paths) -> Tensor:
        """Give the log of the quantity that a prior is on. That of the indices has a last axis by group."""
        inputs, xp = equations.inputs, equations.xp
        if prior.quantity == OF_INDICES:
            return xp.log(by_group(self.observation_sd, values, inputs, xp) / equations.process_sd)
        if prior.quantity == OF_CATCHES:
            return xp.log(self.get("catch_sd", values, inputs) / equations.fishing_sd)
        return prior.log_status(equations, paths)

    def matching_log_q(self, values: Values, inputs: Values, xp: Any) -> Tensor:
        """Give, by group, the log of the q at which these stocks would give the observed mean level."""
        equations = self.at_unit_catchability(values, inputs, xp)
        gaps = inputs["power_of_q"] * (inputs["observed"] - equations.log_medians(self.paths(equations, values)))
        return mean_by_q(gaps, inputs, xp)

    def draw_prior(self, inputs: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw from the prior. An improper q has no draws, and takes the value that matches the data."""
        values = prior_values((each for each in self.parameters if not each.derived), rng)
        values |= self.changes.prior_shocks(rng)
        values |= {name: rng.standard_normal((1, PRIOR_DRAWS, len(inputs["by_time"]) - 1)) for name in SHOCKS}
        with np.errstate(all="ignore"):
            values = self._resampled(values, inputs, rng) if self.implied else values
            matching = np.exp(self.matching_log_q(values, inputs, np))
        flat = {group: q for group, q in enumerate(self.q) if not q.prior.is_proper()}
        return values | {q.variable: matching if q.dim else matching[..., group] for group, q in flat.items()}

    def _resampled(self, values: dict[str, Floats], inputs: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw again from these draws, each in proportion to its density under the implied priors."""
        equations = self.at_unit_catchability(values, inputs, np)
        paths = self.paths(equations, values)
        logs = [
            each.log_density(self.log_implied(each, values, equations, paths), inputs, np)[0]
            for each in self.implied.values()
        ]
        chosen = rng.choice(PRIOR_DRAWS, PRIOR_DRAWS, p=softmax(np.nan_to_num(np.sum(logs, axis=0), nan=-1e300)))
        return {name: each[:, chosen] for name, each in values.items()}

    def define(self, builder: Builder) -> None:
        spict_model(self, builder)


def spict_model(variant: SpictStructure, builder: Builder) -> None:
    """Add SPiCT's model to the current PyMC model. docs/spict.md has its equations."""
    import pymc as pm
    import pytensor.tensor as pt

    data = builder.inputs

    # Priors
    values = builder.add([*variant.named.values(), *variant.observation_sd]) | variant.changes.add(builder)
    variant.name_r_and_capacity(values, builder, pt)

    # Process: ln(B/K) takes Euler steps along the production curve, and ln F walks; each has a shock at every step
    values |= {name: pm.Normal(name, dims="step", shape=data["by_time"][1:].shape) for name in SHOCKS}
    paths = variant.paths(variant.at_unit_catchability(values, data, pt), values)
    values |= {name: pm.Deterministic(name, path) for name, path in zip(STATES, paths, strict=True)}

    # Observations: a catch is the sum of F B over its interval, an effort that of F / q, and an index is q B
    values |= add_catchabilities(variant.q, -variant.matching_log_q(values, data, pt), builder)
    equations = variant.equations(values, data, pt)
    paths = variant.paths(equations, values)
    likelihood_of(equations, paths).observe("relative_observation", pt.exp(data["observed"]))

    # Any priors on ratios of sds, or on status
    for prior in variant.implied.values():
        log_value = variant.log_implied(prior, values, equations, paths)
        pm.Potential(f"{prior.parameter.name}_density", prior.log_density(log_value, data, pt))

    # Derived quantities
    for name, value in status_of(equations, paths).items():
        builder.show(name, value[0])


def likelihood_of(equations: Equations, paths: Paths, units: Tensor = 1.0) -> Likelihood:
    centre = units * equations.xp.exp(equations.log_medians(paths))
    if equations.outlier_share is None:
        return LogNormalError(centre, equations.sd)
    return RobustError(centre, equations.sd, equations.outlier_share, equations.outlier_factor)


def status_of(equations: Equations, paths: Paths) -> dict[str, Tensor]:
    """Give the stochastic reference points at the present productivity, and the status at the end of the catches."""
    inputs = equations.inputs
    xp = equations.xp
    end = inputs["end_of_catches"]
    r = equations.r[..., end - 1][..., None]
    dynamics = Diffusion(r=r, shape=equations.shape, variance=equations.process_sd**2, xp=xp)
    capacity = equations.capacity * inputs["unit_catch"]
    depletion = xp.exp(paths.biomass[..., end][..., None])
    rate = (xp.exp(paths.fishing[..., end - 1]) * equations.mean_season)[..., None]
    return {
        "present_r": r,
        "msy": capacity * dynamics.removal_msy,
        "b_msy": capacity * dynamics.depletion_msy,
        "harvest_msy": dynamics.harvest_msy,
        "depletion": depletion,
        "b_over_b_msy": depletion / dynamics.depletion_msy,
        "harvest_over_harvest_msy": rate / dynamics.harvest_msy,
        "present_biomass": capacity * depletion,
        "present_fishing_mortality": rate,
    }
