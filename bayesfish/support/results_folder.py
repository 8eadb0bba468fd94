"""A folder of results: checked before the work starts, and filled in one step when it is done."""

import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from bayesfish.errors import InputError, warn
from bayesfish.support import excel
from bayesfish.support.files import WriteError, check_writable, rename, scratch_in
from bayesfish.support.locking import locked

_RESULTS = ("*.csv", "*.nc", "*.html", "figures/*.png", "checks/*", "ensemble/*", f"{excel.FOLDER}/**/*.csv")

Content = str | bytes | Callable[[Path], None]
"""What a file holds, or a function that writes it."""


class ResultsFolder:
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
        """Write everything aside, then move it into place."""
        with locked(self.folder):
            self.check(files)
            everything = dict(files)
            for name, content in files.items():
                if not callable(content):
                    everything |= excel.copy_of(self.folder, name, _encoded(content))
            self._warn_of_leftovers(everything)
            self._before_moving()
            aside = scratch_in(self.folder)
            try:
                self._write_through(aside, everything)
            finally:
                shutil.rmtree(aside, ignore_errors=True)

    def _before_moving(self) -> None:
        """Do what must come between the last check and the first change."""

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
