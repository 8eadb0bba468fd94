"""Find the table among the rows of a file: its header, its body, and the margins around them."""

import re
from collections.abc import Callable
from typing import Any

from bayesfish.data.parsing import cells
from bayesfish.data.parsing.grid import Grid, Row
from bayesfish.data.parsing.headers import is_total as names_a_total
from bayesfish.data.parsing.headers import meaning
from bayesfish.errors import InputError

_FOOTNOTE = re.compile(r"\*? ?(sources?|notes?|notas?|fuentes?|nb)( ?:|$)", re.IGNORECASE)
FLAGS = ("s", "symbol", "flag", "status")
"""What FishStat calls the column after each year's."""
# What R and pandas call the column of row names that they wrote and then read back.
_ROW_NAMES = (None, "Unnamed: 0", "X", "...1")


class Layout:
    """A layout is the table found among a file's rows, with its ``columns`` and ``units`` by header.

    ``margins`` are the rows that were set aside as not data.
    ``broken`` has the error of each row whose cells do not match the names, by its position.
    """

    def __init__(self, grid: Grid, is_header: Callable[[str], bool], place: str, *, margins: bool) -> None:
        self._place = place
        self.broken: dict[int, InputError] = {}
        header, body = self._find_header(grid.rows, is_header)
        self.units: dict[Any, Any] = {}
        self.margins: list[Row] = []
        self._under_the_names: list[Any] = []
        body = self._without_margins(header, body) if margins else body
        if not body:
            raise self._error("there are no rows of data below the column names. Add them.")
        self.row_numbers = [number for number, _ in body]
        self.columns = self._by_column(header, [row for _, row in body], grid.delimiter)

    def _error(self, problem: str, within: str = "") -> InputError:
        return InputError(f"{self._place}{within}: {problem}")

    def _find_header(self, rows: list[Row], is_header: Callable[[str], bool]) -> tuple[list[Any], list[Row]]:
        wide = [i for i, (_, row) in enumerate(rows[:100]) if sum(cell is not None for cell in row) > 1]
        wide = wide or [i for i, (_, row) in enumerate(rows[:100]) if isinstance(row[0], str) and is_header(row[0])]
        if not wide:
            raise self._error("no table was found. It needs a row of column names, and rows of numbers below it.")
        start = next((i for i in wide if cells.run_over_years(rows[i][1])), _header_among(rows, wide, is_header))
        number, header = rows[start]
        if all(cells.is_missing(cell) or cells.decimal_marks(cell) for cell in header):
            raise self._error(f"row {number} holds numbers where the column names should be. Add a row of names.")
        for number, row in rows[:start]:
            if _numbers_in(row) > max(1, sum(not cells.is_missing(cell) for cell in row) / 2):
                raise self._error(f"row {number} holds numbers above the column names. Move it below, or remove it.")
        return header, rows[start + 1 :]

    def _without_margins(self, header: list[Any], body: list[Row]) -> list[Row]:
        """Set aside a row of units at the top, footnotes at the bottom, and totals."""
        dated = next((i for i, name in enumerate(header) if isinstance(name, str) and meaning(name) == "year"), None)

        row_names = int(header[0] in _ROW_NAMES and dated is not None)

        def is_words(row: list[Any]) -> bool:
            return not any(cells.decimal_marks(cell) or cells.year(cell) for cell in row[row_names:])

        def is_total(row: list[Any]) -> bool:
            first = next((cell for cell in row[row_names:] if cell is not None), None)
            when = [] if dated is None else row[dated : dated + 1]
            labelled = any(isinstance(cell, str) and names_a_total(cell) for cell in (first, *when))
            return labelled and all(cells.year(cell) is None for cell in when)

        def is_footnote(row: list[Any]) -> bool:
            return isinstance(row[0], str) and bool(_FOOTNOTE.match(row[0]))

        body = list(body)
        if body and is_words(body[0][1]):
            self.margins.append(body.pop(0))
            self._under_the_names = self.margins[0][1]
            self.units = dict(zip(header, self._under_the_names, strict=False))
        while body and (is_words(body[-1][1]) or is_total(body[-1][1]) or is_footnote(body[-1][1])):
            self.margins.append(body.pop())
        if dated is not None:  # Sorting moves a total, and a row with no year cannot be data.
            self.margins += [each for each in body if is_total(each[1])]
            body = [each for each in body if not is_total(each[1])]
        return body

    def _by_column(self, header: list[Any], rows: list[list[Any]], delimiter: str | None) -> dict[str, list[Any]]:
        firsts = [row[0] for row in rows]
        distinct = None not in firsts and len(set(firsts)) == len(firsts)
        counts_rows = any(all(cells.number(cell, ".") == one + i for i, cell in enumerate(firsts)) for one in (0, 1))
        if distinct and all(len(row) == len(header) + 1 for row in rows):
            shifted = all(row[-1] is not None for row in rows)
            if (_are_years([row[1] for row in rows]) and (counts_rows or not _are_years(firsts))) or (
                shifted and counts_rows and delimiter in (" ", "\t")
            ):
                header = [None, *header]  # R writes no name above its row names.
            elif _are_years(firsts) and not _has_years(header) and delimiter != ",":
                header = ["year", *header]
        named = max(i for i, name in enumerate(header) if name is not None) + 1
        for place, (number, row) in enumerate(zip(self.row_numbers, rows, strict=True)):
            if (
                any(cell is not None for cell in row[len(header) :])
                or len(row) < named
                or (delimiter == "," and _splits_a_number(row, named))
            ):
                self.broken[place] = self._error(
                    f"it has {len(row)} cells under {named} column names. Look for a lost or stray separator; "
                    "write NA for a missing value, and put quotes round a number that holds a comma.",
                    f", row {number}",
                )
        has_years = _has_years(header)
        columns: dict[str, list[Any]] = {}
        for i, name in enumerate(header):
            column = [row[i] if i < len(row) else None for row in rows]
            if i == 0 and name in _ROW_NAMES and distinct:
                if not has_years and not counts_rows and _are_years(firsts):
                    name = "year"
                elif _are_row_numbers(firsts) if name == "X" else counts_rows or (has_years and _are_whole(firsts)):
                    continue
            if name in (None, "Unnamed: 0") and all(cell is None for cell in column):
                continue
            if name is None and i and self._under_the_names[i : i + 1] not in ([], [None]):
                raise self._error("the names seem to take two rows. Give each column a whole name in one row.")
            name = f"column {i + 1}" if name is None else str(name)
            if name in columns and (meaning(name) == "year" or name.casefold() in ("time", *FLAGS)):
                name = f"{name} ({i + 1})"
            if name in columns:
                raise self._error("two columns have this name. Rename one.", f", column {name!r}")
            columns[name] = column
        return columns


