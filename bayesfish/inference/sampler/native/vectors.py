"""Vectors in LLVM, and the operations that move their elements about."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from llvmlite import ir

from bayesfish.inference.sampler.native.emitter import (
    INTEGER,
    LANE,
    LANES,
    ONE,
    REAL,
    REALS,
    WIDE,
    WIDTH,
    ZERO,
    Code,
    Emitter,
    Unsupported,
)


@dataclass(frozen=True)
class Vector:
    """The base class, on its own, stands for a vector whose length is all that anything reads."""

    length: Code


@dataclass(frozen=True)
class Stored(Vector):
    """A stored vector lies in memory, with at least `WIDTH` harmless numbers past its end."""

    memory: Code


@dataclass(frozen=True)
class Filled(Vector):
    element: Code


@dataclass(frozen=True)
class Listed(Vector):
    elements: Sequence[Code]


@dataclass(frozen=True)
class Reversed(Vector):
    """A reversed vector needs no copy, since a recurrence reads the original from the end."""

    original: Stored


def listed(elements: Sequence[Code]) -> Vector:
    return Filled(ONE, elements[0]) if len(elements) == 1 else Listed(INTEGER(len(elements)), elements)


class Vectors:
    """This makes the vectors of one call of the density. Their memory lasts until `release`."""

    def __init__(self, emit: Emitter) -> None:
        self.emit = emit
        self.builder = emit.builder
        self._arena = emit.run("arena_open", REALS)

    def release(self) -> None:
        self.emit.run("arena_close", ir.VoidType(), self._arena)

    def new(self, length: Code) -> Stored:
        return Stored(length, self.emit.run("arena_take", REALS, self._arena, length))

    def several(self, length: Code, count: int) -> list[Stored]:
        """Allocate several vectors end to end, for a wide loop to write."""
        if not count:
            return []
        builder = self.builder
        last = builder.sub(self.emit.clamp(length, ONE, INTEGER(2**62)), ONE)
        stride = builder.add(builder.or_(last, INTEGER(WIDTH - 1)), ONE)
        whole = self.new(builder.mul(stride, INTEGER(count)))
        return [self.part(whole, builder.mul(stride, INTEGER(place)), length) for place in range(count)]

    def at(self, vector: Vector, place: Code) -> Code:
        if isinstance(vector, Filled):
            return vector.element
        if isinstance(vector, Listed) and isinstance(place, ir.Constant):
            return vector.elements[place.constant]
        if isinstance(vector, Reversed):
            return self.at(vector.original, self.builder.sub(self.builder.sub(vector.length, ONE), place))
        return self.emit.load(self.stored(vector).memory, place)

    def stored(self, vector: Vector) -> Stored:
        return vector if isinstance(vector, Stored) else self.copy(vector)

    def copy(self, vector: Vector) -> Stored:
        result = self.new(vector.length)
        self.write(vector, result.memory)
        return result

    def write(self, vector: Vector, memory: Code) -> None:
        """Write a vector to memory, and touch nothing past its length."""
        if isinstance(vector, Stored):
            self.emit.run("memcpy", REALS, memory, vector.memory, self.builder.mul(vector.length, INTEGER(8)))
        elif isinstance(vector, Filled):
            self.emit.run_shared(_fill, memory, vector.element, vector.length)
        elif isinstance(vector, Reversed):
            self.emit.run_shared(_reverse, memory, vector.original.memory, vector.length)
        elif isinstance(vector, Listed):
            for place, element in enumerate(vector.elements):
                self.emit.store(element, memory, INTEGER(place))
        else:
            raise Unsupported("a vector that was not stored")

    def part(self, vector: Vector, start: Code, length: Code) -> Stored:
        return Stored(length, self.builder.gep(self.stored(vector).memory, [start]))

    def joined(self, parts: Sequence[Vector]) -> Stored:
        starts = [ZERO]
        for part in parts:
            starts.append(self.builder.add(starts[-1], part.length))
        whole = self.new(starts[-1])
        for part, start in zip(parts, starts, strict=False):
            self.write(part, self.builder.gep(whole.memory, [start]))
        return whole

    def reversed(self, vector: Vector) -> Vector:
        if isinstance(vector, Filled):
            return vector
        return vector.original if isinstance(vector, Reversed) else Reversed(vector.length, self.stored(vector))

    def gathered(self, vector: Vector, places: Vector) -> Stored:
        result = self.new(places.length)
        source = self.stored(vector).memory
        self.emit.run_shared(_gather, result.memory, source, vector.length, self.stored(places).memory, places.length)
        return result

    def scatter(self, values: Vector, into: Stored, places: Vector, *, add: bool) -> None:
        arguments = self.stored(values).memory, into.length, self.stored(places).memory, places.length
        self.emit.run_shared(_scatter_adding if add else _scatter, into.memory, *arguments)

    def add(self, values: Vector, into: Stored) -> None:
        self.emit.run_shared(_add, into.memory, self.stored(values).memory, into.length)

    def mapped(self, function: str, vector: Vector) -> Stored:
        """Apply one of `vector_maths`' functions to every element."""
        result = self.new(vector.length)
        self.emit.run(f"map_{function}", ir.VoidType(), result.memory, self.stored(vector).memory, vector.length)
        return result

    def reduced(self, vector: Vector, start: float, combine: Callable[[Code, Code], Code]) -> Code:
        memory = self.stored(vector).memory
        total = self.emit.variable(REAL(start))
        with self.emit.loop(vector.length) as i:
            self.builder.store(combine(self.builder.load(total), self.emit.load(memory, i)), total)
        return self.builder.load(total)


