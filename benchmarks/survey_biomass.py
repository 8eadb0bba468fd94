"""Stocks with catches and surveys at age, summed to the catch in weight and the surveys' biomass.

They belong to others, and are read from the Lowestoft files in the folder aged, beside that of the real stocks.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

_HEADER_LINES = 5
_ONE_NUMBER = 3


def _lines(path: Path) -> list[list[str]]:
    return [line.split() for line in path.read_text(encoding="latin-1").splitlines() if line.strip()]


def _numbers(rows: list[list[str]], width: int) -> np.ndarray:
    """NA and negative numbers are missing."""
    numbers = np.array([[np.nan if cell == "NA" else float(cell) for cell in row[:width]] for row in rows])
    return np.where(numbers < 0, np.nan, numbers)


def _span(line: list[str]) -> range:
    return range(int(line[0]), int(line[1]) + 1)


def _by_year_and_age(path: Path) -> pd.DataFrame:
    _, _, years, ages, layout, *rows = _lines(path)
    years, ages = _span(years), _span(ages)
    values = float(rows[0][0]) if int(layout[0]) == _ONE_NUMBER else _numbers(rows[: len(years)], len(ages))
    return pd.DataFrame(values, years, ages)


def _surveys(path: Path, weights: pd.DataFrame) -> Iterator[pd.Series]:
    """Over the ages that have a weight. A year in which one of them is missing has no biomass."""
    lines = _lines(path)[2:]
    while len(lines) > _HEADER_LINES:
        _, years, _, ages, *lines = lines
        years, ages = _span(years), _span(ages)
        rows, lines = _numbers(lines[: len(years)], 1 + len(ages)), lines[len(years) :]
        numbers = pd.DataFrame(rows[:, 1:] / rows[:, :1], years, ages).dropna(axis=1, how="all")
        if ages[0] < 0:
            yield numbers.iloc[:, 0]
        elif weighed := [age for age in numbers if age in weights]:
            yield (numbers[weighed] * weights[weighed]).sum(axis=1, skipna=False)


def table_of(folder: Path) -> pd.DataFrame:
    """With the columns year, catch, survey_1 and so on."""
    numbers, catch_weights, stock_weights = (_by_year_and_age(folder / f"{name}.dat") for name in ("cn", "cw", "sw"))
    table = pd.DataFrame({"catch": (numbers * catch_weights).sum(axis=1, min_count=1)}).reindex(numbers.index)
    for number, biomass in enumerate(_surveys(folder / "survey.dat", stock_weights), start=1):
        table[f"survey_{number}"] = biomass.where(biomass > 0)
    return table.dropna(axis=1, how="all").rename_axis("year").reset_index()