def _header_among(rows: list[Row], wide: list[int], is_header: Callable[[str], bool]) -> int:
    """Find the header: of the rows above the numbers, the first with a year and the most known names.

    A title may hold a known name too.
    """
    known = {i: sum(isinstance(cell, str) and is_header(cell) for cell in rows[i][1]) for i in wide}
    first = next((i for i in wide if known[i]), wide[0])
    end = next((i for i in wide if i > first and _numbers_in(rows[i][1]) > 1), first + 1)
    return max((i for i in wide if first <= i < end), key=lambda i: (_has_years(rows[i][1]), known[i]))


def _has_years(header: list[Any]) -> bool:
    return any(isinstance(name, str) and meaning(name) == "year" for name in header)


def _splits_a_number(row: list[Any], named: int) -> bool:
    """Tell whether a comma has split a number: the row runs on past the names, and has a 1 followed by a 200."""
    return _numbers_in(row[named:]) > 0 and bool(re.search(r"(^|,)\d{1,3},\d{3}(\.\d*)?(,|$)", ",".join(map(str, row))))


def _numbers_in(row: list[Any]) -> int:
    return sum(bool(cells.decimal_marks(cell)) for cell in row)


def _are_years(column: list[Any]) -> bool:
    return all((cells.year(cell) or 0) > 999 for cell in column)


def _are_whole(column: list[Any]) -> bool:
    return all((value := cells.number(cell, ".")) is not None and value.is_integer() for cell in column)


def _are_row_numbers(column: list[Any]) -> bool:
    return _are_whole(column) and {cells.number(cell, ".") for cell in column} == set(range(1, len(column) + 1))
