"""Read and write users' files: clear errors on the way in, all or nothing on the way out."""

import codecs
import os
import re
import secrets
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError
from bayesfish.text import printable

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the path of a file.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than {MAX_FILE_BYTES // 10**6} MB. Give a table of yearly totals.")
    return content


def decode(content: bytes, path: Path) -> str:
    """Text in Unicode or a Western code page. The code page can change a name, never a number."""
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    if not marked and b"\0" in content[:2]:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    # Classic Mac files, which Excel still writes, end their lines with a bare carriage return.
    legacy = ["mac-roman"] if b"\r" in content and b"\n" not in content else ["cp1252", "mac-roman"]
    for encoding in marked[:1] or ["utf-8-sig", *legacy]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not a text file. Save it as text in UTF-8.")


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, and numbers a decimal point."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes."""
    scratch = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """`replacing` for a file that the user names: it is refused before the block runs if it cannot be written."""
    try:
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists. Choose another name, or pass overwrite=True.")
        with replacing(path) as scratch:
            scratch.touch()
            yield scratch
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def csv_text(table: Any, digits: int = 10) -> str:
    """A DataFrame without its index, and with no text that a spreadsheet would run."""

    def inert(cell: Any) -> Any:
        # A spreadsheet set to French or Spanish starts a new cell at a semicolon.
        return re.sub(r"""(^|[;\t\n])(?=[\s"]*[=+@-])""", r"\1'", printable(cell)) if isinstance(cell, str) else cell

    table = table.copy()
    for name in table.select_dtypes(exclude="number").columns:
        table[name] = table[name].map(inert)
    return table.rename(columns=inert).to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
