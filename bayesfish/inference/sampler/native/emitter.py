"""Write LLVM code for scalars and loops. Every number is a double; only positions are integers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

WIDTH = 4
"""A wide loop takes this many elements at a time, and runs past the end of its vectors to do so."""
REAL = ir.DoubleType()
WIDE = ir.VectorType(REAL, WIDTH)
INTEGER = ir.IntType(64)
REALS = REAL.as_pointer()
ZERO = INTEGER(0)
ONE = INTEGER(1)
LANE = ir.IntType(32)
LANES = [LANE(lane) for lane in range(WIDTH)]

Code = Any
"""An LLVM value."""


class Unsupported(Exception):
    """The graph holds something that has no translation."""


class Emitter:
    def __init__(self, function: ir.Function) -> None:
        self.module = function.module
        self.builder = ir.IRBuilder(function.append_basic_block())

    def declare(self, name: str, result: ir.Type, arguments: Sequence[ir.Type]) -> ir.Function:
        return self.module.globals.get(name) or ir.Function(self.module, ir.FunctionType(result, arguments), name)

    def run(self, name: str, result: ir.Type, *arguments: Code) -> Code:
        """Call a function that is defined elsewhere."""
        return self.builder.call(self.declare(name, result, [each.type for each in arguments]), arguments)

    def run_shared(self, write: Callable[..., None], *arguments: Code) -> None:
        """Call the function that `write` emits. It is compiled once, where a loop would be at every use."""
        is_new = write.__name__ not in self.module.globals
        function = self.declare(write.__name__, ir.VoidType(), [each.type for each in arguments])
        if is_new:
            inner = Emitter(function)
            write(inner, *function.args)
            inner.builder.ret_void()
        self.builder.call(function, arguments)

    def intrinsic(self, name: str, *arguments: Code, flags: Sequence[str] = ()) -> Code:
        """Call one of LLVM's own functions on single or wide numbers."""
        kind = arguments[0].type
        suffix = "f64" if kind == REAL else f"v{WIDTH}f64"
        function = self.declare(f"llvm.{name}.{suffix}", kind, [kind] * len(arguments))
        return self.builder.call(function, arguments, fastmath=flags)

    def library(self, name: str, argument: Code) -> Code:
        """Call a pure function of the C library on a single or a wide number."""
        if argument.type == WIDE:
            result = WIDE(None)
            for lane in LANES:
                own = self.library(name, self.builder.extract_element(argument, lane))
                result = self.builder.insert_element(result, own, lane)
            return result
        function = self.declare(name, REAL, [REAL])
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
        return self.builder.call(function, [argument])

    def real(self, integer: Code) -> Code:
        return self.builder.sitofp(integer, REAL)

    def integer(self, real: Code) -> Code:
        return self.builder.fptosi(real, INTEGER)

    def position(self, real: Code, length: Code) -> Code:
        """Turn a number into an index, counted from the end if it is negative."""
        index = self.integer(real)
        builder = self.builder
        return builder.select(builder.icmp_signed("<", index, ZERO), builder.add(index, length), index)

    def clamp(self, index: Code, low: Code, high: Code) -> Code:
        builder = self.builder
        index = builder.select(builder.icmp_signed(">", index, high), high, index)
        return builder.select(builder.icmp_signed("<", index, low), low, index)

    def widened(self, single: Code) -> Code:
        wide = ir.VectorType(single.type, WIDTH)
        first = self.builder.insert_element(wide(None), single, LANE(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(LANE, WIDTH)(None))

    def load(self, memory: Code, place: Code, kind: ir.Type = REAL) -> Code:
        return self.builder.load(self._pointer(memory, place, kind), align=8)

    def store(self, value: Code, memory: Code, place: Code) -> None:
        self.builder.store(value, self._pointer(memory, place, value.type), align=8)

    def _pointer(self, memory: Code, place: Code, kind: ir.Type) -> Code:
        return self.builder.bitcast(self.builder.gep(memory, [place]), kind.as_pointer())

    @contextmanager
    def loop(self, length: Code) -> Iterator[Code]:
        with self.builder.if_then(self.builder.icmp_signed(">", length, ZERO)), self._repeated(length, 1) as place:
            yield place

    @contextmanager
    def wide_loop(self, length: Code) -> Iterator[Code]:
        """Emit a SIMD loop that runs at least once. A second loop for the remainder would double the code."""
        with self._repeated(length, WIDTH) as place:
            yield place

    @contextmanager
    def _repeated(self, length: Code, stride: int) -> Iterator[Code]:
        builder = self.builder
        before = builder.block
        body = builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        place = builder.phi(INTEGER)
        place.add_incoming(ZERO, before)
        yield place
        following = builder.add(place, INTEGER(stride))
        place.add_incoming(following, builder.block)
        after = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", following, length), body, after)
        builder.position_at_end(after)

    def lanes_within(self, place: Code, length: Code) -> Code:
        """Tell which of a wide loop's elements come before the end."""
        lanes = ir.VectorType(INTEGER, WIDTH)(list(range(WIDTH)))
        return self.builder.icmp_signed("<", lanes, self.widened(self.builder.sub(length, place)))

    def variable(self, first: Code) -> Code:
        with self.builder.goto_entry_block():
            variable = self.builder.alloca(first.type)
        self.builder.store(first, variable)
        return variable

    def sum_of_lanes(self, wide: Code) -> Code:
        function = self.declare(f"llvm.vector.reduce.fadd.v{WIDTH}f64", REAL, [REAL, WIDE])
        return self.builder.call(function, [REAL(-0.0), wide], fastmath=["reassoc"])
