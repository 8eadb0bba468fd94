"""PyTensor's scalar operations in LLVM, by the name of their class."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from bayesfish.sampler.native.emitter import REAL, Code, Emitter, Unsupported

_FUNCTIONS = {
    "Exp": "llvm.exp.f64",
    "Log": "llvm.log.f64",
    "Sqrt": "llvm.sqrt.f64",
    "Pow": "llvm.pow.f64",
    "Abs": "llvm.fabs.f64",
    "Expm1": "expm1",
    "Log1p": "log1p",
    "GammaLn": "lgamma",
    "Erf": "erf",
    "Erfc": "erfc",
    "Tanh": "tanh",
}
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "=="}


def scalar_operation(op: Any, emit: Emitter) -> Callable[..., Code]:
    name = type(op).__name__
    b = emit.builder

    def truth(condition: Code) -> Code:
        return b.uitofp(condition, REAL)

    def nonzero(x: Code) -> Code:
        return b.fcmp_unordered("!=", x, REAL(0))

    def pick(symbol: str) -> Callable[[Code, Code], Code]:
        # As in NumPy, NaN on either side gives NaN.
        return lambda x, y: b.select(b.or_(b.fcmp_ordered(symbol, x, y), b.fcmp_unordered("uno", x, x)), x, y)

    def softplus(x: Code) -> Code:
        tail = emit.call("log1p", emit.call("llvm.exp.f64", b.fneg(emit.call("llvm.fabs.f64", x))))
        return b.fadd(pick(">")(x, REAL(0)), tail)

    def digamma(x: Code) -> Code:
        # The C library has none. It occurs in gradients alone, which steer NUTS but do not change its posterior.
        above, below = (emit.call("lgamma", b.fmul(x, REAL(1 + side * 1e-5))) for side in (1, -1))
        return b.fdiv(b.fsub(above, below), b.fmul(x, REAL(2e-5)))

    if name in _FUNCTIONS:
        return lambda *arguments: emit.call(_FUNCTIONS[name], *arguments)
    if name in _COMPARISONS:
        return lambda x, y: truth(b.fcmp_ordered(_COMPARISONS[name], x, y))
    if name == "Cast":
        dtype = op.o_type.dtype
        if dtype == "bool":
            return lambda x: truth(nonzero(x))
        return (lambda x: x) if dtype.startswith("float") else (lambda x: emit.real(emit.integer(x)))
    operations: dict[str, Callable[..., Code]] = {
        "Add": lambda *terms: reduce(b.fadd, terms),
        "Mul": lambda *factors: reduce(b.fmul, factors),
        "Sub": b.fsub,
        "TrueDiv": lambda x, y: b.fdiv(x, y, flags=["arcp"]),
        "Neg": b.fneg,
        "Sqr": lambda x: b.fmul(x, x),
        "Reciprocal": lambda x: b.fdiv(REAL(1), x),
        "Identity": lambda x: x,
        "Second": lambda _, x: x,
        "Switch": lambda condition, x, y: b.select(nonzero(condition), x, y),
        "NEQ": lambda x, y: truth(b.fcmp_unordered("!=", x, y)),
        "AND": lambda x, y: emit.real(b.and_(emit.integer(x), emit.integer(y))),
        "OR": lambda x, y: emit.real(b.or_(emit.integer(x), emit.integer(y))),
        "Sign": lambda x: b.fsub(truth(b.fcmp_ordered(">", x, REAL(0))), truth(b.fcmp_ordered("<", x, REAL(0)))),
        "Maximum": pick(">"),
        "Minimum": pick("<"),
        "Clip": lambda x, low, high: pick("<")(pick(">")(x, low), high),
        "IsInf": lambda x: truth(b.fcmp_ordered("==", emit.call("llvm.fabs.f64", x), REAL(float("inf")))),
        "IsNan": lambda x: truth(b.fcmp_unordered("uno", x, x)),
        "Invert": lambda x: truth(b.not_(nonzero(x))),
        "Psi": digamma,
        "Softplus": softplus,
        "Sigmoid": lambda x: b.fdiv(REAL(1), b.fadd(REAL(1), emit.call("llvm.exp.f64", b.fneg(x)))),
    }
    if name not in operations:
        raise Unsupported(name)
    return operations[name]
