"""Open a text file, a workbook or a DataFrame as numbered rows of cells."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish import files
from bayesfish.data import cells
from bayesfish.data.headers import meaning
from bayesfish.data.xlsx import broken_cells
from bayesfish.errors import InputError, located, unknown

MAX_ROWS = 100_000
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Row = tuple[Any, list[Any]]
"""A row's number as the user sees it, and its cells."""


@dataclass(frozen=True)
class Grid:
    """Rows that are not blank. ``delimiter`` is None unless they came from text."""

    rows: list[Row]
    delimiter: str | None = None


def from_frame(frame: pd.DataFrame) -> Grid:
    labels = frame.index.tolist()
    has_years = any(meaning(str(name)) == "year" for name in frame.columns)
    if frame.index.name is None and not has_years and all((cells.year(label) or 0) > 999 for label in labels):
        frame = frame.rename_axis("year")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(drop=frame.index.name in frame.columns)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _grid([("header", [str(name) for name in frame.columns]), *zip(labels, body, strict=True)])


def from_file(path: Path, sheet: str | None) -> Grid:
    content = files.read_bytes(path)
    if content.startswith(_WORKBOOK_SIGNATURES):
        with located(str(path)):
            return _from_workbook(content, sheet)
    if sheet is not None:
        raise InputError(f"{path}: a text file has no sheets. Leave out --sheet (sheet= in Python).")
    text = files.decode(content, path)
    with located(str(path)):
        return _from_text(text)


def _grid(rows: list[Row], delimiter: str | None = None) -> Grid:
    cleaned = ((number, [cells.clean(cell) for cell in row]) for number, row in rows)
    return Grid([(number, row) for number, row in cleaned if any(cell is not None for cell in row)], delimiter)


def _check_length(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"more than {MAX_ROWS:,} rows. Give a table of yearly totals.")


def _from_workbook(content: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        filled = [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
        if sheet is None and len(filled) > 1:
            raise InputError(
                f"it has the sheets {', '.join(filled)}. Choose one with --sheet (sheet= in Python). "
                "That applies to the main table: save an index or se sheet as a file of its own."
            )
        if sheet is not None and sheet not in book.sheet_names:
            raise unknown("sheet", sheet, book.sheet_names)
        chosen = book.get_sheet_by_name(sheet or (filled or book.sheet_names)[0])
        _check_length(chosen.total_height)
        rows = dict(enumerate(chosen.to_python(skip_empty_area=False), start=1))
        for (row, column), text in broken_cells(content, chosen.name).items():
            line = rows.setdefault(row, [])
            line += [""] * (column + 1 - len(line))
            line[column] = text
        return _grid(sorted(rows.items()))
    except CalamineError as error:
        raise InputError(f"not a workbook that can be opened ({error}). Save it again as xlsx or CSV.") from None


def _from_text(text: str) -> Grid:
    # Comments and Excel's "sep=" line become blank, so that the other lines keep their numbers.
    # A spreadsheet's error, such as #DIV/0! or #####, is a cell and not a comment.
    lines = re.sub(r"(?m)^ *(#(?!N/A|[A-Z][A-Z/0]+[!?]|[¡¿]|#+[,;\t]).*|sep=.)$", "", text).splitlines(keepends=True)
    _check_length(len(lines))
    for delimiter in "\t;|,":
        grid = _split(lines, delimiter)
        split = [row for _, row in grid.rows if len(row) > 1]
        # A line of words must split too, or the commas are decimal marks between spaces.
        has_header = any(not re.search(r"\d,\d", delimiter.join(map(str, row))) for row in split[:20])
        if 2 * len(split) > len(grid.rows) and (has_header or delimiter != "," or not _spaced(lines)):
            return grid
    if sum(len(line.split()) > 1 for line in lines) <= 1:  # One column, whose name may have spaces.
        return _split(lines, ",")
    return _split([re.sub(r"[ \t]+", " ", line.strip()) for line in lines], " ")


def _spaced(lines: list[str]) -> bool:
    return all(len(line.split()) != 1 for line in lines)


def _split(lines: list[str], delimiter: str) -> Grid:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return _grid([(reader.line_num, row) for row in reader], delimiter)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num} cannot be read ({error}). Check its quotation marks.") from None
