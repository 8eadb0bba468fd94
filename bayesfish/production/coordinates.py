"""The coordinates in which NUTS moves through a production model.

They are a smooth one-to-one map onto the model's variables, with its Jacobian, so they change how fast
the posterior is explored and never the posterior. Each step undoes one narrow valley:

- Year-to-year roughness of the log states is scaled with ``process_sd``, which otherwise mixes slowly.
- Given the states, the dynamics are a linear regression on productivity and 1/K. Both are measured from
  that regression's estimate in its standard errors. On the log scale they form a funnel at high ``r``.
- Initial depletion is measured from the first state, in units of ``process_sd``.
- Each index's mean level, which the data pin down, stands in for its q, which they do not.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.posterior.parameters import Floats, Parameter, Point, Tensor, softplus
from bayesfish.production.dynamics import Curve, simulate_log_depletion
from bayesfish.production.observations import Observations

if TYPE_CHECKING:
    from bayesfish.production.structure import ProductionStructure

# At 1 the roughness is fully non-centred, which gave more divergences where the indices are precise.
_ROUGHNESS_POWER = 0.7
_STATUS_BEND = 0.05
_SAFE_DEPLETION = 0.3


def read(structure: ProductionStructure, point: Point) -> None:
    inputs, values, xp = point.inputs, point.values, point.xp
    point.read((structure.shape, structure.process_sd, *structure.observation_sd))
    process_sd = structure.process_sd.inner(values, inputs)
    states = _scale_roughness(point.take(inputs["start_states"].shape[0]), process_sd, point)
    states = values["log_depletion"] = _confine_status(structure, states, point)
    if structure.uncertain_catch:
        values["catch_error"] = point.take(inputs["uncertain_years"].shape[0])
    if not structure.initial_depletion.fixed:
        point.stretch(xp.log(process_sd))
        point.place(structure.initial_depletion, states[..., 0] + process_sd * point.take())
    _read_regression(structure, states, process_sd, point)
    if structure.q:
        log_biomass = structure.mean_log_biomass(values, inputs, xp)
        for group, q in enumerate(structure.q):
            if not q.fixed:
                own = log_biomass if q.dim else log_biomass[..., group]
                point.place(q, point.take_for(q) - own - xp.log(q.input(inputs, "to_inner")))


def start(structure: ProductionStructure, data: Mapping[str, Any], rng: np.random.Generator) -> Floats:
    """A position in the order of `read`. All that follows the states is centred on zero."""
    leading = (structure.shape, structure.process_sd, *structure.observation_sd)
    centred = (structure.initial_depletion, structure.productivity, structure.capacity, *structure.q)
    count = len(data["uncertain_years"]) + sum(each.to_inner.size for each in centred if not each.fixed)
    return np.hstack(
        [
            *(each.start(rng) for each in leading if not each.fixed),
            rng.normal(data["start_states"], data["typical_process_sd"] / 2),
            rng.normal(0, 0.1, count),
        ]
    )


def guides(structure: ProductionStructure, seen: Observations) -> dict[str, Any]:
    """The numbers that `read` and `start` need, from the priors and the catches."""
    inputs = {name: value for each in structure.stock_parameters for name, value in each.inputs().items()}
    medians = {each.variable: each.prior.quantile(0.5) for each in structure.stock_parameters}
    typical = structure.curve(medians, inputs | {"low_stock_limit": None}, np)
    productivity = structure.productivity.inner(medians, inputs)
    capacity = structure.capacity.inner(medians, inputs)
    first = structure.initial_depletion.inner(medians, inputs)
    count = seen.state_count

    # A start from which the stock dies leads the chain to the floor, where any catch fits.
    capacities = capacity * 1.25 ** np.arange(100)[:, None]
    calm = Curve(np.minimum(typical.r, 1), typical.shape)
    paths = simulate_log_depletion(calm, first, seen.catch[: count - 1] / capacities, np.zeros((100, count)))
    return {
        "start_states": paths[np.argmax(paths.min(axis=1) > np.log(_SAFE_DEPLETION * min(first, 1)))],
        "typical_process_sd": structure.process_sd.inner(medians, inputs),
        "roughness_eigenvalues": np.sin(np.pi * np.arange(count) / (2 * count)) ** 2,
        "productivity_guess": productivity,
        "productivity_weight": _weight(structure.productivity, productivity),
        "inverse_capacity_guess": 1 / capacity,
        "inverse_capacity_weight": _weight(structure.capacity, 1 / capacity),
    }


def _weight(parameter: Parameter, guess: Floats) -> Floats:
    """The precision of a normal about twice as wide as the prior. It keeps the regression well posed."""
    low, high = parameter.prior.quantile([0.16, 0.84])
    return (guess * np.clip(np.log(high / low), 1e-6, 3)) ** -2


def _scale_roughness(raw: Tensor, process_sd: Tensor, point: Point) -> Tensor:
    xp = point.xp
    excess = ((process_sd / point.inputs["typical_process_sd"]) ** _ROUGHNESS_POWER - 1)[..., None]
    padded = xp.concatenate([raw[..., :1], raw, raw[..., -1:]], axis=-1)
    point.stretch(xp.log(1 + excess * point.inputs["roughness_eigenvalues"]))
    return raw + excess * (raw / 2 - (padded[..., :-2] + padded[..., 2:]) / 4)


def _confine_status(structure: ProductionStructure, states: Tensor, point: Point) -> Tensor:
    """Keep a year's state inside the bounds of its prior, where a wall would cause divergences."""
    inputs, xp = point.inputs, point.xp
    for status in structure.status:
        if status.parameter.has_lower or status.parameter.has_upper:
            chosen = status.parameter.input(inputs, "year")
            log_status = (chosen * states).sum(axis=-1)
            if status.quantity == "b_over_b_msy":
                shape = structure.shape.inner(point.values, inputs)
                log_status = log_status - xp.log(Curve(1, shape, xp=xp).depletion_msy)
            confined, log_slope = status.parameter.confine(log_status, inputs, xp, _STATUS_BEND)
            states = states + chosen * (confined - log_status)[..., None]
            point.stretch(log_slope)
    return states


