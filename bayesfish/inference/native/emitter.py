"""Write LLVM loops over scalars and vectors. Every number is a double; only positions are integers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

REAL = ir.DoubleType()
INTEGER = ir.IntType(64)
REALS = REAL.as_pointer()
ZERO, ONE = INTEGER(0), INTEGER(1)
_BLOCK = 15_000

Code = Any
"""An LLVM value."""


class Unsupported(Exception):
    """The graph holds something that has no translation."""


@dataclass(frozen=True)
class Vector:
    """A vector that is computed where it is read: ``at(i)`` writes the code for element i."""

    length: Code
    at: Callable[[Code], Code]


class Emitter:
    def __init__(self, function: ir.Function) -> None:
        self.module = function.module
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._allocated: list[Code] = []
        self._used: Code = ZERO
        self._total = self.builder.alloca(REAL)

    def call(self, name: str, *arguments: Code) -> Code:
        """Call a pure function of doubles."""
        function = self._declare(name, REAL, [REAL] * len(arguments))
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
        return self.builder.call(function, arguments)

    def _declare(self, name: str, result: ir.Type, arguments: Sequence[ir.Type]) -> ir.Function:
        return self.module.globals.get(name) or ir.Function(self.module, ir.FunctionType(result, arguments), name)

    def real(self, integer: Code) -> Code:
        return self.builder.sitofp(integer, REAL)

    def integer(self, real: Code) -> Code:
        return self.builder.fptosi(real, INTEGER)

    def position(self, real: Code, length: Code) -> Code:
        """An index, counted from the end if it is negative."""
        index, builder = self.integer(real), self.builder
        return builder.select(builder.icmp_signed("<", index, ZERO), builder.add(index, length), index)

    def clamp(self, index: Code, low: Code, high: Code) -> Code:
        builder = self.builder
        index = builder.select(builder.icmp_signed(">", index, high), high, index)
        return builder.select(builder.icmp_signed("<", index, low), low, index)

    @contextmanager
    def loop(self, length: Code) -> Iterator[Code]:
        builder = self.builder
        before = builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(INTEGER)
        index.add_incoming(ZERO, before)
        builder.cbranch(builder.icmp_signed("<", index, length), body, after)
        builder.position_at_end(body)
        yield index
        index.add_incoming(builder.add(index, ONE), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def allocate(self, length: Code) -> Code:
        """Memory is taken for each call, because chains share this code across threads.

        Vectors are cut from one block while it lasts, since a hundred calls of malloc take a fifth of the time.
        """
        builder, malloc = self.builder, self._declare("malloc", REALS, [INTEGER])
        if not self._allocated:
            self._allocated.append(builder.call(malloc, [INTEGER(8 * _BLOCK)]))
        start, end = self._used, builder.add(self._used, length)
        fits = builder.icmp_signed("<=", end, INTEGER(_BLOCK))
        self._used, before = builder.select(fits, end, start), builder.block
        with builder.if_then(builder.not_(fits), likely=False):
            own, branch = builder.call(malloc, [builder.mul(length, INTEGER(8))]), builder.block
        extra = builder.phi(REALS)
        extra.add_incoming(REALS(None), before)
        extra.add_incoming(own, branch)
        self._allocated.append(extra)
        return builder.call(self._unshared(), [builder.select(fits, builder.gep(self._allocated[0], [start]), extra)])

    def _unshared(self) -> ir.Function:
        """Returns its argument, and tells LLVM that nothing else points there, so that loops can use SIMD."""
        function = self._declare("unshared", REALS, [REALS])
        if not function.blocks:
            function.return_value.add_attribute("noalias")
            for attribute in ("noinline", "optnone", "nounwind"):
                function.attributes.add(attribute)
            ir.IRBuilder(function.append_basic_block()).ret(function.args[0])
        return function

    def release(self) -> None:
        for memory in self._allocated:
            with self.builder.if_then(self.builder.icmp_unsigned("!=", memory, REALS(None))):
                self.builder.call(self._declare("free", ir.VoidType(), [REALS]), [memory])

    def view(self, memory: Code, length: Code) -> Vector:
        return Vector(length, lambda i: self.builder.load(self.builder.gep(memory, [i])))

    def write(self, vector: Vector, memory: Code) -> None:
        with self.loop(vector.length) as i:
            self.builder.store(vector.at(i), self.builder.gep(memory, [i]))

    def stored(self, vector: Vector) -> Vector:
        """Compute a vector once, for one that is read more than once."""
        memory = self.allocate(vector.length)
        self.write(vector, memory)
        return self.view(memory, vector.length)

    def reduce(self, vector: Vector, start: float, combine: Callable[[Code, Code], Code]) -> Code:
        self.builder.store(REAL(start), self._total)
        with self.loop(vector.length) as i:
            self.builder.store(combine(self.builder.load(self._total), vector.at(i)), self._total)
        return self.builder.load(self._total)

    def sum(self, vector: Vector) -> Code:
        return self.reduce(vector, 0.0, lambda a, b: self.builder.fadd(a, b, flags=["reassoc", "nsz"]))

    def of_scalars(self, scalars: Sequence[Code]) -> Vector:
        def at(i: Code) -> Code:
            element = REAL(0)
            for place, scalar in enumerate(scalars):
                element = self.builder.select(self.builder.icmp_signed("==", i, INTEGER(place)), scalar, element)
            return element

        return Vector(INTEGER(len(scalars)), at)
