"""From a target to its PyMC model and to the density that the sampler sees. Imports PyMC."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph import graph_replace, rewrite_graph

from bayesfish.posterior.parameters import Floats, Point, Tensor
from bayesfish.posterior.target import Target
from bayesfish.sampler.native import machine
from bayesfish.sampler.native.emitter import Unsupported
from bayesfish.sampler.native.translation import translate


def pymc_model(target: Target) -> tuple[pm.Model, dict[str, Tensor]]:
    """The model, and the containers that hold its numbers."""
    with pm.Model(coords=dict(target.coords)) as model:
        inputs = {name: pytensor.shared(value, name=name) for name, value in target.inputs.items()}
        target.structure.define(inputs)
    return model, inputs


def log_density(target: Target, position: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
    """The model's own log density, moved to the sampler's coordinates, and its data containers."""
    model, inputs = pymc_model(target)
    for variable in model.free_RVs:
        model.rvs_to_transforms[variable] = None
    point = Point(position, inputs, pt)
    target.structure.read(point)
    values = {}
    for variable in model.free_RVs:
        value = model.rvs_to_values[variable]
        values[value] = value.type.filter_variable(point.values[variable.name])
    density = model.logp(jacobian=False)
    if "kept" in inputs:
        (terms,) = model.logp(model.observed_RVs[-1:], jacobian=False, sum=False)
        if terms.ndim:  # A joint density applies the mask itself.
            density = density - pt.sum((1 - inputs["kept"]) * terms)
    return graph_replace(density, values) + point.log_jacobian, inputs


def pytensor_gradient(target: Target, mode: Any) -> Callable[[Floats], tuple[Any, Floats]]:
    """The density and its gradient, as PyTensor itself computes them."""
    position = pt.dvector("position")
    density, _ = log_density(target, position)
    density = rewrite_graph(density, include=["canonicalize", "local_remove_check_parameter"])
    return pytensor.function([position], [density, pt.grad(density, position)], mode=mode)


def machine_code(target: Target) -> bytes:
    """Translate the density and its gradient, and check the result against PyTensor."""
    position = pt.dvector("position")
    density, containers = log_density(target, position)
    arguments = {container: container.type() for container in containers.values()}
    density = graph_replace(density, arguments, strict=False)
    inputs, outputs = [position, *arguments.values()], [density, pt.grad(density, position)]
    try:
        code = machine.assemble(translate(position, inputs[1:], *outputs))
    except (AttributeError, KeyError, TypeError, ValueError, RuntimeError) as error:
        # A user's prior or a newer PyTensor can bring any operation, and PyTensor can still run it.
        raise Unsupported(f"this graph ({type(error).__name__}: {error})") from error

    start = target.start(np.random.default_rng(0))
    reference = pytensor.function(inputs, outputs, mode=Mode("py", None), on_unused_input="ignore")
    expected = np.hstack(reference(start, *target.inputs.values()))
    found = np.hstack(machine.load(code).evaluate(start, machine.pack(target.inputs.values())))
    if not np.allclose(found, expected, rtol=1e-5, atol=1e-5):
        raise Unsupported("a graph whose translation failed its check")
    return code
