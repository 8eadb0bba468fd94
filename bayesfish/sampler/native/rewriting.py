"""The few rewrites of a graph that pay. PyTensor's own would take minutes."""

from typing import Any

import pytensor.tensor as pt
from pytensor.graph import FunctionGraph, node_rewriter
from pytensor.graph.rewriting.basic import MergeOptimizer, out2in

from bayesfish.sampler.native.schedule import is_single


def share_work(graph: FunctionGraph) -> None:
    """Compute each expression once, and the reciprocal of each divisor once."""
    out2in(_by_reciprocal).rewrite(graph)
    MergeOptimizer().rewrite(graph)


@node_rewriter([pt.true_div])  # type: ignore[untyped-decorator]
def _by_reciprocal(_: Any, node: Any) -> list[Any] | None:
    """A division takes ten times as long as a product, and its gradient divides by the same number and its square."""
    dividend, divisor = node.inputs
    if is_single(node.outputs[0]) or dividend.dtype != "float64" or divisor.dtype != "float64":
        return None
    factors = divisor.owner.inputs if divisor.owner and divisor.owner.op == pt.mul else []
    if len(factors) == 2 and factors[0] is factors[1]:
        inverse = pt.reciprocal(factors[0])
        return [dividend * inverse * inverse]
    return [dividend * pt.reciprocal(divisor)]