def _read_regression(structure: ProductionStructure, states: Tensor, process_sd: Tensor, point: Point) -> None:
    """Read productivity and K from: change = productivity * growth - catch / K + error."""
    inputs, values, xp = point.inputs, point.values, point.xp
    depletion = xp.exp(states)
    before, per_after = depletion[..., :-1], 1 / depletion[..., 1:]
    unit_curve = structure.curve(values, inputs, xp, productivity=xp.ones_like(process_sd)).for_years()
    growth = unit_curve.production(before, states[..., :-1]) * per_after
    catch = structure.catch(values, inputs, xp)[..., : states.shape[-1] - 1] * per_after
    change = 1 - before * per_after

    def product(first: Tensor, second: Tensor) -> Tensor:
        return (first * second).sum(axis=-1) / process_sd**2

    cross = product(growth, catch)
    catch_weight = product(catch, catch) + inputs["inverse_capacity_weight"]
    catch_pull = inputs["inverse_capacity_weight"] * inputs["inverse_capacity_guess"] - product(catch, change)
    if not structure.productivity.fixed:
        weight = product(growth, growth) + inputs["productivity_weight"] - cross**2 / catch_weight
        pull = product(growth, change) + inputs["productivity_weight"] * inputs["productivity_guess"]
        point.place(structure.productivity, _log_near(pull + cross * catch_pull / catch_weight, weight, point))
    if not structure.capacity.fixed:
        pull = catch_pull + cross * structure.productivity.inner(values, inputs)
        to_inner = structure.capacity.input(inputs, "to_inner")
        point.place(structure.capacity, -_log_near(pull, catch_weight, point) - xp.log(to_inner))


def _log_near(pull: Tensor, weight: Tensor, point: Point) -> Tensor:
    """The log of a positive number that lies the next coordinate's standard errors from pull / weight."""
    xp = point.xp
    score = pull / xp.sqrt(weight) + point.take()
    log_positive = xp.log(softplus(score, xp))
    point.stretch(-softplus(-score, xp) - log_positive)
    return log_positive - xp.log(weight) / 2
