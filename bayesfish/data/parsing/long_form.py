"""Turn a table with a row for each year and series into one with a column for each series."""

from typing import Any, Literal

import numpy as np

from bayesfish.data.parsing import headers
from bayesfish.data.parsing.columns import detail_in
from bayesfish.data.parsing.dates import INTERVAL
from bayesfish.data.parsing.indices import is_bare_error, is_error_of, is_statistic
from bayesfish.data.parsing.limits import MAX_INDICES
from bayesfish.data.parsing.roles import Roles, quoted
from bayesfish.data.parsing.table import TableColumn

_VALUES = ("value", "index", "cpue")


def widened(roles: Roles, holds: Literal["catches", "indices", "errors"]) -> Roles:
    """Give each series a column of its own, if the table is in long form."""
    roles = _with_one_label(roles)
    label = _label_column(roles, of_indices=holds != "catches")
    return roles if label is None else _Pivot(roles, label).widen(holds)


def _with_one_label(roles: Roles) -> Roles:
    """Join the columns that together name a series, such as the fleet and the area, into one label."""
    table = roles.table
    keys = roles.declared["fleet"] or roles.declared["series"]
    if len(keys) < 2:
        return roles
    rows = range(len(table.row_numbers))
    bare = {row for row in rows if all(table.cells(key)[row] is None for key in keys)}
    for key in keys:
        table.groups(key, bare)  # It refuses a blank, and two spellings of one name.
    parts = zip(*(table.labels(key, bare) for key in keys), strict=True)
    names = [None if row in bare else " ".join(own) for row, own in enumerate(parts)]
    columns = {each: table.pick(each, rows) for each in table.headers if each not in keys[1:]}
    columns[keys[0]] = TableColumn(" and ".join(keys), names, table.row_numbers)
    return roles.over(table.with_columns(columns), roles.declared)


