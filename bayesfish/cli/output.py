"""The folder of results: checked before the work starts, and filled in one step when it is done."""

import io
import os
import signal
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.cli.terminal import tell
from bayesfish.errors import InputError, warn

NOT_CONVERGED = 3

Content = str | bytes | Callable[[Path], None]
"""What a file holds, or a function that writes it."""


def csv_text(table: pd.DataFrame, digits: int = 10) -> str:
    def inert(cell: Any) -> Any:
        # A spreadsheet would run text that starts like a formula.
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    text_columns = table.select_dtypes(exclude="number").columns
    table = table.assign(**{name: table[name].map(inert) for name in text_columns}).rename(columns=inert)
    return table.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def png(figure: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def figure_files(result: Any, prefix: str) -> dict[str, Content]:
    from bayesfish import plots

    return {f"figures/{prefix}_{name}.png": png(figure) for name, figure in plots.figures(result).items()}


def finish(output: "Output", fits: Iterable[Any]) -> int:
    """Say where the results are, and give the exit code."""
    tell(f"Results are in {output.folder}.")
    return 0 if all(fit.converged for fit in fits) else NOT_CONVERGED


class Output:
    def __init__(self, folder: Path, *, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
        self.folder, self._overwrite = folder, overwrite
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
            earlier = (path for pattern in ("*.csv", "*.nc", "figures/*.png") for path in self.folder.glob(pattern))
            stale = sorted(path.name for path in earlier if path not in written and path.resolve() not in self._inputs)
            if stale:
                warn(f"{self.folder} also holds files that this run does not replace: {', '.join(stale)}.")


def _put(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
