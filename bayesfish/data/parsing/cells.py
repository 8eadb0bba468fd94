"""Read one cell as people type it: a number in any locale, a year, or nothing."""

import math
import numbers
import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "#n/d",
    "n.c.",
    "s.d.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "n.a.",
    "n/d",
    "s/d",
    "<na>",
    "...",
    "\u2026",
    "---",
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
_PLAIN = re.compile(r"[0-9]{1,15}")
_SEASON = re.compile(r"(\d{4}) ?[/\u2013-] ?(\d{2}|\d{4})")
_MONTH_NAMES = "jan|ene f[eé][bv] mar a[pvb]r ma[yi] jui?n jui?l aug|ao[uû]|ago se[pt] o[cu]t nov d[eéi][cz]".split()  # noqa: SIM905
_MONTHS = "|".join(_MONTH_NAMES)
_DATE_IN_WORDS = re.compile(rf"(?:\d\d?(?:er| de)?[ /-])?(?:{_MONTHS})[^\W\d]*\.?(?: \d\d?,| de)?[ /-](\d{{4}})", re.I)
_DATE = re.compile(
    r"(?:(\d{4})[/.-]\d\d?[/.-]\d\d?|\d\d?[/.-]\d\d?[/.-](\d{4}))(?:[ T][\d:.]+(?: ?[AP]M|Z|[+-][\d:]+)?)?"
)


def clean(cell: Any) -> Any:
    """Trim a cell's text and make its spaces plain. Give None for an empty cell, and anything else as it is."""
    if isinstance(cell, str):
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", cell))
        return " ".join(text.replace("\u2212", "-").split()) or None
    if isinstance(cell, Collection):
        return str(cell)
    return None if isinstance(cell, float | np.floating) and math.isnan(cell) else cell


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _MISSING)


def number(cell: Any, decimal: str) -> float | None:
    """Give the finite number in a cell under this decimal mark, or None."""
    if isinstance(cell, str):
        if _PLAIN.fullmatch(cell):
            return float(cell)
        text = re.sub("(?<=\\d)['\u2019](?=\\d)", " ", cell)
        if not _NUMBER[decimal].fullmatch(text):
            return None
        cell = re.sub("[ ,]" if decimal == "." else "[ .]", "", text).replace(",", ".")
    elif isinstance(cell, bool | complex) or not isinstance(cell, numbers.Number):
        return None
    value = math.inf if isinstance(cell, int) and cell.bit_length() > 1000 else float(cell)
    return value if math.isfinite(value) else None


def decimal_marks(cell: Any) -> str:
    """Give the decimal marks under which a cell is a number: ".", ",", both or neither."""
    return "".join(mark for mark in ".," if number(cell, mark) is not None)


def year(cell: Any) -> int | None:
    """Give the year of a number or a date, or the first year of a season such as 1969/70."""
    if hasattr(cell, "year"):
        return cell.year
    if isinstance(cell, str):
        if (season := _SEASON.fullmatch(cell)) and str(int(season[1]) + 1).endswith(season[2]):
            return int(season[1])
        if date := _DATE.fullmatch(cell):
            return int(date[1] or date[2])
        if date := _DATE_IN_WORDS.fullmatch(cell):
            return int(date[1])
    readings = (number(cell, mark) for mark in ".,")
    return max((int(value) for value in readings if value is not None and _is_year(value)), default=None)


def is_fishing_year(cell: Any) -> bool:
    """Tell whether a cell is written as a fishing year, such as 1969/70."""
    return isinstance(cell, str) and bool(_SEASON.fullmatch(cell)) and year(cell) is not None


def time(cell: Any) -> float | None:
    """Read a cell as a year, or as a time within one such as 2005.75."""
    if (whole := year(cell)) is not None:
        return whole
    readings = (number(cell, mark) for mark in ".,")
    return next((value for value in readings if value is not None and 1000 <= value <= 9999), None)


def month(cell: Any) -> int | None:
    """Give the month of a date, or of a month's name. In 01/02/2005 it cannot be told from the day."""
    if hasattr(cell, "month"):
        return cell.month
    if date := re.fullmatch(r"\d{4}[/.-](\d\d?)([/.-]\d\d?.*)?", str(cell)):
        return int(date[1])
    names = enumerate(_MONTH_NAMES, start=1)
    return next((number for number, name in names if re.search(rf"\b({name})", str(cell), re.I)), None)


def heading_year(cell: Any) -> int | None:
    """Give the year that heads a column: 2005, FishStat's [2005] or R's X2005."""
    if isinstance(cell, str) and re.fullmatch(r"\d[.,]\d{3}", cell):  # More likely 1.812 than 1812.
        return None
    found = year(re.sub(r"^[XY\[] ?|\]$", "", cell) if isinstance(cell, str) else cell)
    return found if found is not None and 1500 < found < 2500 else None


def run_over_years(row: Collection[Any]) -> bool:
    years = [found for cell in row if (found := heading_year(cell)) is not None]
    return len(set(years)) == len(years) >= 4 and np.mean(np.abs(np.diff(years)) == 1) > 0.5


def _is_year(value: float) -> bool:
    return value.is_integer() and 0 <= value <= 9999
