"""Read an input file of ASPIC 5 or 7 as a table by year."""

import re
from dataclasses import dataclass
from typing import Any

from bayesfish.data.parsing import cells, headers
from bayesfish.data.parsing.grid import Grid
from bayesfish.errors import InputError

# When in the year each kind of series sees the stock.
_TIMING = {"CC": "mean", "CE": "mean", "B0": 0, "B1": "mean", "B2": 1, "I0": 0, "I1": "mean", "I2": 1}
# Of ASPIC 5's lines of settings.
_SERIES_COUNT, _FIRST_DEPLETION, _FLAGS = 11, 13, 17

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class _Series:
    name: str
    code: str
    rows: dict[int, list[float | None]]
    line_of: dict[int, int]

    @property
    def has_catch(self) -> bool:
        return self.code in ("CC", "CE")

    def column(self, place: int) -> dict[int, float | None]:
        return {year: row[place] if place < len(row) else None for year, row in self.rows.items()}


def is_input(text: str) -> bool:
    return bool(re.match(r"\s*(ASPIC-V7|['\"]?(FIT|BOT|IRF)['\"]?\s*(#|$))", text[:200], re.MULTILINE))


def grid(text: str) -> Grid:
    lines = [(number, _fields(line)) for number, line in enumerate(text.splitlines(), start=1)]
    lines = [line for line in lines if line[1]]
    starts = [place for place, (_, fields) in enumerate(lines) if place and fields[0].upper() in _TIMING]
    if not any(lines[start][1][0].upper() in ("CC", "CE") for start in starts):
        raise InputError("this ASPIC file has no series of the type CC or CE, and so no catches. Add one.")
    ends = [start - 1 for start in starts[1:]] + [len(lines)]
    series = [_series(lines[start - 1 : end]) for start, end in zip(starts, ends, strict=True)]
    if len({each.name for each in series}) < len(series):
        raise InputError("two series have the same title. Rename one.")
    columns, roles = _columns(series)
    line_of = {year: line for each in reversed(series) for year, line in each.line_of.items()}
    body = [(line_of[year], [year, *(own.get(year) for own in columns.values())]) for year in sorted(line_of)]
    priors = _fixed_start(lines[: starts[0] - 1])
    _check_counts(lines[: starts[0] - 1], series)
    priors |= {f"q[{each.name}]": {"dist": "fixed", "value": 1} for each in series if each.code.startswith("B")}
    unused = (
        "of ASPIC's settings, only a fixed B1/K is used. Not used: the model's shape, the weights of the series, "
        "and the other starting values, bounds and priors."
    )
    return Grid([(0, ["year", *columns]), *body], None, roles, priors, (unused,))


def _fields(line: str) -> list[str]:
    """Split a line into fields, up to any comment. A quoted title is one field."""
    found = re.findall(r"\"([^\"]*)\"|'([^']*)'|(#.*)|([^\s,]+)", line)
    return [double or single or bare for double, single, comment, bare in found if not comment]


def _number(field: str, line: int) -> float:
    value = cells.number(field.lower().replace("d", "e"), ".")  # Fortran writes 1.0d3.
    if value is None:
        raise InputError(f"row {line}: {field!r} is not a number. Correct it.")
    return value


def _has_digits(field: str) -> bool:
    return any(map(str.isdigit, field))


def _check_counts(settings: list[Line], series: list[_Series]) -> None:
    """Check the series against the numbers of years and of series that the file declares."""
    if settings[0][1][0].upper() == "ASPIC-V7":
        both = next((each for each in settings if len(each[1]) == 2 and all(map(str.isdecimal, each[1]))), None)
        if both is None:
            return
        years_line, (years, count) = both
        count_line = years_line
    else:
        years_line, (years, *_) = settings[-1]
        count_line, (count, *_) = settings[_SERIES_COUNT]
    for each in series:
        if len(each.rows) != _number(years, years_line):
            raise InputError(
                f"row {years_line} declares {years} years, but the series {each.name!r} holds {len(each.rows)}. "
                "Add the missing rows, or correct that number."
            )
    if len(series) != _number(count, count_line):
        raise InputError(f"row {count_line} declares {count} series, but the file holds {len(series)}. Correct it.")


def _series(lines: list[Line]) -> _Series:
    (_, title), (_, (code, *_)), *body = lines
    series = _Series(" ".join(title) or code, code.upper(), {}, {})
    for line, fields in body:
        is_remark = cells.year(fields[0]) is None and 2 * sum(map(_has_digits, fields)) <= len(fields)
        if is_remark and series.rows and not any(cells.year(rest[0]) for n, rest in body if n > line):
            break  # ASPIC lets remarks follow the data.
        year, *values = (_number(each, line) for each in fields)
        if int(year) in series.rows or len(values) < 1 + series.has_catch:
            raise InputError(f"row {line}: it repeats a year, or lacks a value. Correct it; -1 is a missing value.")
        series.rows[int(year)] = [None if value < 0 else value for value in values]
        series.line_of[int(year)] = line
    return series


def _columns(series: list[_Series]) -> tuple[dict[str, dict[int, Any]], dict[str, list[str]]]:
    columns: dict[str, dict[int, Any]] = {}
    roles: dict[str, list[str]] = {"catch": [], "index": []}
    for each in series:
        values = each.column(0)
        if each.has_catch:
            roles["catch"].append(f"catch of {each.name}")
            catch = columns[roles["catch"][-1]] = each.column(1)
        if each.code == "CE":
            if len(series) == 1:
                columns["effort"] = values
            values = {year: (catch[year] or 0) / effort or None if effort else None for year, effort in values.items()}
        if not any(values.values()):
            continue
        is_catch_rate = each.has_catch and not headers.names_a_survey(each.name)
        name = "cpue" if "effort" in columns else each.name
        name += " cpue" * (is_catch_rate and "cpue" not in headers.mentions(name))
        roles["index"].append(name)
        columns[name] = values
        if not is_catch_rate:  # Whose name says that it sees the year's mean.
            columns[f"{name}_timing"] = dict.fromkeys(values, _TIMING[each.code])
        if any((cv := each.column(1 + each.has_catch)).values()):
            columns[f"{name}_cv"] = cv
    return columns, roles


def _fixed_start(settings: list[Line]) -> dict[str, Any]:
    """Give a fixed prior on initial depletion, if ASPIC is told not to estimate it."""
    if settings and settings[0][1][0].upper() == "ASPIC-V7":
        found = [(line, fields[1], fields[2]) for line, fields in settings if fields[0].upper() == "B1K" and fields[2:]]
    elif len(settings) > _FLAGS:
        line, fields = settings[_FIRST_DEPLETION]
        found = [(line, fields[0], settings[_FLAGS][1][0])]
    else:
        raise InputError("this ASPIC file lacks some lines of settings. Check it with ASPIC.")
    fixed = [_number(value, line) for line, value, estimated in found if _number(estimated, line) == 0]
    return {"initial_depletion": {"dist": "fixed", "value": fixed[0]}} if fixed else {}
