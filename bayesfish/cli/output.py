"""The folder of results: checked before the work starts, and filled in one step when it is done."""

import argparse
import os
import shlex
import signal
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from bayesfish.cli.terminal import tell
from bayesfish.errors import InputError, warn

NOT_CONVERGED = 3
_RESULTS = ("*.csv", "*.nc", "report.html", "figures/*.png", "checks/*", "ensemble/*")

Content = str | bytes | Callable[[Path], None]
"""What a file holds, or a function that writes it."""


def figure_files(pictures: Mapping[str, bytes], prefix: str) -> dict[str, Content]:
    return {f"figures/{prefix}_{name}.png": png for name, png in pictures.items()}


def typed(options: argparse.Namespace) -> str:
    """The command that repeats this run."""
    chosen = "seed" in options and not any(word.split("=")[0] == "--seed" for word in options.typed)
    return shlex.join(["bayesfish", *options.typed, *(["--seed", str(options.seed)] if chosen else [])])


def finish(output: "Output", fits: Iterable[Any], first: str | None = None) -> int:
    """Say where the results are and which to open `first`, and give the exit code."""
    tell(f"Results are in {output.folder}." + (f" Open {output.folder / first}" if first else ""))
    return 0 if all(fit.converged for fit in fits) else NOT_CONVERGED


class Output:
    def __init__(self, folder: Path, *, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
        self.folder = folder
        self._overwrite = overwrite
        self._inputs = {path.resolve() for path in inputs if path is not None}

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on unless files of these names could be written with nothing lost."""
        for path in (self.folder / name for name in names):
            try:
                nearest = next(parent for parent in path.absolute().parents if parent.exists())
                exists = path.exists()
            except OSError as error:
                raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None
            if not nearest.is_dir() or not os.access(nearest, os.W_OK):
                raise InputError(f"{nearest}: not a folder that can be written to. Choose another --out.")
            if path.resolve() in self._inputs or path.is_dir():
                raise InputError(f"{path}: a result would replace this input or folder. Choose another --out.")
            if exists and not self._overwrite:
                raise InputError(f"{path}: already exists. Choose another --out, or pass --overwrite.")

    def write(self, files: Mapping[str, Content]) -> None:
        """Write everything aside, then move it into place. Ctrl-C cannot break into this short step."""
        self.check(files)
        self._warn_of_leftovers(files)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".part", dir=self.folder) as aside:
                for place, content in enumerate(files.values()):
                    _put(Path(aside, str(place)), content)
                for name in files:
                    if (self.folder / name).exists():
                        (self.folder / name).open("ab").close()  # Fails if a spreadsheet has it open.
                for place, name in enumerate(files):
                    (self.folder / name).parent.mkdir(exist_ok=True)
                    Path(aside, str(place)).replace(self.folder / name)
        except OSError as error:
            raise InputError(
                f"{error.filename or self.folder}: cannot be written ({error.strerror}). "
                "Close it if it is open, or choose another --out."
            ) from None

    def _warn_of_leftovers(self, names: Iterable[str]) -> None:
        written = {self.folder / name for name in names}
        if any(path.exists() for path in written):
            earlier = (path for pattern in _RESULTS for path in self.folder.glob(pattern))
            stale = sorted(
                str(path.relative_to(self.folder))
                for path in earlier
                if path not in written and path.resolve() not in self._inputs
            )
            if stale:
                warn(f"{self.folder} also holds files that this run does not replace: {', '.join(stale)}.")


def _put(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
