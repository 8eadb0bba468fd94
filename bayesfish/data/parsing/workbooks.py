"""Read a sheet of an xlsx, xls or ods workbook.

Calamine reads the values. It passes a cell that holds an error off as blank, and makes room for the whole
rectangle of a sheet however empty it is, so each format is also looked at here.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Any
from xml.etree import ElementTree

from bayesfish.data.parsing.limits import MAX_CELLS
from bayesfish.errors import InputError, unknown

_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _XLS)
_MAX_UNPACKED_BYTES = 200_000_000
_UNCALCULATED = "a formula with no saved result"

Cell = tuple[str, int, int, str | None]
"""A cell that is not empty: its sheet, its row from 1, its column from 0, and any error that it holds."""


def read_sheet(content: bytes, sheet: str | None, option: str) -> list[tuple[int, list[Any]]]:
    """Read a sheet's rows with their numbers. `option` is how the user chooses this table's sheet."""
    from python_calamine import CalamineWorkbook

    try:
        errors = _errors(_in_xls(content) if content.startswith(_XLS) else _in_archive(content))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        filled = [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
        if sheet is None and len(filled) > 1:
            raise InputError(
                f"it has the sheets {', '.join(filled)}. Choose one with {option}. "
                "Effort or indices on another sheet go in with --index, the same file, and --index-sheet."
            )
        if sheet is not None and sheet not in book.sheet_names:
            raise unknown("sheet", sheet, book.sheet_names)
        chosen = book.get_sheet_by_name(sheet or (filled or book.sheet_names)[0])
        rows: dict[int, list[Any]] = dict(enumerate(chosen.to_python(skip_empty_area=False), start=1))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage shows as errors of many kinds, Rust's panics among them.
        raise InputError(
            f"not a workbook that can be opened ({error}). Remove any password, and save it again as xlsx or CSV."
        ) from None
    for name, row, column, text in errors:
        if name == chosen.name:
            line = rows.setdefault(row, [])
            line += [""] * (column + 1 - len(line))
            line[column] = text
    return sorted(rows.items())


def sheet_names(content: bytes) -> list[str]:
    """List a workbook's sheets. A text file has none, nor has a damaged workbook, which `read_sheet` will report."""
    from python_calamine import CalamineWorkbook

    with suppress(Exception):
        if content.startswith(_XLS):
            import xlrd

            return xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True).sheet_names()
        if content.startswith(_ZIP):
            _errors(_in_archive(content))  # It refuses one that would fill the memory.
            return CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names
    return []


def _errors(cells: Iterator[Cell]) -> list[Cell]:
    corners: dict[str, tuple[int, int]] = {}
    errors = []
    for cell in cells:
        sheet, row, column, error = cell
        height, width = corners.get(sheet, (0, 0))
        height, width = corners[sheet] = max(height, row), max(width, column + 1)
        if height * width > MAX_CELLS:
            raise InputError(
                f"the sheet {sheet!r} reaches row {height:,} and column {width:,}, which is over {MAX_CELLS:,} cells. "
                "Copy the table to a new workbook."
            )
        errors += [cell] if error is not None else []
    return errors


def _in_xls(content: bytes) -> Iterator[Cell]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                code = sheet.cell_value(row, column) if kind == xlrd.XL_CELL_ERROR else None
                yield sheet.name, row + 1, column, None if code is None else xlrd.error_text_from_code[code]


def _in_archive(content: bytes) -> Iterator[Cell]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB. Copy the table to a new workbook.")
        if "content.xml" in archive.namelist():
            yield from _in_ods(archive)
        elif "xl/workbook.xml" in archive.namelist():
            yield from _in_xlsx(archive)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Give an XML element's attributes without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _rows(archive: zipfile.ZipFile, member: str, tag: str) -> Iterator[tuple[str, ElementTree.Element]]:
    """Yield a sheet's XML rows one at a time, each with the name of the last table begun."""
    table = ""
    with archive.open(member) as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                table = _attributes(element).get("name", "")
            elif event == "end" and element.tag.endswith("}" + tag):
                yield table, element
                element.clear()


def _in_xlsx(archive: zipfile.ZipFile) -> Iterator[Cell]:
    def listed(member: str, tag: str) -> list[dict[str, str]]:
        return list(map(_attributes, ElementTree.fromstring(archive.read(member)).findall(f".//{{*}}{tag}")))

    links = {each["Id"]: each["Target"] for each in listed("xl/_rels/workbook.xml.rels", "Relationship")}
    for sheet in listed("xl/workbook.xml", "sheet"):
        target = links[sheet["id"]]
        row = 0
        for _, element in _rows(archive, target[1:] if target.startswith("/") else f"xl/{target}", "row"):
            row = int(element.get("r", row + 1))
            column = -1
            for cell in element:
                column += 1
                if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "")):
                    row = int(place[2])
                    column = reduce(lambda total, letter: 26 * total + ord(letter) - 64, place[1], 0) - 1
                if len(cell):
                    value = cell.findtext("{*}v")
                    uncalculated = not value and cell.get("t") != "str" and cell.find("{*}f") is not None
                    broken = uncalculated or cell.get("t") == "e"
                    yield sheet["name"], row, column, (value or _UNCALCULATED) if broken else None


def _in_ods(archive: zipfile.ZipFile) -> Iterator[Cell]:
    heights: dict[str, int] = {}
    for sheet, element in _rows(archive, "content.xml", "table-row"):
        row = heights[sheet] = heights.get(sheet, 0) + int(_attributes(element).get("number-rows-repeated", 1))
        column = -1
        for cell in element:
            facts = _attributes(cell)
            text = "".join(cell.itertext())
            column += int(facts.get("number-columns-repeated", 1))
            if "formula" in facts and "value-type" not in facts:
                yield sheet, row, column, text or _UNCALCULATED
            elif "value-type" in facts:
                broken = "error" in cell.attrib.values() or ("formula" in facts and text.startswith(("#", "Err:")))
                yield sheet, row, column, text if broken else None
