"""A second process, for work that can be done while the first goes on with the statistics."""

import gc
import os
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, TypeVar

from bayesfish.support import workers

Result = TypeVar("Result")


class Helper:
    """This runs jobs in a second process. With one core there is none, and a job is done when its result is wanted."""

    def __init__(self, cores: int | None) -> None:
        self.exists = min(cores or 2, workers.core_count()) > 1
        self._pool: Executor | None = workers.pool(1) if self.exists else None

    def start(self, job: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        """Start a job, and return a function that gives its result.

        A job that the second process has not begun, or could not do, is done when that function is called.
        """
        future: Future[Result] | None = None
        if self._pool is not None:
            with suppress(RuntimeError):  # The helper has died.
                future = self._pool.submit(job, *arguments)

        def result() -> Result:
            if future is None or future.cancel() or future.exception() is not None:
                return job(*arguments)
            return future.result()

        return result

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False)


def settle() -> None:
    """Lower the second process's priority and freeze its objects, once it has its libraries and nothing urgent."""
    gc.freeze()  # Loky collects the garbage after every job, and would scan the libraries each time.
    if hasattr(os, "nice"):
        os.nice(5)
