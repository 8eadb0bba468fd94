"""What a command leaves behind: its folder, the command that repeats it, and its exit code."""

import argparse
import re
import shlex
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bayesfish.cli.terminal import tell
from bayesfish.support import excel, windows
from bayesfish.support.results_folder import Content, ResultsFolder

NOT_CONVERGED = 3


def figure_files(pictures: Mapping[str, bytes], prefix: str) -> dict[str, Content]:
    """Give each picture a safe file name. The prefix may be the name in a saved fit, which its user cannot change."""
    prefix = re.sub(r"[/\\\x00-\x1f]", "_", prefix)
    if windows.is_here():
        prefix = re.sub(windows.FORBIDDEN, "_", prefix)
    return {f"figures/{prefix}_{name}.png": png for name, png in pictures.items()}


def typed(options: argparse.Namespace) -> str:
    """Give the command that repeats this run, quoted for the shells of this system."""
    chosen = "seed" in options and not any(word.split("=")[0] == "--seed" for word in options.typed)
    words = ["bayesfish", *options.typed, *(["--seed", str(options.seed)] if chosen else [])]
    return " ".join(map(windows.quoted if windows.is_here() else shlex.quote, words))


def tell_of_copies(folder: Path) -> None:
    if (folder / excel.FOLDER).is_dir():
        tell(f"Excel would garble the names in some tables. In Excel, open their copies in {folder / excel.FOLDER}.")


def finish(output: "Output", fits: Iterable[Any], first: str | None = None) -> int:
    """Say where the results are and which to open `first`, and give the exit code."""
    tell_of_copies(output.folder)
    tell(f"Results are in {output.folder}." + (f" Open {output.folder / first}" if first else ""))
    return 0 if all(fit.converged for fit in fits) else NOT_CONVERGED


class Output(ResultsFolder):
    def _before_moving(self) -> None:
        """Ctrl-C cannot break into this short step."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
