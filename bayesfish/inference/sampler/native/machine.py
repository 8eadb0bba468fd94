"""Optimise, load and call machine code."""

import ctypes
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.sampler.native import arena, symbols, vector_maths
from bayesfish.inference.sampler.native.emitter import WIDTH

_REALS = ctypes.c_void_p
_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, _REALS, _REALS, _REALS, _REALS)


@dataclass(frozen=True)
class Compiled:
    """This holds the addresses of two compiled C functions, and whatever keeps them alive.

    One gives the log density and its gradient. The other copies a position into the trace.
    """

    density: int
    copy: int
    owner: Any

    def evaluate(self, position: Floats, data: Floats) -> tuple[float, Floats]:
        position, gradient, value = np.array(position, dtype=float), np.empty(len(position)), np.empty(1)
        pointers = (array.ctypes.data for array in (position, gradient, value, data))
        _DENSITY(self.density)(len(position), *pointers)
        return float(value[0]), gradient


def pack(inputs: Iterable[NDArray[Any]]) -> Floats:
    """Pack the inputs into one buffer.

    It has the start and length of each input, then the inputs, and some numbers for wide loops to run into.
    """
    arrays = [np.ravel(array) for array in inputs]
    lengths = np.array([array.size for array in arrays])
    starts = 2 * len(arrays) + np.cumsum(lengths) - lengths
    return np.concatenate([np.column_stack([starts, lengths]).ravel(), *arrays, np.ones(WIDTH)], dtype=float)


def processor() -> tuple[str, str, str, bool]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, vector_maths.is_wide()


def _machine() -> Any:
    triple, cpu, features, _ = processor()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=1, codemodel="jitdefault", jit=True)


def assemble(source: str) -> bytes:
    machine = _machine()
    module = llvm.parse_assembly(source)
    module.link_in(llvm.parse_assembly(arena.SOURCE + vector_maths.source()))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    symbols.check(each.name for each in module.functions if each.is_declaration and not each.name.startswith("llvm."))
    # The loops are wide already. LLVM's usual passes would take several times as long, and give no faster code.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return machine.emit_object(module)


def load(code: bytes) -> Compiled:
    symbols.check(symbols.needed())
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Compiled(engine.get_function_address("density"), engine.get_function_address("copy"), engine)
