"""Open the tables of a fishery, share the declared columns among them, and give each a row for each time."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from bayesfish.data.parsing import headers, workbooks
from bayesfish.data.parsing.across import with_years_down
from bayesfish.data.parsing.dates import dated
from bayesfish.data.parsing.long_form import widened
from bayesfish.data.parsing.roles import OF_ANY_TABLE, Roles, check_declared, open_table
from bayesfish.data.parsing.table import Dialect, Source, Table
from bayesfish.errors import InputError
from bayesfish.support.files import read_bytes

Declared = Mapping[str, list[str]]
Part = tuple[Source | None, str | None]
"""A table and its sheet."""
_SHEETS = {"catch": ("catch",), "index": ("index", "cpue", "effort"), "se": ("se",)}


def open_tables(
    parts: dict[str, Part], dialect: Dialect, declared: Declared
) -> tuple[Roles, Roles | None, Roles | None]:
    """Open the tables of the catch, the indices and the standard errors, which are the `parts`."""
    parts = _by_sheet_names(parts)
    tables = {what: _open(what, *part, dialect, declared) for what, part in parts.items()}
    main, index, se = tables.values()
    if main is None:
        raise InputError("the table must be a path or a DataFrame, not None.")
    declared = {role: names or main.roles.get(role, []) for role, names in declared.items()}
    of_main, of_index = _shared(declared, main, index)
    if index is not None and headers.meaning(parts["index"][1] or index.name) == "effort":
        of_index = _as_effort(index, of_index)
    of_se = {role: names if role in ("year", "series", "ignore") else [] for role, names in declared.items()}
    opened = (
        _reshaped(main, of_main, "catches"),
        None if index is None else _reshaped(index, of_index, "indices"),
        None if se is None else _reshaped(se, of_se, "errors"),
    )
    check_declared(declared, [roles for roles in opened if roles is not None])
    return opened


def _by_sheet_names(parts: dict[str, Part]) -> dict[str, Part]:
    """Choose a workbook's sheets by name, if they are catch and effort or index, so that it needs no options."""
    source = parts["catch"][0]
    if not isinstance(source, str | Path) or any(sheet for _, sheet in parts.values()) or parts["index"][0] is not None:
        return parts
    names = workbooks.sheet_names(read_bytes(Path(source)))
    found = {what: [each for each in names if headers.meaning(each) in meanings] for what, meanings in _SHEETS.items()}
    if len(found["catch"]) != 1 or len(found["index"]) != 1 or len(found["se"]) > (parts["se"][0] is None):
        return parts
    return {what: (source, own[0]) if own else parts[what] for what, own in found.items()}


def _open(what: str, source: Source | None, sheet: str | None, dialect: Dialect, declared: Declared) -> Table | None:
    if what == "catch" and source is not None:
        return open_table(source, replace(dialect, sheet=sheet), declared)
    option = f"--{what}-sheet ({what}_sheet= in Python)"
    if source is None and sheet is not None:
        raise InputError(f"{option} needs the workbook too. Give it with --{what}, even if it is the main file.")
    own = replace(dialect, sheet=sheet, sheet_option=option)
    return None if source is None else open_table(source, own, declared, f"{what} table")


def _shared(declared: Declared, main: Table, index: Table | None) -> tuple[Declared, Declared]:
    """Share the declared columns between the main table and the table of indices.

    A name that both tables have is an index of the second, and a catch or an effort of the first.
    """

    def has(table: Table | None, name: str) -> bool:
        return table is not None and headers.find(name, table.headers) is not None

    of_main = dict(declared)
    for role in ("index", "se"):
        of_main[role] = [name for name in declared[role] if not has(index, name)]
    of_main["ignore"] = [name for name in declared["ignore"] if not (has(index, name) and name in declared["catch"])]
    of_index = {role: names if role in OF_ANY_TABLE else [] for role, names in declared.items()}
    for role in ("effort", "covariate"):
        of_index[role] = [name for name in declared[role] if not has(main, name)]
    return of_main, of_index


def _as_effort(table: Table, declared: Declared) -> Declared:
    """Declare the column of a table named effort to be the effort, and not an index."""
    columns = [each for each in table.headers if headers.meaning(each) is None and table.is_measure(each)]
    if declared["index"] or declared["effort"] or any(headers.meaning(each) == "effort" for each in table.headers):
        return declared
    if len(columns) > 1:
        raise table.error(f"it holds several efforts. Choose one with {headers.how_to_declare('effort', columns[0])}.")
    return {**declared, "effort": columns}


def _reshaped(table: Table, declared: Declared, holds: Literal["catches", "indices", "errors"]) -> Roles:
    return widened(dated(with_years_down(Roles(table, declared, headers.meaning), holds)), holds)
