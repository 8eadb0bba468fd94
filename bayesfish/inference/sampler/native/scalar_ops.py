"""PyTensor's scalar operations in LLVM, by the name of their class. Each takes single numbers, or wide ones."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir

from bayesfish.inference.sampler.native.emitter import INTEGER, REAL, WIDTH, Code, Emitter, Unsupported

_INTRINSICS = {"Exp": "exp", "Log": "log", "Sqrt": "sqrt", "Abs": "fabs"}
_LIBRARY = {"Expm1": "expm1", "Log1p": "log1p", "GammaLn": "lgamma", "Erf": "erf", "Erfc": "erfc", "Tanh": "tanh"}
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "=="}
# These let LLVM fuse a product with a sum, and turn a constant power into products and roots.
_FUSED = ("contract",)
_EXPANDED = ("afn", "nsz", "ninf")


def scalar_operation(op: Any, emit: Emitter, number: ir.Type = REAL) -> Callable[..., Code]:
    name = type(op).__name__
    b = emit.builder
    integer = INTEGER if number == REAL else ir.VectorType(INTEGER, WIDTH)

    def truth(condition: Code) -> Code:
        return b.select(condition, number(1.0), number(0.0))

    def nonzero(x: Code) -> Code:
        return b.fcmp_unordered("!=", x, number(0.0))

    def bitwise(combine: Callable[[Code, Code], Code]) -> Callable[[Code, Code], Code]:
        return lambda x, y: b.sitofp(combine(b.fptosi(x, integer), b.fptosi(y, integer)), number)

    def pick(symbol: str) -> Callable[[Code, Code], Code]:
        # As in NumPy, NaN on either side gives NaN.
        return lambda x, y: b.select(b.or_(b.fcmp_ordered(symbol, x, y), b.fcmp_unordered("uno", x, x)), x, y)

    def softplus(x: Code) -> Code:
        tail = emit.library("log1p", emit.intrinsic("exp", b.fneg(emit.intrinsic("fabs", x))))
        return b.fadd(pick(">")(x, number(0.0)), tail)

    def digamma(x: Code) -> Code:
        # The C library has none. It occurs in gradients alone, which steer NUTS but do not change its posterior.
        above, below = (emit.library("lgamma", b.fmul(x, number(1 + side * 1e-5))) for side in (1, -1))
        return b.fdiv(b.fsub(above, below), b.fmul(x, number(2e-5)))

    def sign(x: Code) -> Code:
        return b.fsub(truth(b.fcmp_ordered(">", x, number(0.0))), truth(b.fcmp_ordered("<", x, number(0.0))))

    if name in _INTRINSICS:
        return partial(emit.intrinsic, _INTRINSICS[name])
    if name in _LIBRARY:
        return partial(emit.library, _LIBRARY[name])
    if name in _COMPARISONS:
        return lambda x, y: truth(b.fcmp_ordered(_COMPARISONS[name], x, y))
    if name == "Cast":
        dtype = op.o_type.dtype
        if dtype == "bool":
            return lambda x: truth(nonzero(x))
        return (lambda x: x) if dtype.startswith("float") else (lambda x: b.sitofp(b.fptosi(x, integer), number))
    operations: dict[str, Callable[..., Code]] = {
        "Add": lambda *terms: reduce(partial(b.fadd, flags=_FUSED), terms),
        "Mul": lambda *factors: reduce(partial(b.fmul, flags=_FUSED), factors),
        "Sub": partial(b.fsub, flags=_FUSED),
        "TrueDiv": partial(b.fdiv, flags=["arcp"]),
        "Pow": partial(emit.intrinsic, "pow", flags=_EXPANDED),
        "Neg": b.fneg,
        "Sqr": lambda x: b.fmul(x, x),
        "Reciprocal": lambda x: b.fdiv(number(1.0), x),
        "Identity": lambda x: x,
        "Second": lambda _, x: x,
        "Switch": lambda condition, x, y: b.select(nonzero(condition), x, y),
        "NEQ": lambda x, y: truth(b.fcmp_unordered("!=", x, y)),
        "AND": bitwise(b.and_),
        "OR": bitwise(b.or_),
        "Sign": sign,
        "Maximum": pick(">"),
        "Minimum": pick("<"),
        "Clip": lambda x, low, high: pick("<")(pick(">")(x, low), high),
        "IsInf": lambda x: truth(b.fcmp_ordered("==", emit.intrinsic("fabs", x), number(float("inf")))),
        "IsNan": lambda x: truth(b.fcmp_unordered("uno", x, x)),
        "Invert": lambda x: truth(b.fcmp_ordered("==", x, number(0.0))),
        "Psi": digamma,
        "Softplus": softplus,
        "Sigmoid": lambda x: b.fdiv(number(1.0), b.fadd(number(1.0), emit.intrinsic("exp", b.fneg(x)))),
    }
    if name not in operations:
        raise Unsupported(name)
    return operations[name]
