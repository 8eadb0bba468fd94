"""Helper processes. They need no main guard in the user's script, and end with the process that started them."""

import gc
import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor
from contextlib import suppress
from functools import cache
from typing import Any

# Each worker has a core's worth of work, so threads of its own would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def core_count() -> int:
    """Count the cores that this process may use."""
    import loky

    return loky.cpu_count()


def pool(count: int) -> Executor:
    import loky

    lifeline, _ = _pipe()
    return loky.ProcessPoolExecutor(count, timeout=300, initializer=_start, initargs=(lifeline,), env=_ONE_THREAD)


@cache
def _pipe() -> tuple[Any, Any]:
    """Make the pipe by which workers see that this process has ended.

    Only this process has the writing end, which every system closes when the process ends, however it ends.
    """
    return multiprocessing.Pipe(duplex=False)


def _start(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer.
    gc.set_threshold(50_000, 10, 10)
    threading.Thread(target=watch, daemon=True).start()
