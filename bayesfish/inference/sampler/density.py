"""The log density of a target and its gradient, as a Python function of the sampler's position."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from bayesfish.errors import warn
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.target import Target
from bayesfish.inference.posterior.whitening import Density
from bayesfish.support.quiet import quietly

logger = logging.getLogger(__name__)

_UNTRANSLATED: WeakSet[Target] = WeakSet()
# A user's own code has no form that could be shared.
_BY_FORM: dict[str, Callable[..., tuple[float, Floats]]] = {}
_BY_TARGET: WeakKeyDictionary[Target, Callable[..., tuple[float, Floats]]] = WeakKeyDictionary()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the linear algebra on one core, as threads slow down products this small; and let trial steps overflow."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        yield


def may_translate(target: Target) -> bool:
    return target.may_be_translated and target not in _UNTRANSLATED


def give_up_translating(target: Target, error: Exception) -> None:
    _UNTRANSLATED.add(target)
    logger.info("Our compiled code cannot be used (%s: %s).", type(error).__name__, error)
    _warn_of_public_route()


@cache  # Once, and not for every retry and refit.
def _warn_of_public_route() -> None:
    warn(
        "bayesfish's own compiled code cannot be used for this model or on this system, so nutpie compiles the model. "
        "The posterior is the same, but each form of model may take minutes."
    )


def density_of(target: Target) -> Density:
    """Give a target's log density, by our own compiled code if that can be had, and otherwise by PyTensor's."""
    from bayesfish.inference.sampler.cache import compiled
    from bayesfish.inference.sampler.native.machine import pack

    if may_translate(target):
        try:
            return partial(compiled(target).evaluate, data=pack(target.inputs.values()))
        except Exception as error:  # A user's prior or a newer library can bring any fault. A real one will recur.
            give_up_translating(target, error)
    return by_pytensor(target)


def by_pytensor(target: Target) -> Density:
    """Give a target's log density by PyTensor, which compiles once for each form."""
    from bayesfish.inference.sampler.cache import form_of

    form = form_of(target)
    function = _BY_TARGET.get(target) if form is None else _BY_FORM.get(form)
    if function is None:
        function = _compile(target)
        if form is None:
            _BY_TARGET[target] = function
        else:
            _BY_FORM[form] = function
    inputs = list(target.inputs.values())
    return lambda position: function(np.ascontiguousarray(position, dtype=float), *inputs)


def _compile(target: Target) -> Callable[..., tuple[float, Floats]]:
    logger.info("Compiling the model with PyTensor.")
    with quietly():
        from bayesfish.inference.sampler.graph import gradient_function

        function = gradient_function(target)
    # Chains are threads, and a compiled function keeps its arguments in itself.
    lock = threading.Lock()

    def evaluate(*arguments: Floats) -> tuple[float, Floats]:
        with lock:
            value, gradient = function(*arguments)
        return float(value), gradient

    return evaluate
