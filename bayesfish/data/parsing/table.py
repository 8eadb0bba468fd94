"""A table with a header, whose errors name the file, the row and the column. All families read through it."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.parsing import cells, file_formats
from bayesfish.data.parsing.headers import folded, how_to_declare, meaning, quoted_word, unit_in
from bayesfish.data.parsing.layout import Layout
from bayesfish.data.parsing.limits import MAX_YEARS
from bayesfish.data.parsing.transposing import with_years_down
from bayesfish.errors import InputError
from bayesfish.support.files import PathLike

Source: TypeAlias = PathLike | pd.DataFrame

_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(4)]
_DECLARE = "Correct it, or if it is a code for a missing value, declare it with --missing={0} (missing= in Python)."


class DialectOptions(TypedDict, total=False):
    """These options say how a file is written, as in `read_fishery`."""

    sheet: str | None
    decimal: str | None
    missing: Sequence[str | float]


@dataclass(frozen=True)
class Dialect:
    """A dialect is what the user has said of how a file is written. ``sheet_option`` is the option for its sheet."""

    sheet: str | None = None
    decimal: str | None = None
    missing: Sequence[str | float] = ()
    sheet_option: str = "--sheet (sheet= in Python)"

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.missing, list | tuple):
            several = isinstance(self.missing, Iterable) and not isinstance(self.missing, str)
            vars(self)["missing"] = tuple(self.missing) if several else (self.missing,)


@dataclass(frozen=True)
class TableColumn:
    """A column holds its cells, and their header and rows in the file. None is a row that the file lacks."""

    header: str
    cells: list[Any]
    rows: list[Any]

    @cached_property
    def mixes_thousands(self) -> bool:
        """Whether the column is like 950, 1.200, 1.350, where decimals would make some values absurdly small."""
        whole = list[float]()
        grouped = list[float]()
        for cell in self.cells:
            readings = {cells.number(cell, mark) for mark in ".,"}
            if len(readings) == 2 and None in readings:
                return False  # This cell has a decimal mark, and shows which.
            if None not in readings:
                (whole if len(readings) == 1 else grouped).append(min(each or 0 for each in readings))
        hundreds = [each for each in whole if each >= 100]
        return bool(hundreds and grouped) and bool(np.median(grouped) < 0.05 * np.median(hundreds))


class Table:
    """A table holds cells by header. ``notes`` collects what was set aside or assumed, for the caller to pass on."""

    def __init__(
        self,
        source: PathLike | pd.DataFrame,
        dialect: Dialect,
        is_header: Callable[[str], bool],
        label: str = "table",
        *,
        margins: bool = True,
        to_split: bool = False,
    ) -> None:
        """Without `margins`, every row below the header is data, though it be all words.

        In a table that is opened `to_split`, a broken row is a fault of its own part alone.
        """
        if isinstance(source, pd.DataFrame):
            if dialect.sheet is not None:
                raise InputError(f"a DataFrame has no sheets. Leave out {dialect.sheet_option}.")
            self.name = label
            self.place = f"the {label}"
            grid = file_formats.from_frame(source)
        elif isinstance(source, str) or hasattr(source, "__fspath__"):
            path = Path(source)
            self.name = path.stem
            self.place = str(path)
            grid = file_formats.from_file(path, dialect.sheet, dialect.sheet_option)
        else:
            raise InputError(f"the {label} must be a path or a DataFrame, not a {type(source).__name__}.")
        grid = with_years_down(grid)
        layout = Layout(grid, is_header, self.place, margins=margins)
        self._broken = layout.broken
        if not to_split:
            self.check_whole()
        self.year_start = 0.0
        """The share of the calendar year at which the years of its rows begin."""
        self.roles = grid.roles
        self.priors = grid.priors
        self.notes = [f"{self.place}: {note}" for note in grid.notes]
        for number, row in layout.margins:
            text = " ".join(str(cell) for cell in row if cell is not None)
            self.note(f"row {number} ({text[:40]}) is not data and is left out.")
        self._dialect = dialect
        self._delimiter = grid.delimiter
        self._units = layout.units
        self._codes = {
            code for each in dialect.missing for mark in ".," if (code := cells.number(each, mark)) is not None
        }
        self._columns = {name: TableColumn(name, each, layout.row_numbers) for name, each in layout.columns.items()}
        if not self._columns:
            raise self.error("no table was found. It needs a row of column names, and rows of numbers below it.")
        # Years that a program wrote as 2001.0 say nothing of how the other cells were typed.
        typed = (each for name, each in layout.columns.items() if meaning(name) != "year")
        marks = Counter(cells.decimal_marks(cell) for column in typed for cell in column)
        commoner = max(".,", key=marks.__getitem__)
        # The declared decimal mark, or the one that most of the unambiguous cells use.
        self._decimal = dialect.decimal or (commoner if marks[commoner] else None)

    def check_whole(self) -> None:
        for error in self._broken.values():
            raise error

    @property
    def row_numbers(self) -> list[Any]:
        return next(iter(self._columns.values())).rows

    @property
    def headers(self) -> list[str]:
        return list(self._columns)

    @property
    def unnamed(self) -> list[str]:
        return [each for each in self._columns if re.fullmatch(r"column \d+|Unnamed: \d+", each)]

    def error(self, problem: str, row: int | None = None, column: str | None = None) -> InputError:
        """Make an error that names the file, the row and the column. `row` counts the rows of data from zero."""
        place = [self.place]
        origin = None if column is None else self._columns[column]
        number = None if row is None else (origin.rows if origin else self.row_numbers)[row]
        place += [] if number is None else [f"row {number}"]
        place += (
            []
            if origin is None
            else [f"column {origin.header!r}" + (f" for {column!r}" if origin.header != column else "")]
        )
        return InputError(f"{', '.join(place)}: {problem}")

    def note(self, text: str) -> None:
        if (note := f"{self.place}: {text}") not in self.notes:
            self.notes.append(note)

    def refuse(self, bad: NDArray[np.bool_], column: str, problem: str) -> None:
        """Raise at the first bad row. The problem may quote the cell as {}."""
        if bad.any():
            row = int(bad.argmax())
            raise self.error(problem.format(self.cells(column)[row]), row, column)

    def cells(self, column: str) -> list[Any]:
        return self._columns[column].cells

    def pick(self, column: str, rows: Sequence[int | None], absent: Any = None) -> TableColumn:
        """Give these rows of a column, with `absent` in place of each None."""
        own = self._columns[column]
        chosen = [(absent, None) if row is None else (own.cells[row], own.rows[row]) for row in rows]
        return TableColumn(own.header, [cell for cell, _ in chosen], [number for _, number in chosen])

    def with_columns(self, columns: dict[str, TableColumn]) -> Self:
        """Give a table of these columns from the same file, which reads its numbers in the same way."""
        table = copy(self)
        vars(table).update(_columns=columns, notes=list(self.notes))
        return table

    def split(self, column: str) -> dict[str, Self]:
        """Give a table for each name in a column, named after it."""
        parts = {}
        for name, rows in self.groups(column).items():
            part = parts[name] = self.with_columns(
                {each: self.pick(each, rows) for each in self.headers if each != column}
            )
            part.name = name
            part.notes = []
            vars(part)["_broken"] = {row: self._broken[row] for row in rows if row in self._broken}
            if all(row in self._broken for row in rows):  # The name itself may be a cell out of place.
                part.check_whole()
        return parts

    def groups(self, column: str, skipped: Container[int] = ()) -> dict[str, list[int]]:
        """Give the rows of each name in a column. Two spellings of one name would split its data, and are refused."""
        groups: dict[str, list[int]] = {}
        spellings: dict[str, str] = {}
        for row, name in enumerate(self.labels(column, skipped)):
            if row in skipped:
                continue
            if name not in groups and (first := spellings.setdefault(folded(name), name)) != name:
                problem = f"{name!r} differs from {first!r} only in case, accents or spaces. Spell each name one way."
                raise self.error(problem, row, column)
            groups.setdefault(name, []).append(row)
        return groups

    def is_blank(self, column: str, rows: Iterable[int]) -> list[bool]:
        return [self._is_missing(self.cells(column)[row]) for row in rows]

    def _is_missing(self, cell: Any) -> bool:
        if cells.is_missing(cell) or cell in self._dialect.missing:
            return True
        return bool(self._codes) and cells.number(cell, self._decimal or ".") in self._codes

    def is_text(self, column: str) -> bool:
        """Tell whether most of a column's cells are words."""
        filled = [cell for cell in self.cells(column) if not self._is_missing(cell)]
        return 2 * sum(not cells.decimal_marks(cell) for cell in filled) > len(filled)

    def holds_times(self, column: str) -> bool:
        """Tell whether most of a column's cells are years, dates or the numbers of seasons."""
        filled = [cell for cell in self.cells(column) if not self._is_missing(cell)]
        dated = [cell for cell in filled if cells.time(cell) is not None or re.search(r"\d{4}", str(cell))]
        return 2 * len(dated) > len(filled)

    def labels(self, column: str, may_be_blank: Container[int] = ()) -> list[str]:
        self.refuse(
            np.array([cell is None and row not in may_be_blank for row, cell in enumerate(self.cells(column))]),
            column,
            "it is blank. Fill it in.",
        )
        # A workbook gives the label 3 as 3.0.
        return [
            f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell) for cell in self.cells(column)
        ]

    def under(self, column: str) -> str:
        """Give what a row of units has below a column's name."""
        return str(self._units.get(self._columns[column].header) or "")

    def separating(self, keys: Sequence[Any], among: Iterable[str]) -> str | None:
        """Find a column with few values, such as the stock or the lake, that tells apart rows with the same key."""
        for column in sorted(among, key=lambda each: not self.is_text(each)):
            own = self.cells(column)
            if 1 < len(set(own)) <= len(own) / 2 and len(set(zip(own, keys, strict=True))) == len(own):
                return column
        return None

    def unit(self, column: str) -> str | None:
        header = self._columns[column].header
        return unit_in(header) or unit_in(f"({str(self._units.get(header)).strip('()[]')})")

    def is_measure(self, column: str) -> bool:
        """Tell whether a column holds numbers that are not negative, and nothing else but gaps."""
        filled = [cell for cell in self.cells(column) if not cells.is_missing(cell)]
        return bool(filled) and all(cells.decimal_marks(cell) and not str(cell).startswith("-") for cell in filled)

    def counts_rows(self, column: str, *, leading: bool = True) -> bool:
        """Tell whether a column holds row numbers: consecutive or, if `leading`, distinct and in the first column."""
        values = np.array([cells.number(cell, ".") for cell in self.cells(column)], dtype=float)
        steps = np.diff(np.sort(values))
        leading = (
            leading and column == self.headers[0] and bool(((steps > 0) & (steps % 1 == 0)).all()) and not values[0] % 1
        )
        return len(values) >= 5 and bool(leading or ((steps == 1).all() and values.min() in (0, 1)))

    def is_code(self, column: str) -> bool:
        """Tell whether a column holds just a few small whole numbers, each many times."""
        values = [cells.number(cell, ".") for cell in self.cells(column) if not self._is_missing(cell)]
        return 1 < len(set(values)) <= len(values) / 3 and set(values) <= set(range(20))

    def has_numbers(self, column: str) -> bool:
        return any(cells.decimal_marks(cell) for cell in self.cells(column))

    def numbers(self, column: str) -> NDArray[np.float64]:
        """Give a column's numbers, with NaN for the missing ones."""
        values = self._parsed(column)
        self._check_nines(values, column)
        return values

    def _parsed(self, column: str) -> NDArray[np.float64]:
        found = enumerate(self.cells(column))
        return np.array([np.nan if self._is_missing(cell) else self._number(cell, row, column) for row, cell in found])

    def _check_nines(self, values: NDArray[np.float64], column: str) -> None:
        """A row of nines far from all the other values is a code, even where a negative number could be real."""
        nines = np.isin(np.abs(values), _NINES)
        others = values[~nines & np.isfinite(values)]
        if len(others):
            self.refuse(nines & (values < 2 * min(others.min(), 0)), column, f"{{0}} is far out. {_DECLARE}")
            for value in np.unique(values[nines & (values > 5 * np.abs(others).max())]):
                remedy = _DECLARE.format(f"{value:g}")
                self.note(f"in column {column!r}, {value:g} is far out and taken as real. {remedy}")

    def amounts(self, column: str) -> NDArray[np.float64]:
        """Give a column's numbers, and refuse any that is negative."""
        values = self._parsed(column)
        self.refuse(values < 0, column, f"{{0}} is negative. {_DECLARE}")
        self._check_nines(values, column)
        if len(values) > 5 and values[-1] > 0 and np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-6, atol=0):
            self.note(f"in column {column!r}, the last value is the sum of the others. Remove it if it is a total.")
        extreme = (values > 1e50) | ((values > 0) & (values < 1e-50))
        self.refuse(extreme, column, "{} is too extreme to compute with. Correct it, or change the units.")
        return values

    def years(self, column: str, *, repeats: bool = False) -> NDArray[np.int64]:
        """Give the year of each row, which must differ unless it `repeats`."""
        return self._dates(column, cells.year, repeats).astype(np.int64)

    def times(self, column: str, *, repeats: bool = False) -> NDArray[np.float64]:
        """Give the time of each row, which may have a fraction of a year, and must differ unless it `repeats`."""
        return self._dates(column, cells.time, repeats)

    def _dates(self, column: str, read: Callable[[Any], float | None], repeats: bool) -> NDArray[np.float64]:
        found = []
        for row, cell in enumerate(self.cells(column)):
            if (date := read(cell)) is None:
                problem = "the year is missing" if cell is None else f"{cell!r} is not a year"
                raise self.error(f"{problem}. Write it as 1969 or 1969/70, or remove the row.", row, column)
            found.append(date)
        first_row: dict[float, int] = {}
        for row, date in enumerate(() if repeats else found):
            if first_row.setdefault(date, row) != row:
                problem = f"duplicate year: {date:.7g} is also in row {self.row_numbers[first_row[date]]}."
                raise self.error(f"{problem} {self._remedy_for_repeats(found)}", row, column)
        dates = np.array(found, dtype=float)
        if np.ptp(dates) >= MAX_YEARS:
            odd = int(np.abs(dates - np.median(dates)).argmax())
            raise self.error(f"with {dates[odd]:g}, the table spans over {MAX_YEARS:,} years. Correct it.", odd, column)
        return dates

    def _remedy_for_repeats(self, dates: list[float]) -> str:
        if (label := self.separating(dates, self.headers)) is None:
            return "Keep one row a year. If a column names series, say --column series=NAME; if stocks, use batch."
        return (
            f"The rows differ in {label!r}. If those are stocks, use bayesfish batch --by {quoted_word(label)}; if "
            f"fleets whose catches are to be added, say {how_to_declare('fleet', label)}; if indices, use the role "
            "'series'."
        )

    def _number(self, cell: Any, row: int, column: str) -> float:
        readings = {mark: cells.number(cell, mark) for mark in cells.decimal_marks(cell)}
        if not readings:
            remedy = (
                _DECLARE.format("CODE") if re.fullmatch(r"[^\d#]+", str(cell)) else "Correct it, or leave it blank."
            )
            raise self.error(f"{cell!r} is not a number. {remedy}", row, column)
        if len(readings) == 2 and readings["."] == readings[","]:
            return readings["."] or 0.0
        # Only in a comma-separated file is 1.234 read the English way when no other cell settles it.
        mark = self._decimal or ("." if "," not in cell and self._delimiter == "," else None)
        guessed = len(readings) == 2 and self._dialect.decimal is None
        if guessed and mark is not None and mark in cell and self._columns[column].mixes_thousands:
            mark = None
        if mark is None:
            raise self.error(
                f"{cell!r} could be {readings['.']:g} or {readings[',']:g}. "
                "Name the decimal mark with --decimal . or --decimal , (decimal= in Python).",
                *(row, column),
            )
        value = readings.get(mark)
        if value is None:
            raise self.error(f"{cell!r} does not use the table's decimal mark, {mark!r}. Correct it.", row, column)
        if guessed and (mark not in cell or self._decimal is None):
            self._note_guess(column, cell, value)
        return value

    def _note_guess(self, column: str, cell: str, value: float) -> None:
        start = f"in column {column!r}, "
        if not any(start in note for note in self.notes):
            reason = (
                f"the decimal mark elsewhere is {self._decimal!r}" if self._decimal else "commas separate the cells"
            )
            self.note(f"{start}{cell} is read as {value:.15g}, since {reason}. If that is wrong, pass --decimal.")
