"""Many elementwise operations and sums as one wide loop. Only what is read outside the loop is stored."""

from collections.abc import Callable
from typing import Any

from bayesfish.inference.sampler.native import schedule
from bayesfish.inference.sampler.native.emitter import WIDE, ZERO, Code
from bayesfish.inference.sampler.native.scalar_ops import scalar_operation
from bayesfish.inference.sampler.native.vectors import Filled, Vector, Vectors

_READS_LENGTH_ONLY = ("Shape", "Shape_i")


def one_loop(nodes: list[Any], value_of: Callable[[Any], Any], clients: Any, vectors: Vectors) -> dict[Any, Any]:
    """Emit one loop for these nodes, and give the value of each node's output."""
    emit = vectors.emit
    builder = emit.builder
    inside = set(nodes)
    length = next(value_of(each).length for each in nodes[0].inputs if not schedule.is_single(each))
    elements: dict[Any, Code] = {}
    memories: dict[Any, Code] = {}
    for each in dict.fromkeys(each for node in nodes for each in _read_by(node) if each.owner not in inside):
        value = value_of(each)
        if schedule.is_single(each) or isinstance(value, Filled):
            elements[each] = emit.widened(_first(value, vectors))
        else:
            memories[each] = vectors.stored(value).memory
    totals = {node.outputs[0]: emit.variable(WIDE(None)) for node in nodes if schedule.is_sum(node)}
    kept = [node.outputs[0] for node in nodes if _must_be_stored(node, inside, clients)]
    stored = dict(zip(kept, vectors.several(length, len(kept)), strict=True))

    with emit.wide_loop(length) as i:
        within = emit.lanes_within(i, length)
        for node in nodes:
            for each in _read_by(node):
                if each not in elements:
                    elements[each] = emit.load(memories[each], i, WIDE)
            arguments = [elements.get(each) for each in node.inputs]
            (output,) = node.outputs
            if output in totals:
                terms = builder.select(within, *arguments, WIDE(None))
                builder.store(builder.fadd(builder.load(totals[output]), terms), totals[output])
            else:
                elements[output] = scalar_operation(node.op.scalar_op, emit, WIDE)(*arguments)
            if output in stored:
                emit.store(elements[output], stored[output].memory, i)

    results: dict[Any, Any] = {node.outputs[0]: Vector(length) for node in nodes} | stored
    for node in filter(_is_constant_fill, nodes):
        results[node.outputs[0]] = Filled(length, _first(value_of(node.inputs[1]), vectors))
    return results | {output: emit.sum_of_lanes(builder.load(total)) for output, total in totals.items()}


def _first(value: Any, vectors: Vectors) -> Code:
    return vectors.at(value, ZERO) if isinstance(value, Vector) else value


def _must_be_stored(node: Any, inside: set[Any], clients: Any) -> bool:
    if schedule.is_sum(node) or _is_constant_fill(node):
        return False
    return any(reader not in inside and _reads_elements(reader, place) for reader, place in clients[node.outputs[0]])


def _read_by(node: Any) -> list[Any]:
    return [each for place, each in enumerate(node.inputs) if _reads_elements(node, place)]


def _reads_elements(node: Any, place: int) -> bool:
    return type(node.op).__name__ not in _READS_LENGTH_ONLY and not (_is_fill(node) and place == 0)


def _is_fill(node: Any) -> bool:
    return type(getattr(node.op, "scalar_op", None)).__name__ == "Second"


def _is_constant_fill(node: Any) -> bool:
    return _is_fill(node) and schedule.is_single(node.inputs[1])
