"""A table with a header, whose errors name the file, the row and the column. All families read through it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data import cells, grids
from bayesfish.data.headers import unit_in, words
from bayesfish.errors import InputError
from bayesfish.files import PathLike

Source: TypeAlias = PathLike | pd.DataFrame

MAX_YEARS = 1000
_TOTALS = {
    "total",
    "totals",
    "totaux",
    "totales",
    "sum",
    "somme",
    "suma",
    "mean",
    "average",
    "moyenne",
    "media",
}


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how the file is written."""

    sheet: str | None = None
    decimal: str | None = None
    missing: Sequence[str | float] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.missing, list | tuple):
            vars(self)["missing"] = (self.missing,)


class Table:
    """``notes`` collects whatever was set aside or assumed, for the caller to pass on."""

    def __init__(
        self, source: Source, dialect: Dialect, is_header: Callable[[str], bool], label: str = "table"
    ) -> None:
        if isinstance(source, pd.DataFrame):
            if dialect.sheet is not None:
                raise InputError("a DataFrame has no sheets. Leave out sheet=.")
            self.name, self.place, grid = label, f"the {label}", grids.from_frame(source)
        elif isinstance(source, str) or hasattr(source, "__fspath__"):
            path = Path(source)
            self.name, self.place, grid = path.stem, str(path), grids.from_file(path, dialect.sheet)
        else:
            raise InputError(f"the {label} must be a path or a DataFrame, not a {type(source).__name__}.")
        self.notes: list[str] = []
        self._dialect, self._delimiter = dialect, grid.delimiter
        header, body = self._find_header(grid.rows, is_header)
        self._units: dict[Any, Any] = {}
        body = self._without_margins(header, body)
        self.row_numbers = [number for number, _ in body]
        self._columns = self._by_column(header, body)

    @property
    def headers(self) -> list[str]:
        return list(self._columns)

    def error(self, problem: str, row: int | None = None, column: str | None = None) -> InputError:
        """`row` counts the rows of data from zero."""
        place = [self.place]
        place += [] if row is None else [f"row {self.row_numbers[row]}"]
        place += [] if column is None else [f"column {column!r}"]
        return InputError(f"{', '.join(place)}: {problem}")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.place}: {text}")

    def refuse(self, bad: NDArray[np.bool_], column: str, problem: str) -> None:
        """Raise at the first bad row. The problem may quote the cell as {}."""
        if bad.any():
            row = int(bad.argmax())
            raise self.error(problem.format(self._columns[column][row]), row, column)

    def labels(self, column: str) -> list[str]:
        self.refuse(np.array([cell is None for cell in self._columns[column]]), column, "it is blank. Fill it in.")
        return [str(cell) for cell in self._columns[column]]

    def unit(self, column: str) -> str | None:
        return unit_in(column) or unit_in(f"({str(self._units.get(column)).strip('()[]')})")

    def is_measure(self, column: str) -> bool:
        """Whether the column holds numbers that are not negative, and nothing else but gaps."""
        filled = [cell for cell in self._columns[column] if not cells.is_missing(cell)]
        return bool(filled) and all(cells.decimal_marks(cell) and not str(cell).startswith("-") for cell in filled)

    def counts_rows(self, column: str) -> bool:
        return bool((np.diff(np.sort(self.numbers(column))) == 1).all())

    def has_numbers(self, column: str) -> bool:
        return any(cells.decimal_marks(cell) for cell in self._columns[column])

    def numbers(self, column: str) -> NDArray[np.float64]:
        """The column's numbers, with NaN for the missing ones."""
        codes = {cells.number(code, ".") for code in self._dialect.missing}
        values = np.full(len(self.row_numbers), np.nan)
        for row, cell in enumerate(self._columns[column]):
            if cells.is_missing(cell) or cell in self._dialect.missing:
                continue
            value = self._number(cell, row, column)
            values[row] = np.nan if value in codes else value
        return values

    def amounts(self, column: str) -> NDArray[np.float64]:
        """Numbers that cannot be negative."""
        values = self.numbers(column)
        self.refuse(
            values < 0,
            column,
            "{0} is negative. Correct it, or if it is a code for a missing value, "
            "declare it with --missing={0} (missing= in Python).",
        )
        extreme = (values > 1e50) | ((values > 0) & (values < 1e-50))
        self.refuse(extreme, column, "{} is too extreme to compute with. Correct it, or change the units.")
        return values

    def years(self, column: str, *, repeats: bool = False) -> NDArray[np.int64]:
        """The year of each row, which must differ unless it `repeats`."""
        found = []
        first_row: dict[int, int] = {}
        for row, cell in enumerate(self._columns[column]):
            year = cells.year(cell)
            if year is None:
                problem = "the year is missing" if cell is None else f"{cell!r} is not a year"
                raise self.error(f"{problem}. Write it as 1969 or 1969/70, or remove the row.", row, column)
            found.append(year)
            if first_row.setdefault(year, row) != row and not repeats:
                earlier = self.row_numbers[first_row[year]]
                raise self.error(f"duplicate year: {year} is also in row {earlier}. Keep one row a year.", row, column)
        years = np.array(found, dtype=np.int64)
        if np.ptp(years) >= MAX_YEARS:
            odd = int(np.abs(years - np.median(years)).argmax())
            raise self.error(f"with {years[odd]}, the table spans over {MAX_YEARS:,} years. Correct it.", odd, column)
        return years

    def _number(self, cell: Any, row: int, column: str) -> float:
        readings = {mark: cells.number(cell, mark) for mark in cells.decimal_marks(cell)}
        if not readings:
            raise self.error(f"{cell!r} is not a number. Correct it, or leave it blank if unknown.", row, column)
        if len(readings) == 2 and readings["."] == readings[","]:
            return readings["."] or 0.0
        mark = self._decimal or ("." if self._point_is_decimal(cell, column) else None)
        if mark is None:
            raise self.error(
                f"{cell!r} could be {readings['.']:g} or {readings[',']:g}. "
                "Name the decimal mark with --decimal . or --decimal , (decimal= in Python).",
                *(row, column),
            )
        value = readings.get(mark)
        if value is None:
            raise self.error(f"{cell!r} does not use the table's decimal mark, {mark!r}. Correct it.", row, column)
        if len(readings) == 2 and mark not in cell and self._dialect.decimal is None:
            self._note_thousands(column, cell, value)
        return value

    def _note_thousands(self, column: str, cell: str, value: float) -> None:
        start = f"in column {column!r}, "
        if not any(start in note for note in self.notes):
            self.note(f"{start}{cell} is read as {value:.0f}, since the decimal mark elsewhere is {self._decimal!r}.")

    def _point_is_decimal(self, cell: str, column: str) -> bool:
        """Whether 1.234 is safe to read the English way when no other cell settles it."""
        if "," in cell or self._delimiter != ",":
            return False
        hundreds = (isinstance(other, str) and re.fullmatch(r"\d{3}", other) for other in self._columns[column])
        return not any(hundreds)

    @cached_property
    def _decimal(self) -> str | None:
        """The declared decimal mark, or the one that most of the unambiguous cells use."""
        marks = [cells.decimal_marks(cell) for column in self._columns.values() for cell in column]
        commoner = max(".,", key=marks.count)
        return self._dialect.decimal or (commoner if commoner in marks else None)

    def _find_header(
        self, rows: list[grids.Row], is_header: Callable[[str], bool]
    ) -> tuple[list[Any], list[grids.Row]]:
        wide = [i for i, (_, row) in enumerate(rows[:100]) if sum(cell is not None for cell in row) > 1]
        wide = wide or [i for i, (_, row) in enumerate(rows[:100]) if isinstance(row[0], str) and is_header(row[0])]
        if not wide:
            raise self.error("no table was found. It needs a row of column names, and rows of numbers below it.")
        start = next((i for i in wide if any(isinstance(c, str) and is_header(c) for c in rows[i][1])), wide[0])
        number, header = rows[start]
        if all(cells.is_missing(cell) or cells.decimal_marks(cell) for cell in header):
            raise self.error(f"row {number} holds numbers where the column names should be. Add a row of names.")
        for number, row in rows[:start]:
            if sum(bool(cells.decimal_marks(cell)) for cell in row) > 1:
                raise self.error(f"row {number} holds numbers above the column names. Move it below, or remove it.")
        return header, rows[start + 1 :]

    def _without_margins(self, header: list[Any], body: list[grids.Row]) -> list[grids.Row]:
        """Set aside a row of units at the top, and totals and footnotes at the bottom."""

        def is_words(row: list[Any]) -> bool:
            return not any(cells.decimal_marks(cell) or cells.year(cell) for cell in row)

        def is_total(row: list[Any]) -> bool:
            first = next(cell for cell in row if cell is not None)
            return isinstance(first, str) and bool(_TOTALS.intersection(words(first)))

        body, margins = list(body), []
        if body and is_words(body[0][1]):
            margins.append(body.pop(0))
            self._units = dict(zip(header, margins[0][1], strict=False))
        while body and (is_words(body[-1][1]) or is_total(body[-1][1])):
            margins.append(body.pop())
        for number, row in margins:
            text = " ".join(str(cell) for cell in row if cell is not None)
            self.note(f"row {number} ({text[:40]}) is not data and is left out.")
        if not body:
            raise self.error("there are no rows of data below the column names. Add them.")
        return body

    def _by_column(self, header: list[Any], body: list[grids.Row]) -> dict[str, list[Any]]:
        rows = [row for _, row in body]
        counts_rows = any(all(cells.number(row[0], ".") == first + i for i, row in enumerate(rows)) for first in (0, 1))
        if counts_rows and all(len(row) == len(header) + 1 and (cells.year(row[1]) or 0) > 999 for row in rows):
            header = [None, *header]  # R writes no name above its row numbers.
        named = max(i for i, name in enumerate(header) if name is not None) + 1
        for position, row in enumerate(rows):
            if any(cell is not None for cell in row[len(header) :]) or len(row) < named:
                raise self.error(
                    f"it has {len(row)} cells under {named} column names. Look for a lost or stray separator; "
                    "write NA for a missing value, and put quotes round a number that holds a comma.",
                    position,
                )
        columns: dict[str, list[Any]] = {}
        for i, name in enumerate(header):
            column = [row[i] if i < len(row) else None for row in rows]
            if name in (None, "Unnamed: 0") and ((i == 0 and counts_rows) or not any(column)):
                continue
            name = f"column {i + 1}" if name is None else str(name)
            if name in columns:
                raise self.error("two columns have this name. Rename one.", column=name)
            columns[name] = column
        return columns
