"""Translate a PyTensor graph of scalars and vectors into one LLVM function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from llvmlite import ir
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import FunctionGraph, node_rewriter
from pytensor.graph.rewriting.basic import MergeOptimizer, out2in
from pytensor.scalar import ScalarOp
from pytensor.tensor.subtensor import indices_from_subtensor

from bayesfish.inference.sampler.native import schedule
from bayesfish.inference.sampler.native.emitter import INTEGER, ONE, REAL, REALS, ZERO, Code, Emitter, Unsupported
from bayesfish.inference.sampler.native.fusion import one_loop
from bayesfish.inference.sampler.native.scalar_ops import scalar_operation
from bayesfish.inference.sampler.native.schedule import is_single
from bayesfish.inference.sampler.native.vector_maths import LIBRARY_FUNCTIONS
from bayesfish.inference.sampler.native.vectors import Filled, Listed, Stored, Vector, Vectors, listed

_LONGEST_CONSTANT = 16
_STARTS = {"Add": 0.0, "Mul": 1.0, "AND": 1.0, "OR": 0.0, "Maximum": -np.inf}
_UNCHANGED = {"ScalarFromTensor", "TensorFromScalar", "SpecifyShape", "ViewOp", "CheckAndRaise"}


def translate(position: Any, inputs: Sequence[Any], density: Any, gradient: Any) -> str:
    """Give the LLVM source of ``density`` and ``copy``, with the signatures that nutpie calls."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(INTEGER, [INTEGER, REALS, REALS, REALS, REALS]), "density")
    size, point, gradient_out, density_out, data = function.args
    emit = Emitter(function)
    builder = emit.builder
    vectors = Vectors(emit)
    padded_point = vectors.copy(Stored(size, point))
    arguments = [padded_point, *(_unpack(emit, data, *each) for each in enumerate(inputs))]
    value, slopes = _Translator(vectors).graph([position, *inputs], [density, gradient], arguments)
    builder.store(value, density_out)
    vectors.write(slopes, gradient_out)
    total = builder.fadd(value, vectors.reduced(slopes, 0.0, builder.fadd))
    vectors.release()
    finite = builder.fcmp_ordered("<", emit.intrinsic("fabs", total), REAL(np.inf))
    builder.ret(builder.select(finite, ZERO, INTEGER(3)))  # 3 tells nutpie to back away.

    function = ir.Function(module, ir.FunctionType(INTEGER, [INTEGER, INTEGER, REALS, REALS, REALS]), "copy")
    size, _, point, out, _ = function.args
    emit = Emitter(function)
    emit.run("memcpy", REALS, out, point, emit.builder.mul(size, INTEGER(8)))
    emit.builder.ret(ZERO)
    return str(module)


def inner_graph(op: OpFromGraph) -> FunctionGraph:
    return op.fgraph.unfreeze() if hasattr(op.fgraph, "unfreeze") else op.fgraph  # PyTensor 3 freezes it.


def _unpack(emit: Emitter, data: Code, place: int, variable: Any) -> Any:
    """Read one input from the buffer that `pack` makes."""
    start, length = (emit.integer(emit.load(data, INTEGER(2 * place + i))) for i in (0, 1))
    return Stored(length, emit.builder.gep(data, [start])) if variable.type.ndim else emit.load(data, start)


