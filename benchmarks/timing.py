"""Time a command, and watch the memory of all its processes. Linux only."""

import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

PROGRAM = Path(sys.executable).with_name("bayesfish")
IMPORT_PYMC = [sys.executable, "-c", "import pymc"]


def _megabytes(process: int | str) -> float:
    """Resident, with its descendants."""
    with suppress(OSError):
        own = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20
        children = (
            child for file in Path(f"/proc/{process}/task").glob("*/children") for child in file.read_text().split()
        )
        return own + sum(map(_megabytes, children))
    return 0.0


def measure(command: Sequence[object], cache: Path | None = None) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the command with its helpers."""
    environment = os.environ | ({} if cache is None else {"BAYESFISH_CACHE": str(cache)})
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start, ended, sizes = time.perf_counter(), threading.Event(), [0.0]
    process = subprocess.Popen(list(map(str, command)), env=environment, **quiet)

    def watch() -> None:
        while not ended.wait(0.1):
            sizes.append(_megabytes(process.pid))

    threading.Thread(target=watch).start()
    code, seconds = process.wait(), time.perf_counter() - start
    ended.set()
    if code not in (0, 3):
        raise SystemExit(f"failed: {command}")
    return seconds, max(sizes)


def seconds_to_import_pymc() -> float:
    return statistics.median(measure(IMPORT_PYMC)[0] for _ in range(5))
