"""The folder of results: checked before the work starts, and filled in one step when it is done."""

import argparse
import re
import shlex
import shutil
import signal
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from bayesfish.cli.terminal import tell
from bayesfish.errors import InputError, warn
from bayesfish.support import excel, windows
from bayesfish.support.files import WriteError, check_writable, rename, scratch_in
from bayesfish.support.locking import locked

NOT_CONVERGED = 3
_RESULTS = ("*.csv", "*.nc", "report.html", "figures/*.png", "checks/*", "ensemble/*", f"{excel.FOLDER}/**/*.csv")

Content = str | bytes | Callable[[Path], None]
"""What a file holds, or a function that writes it."""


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


class Output:
    def __init__(self, folder: Path, *, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
        self.folder = folder
        self._overwrite = overwrite
        self._inputs = {path.resolve() for path in inputs if path is not None}

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on unless files of these names could be written with nothing lost."""
        names = list(names)
        copies = [excel.copy_name(name) for name in names if name.endswith(".csv")]
        folders = set()
        for path in (self.folder / name for name in (*names, *copies)):
            try:
                folders.add(next(parent for parent in path.absolute().parents if parent.exists()))
                if path.resolve() in self._inputs or path.is_dir():
                    raise InputError(f"{path}: a result would replace this input or folder. Choose another --out.")
                if path.exists() and not self._overwrite:
                    raise InputError(f"{path}: already exists. Choose another --out, or pass --overwrite.")
                _check_closed(path)
            except OSError as error:
                raise WriteError(path, error) from None
        for folder in folders:
            try:
                check_writable(folder)
            except OSError as error:
                raise InputError(
                    f"{folder}: not a folder that can be written to ({error.strerror}). Choose another --out."
                ) from None

    def write(self, files: Mapping[str, Content]) -> None:
        """Write everything aside, then move it into place. Ctrl-C cannot break into this short step."""
        with locked(self.folder):
            self.check(files)
            everything = dict(files)
            for name, content in files.items():
                if not callable(content):
                    everything |= excel.copy_of(self.folder, name, _encoded(content))
            self._warn_of_leftovers(everything)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            aside = scratch_in(self.folder)
            try:
                self._write_through(aside, everything)
            finally:
                shutil.rmtree(aside, ignore_errors=True)

    def _write_through(self, aside: Path, files: Mapping[str, Content]) -> None:
        scratches = {self.folder / name: aside / str(place) for place, name in enumerate(files)}
        path = self.folder
        try:
            aside.mkdir()
            for path, content in zip(scratches, files.values(), strict=True):
                _put(scratches[path], content)
            # All that is likely to fail comes before the first earlier result is replaced.
            for path in scratches:
                _check_closed(path)
                path.parent.mkdir(parents=True, exist_ok=True)
            for path, scratch in scratches.items():
                rename(scratch, path)
        except OSError as error:
            raise WriteError(path, error) from None
        except WriteError as error:
            raise WriteError(path, error.cause) from None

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
        path.write_bytes(_encoded(content))


def _encoded(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _check_closed(path: Path) -> None:
    """Raise OSError if a spreadsheet has the file open."""
    if path.exists():
        path.open("ab").close()
