"""Read and write users' files: clear errors on the way in, all or nothing on the way out."""

import errno
import json
import os
import re
import secrets
import time
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError, located, warn
from bayesfish.support import windows
from bayesfish.support.decoding import decode
from bayesfish.support.text import printable

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 50_000_000
_MAX_TOML_BYTES = 1_000_000
_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)


class WriteError(InputError):
    """A file could not be written. The system's error is kept, so that a caller who wrote aside can name the file."""

    def __init__(self, path: Path, cause: OSError) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        remedy = "Choose another place."
        if self.cause.errno in (errno.ENOSPC, errno.EDQUOT):
            remedy = "Free some space on that disk, or choose another place."
        elif self.cause.errno == errno.EACCES:
            remedy = "Close it if it is open, or choose another place."
        return f"{self.path}: cannot be written ({self.cause.strerror}). {remedy}"


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the path of a file.")
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > most:
        raise InputError(f"{path}: larger than {most // 10**6} MB. Check that this is the right file, or split it.")
    return content


def read_toml(path: Path) -> dict[str, Any]:
    content = read_bytes(path, _MAX_TOML_BYTES)
    with located(str(path)):
        text = decode(content, str(path))
        # The parser's time grows with the square of the number of dots in a key.
        if re.search(r"(\.[^.=,\n#]*+){50}", re.sub(r"(?m)#.*", "", text)):
            raise InputError("not a model file: a key is nested too deep. Check that this is the right file.")
        try:
            return tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"not valid TOML: {error}. Text needs straight quotes, numbers a decimal point, and paths / for \\."
            ) from None


def read_record(path: Path) -> dict[str, Any]:
    """Read what an earlier run noted as JSON. A missing or damaged record is empty, so its work is done again."""
    with suppress(OSError, ValueError):
        if isinstance(found := json.loads(path.read_bytes()), dict):
            return found
    return {}


def beside(path: Path, written: object) -> Path:
    """Resolve a path that is written in the file at `path`, relative to it. It may have been written on Windows."""
    if not isinstance(written, str) or not written.isprintable():
        raise InputError(f"{written!r} is not a path. Write it in quotes, with / for \\.")
    return path.parent / written.replace("\\", "/")


def scratch_in(folder: Path) -> Path:
    """Give a scratch path in a folder, without tempfile.

    On Windows, tempfile can retry for ever, and makes folders that only their owner can read.
    """
    return folder / f".{secrets.token_hex(6)}.part"


def is_scratch(path: Path) -> bool:
    return re.fullmatch(r"\.[0-9a-f]{12}\.part", path.name) is not None


def check_writable(folder: Path) -> None:
    """Raise OSError unless a real write succeeds. On Windows, os.access says yes to every folder."""
    probe = scratch_in(folder)
    try:
        probe.write_bytes(b"?")
    finally:
        with suppress(OSError):
            probe.unlink()


def rename(source: Path, target: Path) -> None:
    """Rename a file, with retries on Windows, where a sync program or virus scanner holds a new file for a moment."""
    for pause in _PAUSES if windows.is_here() else ():
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes."""
    scratch = scratch_in(path.parent)
    try:
        yield scratch
        rename(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path as `replacing` does, for a file that the user names.

    It is refused before the block runs if it cannot be written.
    """
    try:
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists. Choose another name, or pass overwrite=True.")
        with replacing(path) as scratch:
            scratch.touch()
            yield scratch
    except OSError as error:
        raise WriteError(path, error) from None


def csv_text(table: Any, digits: int = 10) -> str:
    """Give a DataFrame as CSV, without its index and with no text that a spreadsheet would run."""

    def inert(cell: Any) -> Any:
        # A spreadsheet set to French or Spanish starts a new cell at a semicolon.
        return re.sub(r"""(^|[;\t\n])(?=[\s"]*[=+@-])""", r"\1'", printable(cell)) if isinstance(cell, str) else cell

    table = table.copy()
    for name in table.select_dtypes(exclude="number").columns:
        table[name] = table[name].map(inert)
    return table.rename(columns=inert).to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def check_file_names(names: Sequence[str]) -> None:
    """Check that the models' names can serve as those of files."""
    # Windows and macOS ignore case, and macOS also how an accent is encoded.
    folded = [unicodedata.normalize("NFD", name).casefold() for name in names]
    for name, key in zip(names, folded, strict=True):
        if folded.count(key) > 1:
            raise InputError(f"two models are named {name!r}, so their files would clash. Rename one.")
        if re.search(r"[/\\\x00-\x1f]", name):
            raise InputError(f"the name {name!r} cannot be that of a file. Leave out slashes and control characters.")
        if not windows.allows(name):
            fault = f"the name {name!r} cannot be that of a file on Windows"
            remedy = 'Rename it, without < > : " | ? * and not after a device such as con or nul.'
            if windows.is_here():
                raise InputError(f"{fault}. {remedy}")
            warn(f"{fault}, so these results could not be copied there. {remedy}")
