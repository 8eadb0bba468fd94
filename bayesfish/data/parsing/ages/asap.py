"""Read the input file of ASAP 3: one stream of numbers in a fixed order, under comments that name each block."""

import re
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.parsing import cells
from bayesfish.data.parsing.ages.pieces import SURVEY, Piece
from bayesfish.errors import InputError

_IN_WEIGHT = 1
# A block of selectivity has a row for each age and six more, of four numbers each.
_SELECTIVITY_ROWS, _SELECTIVITY_COLUMNS = 6, 4


def is_input(text: str) -> bool:
    return bool(re.match(r"\s*#\s*ASAP", text, re.I))


class _Stream:
    def __init__(self, place: str, text: str) -> None:
        self.place = place
        self._words = [
            (word, number, column == 0)
            for number, line in enumerate(text.split("\n"), start=1)
            for column, word in enumerate(line.partition("#")[0].split())
        ]
        self._used = 0
        self.lines = np.zeros(0, dtype=int)

    def take(self, what: str, *shape: int, in_rows: bool = False) -> NDArray[np.float64]:
        """Read a block. Each block, and each row of one that is `in_rows`, must begin a line."""
        words = self._words[self._used : self._used + prod(shape)]
        self._used += prod(shape)
        if len(words) < prod(shape):
            line = self._words[-1][1] if self._words else 1
            raise InputError(f"{self.place}, line {line}: the file ends within {what}. Restore the rest of it.")
        values = []
        for place, (word, line, begins_line) in enumerate(words):
            if (value := cells.number(word, ".")) is None:
                raise InputError(f"{self.place}, line {line}: {word!r} in {what} is not a number. Correct it.")
            if not begins_line and (place == 0 or (in_rows and place % shape[-1] == 0)):
                raise InputError(
                    f"{self.place}, line {line}: {what} is out of line. A number is missing or extra, here or above."
                )
            values.append(value)
        self.lines = np.reshape([line for _, line, _ in words], shape)
        return np.reshape(values, shape)

    def counts(self, what: str, size: int, low: int, high: int) -> NDArray[np.int64]:
        values = self.take(what, size)
        if (wrong := (values % 1 != 0) | (values < low) | (values > high)).any():
            raise InputError(
                f"{self.place}, line {self.lines[wrong][0]}: {what} must be from {low} to {high}, and is "
                f"{values[wrong][0]:g}. Check for a line too many or too few above."
            )
        return values.astype(int)

    def count(self, what: str, low: int, high: int) -> int:
        return int(self.counts(what, 1, low, high)[0])


@dataclass(frozen=True)
class _Layout:
    stream: _Stream
    years: NDArray[np.int64]
    ages: NDArray[np.int64]

    def piece(self, role: str, values: Any, lines: Any, **more: Any) -> Piece:
        fields: dict[str, Any] = {"name": role.replace("_", " "), "ages": self.ages} | more
        return Piece(role, place=self.stream.place, years=self.years, values=values, lines=lines, **fields)

    def by_age(self, what: str, *leading: int, extra: int = 0) -> NDArray[np.float64]:
        return self.stream.take(what, *leading, len(self.years), len(self.ages) + extra, in_rows=True)

    def skip_selectivity(self, blocks: int) -> None:
        self.stream.take("the selectivities", blocks, len(self.ages) + _SELECTIVITY_ROWS, _SELECTIVITY_COLUMNS)


