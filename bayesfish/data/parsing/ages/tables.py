"""Read plain tables by year and age, long or wide."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesfish.data.parsing import cells, headers
from bayesfish.data.parsing.ages.pieces import NOT_NEEDED, NUMBERS, SURVEY, Piece, checked_ages, role_of
from bayesfish.data.parsing.grid import Grid, Row
from bayesfish.data.parsing.table import Dialect
from bayesfish.errors import InputError, located

_AGE = re.compile(r"(?:age|edad|[ax])?[ _.]?(\d{1,3})(?:\.0)? ?(\+|plus)?", re.I)
_KEYS = {
    "year": ("year", "years", "yr", "annee", "an", "ano", "anio"),
    "age": ("age", "ages", "edad"),
    "series": ("series", "quantity", "variable", "type", "slot"),
    "fleet": ("fleet", "survey", "name"),
    "value": ("value", "data", "number", "numbers", "valeur", "valor"),
    "timing": ("timing", "time of year"),
}
_FIRST_YEAR = 1000


class _Cell(NamedTuple):
    year: int | None
    age: int | None
    is_plus_group: bool
    value: float
    timing: float
    line: Any


def key_of(header: Any) -> str | None:
    text = " ".join(headers.words(str(header)))
    return next((key for key, names in _KEYS.items() if text in names), None)


def header_of(grid: Grid) -> int | None:
    """Find the row of column names, which has the year or the age."""
    return next((place for place, (_, row) in enumerate(grid.rows[:20]) if _names_a_key(row)), None)


def _names_a_key(row: list[Any]) -> bool:
    """Tell whether a row names the year or the age, or is itself a run of ages."""
    found = [_AGE.fullmatch(str(cell)) for cell in row if cell is not None]
    ages = [int(each[1]) for each in found if each]
    is_a_run = len(found) == len(ages) > 2 and ages == list(range(ages[0], ages[0] + len(ages)))
    return is_a_run or any(key_of(cell) in ("year", "age") for cell in row)


@dataclass(frozen=True)
class _Sheet:
    place: str
    decimal: str
    codes: set[Any]

    def error(self, line: Any, problem: str) -> InputError:
        return InputError(f"{self.place}, line {line}: {problem}")

    def number(self, cell: Any, line: Any) -> float:
        if cells.is_missing(cell) or cell in self.codes:
            return np.nan
        if (value := cells.number(cell, self.decimal)) is None:
            raise self.error(line, f"{cell!r} is not a number. Correct it, or name it with --missing.")
        return np.nan if value < 0 or value in self.codes else value

    def year(self, cell: Any, line: Any) -> int | None:
        year = None if cells.is_missing(cell) else cells.year(cell)
        if year is None and not cells.is_missing(cell):
            raise self.error(line, f"{cell!r} is not a year. Correct it, or remove the row.")
        return year

    def age(self, cell: Any, line: Any) -> tuple[int | None, bool]:
        if cells.is_missing(cell) or str(cell).removesuffix(".0") == "-1":
            return None, False
        if not (found := _AGE.fullmatch(str(cell))):
            raise self.error(line, f"{cell!r} is not an age. Write it as 3, or as 8+ for a plus group.")
        return int(found[1]), bool(found[2])


def read(grid: Grid, name: str, place: str, dialect: Dialect) -> list[Piece]:
    """Give a piece for each series in a table. `name` is that of its file or sheet."""
    top = header_of(grid)
    if top is None:
        raise InputError(f"{place}: no row names the year or the age. Add a row of names, such as: year, 1, 2, 3+.")
    (top_line, names), *rows = grid.rows[top:]
    marks = [cells.decimal_marks(cell) for _, row in rows for cell in row]
    decimal = dialect.decimal or ("," if marks.count(",") > marks.count(".") else ".")
    codes = {*dialect.missing, *(cells.number(code, decimal) for code in dialect.missing)} - {None}
    sheet = _Sheet(place, decimal, codes)
    while names[-1] is None:
        names = names[:-1]
    for line, row in rows:
        if any(cell is not None for cell in row[len(names) :]) or (grid.delimiter and len(row) < len(names)):
            raise sheet.error(
                line, f"it has {len(row)} cells, under {len(names)} names. Correct it, so that they line up."
            )
    found: dict[tuple[str, str], list[_Cell]] = {}
    for series, cell in _cells(sheet, name, (top_line, names), rows):
        found.setdefault(series, []).append(cell)
    pieces = (_piece(sheet, *series, own) for series, own in found.items())
    return [piece for piece in pieces if piece.role != NOT_NEEDED and np.isfinite(piece.values).any()]


def _cells(sheet: _Sheet, name: str, header: Row, rows: list[Row]) -> Iterator[tuple[tuple[str, str], _Cell]]:
    """Give each value with the name of its series and of its fleet."""
    top_line, names = header
    keys = [key_of(each) for each in names]
    if names[0] is None and "year" not in keys:
        keys[0] = "year"
    # A column named "survey" holds the survey's values, unless it holds names.
    for column in (column for column, key in enumerate(keys) if key == "fleet"):
        has_names = any(
            not cells.is_missing(cell) and not cells.decimal_marks(cell)
            for _, row in rows
            for cell in row[column : column + 1]
        )
        keys[column] = "fleet" if has_names or key_of(names[column]) != key_of("survey") or "value" in keys else None
    timings = {
        str(each)[: -len("_timing")]: column for column, each in enumerate(names) if str(each).endswith("_timing")
    }
    for line, short in rows:
        row = [*short, *[None] * len(names)]
        given = {key: cell for key, cell in zip(keys, row, strict=False) if key}
        fleet = str(given.get("fleet") or "")
        for column, (title, key) in enumerate(zip(names, keys, strict=True)):
            if key not in (None, "value") or column in timings.values():
                continue
            year, age, series = given.get("year"), given.get("age"), given.get("series") or name
            if "age" not in keys and _AGE.fullmatch(str(title)):
                age = title
            elif "year" not in keys and (cells.year(title) or 0) >= _FIRST_YEAR:
                year = title
            elif title is None:
                raise sheet.error(top_line, f"column {column + 1} has no name. Name it, or remove it.")
            elif key is None:
                series = title
            timing = sheet.number(row[timings[title]] if title in timings else given.get("timing"), line)
            cell = _Cell(sheet.year(year, line), *sheet.age(age, line), sheet.number(row[column], line), timing, line)
            yield (str(series), fleet), cell


def _piece(sheet: _Sheet, series: str, fleet: str, found: list[_Cell]) -> Piece:
    role, named_fleet = role_of(series)
    name = series
    if role in (None, SURVEY):
        is_general = role == SURVEY or series.casefold() in ("index", "indices")
        role, name, fleet = SURVEY, (fleet if is_general else f"{series} {fleet}".strip()) or series, ""
    given = [cell for cell in found if np.isfinite(cell.value)] or found[:1]
    years, ages = ({getattr(cell, key) for cell in given} for key in ("year", "age"))
    for what, labels in (("year", years), ("age", ages)):
        if None in labels and (len(labels) > 1 or role in (NUMBERS if what == "age" else (*NUMBERS, SURVEY))):
            line = next(cell.line for cell in given if getattr(cell, what) is None)
            raise sheet.error(line, f"{name} has no {what}. Give it one.")
    with located(sheet.place):
        all_ages = None if None in ages else checked_ages(min(ages), max(ages))
    all_years = None if None in years else np.array(sorted(years))
    shape = len(years), 1 if all_ages is None else len(all_ages)
    values, lines = np.full(shape, np.nan), np.full(shape, given[0].line, dtype=object)
    rows = {year: row for row, year in enumerate([None] if all_years is None else all_years.tolist())}
    for cell in given:
        at = rows[cell.year], 0 if all_ages is None else cell.age - all_ages[0]
        if np.isfinite(values[at]):
            raise sheet.error(cell.line, f"{name} has this year and age on line {lines[at]} too. Keep one of them.")
        if cell.is_plus_group and cell.age != max(ages):
            raise sheet.error(cell.line, f"{name} has the plus group {cell.age}+, and older ages too. Give it one.")
        values[at], lines[at] = cell.value, cell.line
    timings = [cell.timing for cell in given if np.isfinite(cell.timing)]
    if late := [cell for cell in given if cell.timing > 1]:
        raise sheet.error(
            late[0].line, f"the timing is {late[0].timing:g}. Give it as a share of the year, from 0 to 1."
        )
    timing = float(np.median(timings)) if timings else None
    has_plus_group = any(cell.is_plus_group for cell in given)
    fleet = (fleet or named_fleet).casefold()
    return Piece(role, name, sheet.place, all_years, all_ages, values, lines, fleet, timing, has_plus_group)
