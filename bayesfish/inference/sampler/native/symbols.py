"""The C functions that compiled code calls. LLVM does not report one that it cannot find: the process crashes."""

import ctypes
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from llvmlite import binding as llvm

from bayesfish.inference.sampler.native.emitter import Unsupported
from bayesfish.support import windows

# With those that LLVM itself may call for an intrinsic, a copy or a constant power.
_MEMORY = ("malloc", "free", "memcpy", "memmove", "memset")
_MATHS = ("exp", "exp2", "expm1", "log", "log1p", "pow", "sqrt", "cbrt", "lgamma", "erf", "erfc", "tanh")
# Windows probes the stack of any function with a large frame.
_ON_WINDOWS = ("__chkstk",)


def needed() -> tuple[str, ...]:
    return (*_MEMORY, *_MATHS, *(_ON_WINDOWS if windows.is_here() else ()))


@cache
def provide() -> None:
    """Make the C functions that compiled code calls known to the linker."""
    libraries = list(_libraries())
    for name in needed():
        library = next((each for each in libraries if hasattr(each, name)), None)
        if library is not None and not llvm.address_of_symbol(name):
            llvm.add_symbol(name, ctypes.cast(library[name], ctypes.c_void_p).value)


def check(names: Iterable[str]) -> None:
    provide()
    if missing := [name for name in names if not llvm.address_of_symbol(name)]:
        raise Unsupported(f"this system's C library lacks {', '.join(missing)}")


def _libraries() -> Iterator[ctypes.CDLL]:
    """Open the C libraries. Elsewhere than on Windows, Python itself is linked with the C library and its maths."""
    for name in ("ucrtbase", "ntdll", "kernel32") if windows.is_here() else (None,):
        with suppress(OSError):
            yield ctypes.CDLL(name)
