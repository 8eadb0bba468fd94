"""Translate a PyTensor graph of scalars and vectors into one LLVM function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.scalar import ScalarOp
from pytensor.tensor.subtensor import indices_from_subtensor

from bayesfish.sampler.native import schedule
from bayesfish.sampler.native.emitter import (
    INTEGER,
    ONE,
    REAL,
    REALS,
    ZERO,
    Code,
    Emitter,
    Unsupported,
    Vector,
)
from bayesfish.sampler.native.scalar_ops import scalar_operation
from bayesfish.sampler.native.vector_maths import LIBRARY_FUNCTIONS

_LONGEST_CONSTANT = 16
_UNCHANGED = {"ScalarFromTensor", "TensorFromScalar", "SpecifyShape", "ViewOp", "CheckAndRaise"}
_READS_LENGTH_ONLY = ("Shape", "Shape_i")


def translate(position: Any, inputs: Sequence[Any], density: Any, gradient: Any) -> str:
    """LLVM source of ``density`` and ``copy``, with the signatures that nutpie calls."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(INTEGER, [INTEGER, REALS, REALS, REALS, REALS]), "density")
    size, point, gradient_out, density_out, data = function.args
    emit = Emitter(function)
    builder = emit.builder
    arguments = [emit.view(point, size), *(_unpack(emit, data, *each) for each in enumerate(inputs))]
    value, slopes = _Translator(emit).graph([position, *inputs], [density, gradient], arguments)
    builder.store(value, density_out)
    emit.write(slopes, gradient_out)
    total = builder.fadd(value, emit.sum(emit.view(gradient_out, size)))
    emit.release()
    finite = builder.fcmp_ordered("<", emit.call("llvm.fabs.f64", total), REAL(np.inf))
    builder.ret(builder.select(finite, ZERO, INTEGER(3)))  # 3 tells nutpie to back away.

    function = ir.Function(module, ir.FunctionType(INTEGER, [INTEGER, INTEGER, REALS, REALS, REALS]), "copy")
    size, _, point, out, _ = function.args
    emit = Emitter(function)
    emit.write(emit.view(point, size), out)
    emit.builder.ret(ZERO)
    return str(module)


def _unpack(emit: Emitter, data: Code, place: int, variable: Any) -> Any:
    """One input from the buffer that `pack` makes."""
    start, length = (emit.integer(emit.view(data, ZERO).at(INTEGER(2 * place + i))) for i in (0, 1))
    vector = emit.view(emit.builder.gep(data, [start]), length)
    return vector if variable.type.ndim else vector.at(ZERO)