class _Translator:
    """The translator has a method for each PyTensor operation, named as its class."""

    def __init__(self, vectors: Vectors) -> None:
        self.vectors = vectors
        self.emit = vectors.emit
        self.builder = vectors.builder

    def graph(self, inputs: Sequence[Any], outputs: Sequence[Any], arguments: Sequence[Any]) -> list[Any]:
        graph = FunctionGraph(list(inputs), list(outputs), clone=True)
        share_work(graph)
        known = dict(zip(graph.inputs, arguments, strict=True))

        def value_of(variable: Any) -> Any:
            return known[variable] if variable in known else self._constant(variable.data)

        nodes = graph.toposort()
        if any(getattr(variable.type, "ndim", 0) > 1 for variable in graph.variables):
            raise Unsupported("a matrix")
        for batch in schedule.batches(nodes, graph.clients):
            if schedule.in_loop(batch[0]):
                known |= one_loop(batch, value_of, graph.clients, self.vectors)
            else:
                (node,) = batch
                results = self._method(node.op)(node, *map(value_of, node.inputs))
                known |= zip(node.outputs, results if isinstance(results, list) else [results], strict=True)
        return [value_of(variable) for variable in graph.outputs]

    def _method(self, op: Any) -> Callable[..., Any]:
        if isinstance(op, OpFromGraph):
            inner = inner_graph(op)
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
        if np.size(data) > _LONGEST_CONSTANT:
            raise Unsupported("a long constant")
        return listed([REAL(float(element)) for element in data])

    def _single(self, value: Any) -> Code:
        return self.vectors.at(value, ZERO) if isinstance(value, Vector) else value

    def _stretched(self, variable: Any, value: Any, length: Code) -> Vector:
        return Filled(length, self._single(value)) if schedule.is_single(variable) else value

    def Elemwise(self, node: Any, *arguments: Any) -> Any:
        """Translate an operation on single numbers, or a library function of a vector.

        All other arithmetic on vectors shares a loop.
        """
        if schedule.is_library_call(node):
            return self.vectors.mapped(LIBRARY_FUNCTIONS[type(node.op.scalar_op).__name__], *arguments)
        result = scalar_operation(node.op.scalar_op, self.emit)(*map(self._single, arguments))
        return listed([result]) if node.outputs[0].type.ndim else result

    def DimShuffle(self, node: Any, value: Any) -> Any:
        if node.inputs[0].type.ndim == node.outputs[0].type.ndim:
            return value
        return self._single(value) if isinstance(value, Vector) else listed([value])

    def CAReduce(self, node: Any, value: Any) -> Any:
        if node.inputs[0].type.ndim == node.outputs[0].type.ndim:
            return value
        if schedule.is_single(node.inputs[0]):
            return self._single(value)
        kind = type(node.op.scalar_op).__name__
        if kind not in _STARTS or (kind in ("AND", "OR") and node.inputs[0].type.dtype != "bool"):
            raise Unsupported(f"a reduction by {kind}")
        return self.vectors.reduced(value, _STARTS[kind], scalar_operation(node.op.scalar_op, self.emit))

    def Shape(self, _: Any, value: Any) -> Vector:
        return listed([self.emit.real(value.length)] if isinstance(value, Vector) else [])

    def Shape_i(self, _: Any, vector: Vector) -> Code:
        return self.emit.real(vector.length)

    def MakeVector(self, _: Any, *scalars: Code) -> Vector:
        return listed(scalars)

    def Alloc(self, node: Any, value: Any, *shape: Code) -> Any:
        return self._stretched(node.inputs[0], value, self.emit.integer(shape[0])) if shape else value

    def Join(self, _: Any, *arguments: Any) -> Vector:
        return self.vectors.joined([argument for argument in arguments if isinstance(argument, Vector)])

    def Split(self, node: Any, whole: Vector, *arguments: Any) -> list[Vector]:
        whole = self.vectors.stored(whole)
        parts: list[Vector] = []
        start = ZERO
        for place in range(len(node.outputs)):
            length = self.emit.integer(self.vectors.at(arguments[-1], INTEGER(place)))
            parts.append(self.vectors.part(whole, start, length))
            start = self.builder.add(start, length)
        return parts

    def Loop(self, node: Any, *arguments: Any) -> list[Stored]:
        emit = self.emit
        vectors = self.vectors
        loop = node.op
        first = arguments[: len(loop.results)]
        sequences = [vectors.stored(each) if isinstance(each, Listed) else each for each in arguments[len(first) :]]
        steps = sequences[0].length
        series = [vectors.new(self.builder.add(steps, ONE)) for _ in first]
        carried = [emit.variable(value) for value in first]
        for own, value in zip(series, first, strict=True):
            emit.store(value, own.memory, ZERO)
        with emit.loop(steps) as i:
            elements = [vectors.at(each, i) for each in sequences]
            results = self.graph(loop.arguments, loop.results, [*map(self.builder.load, carried), *elements])
            for own, variable, value in zip(series, carried, results, strict=True):
                self.builder.store(value, variable)
                emit.store(value, own.memory, self.builder.add(i, ONE))
        return series

    def _span(self, index: slice, length: Code) -> tuple[Code, Code]:
        """Give the start and the length of a slice."""
        if index.step is not None:
            raise Unsupported("a stride")
        start, stop = (
            default if end is None else self.emit.position(end, length)
            for end, default in ((index.start, ZERO), (index.stop, length))
        )
        start = self.emit.clamp(start, ZERO, length)
        return start, self.builder.sub(self.emit.clamp(stop, start, length), start)

    def Subtensor(self, node: Any, vector: Any, *indices: Any) -> Any:
        if not isinstance(vector, Vector):
            return vector
        index = _index_of(node, indices)
        if isinstance(index, Vector):
            return self.vectors.gathered(vector, index)
        if _is_reversal(index):
            return self.vectors.reversed(vector)
        if isinstance(index, slice):
            return self.vectors.part(vector, *self._span(index, vector.length))
        return self.vectors.at(vector, self.emit.position(index, vector.length))

    def IncSubtensor(self, node: Any, vector: Vector, change: Any, *indices: Any) -> Vector:
        if getattr(node.op, "ignore_duplicates", False):
            raise Unsupported("ignore_duplicates")
        vectors = self.vectors
        add = not node.op.set_instead_of_inc
        index = _index_of(node, indices)
        result = vectors.copy(vector)
        if isinstance(index, Vector):
            vectors.scatter(self._stretched(node.inputs[1], change, index.length), result, index, add=add)
            return result
        if _is_reversal(index):
            part = result
        elif isinstance(index, slice):
            part = vectors.part(result, *self._span(index, vector.length))
        else:
            part = vectors.part(result, self.emit.position(index, vector.length), ONE)
        changes = self._stretched(node.inputs[1], change, part.length)
        if _is_reversal(index):
            changes = vectors.reversed(changes)
        if add:
            vectors.add(changes, part)
        else:
            vectors.write(changes, part.memory)
        return result

    AdvancedSubtensor = AdvancedSubtensor1 = Subtensor
    AdvancedIncSubtensor = AdvancedIncSubtensor1 = IncSubtensor


