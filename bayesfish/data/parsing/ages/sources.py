"""Open a folder, a workbook, an ASAP file or plain tables, as pieces by year and age."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.data.parsing import file_formats, workbooks
from bayesfish.data.parsing.ages import asap, lowestoft, tables
from bayesfish.data.parsing.ages.pieces import NOT_NEEDED, Piece, role_of
from bayesfish.data.parsing.grid import Grid
from bayesfish.data.parsing.table import Dialect
from bayesfish.errors import InputError, located
from bayesfish.support import files
from bayesfish.support.decoding import decode
from bayesfish.support.text import listed

logger = logging.getLogger(__name__)

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_TEXT = (".dat", ".txt", ".tun", "")


@dataclass
class Opened:
    name: str
    place: str
    pieces: list[Piece] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fbar_ages: tuple[int, int] | None = None


def open_source(source: Any, dialect: Dialect) -> Opened:
    if isinstance(source, pd.DataFrame | Mapping):
        opened = Opened("table", "the table")
        for name, frame in source.items() if isinstance(source, Mapping) else [("table", source)]:
            if not isinstance(frame, pd.DataFrame):
                raise InputError(f"{name} must be a DataFrame, not a {type(frame).__name__}.")
            opened.pieces += tables.read(file_formats.from_frame(frame), name, f"the table {name}", dialect)
        return opened
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"the data must be a path, a DataFrame or a dict of them, not a {type(source).__name__}.")
    path = Path(source)
    opened = Opened(path.resolve().name if path.is_dir() else path.stem, str(path))
    if path.is_dir():
        _open_folder(path, dialect, opened)
    elif text := _asap_text(path):
        opened.pieces, opened.fbar_ages = asap.read(str(path), text, opened.notes)
    elif path.suffix.casefold() in _TEXT and lowestoft.role_of_file(path)[0]:
        raise InputError(f"{path}: this is one table of a set. Give the folder that holds them all.")
    else:
        opened.pieces = _of_tables(path, dialect, opened.notes)
    return opened


def _asap_text(path: Path) -> str | None:
    content = files.read_bytes(path)
    if content.startswith(workbooks.SIGNATURES):
        return None
    with located(str(path)):
        text = decode(content, str(path))
    return text if asap.is_input(text) else None


def _open_folder(folder: Path, dialect: Dialect, opened: Opened) -> None:
    unknown = []
    of_asap = []
    for path in _files_in(folder):
        suffix = path.suffix.casefold()
        found: list[Piece] | None = None
        if role_of(path.stem)[0] == NOT_NEEDED:
            found = []
        elif suffix in _TABLES:
            found = _of_tables(path, dialect, opened.notes)
        elif suffix in _TEXT and _asap_text(path):
            of_asap.append(path)
            continue
        elif suffix in _TEXT:
            with located(str(path)):
                text = decode(files.read_bytes(path), str(path))
            found = lowestoft.read(path, text, opened.notes)
        if found is None:
            unknown.append(path.name)
        elif not found:
            logger.debug("%s: not needed.", path)
        opened.pieces += found or []
    if len(of_asap) == 1 and not opened.pieces:
        path = of_asap.pop()
        opened.pieces, opened.fbar_ages = asap.read(str(path), _asap_text(path) or "", opened.notes)
    if unused := [*unknown, *(path.name for path in of_asap)]:
        opened.notes.append(f"{folder}: not read: {listed(unused)}.")


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the folder.") from None


def _grids(path: Path) -> Iterator[tuple[str, str, Grid]]:
    """Give the name, the place and the cells of each sheet, or of a text file."""
    sheets: list[str | None] = [*workbooks.sheet_names(files.read_bytes(path))]
    for sheet in sheets or [None]:
        name = sheet if sheet and len(sheets) > 1 else path.stem
        yield name, f"{path}, sheet {sheet}" if sheet else str(path), file_formats.from_file(path, sheet, "")


def _of_tables(path: Path, dialect: Dialect, notes: list[str]) -> list[Piece]:
    pieces = []
    for name, place, grid in _grids(path):
        if tables.header_of(grid) is not None or role_of(name)[0] not in (None, NOT_NEEDED):
            pieces += tables.read(grid, name, place, dialect)
        elif grid.rows:
            notes.append(f"{place}: not read, since no row names the year or the age.")
    return pieces


def holds_ages(path: Path) -> bool:
    """Tell whether a path is a set of data at age: one with maturity, which no other kind of table has."""
    with suppress(InputError):  # The reader will say what is wrong.
        if path.is_dir():
            return any(lowestoft.role_of_file(each)[0] == "maturity" or holds_ages(each) for each in _files_in(path))
        if _asap_text(path):
            return True
        words = {word for name, _, grid in _grids(path) for word in _words_of(name, grid)}
        roles = {role_of(word)[0] for word in words}
        return "maturity" in roles and bool(roles & {"catch", "landings"}) and "natural_mortality" in roles
    return False


def _words_of(name: str, grid: Grid) -> set[str]:
    return {name} | {cell for _, row in grid.rows for cell in row if isinstance(cell, str) and cell[0].isalpha()}