class _Translator:
    """Has a method for each PyTensor operation, named as its class."""

    def __init__(self, emit: Emitter) -> None:
        self.emit = emit
        self.builder = emit.builder

    def graph(self, inputs: Sequence[Any], outputs: Sequence[Any], arguments: Sequence[Any]) -> list[Any]:
        graph = FunctionGraph(list(inputs), list(outputs), clone=True)
        MergeOptimizer().rewrite(graph)
        known = dict(zip(graph.inputs, arguments, strict=True))

        def value_of(variable: Any) -> Any:
            return known[variable] if variable in known else self._constant(variable.data)

        nodes = graph.toposort()
        if any(getattr(variable.type, "ndim", 0) > 1 for variable in graph.variables):
            raise Unsupported("a matrix")
        for batch in schedule.batches(nodes, graph.clients):
            if schedule.in_loop(batch[0]):
                known |= self._one_loop(batch, value_of, graph.clients)
            else:
                (node,) = batch
                results = self._method(node.op)(node, *map(value_of, node.inputs))
                known |= zip(node.outputs, results if isinstance(results, list) else [results], strict=True)
        return [value_of(variable) for variable in graph.outputs]

    def _one_loop(self, nodes: list[Any], value_of: Callable[[Any], Any], clients: Any) -> dict[Any, Any]:
        """Elementwise operations and sums. Only what is read outside the loop is stored."""
        emit = self.emit
        builder = self.builder
        inside = set(nodes)
        length = next(value_of(each).length for each in nodes[0].inputs if not schedule.is_single(each))
        outer = {
            each: self._broadcast(each, value_of(each))
            for node in nodes
            for each in node.inputs
            if each.owner not in inside
        }
        totals = {node.outputs[0]: emit.accumulator() for node in nodes if schedule.is_sum(node)}
        memories = {
            node.outputs[0]: emit.allocate(length)
            for node in nodes
            if schedule.is_elementwise(node)
            and not _is_constant_fill(node)
            and any(
                reader not in inside and _reads_elements(reader, place) for reader, place in clients[node.outputs[0]]
            )
        }
        with emit.loop(length) as i:
            elements: dict[Any, Code] = {}
            for node in nodes:
                for place, each in enumerate(node.inputs):
                    if each not in elements and _reads_elements(node, place):
                        elements[each] = outer[each](i)
                arguments = [elements.get(each) for each in node.inputs]
                (output,) = node.outputs
                if output in totals:
                    emit.add_to(totals[output], *arguments)
                else:
                    elements[output] = scalar_operation(node.op.scalar_op, emit)(*arguments)
            for output, memory in memories.items():
                builder.store(elements[output], builder.gep(memory, [i]))
        results: dict[Any, Any] = {output: builder.load(total) for output, total in totals.items()}
        for node in filter(schedule.is_elementwise, nodes):
            (output,) = node.outputs
            if _is_constant_fill(node):
                results[output] = self._filled(length, node.inputs[1], value_of(node.inputs[1]))
            else:
                results[output] = emit.view(memories[output], length) if output in memories else Vector(length, _unread)
        return results

    def _method(self, op: Any) -> Callable[..., Any]:
        if isinstance(op, OpFromGraph):
            inner = op.fgraph.unfreeze() if hasattr(op.fgraph, "unfreeze") else op.fgraph  # PyTensor 3 freezes it.
            return lambda _, *arguments: self.graph(inner.inputs, inner.outputs, arguments)
        if isinstance(op, ScalarOp):
            return lambda _, *arguments: scalar_operation(op, self.emit)(*arguments)
        for kind in type(op).__mro__:
            if kind.__name__ in _UNCHANGED:
                return lambda _, first, *_rest: first
            if hasattr(self, kind.__name__):
                return getattr(self, kind.__name__)
        raise Unsupported(type(op).__name__)

    def _constant(self, data: Any) -> Any:
        if data is None:
            return None
        if np.ndim(data) == 0:
            return REAL(float(data))
        if np.size(data) == 1:
            return Vector(ONE, lambda _: REAL(float(data[0])))
        if np.size(data) > _LONGEST_CONSTANT:
            raise Unsupported("a long constant")
        return self.emit.of_scalars([REAL(float(element)) for element in data])

    def _broadcast(self, variable: Any, value: Any) -> Callable[[Code], Code]:
        if isinstance(value, Vector) and variable.type.shape != (1,):
            return value.at
        scalar = value.at(ZERO) if isinstance(value, Vector) else value
        return lambda _: scalar

    def _filled(self, length: Code, variable: Any, value: Any) -> Vector:
        at = self._broadcast(variable, value)
        return Vector(length, at, is_zero=schedule.is_single(variable) and getattr(at(ZERO), "constant", None) == 0)

    def Elemwise(self, node: Any, *arguments: Any) -> Any:
        """Of single numbers, or a library function of a vector. All other arithmetic on vectors shares a loop."""
        if schedule.is_library_call(node):
            return self.emit.mapped(LIBRARY_FUNCTIONS[type(node.op.scalar_op).__name__], *arguments)
        scalars = (value.at(ZERO) if isinstance(value, Vector) else value for value in arguments)
        result = scalar_operation(node.op.scalar_op, self.emit)(*scalars)
        return Vector(ONE, lambda _: result) if node.outputs[0].type.ndim else result

    def DimShuffle(self, node: Any, value: Any) -> Any:
        if node.inputs[0].type.ndim == node.outputs[0].type.ndim:
            return value
        return value.at(ZERO) if isinstance(value, Vector) else Vector(ONE, lambda _: value)

    def CAReduce(self, node: Any, value: Any) -> Any:
        if node.inputs[0].type.ndim == node.outputs[0].type.ndim:
            return value
        if schedule.is_single(node.inputs[0]):
            return value.at(ZERO)
        kind = type(node.op.scalar_op).__name__
        if kind == "Add":
            return self.emit.sum(value)
        if kind == "Mul" or (kind == "AND" and node.inputs[0].type.dtype == "bool"):
            return self.emit.reduce(value, 1.0, self.builder.fmul)
        if kind == "OR" and node.inputs[0].type.dtype == "bool":
            return self.emit.reduce(value, 0.0, scalar_operation(node.op.scalar_op, self.emit))
        if kind == "Maximum":
            return self.emit.reduce(value, -np.inf, scalar_operation(node.op.scalar_op, self.emit))
        raise Unsupported(f"a reduction by {kind}")

    def Shape(self, _: Any, value: Any) -> Vector:
        return self.emit.of_scalars([self.emit.real(value.length)] if isinstance(value, Vector) else [])

    def Shape_i(self, _: Any, vector: Vector) -> Code:
        return self.emit.real(vector.length)

    def MakeVector(self, _: Any, *scalars: Code) -> Vector:
        return self.emit.of_scalars(scalars)

    def Alloc(self, node: Any, value: Any, *shape: Code) -> Any:
        return self._filled(self.emit.integer(shape[0]), node.inputs[0], value) if shape else value

    def Join(self, _: Any, *arguments: Any) -> Vector:
        parts = [argument for argument in arguments if isinstance(argument, Vector)]
        starts = [ZERO]
        for part in parts:
            starts.append(self.builder.add(starts[-1], part.length))
        memory = self.emit.allocate(starts[-1])
        for part, start in zip(parts, starts, strict=False):
            self.emit.write(part, self.builder.gep(memory, [start]))
        return self.emit.view(memory, starts[-1])

    def Split(self, node: Any, whole: Vector, *arguments: Any) -> list[Vector]:
        parts = []
        start = ZERO
        for place in range(len(node.outputs)):
            length = self.emit.integer(arguments[-1].at(INTEGER(place)))
            parts.append(self._gather(whole, self._run(start, length)))
            start = self.builder.add(start, length)
        return parts

    def Loop(self, node: Any, *arguments: Any) -> list[Vector]:
        emit = self.emit
        builder = self.builder
        loop = node.op
        first = arguments[: len(loop.results)]
        sequences = arguments[len(loop.results) :]
        length = builder.add(sequences[0].length, ONE)
        memories = [emit.allocate(length) for _ in first]
        for memory, value in zip(memories, first, strict=True):
            builder.store(value, memory)
        carried = [emit.view(memory, length) for memory in memories]
        with emit.loop(sequences[0].length) as i:
            results = self.graph(loop.arguments, loop.results, [each.at(i) for each in (*carried, *sequences)])
            for memory, value in zip(memories, results, strict=True):
                builder.store(value, builder.gep(memory, [builder.add(i, ONE)]))
        return carried

    def _run(self, start: Code, length: Code) -> Vector:
        return Vector(length, lambda i: self.builder.add(start, i))

    def _gather(self, vector: Vector, places: Vector) -> Vector:
        return Vector(places.length, lambda i: vector.at(places.at(i)))

    def _places(self, node: Any, indices: Sequence[Any], length: Code) -> Any:
        """The integer position, or vector of positions, that an index selects."""
        pattern = getattr(node.op, "idx_list", None)
        (index,) = (indices_from_subtensor(indices, pattern) if pattern is not None else indices) or [slice(None)]
        if isinstance(index, Vector):
            if node.inputs[-1].type.dtype == "bool":
                raise Unsupported("a mask")
            return Vector(index.length, lambda i: self.emit.position(index.at(i), length))
        if not isinstance(index, slice):
            return self.emit.position(index, length)
        if index.start is None and index.stop is None and getattr(index.step, "constant", None) == -1:
            last = self.builder.sub(length, ONE)
            return Vector(length, lambda i: self.builder.sub(last, i))
        if index.step is not None:
            raise Unsupported("a stride")
        start, stop = (
            default if end is None else self.emit.position(end, length)
            for end, default in ((index.start, ZERO), (index.stop, length))
        )
        start = self.emit.clamp(start, ZERO, length)
        return self._run(start, self.builder.sub(self.emit.clamp(stop, start, length), start))

    def Subtensor(self, node: Any, vector: Any, *indices: Any) -> Any:
        if not isinstance(vector, Vector):
            return vector
        places = self._places(node, indices, vector.length)
        return self._gather(vector, places) if isinstance(places, Vector) else vector.at(places)

    def IncSubtensor(self, node: Any, vector: Vector, change: Any, *indices: Any) -> Vector:
        if getattr(node.op, "ignore_duplicates", False):
            raise Unsupported("ignore_duplicates")
        places = self._places(node, indices, vector.length)
        changes = self._broadcast(node.inputs[1], change)
        memory = self.emit.allocate(vector.length)
        self.emit.write(vector, memory)

        def change_at(place: Code, new: Code) -> None:
            element = self.builder.gep(memory, [place])
            old = self.builder.load(element)
            self.builder.store(new if node.op.set_instead_of_inc else self.builder.fadd(old, new), element)

        if isinstance(places, Vector):
            with self.emit.loop(places.length) as i:
                change_at(places.at(i), changes(i))
        else:
            change_at(places, changes(ZERO))
        return self.emit.view(memory, vector.length)

    AdvancedSubtensor = AdvancedSubtensor1 = Subtensor
    AdvancedIncSubtensor = AdvancedIncSubtensor1 = IncSubtensor


def _is_fill(node: Any) -> bool:
    return type(getattr(node.op, "scalar_op", None)).__name__ == "Second"


def _is_constant_fill(node: Any) -> bool:
    return _is_fill(node) and schedule.is_single(node.inputs[1])


def _unread(_: Code) -> Code:
    raise Unsupported("a vector that was not stored")


def _reads_elements(node: Any, place: int) -> bool:
    return type(node.op).__name__ not in _READS_LENGTH_ONLY and not (_is_fill(node) and place == 0)
