"""Turn a sheet with a row for each series, such as DLMtool's, so that each year has a row."""

from dataclasses import replace
from typing import Any

from bayesfish.data import cells, headers
from bayesfish.data.grid import Grid

# DLMtool's names of the traits that give a prior on productivity, the better one first.
_TRAITS = {"m": "natural_mortality", "mort": "natural_mortality", "maxage": "max_age", "maximumage": "max_age"}
_SERIES = {"catch", "effort", "cpue", "index", "spawners", "recruits", "discards"}


def upright(grid: Grid) -> Grid:
    """The same grid, unless a row named Year runs over the years."""
    place = next((place for place, (_, row) in enumerate(grid.rows[:200]) if _is_row_of_years(row)), None)
    if place is None:
        return grid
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


def _is_row_of_years(row: list[Any]) -> bool:
    named = row[0] is None or headers.meaning(str(row[0])) == "year"
    return named and cells.run_over_years(row[1:]) and all(map(cells.heading_year, _trimmed(row[1:])))


def _trimmed(row: list[Any]) -> list[Any]:
    return row[: max((place + 1 for place, cell in enumerate(row) if not cells.is_missing(cell)), default=0)]


def _productivity(facts: dict[str, Any]) -> tuple[dict[str, Any], str | None]:
    """The prior, and the row that gave it."""
    for key, trait in _TRAITS.items():
        for name, cell in facts.items():
            if "".join(headers.words(name)) == key and (value := cells.number(cell, ".") or cells.number(cell, ",")):
                return {"harvest_msy": {trait: value}}, name
    return {}, None
