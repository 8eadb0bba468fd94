"""Read SPiCT's own data file, in which the fleet 1 is the catch, 2 to 998 are indices and 999 is the effort."""

from typing import Any

from bayesfish.data.parsing import cells
from bayesfish.data.parsing.grid import Grid, Row
from bayesfish.errors import InputError

_NAMES = ["time_start", "time_end", "fleet", "obs"]
_CATCH, _EFFORT = 1, 999


def is_data_file(grid: Grid) -> bool:
    return bool(grid.rows) and grid.rows[0][1] in (_NAMES, [*_NAMES, "stdevfac"])


def in_long_form(grid: Grid) -> Grid:
    (first, names), *body = grid.rows
    rows = [(number, _numbers(row, len(names), number)) for number, row in body]
    indices = sorted({row[2] for _, row in rows} - {_CATCH, _EFFORT})
    series = {_CATCH: "catch", _EFFORT: "effort"}
    series |= {fleet: "index" if len(indices) == 1 else f"index_{fleet - 1:.0f}" for fleet in indices}
    long: list[Row] = [
        (number, [series[fleet], start, end - start, value, factor[0] if factor else 1.0])
        for number, (start, end, fleet, value, *factor) in rows
    ]
    return Grid([(first, ["series", "time", "length", "value", "sd_factor"]), *long], None)


def _numbers(row: list[Any], count: int, number: int) -> list[Any]:
    """Read a row's numbers, of which only the observation may be missing."""
    found = [cells.number(cell, ".") for cell in row]
    unread = [place for place, value in enumerate(found) if value is None]
    if len(row) != count or any(place != _NAMES.index("obs") or not cells.is_missing(row[place]) for place in unread):
        raise InputError(f"row {number}: a row of SPiCT's data file holds {count} numbers. Correct it.")
    if found[2] not in range(_CATCH, _EFFORT + 1):
        raise InputError(f"row {number}: the fleet must be 1 for the catch, 2 to 998 for an index, or 999 for effort.")
    return found
