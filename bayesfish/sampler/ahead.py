"""Run the sampler for results that will be wanted later, on a core that Python leaves idle meanwhile.

A run is known by all that decides its draws, so starting it early changes nothing but the time.
"""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from bayesfish.support import workers

Result = TypeVar("Result")

_queued: dict[Hashable, Future[Any]] = {}
_cores_are_idle = threading.Event()
_cores_are_idle.set()


class Queue:
    """Runs its jobs in turn on a thread. They must not warn, for Python's filters are shared by all threads."""

    def __init__(self, cores: int | None) -> None:
        self.spare_cores = (cores or workers.core_count()) - 1
        self._thread = ThreadPoolExecutor(1)
        self._keys: list[Hashable] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        for key in self._keys:
            _queued.pop(key, None)

    def add(self, key: Hashable, job: Callable[[], Any]) -> None:
        """Add last what will be wanted first. The caller and the thread then work from opposite ends."""
        if self.spare_cores and key not in _queued:
            _queued[key] = self._thread.submit(_when_idle, job)
            self._keys.append(key)


def result(key: Hashable, job: Callable[[], Result]) -> Result:
    """That of the queued job with this key if it has begun, and otherwise of this one."""
    future = _queued.pop(key, None)
    if future is not None and not future.cancel():
        return future.result()
    _cores_are_idle.clear()
    try:
        return job()
    finally:
        _cores_are_idle.set()


def _when_idle(job: Callable[[], Result]) -> Result:
    _cores_are_idle.wait()
    return job()
