"""Give a fishery's table one column of times, from its years, dates, seasons or several columns of years."""

import re
from collections.abc import Sequence

import numpy as np

from bayesfish.data.parsing import cells, headers
from bayesfish.data.parsing.roles import Roles
from bayesfish.data.parsing.table import Table, TableColumn

INTERVAL = "interval"
"""The column of the years that each row spans."""
_IN_A_YEAR = {"half": 2, "quarter": 4, "month": 12}
_OF_TIME = {"time", "temps", "tiempo", "period"}
_OTHER_YEARS = {"class", "cohort", "assessment", "end", "last", "start", "first"}
_SPICT = re.compile(r"(obs|time|dt|stdevfac)([CIE])[._]?(\d*)", re.IGNORECASE)
_SPICT_SERIES = {"c": "catch", "i": "index", "e": "effort"}
_SPICT_PARTS = {"obs": "", "time": " time", "dt": f"_{INTERVAL}", "stdevfac": "_sd_factor"}
_YEAR_AND_QUARTER = re.compile(r"(\d{4})[ _-]?[QT]([1-4])", re.IGNORECASE)

Season = tuple[int | None, int | None]
"""A year, and the number of a season within it."""


def dated(roles: Roles) -> Roles:
    roles = _with_our_names(roles)
    columns = _time_columns(roles)
    blocks = _blocks(roles, columns)
    if len(blocks) > 1:
        return _joined(roles, blocks)
    if len(blocks) == 1 and not roles.declared["year"] and not any(headers.meaning(each) == "year" for each in columns):
        roles.declared["year"] = roles.take(blocks)
    return _by_season(roles)


def _with_our_names(roles: Roles) -> Roles:
    """Give the usual names to SPiCT's obsC, timeI2 and the like, and to an interval's length beside its time."""
    table = roles.table
    names = {
        header: f"{_SPICT_SERIES[match[2].lower()]}{match[3]}{_SPICT_PARTS[match[1].lower()]}"
        for header in roles.free
        if (match := _SPICT.fullmatch(header))
    }
    if any(set(headers.words(each)) & _OF_TIME for each in table.headers) and INTERVAL not in table.headers:
        lengths = (each for each in roles.free if each.casefold() in ("length", "dt") and table.is_measure(each))
        names |= {each: INTERVAL for each in lengths if np.nanmax(table.amounts(each)) <= 5}
    if not names or set(names.values()) & set(table.headers):
        return roles
    rows = range(len(table.row_numbers))
    return roles.over(
        table.with_columns({names.get(each, each): table.pick(each, rows) for each in table.headers}), roles.declared
    )


def holds_years(table: Table, header: str) -> bool:
    filled = [cells.time(cell) for cell in table.cells(header) if not cells.is_missing(cell)]
    return len(set(filled)) > 1 and all(time is not None and 1500 < time < 2500 for time in filled)


def _time_columns(roles: Roles) -> list[str]:
    def is_named_so(header: str) -> bool:
        own = set(headers.words(header))
        return bool("year" in headers.mentions(header) or own & _OF_TIME) and not own & _OTHER_YEARS

    table = roles.table
    undeclared = [each for each in roles.free if is_named_so(each) and holds_years(table, each)]
    return [each for each in table.headers if each in (*roles.declared["year"], *undeclared)]


def _blocks(roles: Roles, times: list[str]) -> dict[str, list[str]]:
    """Match each column of times to the columns that it dates: those that share its name, or else stand beside it."""
    table = roles.table
    if len(times) < 2 or all(table.cells(each) == table.cells(times[0]) for each in times):
        return {each: [] for each in times[:1]}
    place = table.headers.index
    values = [
        each for each in table.headers if each not in (*times, *roles.declared["ignore"]) and table.has_numbers(each)
    ]
    times_follow = bool(values) and place(values[0]) < place(times[0]) and place(values[-1]) < place(times[-1])

    def owner(header: str) -> str:
        own = set(headers.words(header))
        for time in times:
            name = {word for word in headers.words(time) if word not in _OF_TIME and headers.meaning(word) != "year"}
            if name and name <= own and not all(map(str.isdigit, name)):
                return time
        if times_follow:
            return next(time for time in times if place(time) > place(header))
        return next((time for time in reversed(times) if place(time) < place(header)), times[0])

    blocks = {time: [each for each in values if owner(each) == time] for time in times}
    if blocks[times[0]] or times_follow:
        return {time: own for time, own in blocks.items() if own}
    # Side by side, they are two ways to date the same rows. The user's choice holds, or else the finer.
    finer = [each for each in times if any((cells.time(cell) or 0) % 1 for cell in table.cells(each))]
    roles.declared["year"] = roles.declared["year"] or roles.take(finer[:1])
    return {}


def _joined(roles: Roles, blocks: dict[str, list[str]]) -> Roles:
    table = roles.table
    everything = range(len(table.row_numbers))
    row_at = {}
    for time, own in blocks.items():
        filled = np.flatnonzero(~np.all([table.is_blank(each, everything) for each in own], axis=0)).tolist()
        times = table.with_columns({time: table.pick(time, filled)}).times(time) if filled else np.zeros(0)
        row_at[time] = dict(zip(times, filled, strict=True))
    distinct = sorted({each for own in row_at.values() for each in own})
    first = next(iter(blocks))
    columns = {first: TableColumn(first, list(distinct), [None] * len(distinct))}
    for time, own in blocks.items():
        columns |= {each: table.pick(each, [row_at[time].get(when) for when in distinct]) for each in own}
    table.note("; ".join(f"{time!r} dates {', '.join(map(repr, own))}" for time, own in blocks.items()) + ".")
    return roles.over(table.with_columns(columns), roles.declared | {"year": [first]})