def _fill(emit: Emitter, out: Code, element: Code, length: Code) -> None:
    whole_lanes = emit.builder.and_(length, INTEGER(-WIDTH))
    with emit.builder.if_then(emit.builder.icmp_signed(">", whole_lanes, ZERO)):
        wide = emit.widened(element)
        with emit.wide_loop(whole_lanes) as i:
            emit.store(wide, out, i)
    with emit.loop(emit.builder.sub(length, whole_lanes)) as i:
        emit.store(element, out, emit.builder.add(whole_lanes, i))


def _add(emit: Emitter, out: Code, values: Code, length: Code) -> None:
    with emit.wide_loop(length) as i:
        terms = emit.builder.select(emit.lanes_within(i, length), emit.load(values, i, WIDE), WIDE(None))
        emit.store(emit.builder.fadd(emit.load(out, i, WIDE), terms), out, i)


def _reverse(emit: Emitter, out: Code, values: Code, length: Code) -> None:
    last = emit.builder.sub(length, ONE)
    with emit.loop(length) as i:
        emit.store(emit.load(values, emit.builder.sub(last, i)), out, i)


def _gather(emit: Emitter, out: Code, values: Code, length: Code, places: Code, count: Code) -> None:
    builder = emit.builder
    with builder.if_then(builder.icmp_signed(">", count, ZERO)), emit.wide_loop(count) as i:
        found = WIDE(None)
        for lane, place in zip(LANES, _positions(emit, places, i, count, length), strict=True):
            found = builder.insert_element(found, emit.load(values, place), lane)
        emit.store(found, out, i)


def _scatter(emit: Emitter, out: Code, values: Code, length: Code, places: Code, count: Code) -> None:
    with emit.loop(count) as i:
        emit.store(emit.load(values, i), out, emit.position(emit.load(places, i), length))


def _scatter_adding(emit: Emitter, out: Code, values: Code, length: Code, places: Code, count: Code) -> None:
    builder = emit.builder
    with emit.wide_loop(count) as i:
        terms = builder.select(emit.lanes_within(i, count), emit.load(values, i, WIDE), WIDE(None))
        for lane, place in zip(LANES, _positions(emit, places, i, count, length), strict=True):
            emit.store(builder.fadd(emit.load(out, place), builder.extract_element(terms, lane)), out, place)


def _positions(emit: Emitter, places: Code, first: Code, count: Code, length: Code) -> list[Code]:
    """Give a wide loop's indices, counted from the end if they are negative. Those past the last are zero."""
    builder = emit.builder
    given = builder.select(emit.lanes_within(first, count), emit.load(places, first, WIDE), WIDE(None))
    from_end = builder.fadd(given, emit.widened(emit.real(length)))
    counted = builder.select(builder.fcmp_ordered("<", given, WIDE(None)), from_end, given)
    whole = builder.fptosi(counted, ir.VectorType(LANE, WIDTH))
    return [builder.zext(builder.extract_element(whole, lane), INTEGER) for lane in LANES]