def read(place: str, text: str, notes: list[str]) -> tuple[list[Piece], tuple[int, int]]:
    """Give the tables, and the ages of Fbar."""
    if (version := re.match(r"\s*#\s*ASAP VERSION (\d)", text, re.I)) and version[1] != "3":
        raise InputError(f"{place}: it is for ASAP {version[1]}. Save it as an input of ASAP 3.")
    stream = _Stream(place, text)
    year_count, first_year = stream.count("the number of years", 1, 1000), stream.count("the first year", 1, 9999)
    age_count, fleets = stream.count("the number of ages", 2, 200), stream.count("the number of fleets", 1, 100)
    blocks, surveys = stream.count("the selectivity blocks", 1, 1000), stream.count("the number of indices", 0, 1000)
    layout = _Layout(stream, first_year + np.arange(year_count), 1 + np.arange(age_count))

    pieces = [layout.piece("natural_mortality", layout.by_age("natural mortality"), stream.lines)]
    maturity_is_fecundity = stream.count("the fecundity option", 0, 1)
    spawning = np.full((year_count, age_count), stream.take("the time of spawning", 1)[0])
    pieces += [layout.piece(role, spawning, stream.lines) for role in ("f_before_spawning", "m_before_spawning")]
    maturity = layout.piece("maturity", layout.by_age("maturity"), stream.lines)
    weights = layout.by_age("the weights", stream.count("the number of weight matrices", 1, 1000))
    weight_lines = stream.lines
    *of_fleets, _, _, of_stock, _ = stream.counts("the weight pointers", 2 * fleets + 4, 1, len(weights)) - 1
    if maturity_is_fecundity:
        raise InputError(f"{place}: its fecundity option is 1. Give the share that is mature, with the option 0.")
    pieces += [maturity, layout.piece("stock_weight", weights[of_stock], weight_lines[of_stock])]

    stream.take("the assignment of selectivity blocks", fleets, year_count)
    stream.counts("the selectivity options", blocks, 1, 3)
    layout.skip_selectivity(blocks)
    stream.counts("the fleets' first and last ages", 2 * fleets, 1, age_count)
    first_age, last_age = stream.counts("the ages of the mean F", 2, 1, age_count).tolist()
    stream.take("the options of the report and the release mortalities", 2 + fleets)
    for side, role in enumerate(("landings", "discards")):
        for fleet, (rows, lines) in enumerate(
            zip(layout.by_age(f"the {role}", fleets, extra=1), stream.lines, strict=True)
        ):
            own = of_fleets[2 * fleet + side]
            if (rows[:, -1] > 0).any():
                numbers = _scaled(rows[:, :-1], rows[:, -1:], weights[own])
                numbers[rows[:, -1] == 0] = 0
                pieces.append(layout.piece(role, numbers, lines[:, :-1], fleet=str(fleet + 1)))
                pieces.append(layout.piece(f"{role}_weight", weights[own], weight_lines[own], fleet=str(fleet + 1)))
    layout.by_age("the released shares", fleets)

    names = [name.strip() for name in re.findall(r"(?m)^#\$(.*)", text)][fleets:]
    if len(set(names) - {""}) != surveys:
        names = [f"index{number}" for number in range(1, surveys + 1)]
    return [*pieces, *_indices(layout, names, weights, notes)], (first_age, last_age)


def _scaled(amounts: Any, total: Any, size: Any) -> NDArray[np.float64]:
    """Make the amounts, each times its `size`, add up to the total. ASAP takes them only as proportions."""
    amounts = np.maximum(amounts, 0)
    whole = (amounts * size).sum(axis=1, keepdims=True)
    return amounts * np.where((whole > 0) & (total > 0), total / np.maximum(whole, 1e-300), np.nan)


def _indices(layout: _Layout, names: list[str], weights: Any, notes: list[str]) -> list[Piece]:
    stream, count, oldest = layout.stream, len(names), len(layout.ages)
    total_units, age_units = (stream.counts("the indices' units", count, 1, 2) for _ in range(2))
    pointers = stream.counts("the indices' weight pointers", count, 1, len(weights)) - 1
    months = stream.take("the indices' months", count)
    stream.take("the indices' selectivity options", 2, count)
    firsts, lasts = (stream.counts("the indices' ages", count, 1, oldest) for _ in range(2))
    has_ages, is_used = (stream.counts("the indices' switches", count, 0, 1) for _ in range(2))
    layout.skip_selectivity(count)
    pieces = []
    for place, name in enumerate(names):
        rows = layout.by_age(f"the data of {name}", extra=4)
        if (wrong := rows[:, 0] != layout.years).any():
            line, year = stream.lines[wrong, 0][0], layout.years[wrong][0]
            raise InputError(f"{stream.place}, line {line}: this should be the row of {year}. Correct the years.")
        if not is_used[place]:
            notes.append(f"{stream.place}: {name} is left out, as it is switched off there.")
            continue
        chosen = slice(firsts[place] - 1, lasts[place])
        total, weight, ages = rows[:, [1]], weights[pointers[place]][:, chosen], layout.ages[chosen]
        more = {"name": name, "timing": 0.5 if months[place] < 1 else (months[place] - 1) / 12}
        if has_ages[place] or len(ages) == 1:
            amounts = rows[:, 3:-1][:, chosen] if len(ages) > 1 else np.ones_like(total)
            numbers = amounts / np.where(weight > 0, weight, np.inf) if age_units[place] == _IN_WEIGHT else amounts
            values = _scaled(numbers, total, weight if total_units[place] == _IN_WEIGHT else 1)
            pieces.append(layout.piece(SURVEY, values, stream.lines[:, :1], ages=ages, **more))
        elif total_units[place] == _IN_WEIGHT:
            values = np.where(total > 0, total, np.nan)
            pieces.append(layout.piece(SURVEY, values, stream.lines[:, :1], ages=None, follows="biomass", **more))
        else:
            notes.append(f"{stream.place}: {name} is left out, since it counts fish of several ages together.")
    return pieces
