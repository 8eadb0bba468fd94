"""The state-space production model in PyMC."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesfish.posterior import pymc_priors
from bayesfish.posterior.parameters import Floats, Parameter, Tensor
from bayesfish.production.dynamics import Curve, reference_points, simulate_log_depletion
from bayesfish.production.structure import ProductionStructure, by_group

_SOFT_BOUND_PRECISION = 1000.0


def define(structure: ProductionStructure, inputs: Mapping[str, Tensor]) -> None:
    values = pymc_priors.add_variables((*structure.stock_parameters, *structure.observation_sd), inputs)
    if structure.uncertain_catch:
        values["catch_error"] = pm.Normal("catch_error", shape=inputs["uncertain_years"].shape[0])
    curve = structure.curve(values, inputs, pt)
    capacity = structure.capacity.inner(values, inputs)
    catch = structure.catch(values, inputs, pt)
    states = values["log_depletion"] = _add_states(
        curve,
        structure.initial_depletion.inner(values, inputs),
        structure.process_sd.inner(values, inputs),
        catch[: inputs["start_states"].shape[0] - 1] / capacity,
        inputs["start_states"],
    )
    if structure.soft_bounds:
        overshoot = states - pt.clip(states, *pt.log([inputs["lowest_depletion"], inputs["highest_depletion"]]))
        pm.Potential("soft_bounds", -_SOFT_BOUND_PRECISION / 2 * overshoot**2)
    for status in structure.status:
        chosen = status.parameter.input(inputs, "year")
        depletion, taken = pt.exp(pt.sum(chosen * states)), pt.sum(chosen[: catch.shape[0]] * catch)
        _add_status(status.parameter, reference_points(curve, capacity, depletion, taken)[status.quantity], inputs)
    if structure.q:
        log_biomass = structure.mean_log_biomass(values, inputs, pt)
        for group, q in enumerate(structure.q):
            if not q.fixed:
                values[q.variable] = _add_q(q, log_biomass if q.dim else log_biomass[group], inputs)
        mean, sd = structure.index_distribution(values, inputs, pt)
        observed = inputs["log_index"]
        pm.Normal("log_relative_index", mean, sd, observed=observed, dims="observation", shape=observed.shape)
        _name("q", by_group(structure.q, values, inputs, pt) * inputs["unit_q"], "q_group")

    unit = inputs["unit_catch"]
    last = catch.shape[0] - 1
    derived = reference_points(curve, capacity * unit, pt.exp(states[last]), catch[last] * unit)
    for name, value in {"r": curve.r, "K": capacity * unit, **derived}.items():
        _name(name, value)
    _name("biomass", capacity * unit * pt.exp(states), "year")


def _name(name: str, value: Tensor, dim: str | None = None) -> None:
    if name not in pm.modelcontext(None).named_vars:
        pm.Deterministic(name, value, dims=dim)


def _add_states(curve: Curve, initial_depletion: Tensor, process_sd: Tensor, removals: Tensor, start: Tensor) -> Tensor:
    """The log states as one variable: their density is a vector expression, and they can be drawn."""
    limit = () if curve.low_stock_limit is None else (curve.low_stock_limit,)

    def logp(states: Tensor, _: Tensor, removals: Tensor, first: Tensor, sd: Tensor, *numbers: Tensor) -> Tensor:
        r, shape, *limit = numbers
        medians = Curve(r, shape, limit[0] if limit else None, pt).log_median_after(states[:-1], removals)
        squares = (states[0] - pt.log(first)) ** 2 + pt.sum((states[1:] - medians) ** 2)
        return -squares / (2 * sd**2) - states.shape[0] * pt.log(sd * np.sqrt(2 * np.pi))

    def random(
        start: Floats,
        removals: Floats,
        first: Floats,
        sd: Floats,
        *numbers: Floats,
        rng: np.random.Generator,
        size: tuple[int, ...] | None,
    ) -> Floats:
        r, shape, *limit = numbers
        errors = np.asarray(sd)[..., None] * rng.standard_normal((*(size or ()), start.shape[-1]))
        return simulate_log_depletion(Curve(r, shape, limit[0] if limit else None), first, removals, errors)

    return pm.CustomDist(
        "log_depletion",
        *(start, removals, initial_depletion, process_sd, curve.r, curve.shape, *limit),
        logp=logp,
        random=random,
        support_point=lambda _variable, _size, start, *_: start,
        signature="(n),(m),(),(),(),()" + ",()" * len(limit) + "->(n)",
        dims="year",
        shape=start.shape,
    )


def _add_status(parameter: Parameter, value: Tensor, inputs: Mapping[str, Tensor]) -> None:
    # A density for the logarithm: with nothing else known, the posterior of the status is this prior.
    density = pymc_priors.log_density(parameter, value, *pymc_priors.numbers_of(parameter, inputs))
    if parameter.has_lower:
        density = pt.switch(value >= parameter.input(inputs, "lower") * (1 - 1e-9), density, -np.inf)
    if parameter.has_upper:
        density = pt.switch(value <= parameter.input(inputs, "upper") * (1 + 1e-9), density, -np.inf)
    pm.Potential(parameter.name, density + pt.log(value))


class _Level(Transform):  # type: ignore[misc]
    """Lets any PyMC sampler move an index's mean level in place of its q."""

    name = "level"

    def forward(self, q: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(q / inputs[-1])

    def backward(self, level: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(level) * inputs[-1]

    def log_jac_det(self, level: Tensor, *inputs: Tensor) -> Tensor:
        return level + pt.log(inputs[-1])


def _add_q(q: Parameter, mean_log_biomass: Tensor, inputs: Mapping[str, Tensor]) -> Tensor:
    if q.prior.is_proper():
        return pymc_priors.add_variable(q, inputs)
    # An improper prior has no draws. Predictions take the q that matches the observed mean level.
    return pm.CustomDist(
        q.variable,
        pt.exp(-mean_log_biomass),
        logp=lambda value, _: pymc_priors.log_density(q, value),
        random=lambda matching, rng, size: np.broadcast_to(matching, size or np.shape(matching)).copy(),
        support_point=lambda _variable, _size, matching: matching,
        default_transform=_Level(),
        dims=q.dim,
        shape=pymc_priors.shape_of(q, inputs),
    )
