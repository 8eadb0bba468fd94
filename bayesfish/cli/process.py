"""Run a command as a well-behaved process: plain messages, exit codes, and a clean stop on Ctrl-C."""

import argparse
import gc
import io
import keyword
import logging
import os
import signal
import sys
import warnings
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from typing import Any

from bayesfish.cli.terminal import tell
from bayesfish.errors import BayesfishWarning, InputError
from bayesfish.support import locking

BAD_INPUT = 2
INTERRUPTED = 130
_MODULES = {
    "examples": "listing",
    "models": "listing",
    "read": "reading",
    "fit": "fitting",
    "assess": "assessing",
    "check": "assessing",
    "advise": "advising",
    "batch": "batching",
    "project": "projecting",
    "evaluate": "evaluating",
    "simulate": "simulating",
    "yield": "yields",
    "standardise": "efforts",
    "effort-units": "efforts",
}


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def run(options: argparse.Namespace) -> int:
    kept = {"batch": b"The finished stocks are kept.", "evaluate": b"The finished replicates are kept."}
    left = kept.get(options.command, b"No results were written.")
    signal.signal(signal.SIGINT, partial(_stop, left))
    # No matrix here is large enough to share out, and idle threads would spin on the sampler's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make millions of lasting objects as they load, and scanning them takes a fifth of a fit.
    gc.set_threshold(200_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if _MODULES[options.command] in ("reading", "listing") and isinstance(sys.stdout, io.TextIOWrapper):
        # What these print is often saved as a file, and must not depend on the system's code page.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    logger = logging.getLogger("bayesfish")
    logger.handlers = [_Progress()]
    logger.propagate = False
    logger.setLevel(logging.INFO)
    warnings.simplefilter("ignore")
    os.environ["PYTHONWARNINGS"] = "ignore"  # For helper processes.
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    warnings.simplefilter("always", BayesfishWarning)
    warnings.showwarning = _show_warning
    try:
        function = options.command.replace("-", "_") + "_" * keyword.iskeyword(options.command)
        command = getattr(import_module(f"bayesfish.cli.{_MODULES[options.command]}"), function)
        out = getattr(options, "out", None)
        with nullcontext() if out is None else locking.locked(out):
            code = command(options) or 0
        sys.stdout.flush()
    except InputError as error:
        tell(f"Error: {error}")
        return BAD_INPUT
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    gc.freeze()  # Spares the same scan at exit.
    return code


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **_more: Any) -> None:
    if issubclass(category, BayesfishWarning):
        tell(f"Warning: {message}")


def _stop(left: bytes, *_: Any) -> None:
    # An exception could be swallowed by a library's callback. No result is ever half in place.
    os.write(2, b"\nInterrupted. " + left + b"\n")
    locking.release_all()
    os._exit(INTERRUPTED)
