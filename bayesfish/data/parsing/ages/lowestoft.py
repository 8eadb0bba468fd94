"""Read the Lowestoft (VPA) files in which ICES keeps its data at age."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.parsing import cells
from bayesfish.data.parsing.ages.pieces import NOT_NEEDED, SURVEY, Piece, checked_ages, role_of
from bayesfish.errors import InputError, located

_LAYOUTS = {1: "a row for each year", 2: "one row for all years", 3: "one number", 5: "one number for each year"}
_MOST_YEARS = 1000
# A name such as cod347cn.dat ends in its code.
_CODE = re.compile(
    r"(canum|weca|west|matprop|natmor|fprop|mprop|caton|fleet|survey|tun|cn|cw|sw|mo|nm|pf|pm|lf|lw|dw)$"
)


class _Lines:
    """It hands out the lines that are not blank, and knows the number of the last."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.number = 1
        # The title may be blank.
        self._rest = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t\x1a")]
        self._rest = [(number, line) for number, line in self._rest if number > 1][::-1]

    def __bool__(self) -> bool:
        return bool(self._rest)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {problem}")

    def text(self, what: str) -> str:
        if not self._rest:
            raise self.error(f"the file ends here, without {what}. Add what is missing, or correct the header's years.")
        self.number, line = self._rest.pop()
        return line

    def numbers(self, what: str, least: int) -> list[float]:
        """Read the numbers at the start of the next line. Words after them are a comment."""
        words = re.split(r"[\s,;]+", self.text(what).strip(" \t,;\x1a"))
        found: list[float] = []
        for word in words:
            value = np.nan if cells.is_missing(word) else cells.number(word.upper().replace("D", "E"), ".")
            if value is None and len(found) < least:
                raise self.error(f"{word!r} stands where {what} should. Check for a line too many or too few above.")
            if value is None:
                break
            found.append(value)
        if len(found) < least:
            raise self.error(f"{what} needs {least} numbers, and has {len(found)}. Write NA for one that is missing.")
        return found

    def whole_numbers(self, what: str, count: int) -> list[int]:
        found = self.numbers(what, count)[:count]
        if not all(each.is_integer() for each in found):
            raise self.error(f"{what} must be whole numbers. Check for a line too many or too few above.")
        return list(map(int, found))

    def years(self) -> NDArray[np.int64]:
        first, last = self.whole_numbers("the first and last year", 2)
        if not 0 < first <= last < first + _MOST_YEARS:
            raise self.error(f"the years {first} to {last} cannot be right. Check for a row too many above.")
        return np.arange(first, last + 1)

    def ages(self) -> NDArray[np.int64] | None:
        first, last = self.whole_numbers("the first and last age", 2)
        with located(f"{self.path}, line {self.number}"):
            return None if first < 0 else checked_ages(first, last)

    def rows(self, labels: list[str], width: int, notes: list[str]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Read a row for each label. A negative number is missing."""
        found = [(self.numbers(label, width), self.number) for label in labels]
        widths = [len(row) for row, _ in found]
        usual = max(widths, key=widths.count)
        for row, number in found:
            if len(row) != usual:
                raise InputError(
                    f"{self.path}, line {number}: it has {len(row)} numbers, and the other rows {usual}. "
                    "Its ages may be out of line: correct it."
                )
        values = np.array([row for row, _ in found])
        if usual > width and np.array_equal(np.diff(values[:, 0]), np.ones(len(values) - 1)) and len(values) > 2:
            raise InputError(f"{self.path}, line {found[0][1]}: the rows begin with their year. Remove that column.")
        if usual > width:
            notes.append(
                f"{self.path}: from line {found[0][1]}, the columns beyond the header's last age are left out."
            )
        values = values[:, :width]
        return np.where(values < 0, np.nan, values), np.array([[number] for _, number in found])


def role_of_file(path: Path) -> tuple[str | None, str]:
    role, fleet = role_of(path.stem)
    if role is None and (code := _CODE.search(path.stem.casefold())):
        return role_of(code[1])
    return role, fleet


def read(path: Path, text: str, notes: list[str]) -> list[Piece] | None:
    """Give the tables of a file; None if its name is none of the usual ones."""
    role, fleet = role_of_file(path)
    lines = _Lines(path, text)
    if role == NOT_NEEDED:
        return []
    if role == SURVEY:
        return list(_surveys(lines, notes))
    if role is not None:
        return [_table(lines, role, fleet, notes)]
    return list(_spawning_indices(lines)) if path.stem.casefold().startswith("ssb") else None


def _table(lines: _Lines, role: str, fleet: str, notes: list[str]) -> Piece:
    lines.text("the two codes")
    years, ages = lines.years(), lines.ages()
    if ages is None:
        raise lines.error("only an index can be without ages. Give the first and the last.")
    (layout,) = lines.whole_numbers("the layout", 1)
    if layout not in _LAYOUTS:
        raise lines.error(f"the layout is {layout}. Write {'; '.join(f'{k} for {v}' for k, v in _LAYOUTS.items())}.")
    labels = [f"the row of {year}" for year in years] if layout in (1, 5) else [_LAYOUTS[layout]]
    values, numbers = lines.rows(labels, len(ages) if layout in (1, 2) else 1, notes)
    while lines:
        if re.match(r"\s*[-+.\d]", lines.text("")):
            raise lines.error(
                f"there are more rows than the header allows: {_LAYOUTS[layout]}, {years[0]} to {years[-1]}. "
                "Correct the header, or remove the rows."
            )
    values = np.broadcast_to(values, (len(years), len(ages)))
    return Piece(role, role.replace("_", " "), str(lines.path), years, ages, values, numbers, fleet)


def _surveys(lines: _Lines, notes: list[str]) -> Iterator[Piece]:
    lines.text("the number of surveys")  # It is often wrong.
    while lines:
        name = " ".join(lines.text("a name").split()).strip("\"'")
        if re.fullmatch(r"[-+.\deE]+( [-+.\deENA]+)+", name):
            raise lines.error("numbers stand where a survey's name should. Check the years of the survey above.")
        years = lines.years()
        *_, start, end = lines.numbers("two codes, and the start and end of the survey", 4)[:4]
        if not 0 <= start <= end <= 1:
            raise lines.error(f"{name} runs from {start:g} to {end:g}. Give these as shares of the year, from 0 to 1.")
        ages = lines.ages()
        labels = [f"the effort and the row of {name} for {year}" for year in years]
        values, numbers = lines.rows(labels, 2 if ages is None else 1 + len(ages), notes)
        effort, caught = values[:, :1], values[:, 1:]
        if (idle := ~(effort > 0) & (caught > 0)).any():
            lines.number = numbers[idle.any(axis=1), 0][0]
            raise lines.error(f"{name} has values but no effort, which divides them. Write 1 in the first column.")
        index = caught / np.where(effort > 0, effort, np.nan)
        yield Piece(SURVEY, name, str(lines.path), years, ages, index, numbers, timing=(start + end) / 2)


def _spawning_indices(lines: _Lines) -> Iterator[Piece]:
    """Read the layout of ICA: counts, a line of names, and rows of the year, a placeholder and each index."""
    (count,) = lines.whole_numbers("the number of indices", 1)
    names = [name.strip("'\"") for name in lines.text("the names of the columns").split()]
    if len(names) != 2 + count:
        raise lines.error(f"it must name the year, the VPA column and {count} indices.")
    rows = []
    while lines:
        rows.append([*lines.numbers("a year, a placeholder and each index", len(names))[: len(names)], lines.number])
    table = np.array(rows).reshape(-1, len(names) + 1)
    years = table[:, 0].astype(int)
    if not len(years) or (np.diff(years) <= 0).any():
        raise lines.error("the rows must begin with their years, in order.")
    for column, name in enumerate(names[2:], start=2):
        values = np.where(table[:, [column]] < 0, np.nan, table[:, [column]])
        yield Piece(SURVEY, name, str(lines.path), years, None, values, table[:, [-1]].astype(int), timing=0.0)
