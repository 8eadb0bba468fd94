"""Open a text file, a workbook or a DataFrame as numbered rows of cells."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.data.parsing import aspic, cells, spict_file, workbooks
from bayesfish.data.parsing.grid import Grid, Row
from bayesfish.data.parsing.headers import meaning
from bayesfish.data.parsing.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from bayesfish.errors import InputError, located
from bayesfish.support import files
from bayesfish.support.decoding import decode

_SAMPLE = 300
# Column names as a comment at the very top, above numbers.
_NUMPY_HEADER = re.compile(r"\A# ?((\w+)[ \t,;].*)(?=\n\d{4})")


def from_frame(frame: pd.DataFrame) -> Grid:
    _check_size(len(frame), frame.size)
    labels = frame.index.tolist()
    has_years = any(meaning(str(name)) == "year" for name in frame.columns)
    if frame.index.name is None and not has_years and all((cells.year(label) or 0) > 999 for label in labels):
        frame = frame.rename_axis("year")
    if levels := [i for i, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels, allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _grid([("header", [str(name) for name in frame.columns]), *zip(labels, body, strict=True)])


def from_file(path: Path, sheet: str | None, sheet_option: str) -> Grid:
    content = files.read_bytes(path)
    with located(str(path)):
        if content.startswith(workbooks.SIGNATURES):
            return _grid(workbooks.read_sheet(content, sheet, sheet_option))
        if sheet is not None:
            raise InputError(f"a text file has no sheets. Leave out {sheet_option}.")
        text = decode(content, str(path))
        grid = aspic.grid(text) if aspic.is_input(text) else _from_text(text)
        return spict_file.in_long_form(grid) if spict_file.is_data_file(grid) else grid


def _grid(rows: list[Row], delimiter: str | None = None) -> Grid:
    _check_size(len(rows), sum(len(row) for _, row in rows))
    cleaned = ((number, [cells.clean(cell) for cell in row]) for number, row in rows)
    filled = [(number, row) for number, row in cleaned if any(cell is not None for cell in row)]
    for number, row in filled:
        if any(cell is not None for cell in row[MAX_COLUMNS:]):
            raise InputError(f"row {number} has over {MAX_COLUMNS:,} columns. Give each year a row, and not a column.")
    return Grid(filled, delimiter)


def _check_size(rows: int, cell_count: int) -> None:
    if rows > MAX_ROWS or cell_count > MAX_CELLS:
        raise InputError(f"more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Give yearly totals, or split the table.")


def _from_text(text: str) -> Grid:
    _check_size(text.rstrip("\n").count("\n"), max(map(text.count, "\t;|, ")))
    text = _NUMPY_HEADER.sub(lambda line: line[1] if meaning(line[2]) == "year" else line[0], text, count=1)
    # Comments and Excel's "sep=" line become blank, so that the other lines keep their numbers.
    # A spreadsheet's error, such as #DIV/0! or #####, is a cell and not a comment.
    text = re.sub(r'(?m)^ *("?#(?!N/A|[A-Z][A-Z/0]+[!?]|[¡¿]|#+"?[,;\t]).*|"?sep=."?)$', "", text.rstrip("\n"))
    lines = io.StringIO(text).readlines()
    sample = [line for line in lines if line.strip()][:_SAMPLE]
    if re.fullmatch(r"[^\t;|,\n]+(\n\d{1,3}(,\d+)?)+\n?", "".join(sample)):  # One column, with decimal commas.
        return _split(lines, ";")
    for delimiter in "\t;|,":
        rows = _split(sample, delimiter, strict=False).rows
        split = [row for _, row in rows if len(row) > 1]
        # A line of words must split too, or the commas are decimal marks between spaces.
        has_header = any(not re.search(r"\d,\d", delimiter.join(map(str, row))) for row in split[:20])
        has_header |= not re.search(r"\d,\d", "".join(sample))
        has_header |= any(map(cells.run_over_years, split[:20]))
        most = 2 * len(split) > len(rows) or 2 * sum(map(_holds_numbers, split)) > sum(map(_has_digits, sample)) > 2
        if most and (has_header or delimiter != "," or not _spaced(sample)):
            return _split(lines, delimiter)
    if sum(len(line.split()) > 1 for line in lines) <= 1:  # One column, whose name may have spaces.
        return _split(lines, ",")
    return _by_spaces(lines)


def _holds_numbers(row: list[Any]) -> bool:
    return any(cells.decimal_marks(cell) for cell in row)


def _has_digits(line: str) -> bool:
    return line.strip(' "')[0].isdigit()


def _by_spaces(lines: list[str]) -> Grid:
    """Split lines into cells at their spaces.

    Where wide gaps give a table, single spaces are inside names and numbers, unless they too give known names.
    """
    # A unit in brackets belongs to the name before it.
    joined = (re.sub(r" +([(\[][^()\[\]]*[)\]])", _unbroken, line) if _has_name(line) else line for line in lines)
    narrow = _split([re.sub(r"[ \t]+", " ", line.strip()) for line in joined], " ")
    names = next((row for _, row in narrow.rows if meaning(str(row[0]))), [])
    if _is_rectangle(narrow) and all(meaning(str(name)) for name in names):
        return narrow
    wide = _split([re.sub(r"[ \t]{2,}|\t", "\t", line.strip()) for line in lines], "\t")
    body = (cell for _, row in wide.rows if cells.year(row[0]) is not None for cell in row[1:])
    readable = all(cells.is_missing(cell) or cells.decimal_marks(cell) for cell in body)
    return Grid(wide.rows, " ") if _is_rectangle(wide) and readable else narrow


def _has_name(line: str) -> bool:
    return not line.lstrip().startswith(("(", "["))


def _unbroken(match: re.Match[str]) -> str:
    return f" {match[1]}".replace(" ", "\u00a0")


def _is_rectangle(grid: Grid) -> bool:
    """Tell whether the rows of numbers are alike in length, and a row above them has as many names."""
    widths = {len(row) for _, row in grid.rows if cells.year(row[0]) is not None and len(row) > 1}
    named = {len(row) for _, row in grid.rows[:_SAMPLE] if meaning(str(row[0])) and not _holds_numbers(row)}
    return len(widths) == 1 and widths <= named


def _spaced(lines: list[str]) -> bool:
    return all(len(line.split()) != 1 for line in lines)


def _split(lines: list[str], delimiter: str, *, strict: bool = True) -> Grid:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows: list[Row] = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        if not strict:
            return Grid([], delimiter)
        raise InputError(f"row {reader.line_num} cannot be read ({error}). Check its quotation marks.") from None
    for number, row in rows[1:] if strict else ():
        if any("\n" in cell and re.search(rf"\n\d+.*{re.escape(delimiter)}", cell) for cell in row):
            raise InputError(f"a quotation mark that is open at row {number} swallows rows of data. Remove it.")
    return _grid(rows, delimiter)
