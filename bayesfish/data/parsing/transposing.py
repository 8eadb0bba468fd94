"""Turn a sheet with a row for each series, such as DLMtool's, so that each year has a row."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from bayesfish.data.fishery import MIN_OBSERVATIONS
from bayesfish.data.parsing import cells, headers
from bayesfish.data.parsing.grid import Grid

# DLMtool's names of the traits that give a prior on productivity, the better one first.
_TRAITS = {"m": "natural_mortality", "mort": "natural_mortality", "maxage": "max_age", "maximumage": "max_age"}
_SERIES = {"catch", "effort", "cpue", "index", "spawners", "recruits", "discards"}


def with_years_down(grid: Grid) -> Grid:
    """Transpose the grid, if a row named Year runs over the years."""
    grid = _with_one_row_of_names(grid)
    place = next((place for place, (_, row) in enumerate(grid.rows[:200]) if _is_row_of_years(row)), None)
    if place is None:
        return grid
    if any(cells.year(row[0]) for _, row in grid.rows[place + 1 : place + 2]) and not cells.run_over_years(
        grid.rows[place][1]
    ):
        return grid  # The years run down, and the numbers beside the word are ages or months.
    years = _trimmed(grid.rows[place][1][1:])
    others = [(number, row[0], _trimmed(row[1:])) for number, row in grid.rows if row is not grid.rows[place][1]]
    is_data_sheet = any(len(values) == 1 for _, _, values in others)
    columns: list[list[Any]] = [["year", *years]]
    facts = {}
    for number, name, values in others:
        if not values:
            continue
        known = {headers.meaning(str(name)), *headers.mentions(str(name))} & _SERIES
        of_an_index = "cv" in headers.words(str(name)) and known == {"index"}
        if len(values) == 1 and of_an_index:
            values = values * len(years)
        if is_data_sheet and (len(values) == 1 or not known):
            facts[str(name)] = values[0]
        elif len(values) > len(years):
            return grid  # The layout will name the row.
        else:
            columns.append([name or f"row {number}", *values, *[None] * (len(years) - len(values))])
    priors, used = _productivity(facts)
    unused = [repr(name) for name in facts if name != used]
    notes = (f"not used: the rows {', '.join(unused)}.",) if unused else ()
    rows = [(f"of {row[0]}", list(row)) for row in zip(*columns, strict=True)]
    return replace(grid, rows=rows, priors=priors, notes=notes)


def _with_one_row_of_names(grid: Grid) -> Grid:
    """Where the word Year stands above a row of years, the other names of its row move down to them."""
    for place, ((_, above), (number, row)) in enumerate(pairwise(grid.rows[:100])):
        names = _trimmed(above)
        labels = len(names) - 1
        is_heading = labels > 0 and headers.meaning(str(names[-1])) == "year" and not any(row[:labels])
        if is_heading and cells.run_over_years(row[labels:]):
            merged = number, [*names[:labels], *row[labels:]]
            return replace(grid, rows=[*grid.rows[:place], merged, *grid.rows[place + 2 :]])
    return grid


def _is_row_of_years(row: list[Any]) -> bool:
    is_named = headers.meaning(str(row[0])) == "year"
    years = _trimmed(row[1:])
    if is_named and len(years) >= MIN_OBSERVATIONS and list(map(cells.year, years)) == [*range(1, len(years) + 1)]:
        return True
    return (is_named or row[0] is None) and cells.run_over_years(years) and all(map(cells.heading_year, years))


def _trimmed(row: list[Any]) -> list[Any]:
    return row[: max((place + 1 for place, cell in enumerate(row) if not cells.is_missing(cell)), default=0)]


def _productivity(facts: dict[str, Any]) -> tuple[dict[str, Any], str | None]:
    """Give the prior on productivity that a life-history trait implies, and the row that gave the trait."""
    for key, trait in _TRAITS.items():
        for name, cell in facts.items():
            if "".join(headers.words(name)) == key and (value := cells.number(cell, ".") or cells.number(cell, ",")):
                return {"harvest_msy": {trait: value}}, name
    return {}, None