def _by_season(roles: Roles) -> Roles:
    """Give each row the time of its start, where the rows of a year are its seasons."""
    table = roles.table
    named = roles.named("year")
    numbered = [
        each for each in named if len(named) + len(roles.declared["year"]) > 1 and _numbers_seasons(table, each)
    ]
    found = roles.declared["year"] or [each for each in named if each not in numbered]
    if len(found) != 1:
        return roles
    (year,) = found
    quarters = [_YEAR_AND_QUARTER.fullmatch(str(cell)) for cell in table.cells(year)]
    if all(quarters):
        return _with_seasons(roles, year, [(int(each[1]), int(each[2])) for each in quarters if each], 4)
    years = [cells.year(cell) or _year_of_month(cell) for cell in table.cells(year)]
    for header, count in _season_columns(roles, numbered).items():
        seasons = list(zip(years, _seasons(table, header, count), strict=True))
        if None not in years and (header not in roles.free or len(set(seasons)) > len(set(years))):
            first = _first_season(table, year, header, seasons, count)
            return _with_seasons(roles, year, seasons, count, header, first)
    months = [
        cells.month(cell) if isinstance(cell, str) or hasattr(cell, "month") else None for cell in table.cells(year)
    ]
    if None not in (*years, *months) and len(set(zip(years, months, strict=True))) > len(set(years)):
        step = int(np.gcd.reduce([12, *np.diff(sorted({each or 0 for each in months}))]))
        seasons = [(each, ((month or 1) - 1) // step + 1) for each, month in zip(years, months, strict=True)]
        return _with_seasons(roles, year, seasons, 12 // step)
    return roles


def _first_season(table: Table, year: str, header: str, seasons: Sequence[Season], count: int) -> int:
    """Find the season with which a fishing year such as 2005/06 begins, from rows that run past the year's end."""
    if not any(map(cells.is_fishing_year, table.cells(year))):
        return 1
    in_order: dict[int | None, list[int]] = {}
    for whole, season in dict.fromkeys(seasons):
        in_order.setdefault(whole, []).extend([season] if season else [])
    wrapping = [own for own in in_order.values() if own != sorted(own)]
    if not wrapping and count < _IN_A_YEAR["month"]:
        table.note(f"{header!r} is taken to count from the start of each fishing year.")
        return 1
    first = min((own[0] for own in wrapping), default=1)
    if not wrapping or any(np.any(np.diff((np.array(own) - first) % count) < 0) for own in in_order.values()):
        raise table.error(
            "the years are fishing years, and the rows do not show when each begins. Put each one's rows in the order "
            "of time, as from July to June; or give calendar years.",
            column=header,
        )
    table.note(f"each fishing year is taken to begin with {header} {first}. A yearly model sums by fishing year.")
    return first


def _year_of_month(cell: object) -> int | None:
    return int(cell[:4]) if isinstance(cell, str) and re.fullmatch(r"\d{4}-\d\d", cell) else None


def _numbers_seasons(table: Table, header: str) -> bool:
    return all(cells.is_missing(cell) or (cells.year(cell) or 13) <= 12 for cell in table.cells(header))


def _season_columns(roles: Roles, numbered: list[str]) -> dict[str, int]:
    """Find the columns of seasons, the finest first, each with its number of seasons in a year."""
    table = roles.table
    declared = {each: _IN_A_YEAR[role] for role in ("quarter", "month") for each in roles.declared[role]}
    named = {each: _IN_A_YEAR[role] for each in roles.free if (role := headers.meaning(each)) in _IN_A_YEAR}
    counted = {each: max(cells.year(cell) or 1 for cell in table.cells(each)) for each in numbered}
    return declared or dict(sorted((named | counted).items(), key=lambda item: -item[1]))


def _seasons(table: Table, header: str, count: int) -> list[int | None]:
    """Give each row's season, counted from 1. A blank stands for the whole year."""
    found: list[int | None] = []
    for row, cell in enumerate(table.cells(header)):
        season = cells.year(re.sub(r"(?i)^[QTHS]", "", str(cell))) or (cells.month(cell) if count == 12 else None)
        if not cells.is_missing(cell) and not 1 <= (season or 0) <= count:
            raise table.error(
                f"{cell!r} is not a season from 1 to {count}. Correct it, or leave it blank.", row, header
            )
        found.append(season)
    return found


def _with_seasons(
    roles: Roles, year: str, seasons: Sequence[Season], count: int, header: str | None = None, first: int = 1
) -> Roles:
    """Give each row the start and length of its season. One before the `first` is of the next calendar year."""
    table = roles.table
    rows = range(len(table.row_numbers))
    columns = {each: table.pick(each, rows) for each in table.headers if each != header}
    starts = [(whole or 0) + ((season or first) < first) + ((season or first) - 1) / count for whole, season in seasons]
    columns[year] = TableColumn(year, starts, table.row_numbers)
    columns[INTERVAL] = TableColumn(INTERVAL, [1 / count if each else 1 for _, each in seasons], table.row_numbers)
    by_season = table.with_columns(columns)
    by_season.year_start = (first - 1) / count
    return roles.over(by_season, roles.declared | {"year": [year]})
