"""An elementwise formula as machine code, where NumPy would spend most of its time on temporary arrays."""

import inspect
import logging
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.posterior.parameters import Floats, Tensor
from bayesfish.support.quiet import quietly

if TYPE_CHECKING:
    from bayesfish.sampler.native.machine import Compiled

logger = logging.getLogger(__name__)

# So many elements at a time stay in the processor's cache.
_BLOCK = 1024
_RESULTS = 2


class Formula:
    """Decorates a function of ``xp`` and some arrays, which returns two arrays. Under NumPy it runs compiled."""

    def __init__(self, function: Callable[..., list[Tensor]]) -> None:
        self.function = function
        self.arguments = len(inspect.signature(function).parameters) - 1

    def __call__(self, xp: Any, *arrays: Tensor) -> list[Tensor]:
        if xp is not np or self._code is None:
            return self.function(xp, *arrays)
        given = np.empty((self.arguments, *np.broadcast(*arrays).shape))
        for place, array in enumerate(arrays):
            given[place] = array
        columns = given.reshape(self.arguments, -1)
        found = np.empty((_RESULTS, columns.shape[1]))
        for start in range(0, columns.shape[1], _BLOCK):
            found[:, start : start + _BLOCK] = _run(self._code, columns[:, start : start + _BLOCK])
        return list(found.reshape(_RESULTS, *given.shape[1:]))

    @cached_property
    def _code(self) -> "Compiled | None":
        try:
            from bayesfish.sampler.cache import kept

            return kept(f"{self.function.__module__}.{self.function.__qualname__}", self._compile)
        except Exception as error:  # A newer library can bring any fault.
            logger.info("Using NumPy in place of compiled code, which is slower (%s: %s).", type(error).__name__, error)
            return None

    def _compile(self) -> bytes:
        """Checked against NumPy."""
        with quietly():
            import pytensor.tensor as pt

            from bayesfish.sampler.native import machine
            from bayesfish.sampler.native.emitter import Unsupported
            from bayesfish.sampler.native.translation import translate

            joined = pt.dvector()
            count = (joined.shape[0] / self.arguments).astype("int64")
            arrays = [joined[place * count : (place + 1) * count] for place in range(self.arguments)]
            code = machine.assemble(translate(joined, [], joined[0], pt.concatenate(self.function(pt, *arrays))))
        trial = np.random.default_rng(0).uniform(0.1, 0.9, (self.arguments, 9))
        if not np.allclose(_run(machine.load(code), trial), self.function(np, *trial), rtol=1e-9):
            raise Unsupported("a formula whose translation failed its check")
        return code


def _run(code: "Compiled", columns: Floats) -> Floats:
    """The code has the form of a density: the arguments are its position, and the results begin its gradient."""
    _, found = code.evaluate(columns.ravel(), np.zeros(1))
    return found.reshape(columns.shape)[:_RESULTS]
