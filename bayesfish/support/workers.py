"""Helper processes. They need no main guard in the user's script, and end with the process that started them."""

import gc
import os
import signal
import threading
import time
from concurrent.futures import Executor

# Each worker has a core's worth of work, so threads of its own would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def core_count() -> int:
    """Those that this process may use."""
    import loky

    return loky.cpu_count()


def pool(count: int) -> Executor:
    import loky

    return loky.ProcessPoolExecutor(count, timeout=300, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD)


def _start(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer.
    gc.set_threshold(50_000, 10, 10)
    if os.name == "posix":  # Elsewhere an orphan keeps its parent's number, and ends when it has been idle.
        threading.Thread(target=watch, daemon=True).start()