class _Pivot:
    def __init__(self, roles: Roles, label: str) -> None:
        self._roles = roles
        self._table = roles.table
        self._label = label
        self._year = roles.required("year")
        self._years = self._table.times(self._year, repeats=True)
        self._groups = _in_order(self._table.groups(label, self._bare_rows()))
        if len(self._groups) > MAX_INDICES:
            raise self._table.error(f"it names over {MAX_INDICES} series. Choose some.", column=label)
        for name, rows in self._groups.items():
            self._refuse_repeats(name, rows)
        if totals := [name for name in self._groups if headers.is_total(name)]:
            fate = "left out, so that nothing counts twice" if roles.declared["fleet"] else "kept as a series"
            self._table.note(f"{quoted(totals)} may be made from the other rows, and is {fate}.")
            for name in totals if roles.declared["fleet"] and len(totals) < len(self._groups) else ():
                del self._groups[name]
        if rare := [name for name, rows in self._groups.items() if len(rows) < 3]:
            self._table.note(f"under 3 rows are of the series {quoted(rare)}. Check for a misspelt name.")
        self._distinct, first_rows = np.unique(self._years, return_index=True)
        named = self._years[[row for rows in self._groups.values() for row in rows]]
        self._bare_years = np.flatnonzero(~np.isin(self._distinct, named))
        self._wide = {self._year: self._table.pick(self._year, first_rows.tolist())}

    def _refuse_repeats(self, name: str, rows: list[int]) -> None:
        table = self._table
        first: dict[float, int] = {}
        for row in rows:
            if (earlier := first.setdefault(self._years[row], row)) == row:
                continue
            remedy = "Keep one row a year."
            keys = list(zip(self._years, table.cells(self._label), strict=True))
            if other := table.separating(keys, self._roles.free):
                role = "fleet" if self._roles.declared["fleet"] or self._roles.named("catch") else "series"
                aim = "add up their catches" if role == "fleet" else "make a series of each"
                both = headers.how_to_declare(role, self._label, other)
                remedy = f"The rows differ in {other!r}. To {aim}, say {both}."
            problem = f"{name!r} has {self._years[row]:.7g} in row {table.row_numbers[earlier]} too."
            raise table.error(f"{problem} {remedy}", row, self._year)

    def _bare_rows(self) -> set[int]:
        """Find the rows with no series and no value: a year with a catch alone, or a coming one with nothing."""
        table = self._table
        rows = range(len(self._table.row_numbers))
        needed = [
            each for each in table.headers if headers.meaning(each) in _VALUES or each in self._roles.declared["index"]
        ]
        if self._roles.declared["fleet"]:
            needed += self._roles.declared["catch"] or self._roles.named("catch")
        blank = np.all([table.is_blank(each, rows) for each in (self._label, *needed)], axis=0)
        return set(np.flatnonzero(blank).tolist())

    def widen(self, holds: str) -> Roles:
        roles = self._roles
        table = self._table
        catches = roles.declared["catch"] or [each for each in roles.free if headers.meaning(each) == "catch"]
        values = _one(roles, "index", [each for each in roles.free if headers.meaning(each) in _VALUES])
        errors = _one(roles, "se", [each for each in roles.free if is_bare_error(each)])
        summed = catches if roles.declared["fleet"] else []
        if summed and values and not roles.declared["index"] and headers.meaning(values) == "value":
            table.note(
                f"{values!r} is taken as each fleet's index. If it is money, set it aside with the role 'ignore'."
            )
        if not (values or errors or summed):
            to_add = f" To add up the catches of its rows, give {headers.how_to_declare('fleet', self._label)}."
            raise table.error(
                f"{self._label!r} names series, but no column holds their values. "
                f"Name it with {headers.how_to_declare('index')}.{to_add if catches else ''}"
            )
        declared = dict(roles.declared) | {"year": [self._year], "index": [], "se": []}
        suffix = " cv" if "cv" in headers.words(errors or "", with_brackets=True) else "_se"
        if errors and "%" in errors:
            raise table.error("it seems to hold percentages. Divide them by 100, and rename it.", column=errors)
        if holds == "errors":
            self._spread(errors or values, "{}" + (suffix if suffix != "_se" else ""))
        else:
            indices = self._spread(values, "{}")
            of_indices = self._spread(errors, "{}" + suffix)
            # With neither a catch nor a name of its own, the column of values holds the catches too.
            if holds == "indices" or catches or headers.meaning(values or "") != "value":
                indices = {name: each for name, each in indices.items() if not _is_about(name, list(indices))}
                covariates = roles.unmet("covariate")
                indices = {name: each for name, each in indices.items() if not headers.find(name, covariates)}
                declared |= {"index": list(indices.values())}
                declared |= {"se": list(of_indices.values())} if list(indices) == list(of_indices) else {}
        if summed:
            declared["catch"] = [name for each in summed for name in self._spread(each, f"{each} of {{}}", 0).values()]
            if any(len(rows) < len(self._distinct) for rows in self._groups.values()):
                table.note("a fleet with no row for a year is taken to have caught nothing in it.")
        # The seasons of a fleet's catch are the table's. A series has its own, as it has its own timing.
        details = [each for each in roles.free if (found := detail_in(each)) and not found[1] and not summed]
        for header in details:
            if catches:
                self._add_detail_of_catch(header, catches[0])
            self._spread(header, f"{{}}_{header}")
        for header in table.headers:
            if header not in (self._year, self._label, values, errors, *summed, *details, *roles.declared["ignore"]):
                self._add_yearly(header, is_catch=header in catches)
        return roles.over(table.with_columns(self._wide), declared)

    def _add(self, name: str, column: TableColumn) -> str:
        if self._wide.setdefault(name, column) is not column:
            raise self._table.error(
                f"the name {name!r} is taken, by a column or a series. Rename it.", column=self._label
            )
        return name

    def _spread(self, header: str | None, pattern: str, absent: Any = None) -> dict[str, str]:
        """Add a column for each series that has values in this one, and return their names."""
        added = {}
        for name, rows in self._groups.items():
            if header is not None and (absent is not None or not all(self._table.is_blank(header, rows))):
                row_of = {self._years[row]: row for row in rows}
                column = self._table.pick(header, [row_of.get(year) for year in self._distinct], absent)
                for place in self._bare_years:  # Their catch is unknown, and not zero.
                    column.cells[place] = None
                added[name] = self._add(pattern.replace("{}", name), column)
        return added

    def _add_detail_of_catch(self, header: str, catch: str) -> None:
        if header == INTERVAL:
            blank = self._table.is_blank(catch, range(len(self._years)))
            row_at = {year: row for row, year in enumerate(self._years) if not blank[row]}
            self._add(f"{catch}_{header}", self._table.pick(header, [row_at.get(year) for year in self._distinct]))

    def _add_yearly(self, header: str, *, is_catch: bool) -> None:
        """Add a column that has one value a year, whether it is repeated or given once."""
        table = self._table
        years = self._years
        needed = is_catch or any(header in names for names in self._roles.declared.values())
        values = table.numbers(header) if needed or headers.meaning(header) == "effort" else table.cells(header)
        chosen: dict[float, int] = {}
        for row, blank in enumerate(table.is_blank(header, range(len(years)))):
            if blank or values[row] == values[chosen.setdefault(years[row], row)]:
                continue
            if not needed:
                return table.note(f"left out, as it differs between the rows of a year: {header!r}.")
            remedy = (
                f"If these are the catches of fleets, to be added, say {headers.how_to_declare('fleet', self._label)}."
            )
            problem = f"{years[row]:.7g} has another value in row {table.row_numbers[chosen[years[row]]]}."
            raise table.error(f"{problem} {remedy if is_catch else 'Give one value a year.'}", row, header)
        self._add(header, table.pick(header, [chosen.get(year) for year in self._distinct]))
        return None


