"""A recurrence of scalars as one PyTensor operation. Importing this imports PyTensor.

PyTensor runs it as a scan. Unlike a scan's, its gradient is another such loop, which has a translation.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.compile.mode import Mode
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op, graph_replace, node_rewriter
from pytensor.graph.rewriting.basic import in2out

from bayesfish.inference.posterior.parameters import Tensor


class Loop(Op):  # type: ignore[misc]
    """A loop is a recurrence of scalars as one PyTensor operation.

    ``results`` are the carried numbers after a step. ``arguments`` are those before it, and then its elements.
    """

    def __init__(self, arguments: Sequence[Tensor], results: Sequence[Tensor]) -> None:
        self.arguments = list(arguments)
        self.results = [pt.as_tensor(each).astype("float64") for each in results]

    @classmethod
    def of(cls, step: Callable[..., Sequence[Tensor]], carried: int, sequences: int) -> "Loop":
        arguments = [pt.dscalar() for _ in range(carried + sequences)]
        return cls(arguments, step(*arguments))

    def make_node(self, *inputs: Tensor) -> Any:
        floats = [pt.as_tensor(each).astype("float64") for each in inputs]
        return Apply(self, floats, [pt.dvector() for _ in self.results])

    def perform(self, _: Any, inputs: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        """Run the loop in Python, which is slow but compiles nothing. This serves where a graph is run as it stands."""
        step = pytensor.function(self.arguments, self.results, mode=Mode("py", None), on_unused_input="ignore")
        carried = [inputs[: len(self.results)]]
        for elements in zip(*inputs[len(self.results) :], strict=True):
            carried.append(step(*carried[-1], *elements))
        for output, values in zip(outputs, np.transpose(carried), strict=True):
            output[0] = values

    def infer_shape(self, *arguments: Any) -> list[tuple[Tensor]]:
        (count,) = arguments[-1][len(self.results)]
        return [(count + 1,)] * len(self.results)

    def pullback(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], slopes: Sequence[Tensor]) -> list[Tensor]:
        """Give the gradient by a backward loop, which carries the state's slopes and notes the elements'."""
        count = len(self.results)
        slopes = [
            pt.zeros_like(output) if isinstance(slope.type, DisconnectedType) else slope
            for output, slope in zip(outputs, slopes, strict=True)
        ]
        carried = [pt.dscalar() for _ in self.arguments]
        direct = [pt.dscalar() for _ in self.results]
        total = pt.add(
            *((later + own) * result for later, own, result in zip(carried, direct, self.results, strict=False))
        )
        earlier = pt.grad(total, self.arguments, disconnected_inputs="ignore")
        sequences = [*(slope[1:] for slope in slopes), *(output[:-1] for output in outputs), *inputs[count:]]
        backward = Loop([*carried, *direct, *self.arguments], earlier)
        found = backward(*[0.0] * len(carried), *(each[::-1] for each in sequences), return_list=True)
        of_first = [each[-1] + slope[0] for each, slope in zip(found, slopes, strict=False)]
        return [*of_first, *(each[1:][::-1] for each in found[count:])]

    L_op = pullback  # Its name before PyTensor 3.


@node_rewriter([Loop])  # type: ignore[untyped-decorator]
def _as_scan(_: Any, node: Any) -> list[Tensor]:
    loop = node.op
    count = len(node.op.results)

    def step(*values: Tensor) -> list[Tensor]:
        carried_first = [*values[-count:], *values[:-count]]
        return graph_replace(loop.results, dict(zip(loop.arguments, carried_first, strict=True)), strict=False)

    first = node.inputs[:count]
    found = pytensor.scan(step, sequences=node.inputs[count:], outputs_info=first, return_updates=False)
    series = found if count > 1 else [found]
    return [pt.concatenate([start[None], rest]) for start, rest in zip(first, series, strict=True)]


optdb.register("bayesfish_loops", in2out(_as_scan), "fast_run", "fast_compile", position=-0.5)
