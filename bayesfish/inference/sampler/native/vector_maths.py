"""The C library's exponentials and logarithms of whole vectors: four at a time, where it has such versions."""

import ctypes
import platform
from functools import cache

from llvmlite import binding as llvm

LIBRARY_FUNCTIONS = {"Exp": "exp", "Log": "log", "Expm1": "expm1", "Log1p": "log1p"}
_GLIBC = "libmvec.so.1"
_FOUR_WIDE = "_ZGVdN4v_"

_MAP = """
declare {declaration}
define void @map_{{name}}(ptr %out, ptr %in, i64 %length) noinline nounwind {{{{
start:
  br label %test
test:
  %i = phi i64 [0, %start], [%next, %body]
  %more = icmp slt i64 %i, %length
  br i1 %more, label %body, label %finish
body:
  %from = getelementptr double, ptr %in, i64 %i
  %to = getelementptr double, ptr %out, i64 %i{step}
  br label %test
finish:
  ret void
}}}}
"""
_ONE_BY_ONE = _MAP.format(
    declaration="double @{name}(double)",
    step="""
  %x = load double, ptr %from
  %y = call double @{name}(double %x)
  store double %y, ptr %to
  %next = add i64 %i, 1""",
)
# A number past the end might be one that sends the library down its slow path.
_FOUR_AT_A_TIME = _MAP.format(
    declaration="<4 x double> @{wide}{name}(<4 x double>)",
    step="""
  %within = call <4 x i1> @llvm.get.active.lane.mask.v4i1.i64(i64 %i, i64 %length)
  %read = load <4 x double>, ptr %from, align 8
  %x = select <4 x i1> %within, <4 x double> %read, <4 x double> splat (double 1.0)
  %y = call <4 x double> @{wide}{name}(<4 x double> %x)
  store <4 x double> %y, ptr %to, align 8
  %next = add i64 %i, 4""",
)


@cache
def is_wide() -> bool:
    """Tell whether this machine has the SIMD exponentials and logarithms, and make them known to the linker."""
    try:
        if platform.machine() != "x86_64" or not llvm.get_host_cpu_features().get("avx2"):
            return False
        library = ctypes.CDLL(_GLIBC)
        for name in LIBRARY_FUNCTIONS.values():
            address = ctypes.cast(library[_FOUR_WIDE + name], ctypes.c_void_p).value
            llvm.add_symbol(_FOUR_WIDE + name, address)
    except (AttributeError, OSError, RuntimeError):
        return False
    return True


def source() -> str:
    template = _FOUR_AT_A_TIME if is_wide() else _ONE_BY_ONE
    return "".join(template.format(name=name, wide=_FOUR_WIDE) for name in LIBRARY_FUNCTIONS.values())