def _label_column(roles: Roles, *, of_indices: bool) -> str | None:
    table = roles.table
    declared = [*roles.declared["series"], *roles.declared["fleet"]]
    if len(declared) > 1:
        raise table.error(f"{quoted(declared)} are declared as series and as fleets. Give them all one of those roles.")
    if declared:
        return declared[0]
    named = [
        each for each in roles.free if headers.meaning(each) in ("series", "index", "fleet") and table.is_text(each)
    ]
    dated = roles.declared["year"] or roles.named("year")
    if not named or len(dated) != 1:
        return None
    years = table.times(dated[0], repeats=True)
    has_values = any(headers.meaning(each) == "value" for each in roles.free)
    if len(np.unique(years)) == len(years) and not (of_indices or has_values):
        # With a row a year, a column of gears or names may be no more than a remark on the catches.
        remarks = [each for each in named if headers.meaning(each) != "index"]
        for header in remarks:
            if len(set(table.cells(header))) > 1:
                table.note(
                    f"{header!r} changes over the years, and each index is still taken as one series. To split it "
                    f"there, say {headers.how_to_declare('series', header)}."
                )
        named = [each for each in named if each not in remarks]
    varying = [each for each in named if len(set(table.cells(each))) > 1]
    if len(varying) > 1:
        raise table.error(
            f"the columns {quoted(varying)} could each name the series. "
            f"Choose one with {headers.how_to_declare('series', varying[0])}."
        )
    return roles.take((varying or named)[:1])[0] if named else None


def _is_about(name: str, names: list[str]) -> bool:
    """Tell whether a series holds the errors of another, or some other statistic."""
    return (
        any(is_error_of(name, other) for other in names)
        or headers.meaning(name) in ("catch", "effort", "se")
        or (is_statistic(name) and any(set(headers.words(other)) < set(headers.words(name)) for other in names))
    )


def _in_order(groups: dict[str, list[int]]) -> dict[str, list[int]]:
    """Order the series as in the file if each stands in one block, and else by name, whatever the order of rows."""
    in_blocks = all(rows[-1] - rows[0] + 1 == len(rows) for rows in groups.values())
    return groups if in_blocks else dict(sorted(groups.items()))


def _one(roles: Roles, role: str, named: list[str]) -> str | None:
    found = roles.declared[role] or named
    if len(found) > 1:
        raise roles.table.error(
            f"in long form one column holds the {role} of every series, and here {quoted(found)} could. "
            f"Choose one with {headers.how_to_declare(role, found[0])}."
        )
    return found[0] if found else None
