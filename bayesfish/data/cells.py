"""Read one cell as people type it: a number in any locale, a year, or nothing."""

import math
import numbers
import re
import unicodedata
from typing import Any

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    ".",
    "..",
    "-",
    "--",
    "\u2013",
    "\u2014",
}
_GROUPED = r"[1-9]\d{0,2}(?:[%s]\d{3})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED % other}|{_GROUPED % ' '})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SEASON = re.compile(r"(\d{4}) ?[/\u2013-] ?(\d{2}|\d{4})")
_DATE = re.compile(r"(?:(\d{4})[/.-]\d\d?[/.-]\d\d?|\d\d?[/.-]\d\d?[/.-](\d{4}))(?:[ T][\d:.]+Z?)?")


def clean(cell: Any) -> Any:
    """Text with its spaces made plain and trimmed; None for a cell that is empty; anything else as it is."""
    if isinstance(cell, str):
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", cell))
        return " ".join(text.replace("\u2212", "-").split()) or None
    return None if isinstance(cell, numbers.Real) and math.isnan(cell) else cell


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _MISSING)


def number(cell: Any, decimal: str) -> float | None:
    """The finite number in a cell under this decimal mark, or None."""
    if isinstance(cell, str):
        text = re.sub("(?<=\\d)['\u2019](?=\\d)", " ", cell)
        if not _NUMBER[decimal].fullmatch(text):
            return None
        cell = re.sub("[ ,]" if decimal == "." else "[ .]", "", text).replace(",", ".")
    elif isinstance(cell, bool) or not isinstance(cell, numbers.Number):
        return None
    value = float(cell)
    return value if math.isfinite(value) else None


def decimal_marks(cell: Any) -> str:
    """The decimal marks under which a cell is a number: ".", ",", both or neither."""
    return "".join(mark for mark in ".," if number(cell, mark) is not None)


def year(cell: Any) -> int | None:
    """The year of a number or a date, or the first year of a season such as 1969/70."""
    if hasattr(cell, "year"):
        return cell.year
    if isinstance(cell, str):
        if (season := _SEASON.fullmatch(cell)) and str(int(season[1]) + 1).endswith(season[2]):
            return int(season[1])
        if date := _DATE.fullmatch(cell):
            return int(date[1] or date[2])
    readings = (number(cell, mark) for mark in ".,")
    return max((int(value) for value in readings if value is not None and _is_year(value)), default=None)


def _is_year(value: float) -> bool:
    return value.is_integer() and 0 <= value <= 9999
