"""Write LLVM loops over scalars and vectors. Every number is a double; only positions are integers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

REAL = ir.DoubleType()
INTEGER = ir.IntType(64)
REALS = REAL.as_pointer()
ZERO = INTEGER(0)
ONE = INTEGER(1)

Code = Any
"""An LLVM value."""


class Unsupported(Exception):
    """The graph holds something that has no translation."""


@dataclass(frozen=True)
class Vector:
    """A vector that is computed where it is read: ``at(i)`` writes the code for element i.

    ``memory`` is where its elements lie, if they are stored.
    """

    length: Code
    at: Callable[[Code], Code]
    memory: Code = None
    is_zero: bool = False


class Emitter:
    def __init__(self, function: ir.Function) -> None:
        self.module = function.module
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._arena: Code = None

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
        index = self.integer(real)
        builder = self.builder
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
        if self._arena is None:
            self._arena = self.builder.call(self._declare("arena_open", REALS, []), [])
        return self.builder.call(self._declare("arena_take", REALS, [REALS, INTEGER]), [self._arena, length])

    def release(self) -> None:
        if self._arena is not None:
            self.builder.call(self._declare("arena_close", ir.VoidType(), [REALS]), [self._arena])

    def view(self, memory: Code, length: Code) -> Vector:
        return Vector(length, lambda i: self.builder.load(self.builder.gep(memory, [i])), memory)

    def write(self, vector: Vector, memory: Code) -> None:
        """A library call where one will do, since every loop takes long to compile."""
        size = self.builder.mul(vector.length, INTEGER(8))
        if vector.memory is not None:
            self.builder.call(self._declare("memcpy", REALS, [REALS, REALS, INTEGER]), [memory, vector.memory, size])
        elif vector.is_zero:
            self.builder.call(
                self._declare("memset", REALS, [REALS, ir.IntType(32), INTEGER]), [memory, ir.IntType(32)(0), size]
            )
        else:
            with self.loop(vector.length) as i:
                self.builder.store(vector.at(i), self.builder.gep(memory, [i]))

    def mapped(self, function: str, vector: Vector) -> Vector:
        """One of `vector_maths`' functions of every element."""
        memory = self.allocate(vector.length)
        if vector.memory is None:
            self.write(vector, memory)
        mapping = self._declare(f"map_{function}", ir.VoidType(), [REALS, REALS, INTEGER])
        self.builder.call(mapping, [memory, memory if vector.memory is None else vector.memory, vector.length])
        return self.view(memory, vector.length)

    def accumulator(self, start: float = 0.0) -> Code:
        with self.builder.goto_entry_block():
            place = self.builder.alloca(REAL)
        self.builder.store(REAL(start), place)
        return place

    def add_to(self, total: Code, term: Code) -> None:
        self.builder.store(self.builder.fadd(self.builder.load(total), term, flags=["reassoc", "nsz"]), total)

    def reduce(self, vector: Vector, start: float, combine: Callable[[Code, Code], Code]) -> Code:
        total = self.accumulator(start)
        with self.loop(vector.length) as i:
            self.builder.store(combine(self.builder.load(total), vector.at(i)), total)
        return self.builder.load(total)

    def sum(self, vector: Vector) -> Code:
        return self.reduce(vector, 0.0, lambda a, b: self.builder.fadd(a, b, flags=["reassoc", "nsz"]))

    def of_scalars(self, scalars: Sequence[Code]) -> Vector:
        def at(i: Code) -> Code:
            element = REAL(0)
            for place, scalar in enumerate(scalars):
                element = self.builder.select(self.builder.icmp_signed("==", i, INTEGER(place)), scalar, element)
            return element

        return Vector(INTEGER(len(scalars)), at)
