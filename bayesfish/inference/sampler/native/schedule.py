"""Put the operations of a graph in an order in which many share one loop.

A loop for each would take several times as long, both to compile and to run.
"""

from collections import defaultdict
from typing import Any

from bayesfish.inference.sampler.native.vector_maths import LIBRARY_FUNCTIONS


def is_single(variable: Any) -> bool:
    """Tell whether a variable is a scalar, or a vector that is known to have one element."""
    return getattr(variable.type, "shape", ()) in ((), (1,))


def is_elementwise(node: Any) -> bool:
    return _is_of_vectors(node) and not is_library_call(node)


def is_library_call(node: Any) -> bool:
    """Tell whether a node calls the C library on a vector.

    Such a call would keep a loop's arithmetic from using SIMD, so it takes a whole vector apart from the loop.
    """
    return _is_of_vectors(node) and type(node.op.scalar_op).__name__ in LIBRARY_FUNCTIONS


def _is_of_vectors(node: Any) -> bool:
    return type(node.op).__name__ == "Elemwise" and not is_single(node.outputs[0])


def is_sum(node: Any) -> bool:
    reduces = type(node.op).__name__ == "Sum" and node.outputs[0].type.ndim == 0
    return reduces and not is_single(node.inputs[0])


def in_loop(node: Any) -> bool:
    return is_elementwise(node) or is_sum(node)


def batches(nodes: list[Any], clients: Any) -> list[list[Any]]:
    """Group nodes, given in the order of their dependence, into batches: one node, or all those of one loop."""
    lengths = _Lengths()
    stage: dict[Any, int] = {}
    for node in nodes:
        stage[node] = max(
            (stage[each.owner] + _must_end(each.owner, node) for each in node.inputs if each.owner), default=0
        )
        if _is_of_vectors(node):
            lengths.join([each for each in (*node.inputs, *node.outputs) if not is_single(each)])
    # What waits until it is needed does not have to be stored meanwhile.
    for node in filter(is_elementwise, reversed(nodes)):
        readers = [reader for reader, _ in clients[node.outputs[0]] if reader in stage]
        stage[node] = min((stage[reader] - _must_end(node, reader) for reader in readers), default=stage[node])
    alone: dict[int, list[list[Any]]] = defaultdict(list)
    loops: dict[int, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for node in nodes:
        if in_loop(node):
            vector = node.inputs[0] if is_sum(node) else node.outputs[0]
            loops[stage[node]][lengths.leader(vector)].append(node)
        else:
            alone[stage[node]].append([node])
    return [batch for number in sorted({*alone, *loops}) for batch in (*alone[number], *loops[number].values())]


def _must_end(earlier: Any, later: Any) -> bool:
    """Tell whether the earlier node's loop must be over before the later node can run."""
    return in_loop(earlier) and not (is_elementwise(earlier) and in_loop(later))


class _Lengths:
    """This tracks which vectors have one length, as those do that meet in an elementwise operation."""

    def __init__(self) -> None:
        self._next: dict[Any, Any] = {}

    def leader(self, vector: Any) -> Any:
        while vector in self._next:
            vector = self._next[vector]
        return vector

    def join(self, vectors: list[Any]) -> None:
        first, *others = dict.fromkeys(map(self.leader, vectors))
        self._next |= dict.fromkeys(others, first)