def _index_of(node: Any, indices: Sequence[Any]) -> Any:
    """Give the index of a subtensor operation: a number, a slice, or a vector of numbers."""
    pattern = getattr(node.op, "idx_list", None)
    (index,) = (indices_from_subtensor(indices, pattern) if pattern is not None else indices) or [slice(None)]
    if isinstance(index, Vector) and node.inputs[-1].type.dtype == "bool":
        raise Unsupported("a mask")
    return index


def _is_reversal(index: Any) -> bool:
    is_whole = isinstance(index, slice) and index.start is None and index.stop is None
    return is_whole and getattr(index.step, "constant", None) == -1


def share_work(graph: FunctionGraph) -> None:
    """Compute each expression once, and the reciprocal of each divisor once."""
    out2in(_by_reciprocal).rewrite(graph)
    MergeOptimizer().rewrite(graph)


@node_rewriter([pt.true_div])  # type: ignore[untyped-decorator]
def _by_reciprocal(_: Any, node: Any) -> list[Any] | None:
    """Rewrite a division of vectors as a product with the reciprocal.

    A division takes ten times as long as a product, and its gradient divides by the same number and its square.
    """
    dividend, divisor = node.inputs
    if is_single(node.outputs[0]) or dividend.dtype != "float64" or divisor.dtype != "float64":
        return None
    factors = divisor.owner.inputs if divisor.owner and divisor.owner.op == pt.mul else []
    if len(factors) == 2 and factors[0] is factors[1]:
        inverse = pt.reciprocal(factors[0])
        return [dividend * inverse * inverse]
    return [dividend * pt.reciprocal(divisor)]
