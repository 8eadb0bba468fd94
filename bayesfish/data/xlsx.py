"""Find the cells of an xlsx sheet that Calamine would pass off as blank."""

import io
import re
import zipfile
from functools import reduce
from xml.etree import ElementTree

from bayesfish.errors import InputError
from bayesfish.files import MAX_FILE_BYTES


def broken_cells(content: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """By row from 1 and column from 0: an error such as #DIV/0!, or a formula that was never calculated."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:

        def elements(name: str, tag: str) -> list[ElementTree.Element]:
            if archive.getinfo(name).file_size > MAX_FILE_BYTES:
                raise InputError("the sheet is too large. Give a table of yearly totals.")
            return ElementTree.fromstring(archive.read(name)).findall(f".//{{*}}{tag}")

        try:
            (entry,) = (each for each in elements("xl/workbook.xml", "sheet") if each.get("name") == sheet)
            links = {
                each.get("Id"): each.attrib["Target"] for each in elements("xl/_rels/workbook.xml.rels", "Relationship")
            }
            target = links[next(value for key, value in entry.items() if key.endswith("}id"))]
            cells = elements(target.lstrip("/") if target.startswith("/") else f"xl/{target}", "c")
        except (KeyError, ElementTree.ParseError):  # Another kind of workbook.
            return {}
    broken = {}
    for cell in cells:
        value, place = cell.findtext("{*}v"), re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", ""))
        uncalculated = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
        if place and (uncalculated or cell.get("t") == "e"):
            column = reduce(lambda total, letter: 26 * total + ord(letter) - 64, place[1], 0) - 1
            broken[int(place[2]), column] = value or "a formula with no saved result"
    return broken
