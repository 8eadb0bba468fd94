"""From a target to its PyMC model and to the density that the sampler sees. Imports PyMC."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph import Constant, FunctionGraph, clone_replace, graph_replace, node_rewriter
from pytensor.graph.rewriting.basic import MergeOptimizer, out2in
from pytensor.graph.traversal import toposort

from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Point, Tensor
from bayesfish.inference.posterior.target import GivenDensity, Target
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.sampler.native.emitter import Unsupported
from bayesfish.inference.sampler.native.translation import inner_graph, translate

ORIGIN = "origin_of_the_coordinates"


class Built(NamedTuple):
    """This records a model as we built it: its target, and the ``names`` of its variables before a user added any."""

    target: Target
    names: frozenset[str]


BUILT: WeakKeyDictionary[pm.Model, Built] = WeakKeyDictionary()


def pymc_model(target: Target) -> pm.Model:
    """Build the PyMC model that users get.

    Its numbers are constants: PyMC would take a container for new data, and ignore a posterior.
    """
    with pm.Model(coords=dict(target.coords)) as model:
        inputs = {name: pt.constant(value) for name, value in target.inputs.items()}
        target.structure.define(Builder(inputs))
    BUILT[model] = Built(target, frozenset(model.named_vars))
    return model


def log_density(target: Target, position: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
    """Give the model's own log density in the sampler's coordinates, and the containers of its numbers."""
    if isinstance(target.structure, GivenDensity):
        return target.structure.log_density(position)
    with pm.Model(coords=dict(target.coords), model=None) as model:
        inputs = {name: pytensor.shared(value, name=name) for name, value in target.inputs.items()}
        target.structure.define(Builder(inputs))
    point = Point(position, inputs, pt)
    target.structure.read(point)
    given = {variable: point.values[variable.name] for variable in model.free_RVs}
    given |= {variable: model.rvs_to_values[variable] for variable in model.observed_RVs}
    # Term by term, because the model's own logp spends seconds on rewriting the algebra.
    terms = [pm.logp(variable, variable, warn_rvs=False) for variable in given]
    if "kept" in inputs and terms[-1].ndim:  # A joint density applies the mask itself.
        terms[-1] = inputs["kept"] * terms[-1]
    log_jacobian = point.log_jacobian
    if "prior_weight" in inputs:  # A weight of zero leaves the likelihood, for a classical fit.
        count = len(model.free_RVs)
        terms[:count] = [inputs["prior_weight"] * each for each in terms[:count]]
        log_jacobian = inputs["prior_weight"] * log_jacobian
    density = sum(pt.sum(each) for each in (*terms, *model.potentials))
    # Coordinates that pass through a derived quantity, such as a path, spare the model from computing it again.
    given |= {each: point.values[each.name] for each in model.deterministics if each.name in point.values}
    values = {variable: as_value_of(variable, value) for variable, value in given.items()}
    return clone_replace(density, values) + log_jacobian, inputs


def as_value_of(variable: Tensor, value: Tensor) -> Tensor:
    """Give a value the type of a model's variable, which is a scalar where a family has a vector of one element."""
    return variable.type.filter_variable(value[0] if value.ndim > variable.ndim else value)


def in_coordinates(target: Target, origin: Floats, scale: float) -> pm.Model:
    """Make a model for any PyMC sampler. The coordinates are `origin` plus `scale` times ``offset``.

    Its data may be replaced by those of another target of the same form, with an `origin` that is no longer.
    The offsets to spare are then standard normal.
    """
    placeholder = pt.dvector()
    density, _ = log_density(target, placeholder)
    with pm.Model(model=None) as model:
        offset = pm.Flat("offset", shape=len(origin))
        start = pytensor.shared(origin, name=ORIGIN)
        used, spare = offset[: start.shape[0]], offset[start.shape[0] :]
        density = graph_replace(density, {placeholder: placeholder.type.filter_variable(start + scale * used)})
        pm.Potential("density", density - pt.sum(spare**2) / 2)
    return model


def gradient_function(target: Target) -> Any:
    """Compile a function of a position and of the target's inputs, which gives the log density and its gradient."""
    position = pt.dvector()
    density, containers = log_density(target, position)
    inputs = {each: each.type() for each in containers.values()}
    density = pm.pytensorf.rewrite_pregrad(clone_replace(density, inputs))
    outputs = [density, pt.grad(density, position)]
    function = pm.pytensorf.compile([position, *inputs.values()], outputs, on_unused_input="ignore")
    function.trust_input = True
    return function


@dataclass(frozen=True)
class Translated:
    """This holds the LLVM source of a density and its gradient, and the graph that it came from."""

    source: str
    inputs: list[Tensor]
    outputs: list[Tensor]

    def machine_code(self, target: Target) -> bytes:
        """Assemble the machine code, and check its result against PyTensor's."""
        code = machine.assemble(self.source)
        start = target.start(np.random.default_rng(0))
        expected = np.hstack(self._by_pytensor(start, *target.inputs.values()))
        found = np.hstack(machine.load(code).evaluate(start, machine.pack(target.inputs.values())))
        if not np.allclose(found, expected, rtol=1e-5, atol=1e-5):
            raise Unsupported("a graph whose translation failed its check")
        return code

    def _by_pytensor(self, *arguments: Floats) -> list[Floats]:
        """Evaluate the graph node by node: `pytensor.function` would take twice as long to prepare this one call."""
        known = dict(zip(self.inputs, arguments, strict=True))

        def value_of(variable: Tensor) -> Floats:
            return variable.data if isinstance(variable, Constant) else known[variable]

        for node in toposort(self.outputs):
            cells = [[None] for _ in node.outputs]
            node.op.perform(node, [value_of(each) for each in node.inputs], cells)
            known |= {output: value for output, (value,) in zip(node.outputs, cells, strict=True)}
        return [known[each] for each in self.outputs]


@node_rewriter([OpFromGraph])  # type: ignore[untyped-decorator]
def _inlined(_: Any, node: Any) -> list[Tensor]:
    inner = inner_graph(node.op)
    return clone_replace(list(inner.outputs), dict(zip(inner.inputs, node.inputs, strict=True)))


@node_rewriter([pt.true_div])  # type: ignore[untyped-decorator]
def _unit_cancelled(_: Any, node: Any) -> list[Tensor] | None:
    """Undo the trip of `Builder.show` through the user's units, whose rounding would make the draws depend on them."""
    named, unit = node.inputs
    if not (named.name and named.owner and len(named.owner.inputs) == 1):
        return None
    product = named.owner.inputs[0].owner
    if product is None or product.op != pt.mul or product.inputs[1:] != [unit]:
        return None
    value = product.inputs[0]
    return [value] if value.type == node.outputs[0].type and isinstance(named.owner.op, ViewOp) else None


@pytensor.config.change_flags(traceback__limit=0)  # type: ignore[untyped-decorator]
def translated(target: Target) -> Translated:
    """Translate a target's log density and its gradient into LLVM source.

    Tracebacks are off: PyTensor would spend a tenth of the time on noting where each variable was made.
    """
    position = pt.dvector("position")
    density, containers = log_density(target, position)
    graph = FunctionGraph([position, *containers.values()], [density])
    # The states and the observations each take the same step, whose gradient should be found once.
    for rewriter in (MergeOptimizer(), out2in(_inlined, _unit_cancelled), MergeOptimizer()):
        rewriter.rewrite(graph)
    (position, *inputs) = graph.inputs
    (density,) = graph.outputs
    outputs = [density, pt.grad(density, position)]
    return Translated(translate(position, inputs, *outputs), [position, *inputs], outputs)
