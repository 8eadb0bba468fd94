"""Turn a table whose years, ages or lengths run across into one with a row for each cell."""

import re
from collections.abc import Mapping
from typing import Any

from bayesfish.data.parsing import cells, headers
from bayesfish.data.parsing.layout import FLAGS
from bayesfish.data.parsing.roles import Roles
from bayesfish.data.parsing.table import Table, TableColumn

_CLASS = re.compile(r"(age|edad|a|x|len|length|l)?[ _.]?(\d+(?:[.,]\d+)?(?:\+| ?- ?[\d.,]+)?) ?(cm|mm)?", re.IGNORECASE)
_SERIES = {"catch", "effort", "cpue", "index"}


def year_columns(table: Table) -> dict[str, int]:
    found = {header: year for header in table.headers if (year := cells.heading_year(header)) is not None}
    return found if len(found) > 1 else {}


def class_columns(table: Table) -> dict[str, str]:
    """Find the columns that are headed by an age or a length, if there are three or more."""
    found = {header: match[2].removesuffix(".0") for header in table.headers if (match := _CLASS.fullmatch(header))}
    return found if len(found) > 2 and not year_columns(table) else {}


def named_measure(columns: Mapping[str, str]) -> str | None:
    """Tell whether the classes are of age or of length, if their headers say which."""
    marks = {word for header in columns for word in headers.words(header)}
    return "age" if marks & {"age", "edad", "a"} else "length" if marks & {"len", "length", "l", "cm", "mm"} else None


def melted(roles: Roles, positions: Mapping[str, Any], position: str, value: str) -> Roles:
    """Give the table in long form, with a column `position` for what ran across and a column `value` for the cells."""
    table = roles.table
    rows = list(range(len(table.row_numbers))) * len(positions)
    numbers = table.row_numbers * len(positions)
    is_flag = {header: " ".join(headers.words(header)) in FLAGS for header in table.headers}
    labels = {each: table.pick(each, rows) for each in table.headers if each not in positions and not is_flag[each]}
    for name in {position, value} & set(labels):
        raise table.error("other columns hold these too. Give the table one form.", column=name)
    given = [cell for header in positions for cell in table.cells(header)]
    values = list(map(_without_flag, given))
    if any(is_flag.values()) or values != given:
        table.note("the flags on its values are not used.")
    where = [each for each in positions.values() for _ in table.row_numbers]
    columns = {position: TableColumn(position, where, numbers), value: TableColumn(value, values, numbers)}
    return roles.over(table.with_columns(columns | labels), roles.declared)


def with_years_down(roles: Roles, holds: str) -> Roles:
    """Turn a fishery's table whose years run across, so that they run down.

    Rows that do not say what they are hold what the table `holds`.
    """
    table = roles.table
    years = year_columns(table)
    if not years or any(headers.meaning(each) == "year" for each in table.headers):
        return roles
    texts = [each for each in roles.free if each not in years and table.is_text(each)]
    naming = [each for each in texts if any(headers.meaning(str(cell)) in _SERIES for cell in table.cells(each))]
    if holds != "catches":
        naming = naming or [each for each in texts if len(set(table.cells(each))) > 1] or texts
    if naming and not (roles.declared["series"] or roles.declared["fleet"]):
        roles.declared["series"] = roles.take(naming[:1])
    return melted(
        roles, years, "year", "value" if roles.declared["series"] else "catch" if holds == "catches" else "index"
    )


def _without_flag(cell: Any) -> Any:
    """Strip FishStat's flag from a cell: it writes an estimate as "410 F", and less than half a unit as "0 0"."""
    match = re.fullmatch(r"([\d.,]+) [EFIN]|(0) 0", cell) if isinstance(cell, str) else None
    return match[1] or match[2] if match else cell
