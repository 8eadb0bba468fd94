"""Find a fishery's abundance indices and their standard errors, and check them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.data import headers
from bayesfish.data.roles import Roles, quoted
from bayesfish.data.table import Table

_LARGEST_SE = 3.0
# Words that mark a column as something about an index, and not an index.
_STATISTICS = {
    "se",
    "sd",
    "cv",
    "var",
    "variance",
    "error",
    "log",
    "ln",
    "n",
    "ci",
    "lower",
    "upper",
    "min",
    "max",
}
_STATISTICS |= {
    "lo",
    "hi",
    "lci",
    "uci",
    "lcl",
    "ucl",
    "fit",
    "fitted",
    "pred",
    "predicted",
    "residual",
    "weight",
}
_STATISTICS |= {"month", "timing", "id", "number"}


@dataclass(frozen=True)
class Column:
    """Numbers indexed by year, in the order of the table's rows."""

    table: Table
    header: str
    values: pd.Series

    @classmethod
    def read(cls, table: Table, header: str, years: np.ndarray) -> "Column":
        return cls(table, header, pd.Series(table.amounts(header), years))

    def refuse(self, bad: pd.Series, problem: str) -> None:
        self.table.refuse(bad.reindex(self.values.index, fill_value=False).to_numpy(bool), self.header, problem)


@dataclass
class Index:
    name: str
    values: pd.Series
    column: Column
    se: Column | None = None

    @property
    def is_catch_rate(self) -> bool:
        return "cpue" in {headers.meaning(self.name), *headers.mentions(self.name)}


def read_indices(roles: Roles, years: np.ndarray, *, all_columns: bool) -> list[Index]:
    """The indices of one table. With `all_columns`, every column that has no other role is one."""
    table = roles.table
    chosen = roles.declared["index"] or roles.take(_undeclared(roles, all_columns))
    rates = [header for header in chosen if headers.meaning(header) == "cpue"]
    indices = []
    for header in chosen:
        column = Column.read(table, header, years)
        column.refuse(
            column.values == 0,
            "an index of zero is impossible under lognormal error. Leave the cell blank, or correct it.",
        )
        if column.values.notna().any():
            indices.append(Index("cpue" if rates == [header] else header, column.values, column))
        else:
            table.note(f"the index {header!r} has no values and is left out.")
    return indices


def _undeclared(roles: Roles, all_columns: bool) -> list[str]:
    free = roles.free
    errors = {header for header in free if any(_is_se_of(header, other) for other in free)}
    if all_columns:
        for header in free:
            if header not in errors and _is_statistic(header) and not _is_gear_code(header):
                raise roles.table.error(
                    f"this does not look like an index. Name the indices with {headers.how_to_declare('index')}, "
                    f"or leave it out with {headers.how_to_declare('ignore', header)}.",
                    column=header,
                )
        return [header for header in free if header not in errors]
    candidates = [header for header in free if header not in errors and not _is_statistic(header)]
    # Beside a plain "cpue", a "cpue_corrected" is more likely the same data again than a second index.
    bare = {headers.meaning(header) for header in candidates}
    return [
        header
        for header in candidates
        if headers.meaning(header) in ("cpue", "index")
        or headers.mentions(header) & ({"cpue", "index"} - bare)
        or any(_is_se_of(error, header) for error in errors)
    ]


def _is_statistic(header: str) -> bool:
    bracketed = set(headers.words(header, with_brackets=True)) & {"se", "sd", "cv", "log", "ln"}
    named = headers.meaning(header) in ("catch", "effort", "se")
    return named or bool(bracketed or _STATISTICS.intersection(headers.words(header)))


def _is_gear_code(header: str) -> bool:
    """In JPN_N or ESP_SE the capitals are a region."""
    return header.isupper() and not headers.mentions(header) - {"se"} and len(headers.words(header)) > 1


def _is_se_of(error: str, index: str) -> bool:
    name = headers.words(index)
    return (
        bool(name)
        and error != index
        and any(
            headers.words(error, with_brackets=brackets) in ([*name, "se"], ["se", *name]) for brackets in (False, True)
        )
    )


def pair_within(roles: Roles, years: np.ndarray, indices: list[Index]) -> None:
    """Give indices the standard errors that stand in their own table."""
    declared = roles.declared["se"]
    if declared and len(declared) != len(indices):
        raise roles.table.error(
            f"{len(declared)} se columns are declared for {len(indices)} indices. "
            "Declare one for each index, in the same order, or name them as in survey_se."
        )
    for position, index in enumerate(indices):
        names = (index.name, index.column.header)
        own = [header for header in roles.free if any(_is_se_of(header, name) for name in names)]
        if len(indices) == 1:
            own += [header for header in roles.free if headers.meaning(header) == "se"]
        for header in declared[position : position + 1] or roles.take(own[:1]):
            _attach(index, Column.read(roles.table, header, years))


def pair_across(roles: Roles, years: np.ndarray, indices: list[Index]) -> None:
    """Give indices the standard errors of JABBA's third table: by name if the names allow, else by position."""
    table = roles.table
    columns = [header for header in roles.free if table.has_numbers(header) or len(roles.free) == len(indices)]
    paired = [
        headers.find(index.column.header, columns)
        or next((header for header in columns if _is_se_of(header, index.name)), None)
        for index in indices
    ]
    if None in paired:
        in_place = all(header in (None, column) for header, column in zip(paired, columns, strict=False))
        if len(columns) != len(indices) or not in_place:
            raise table.error(
                f"its columns {quoted(columns)} do not match the indices {quoted(each.name for each in indices)}. "
                "Give each index a column of the same name."
            )
        paired = list(columns)
        pairs = ", ".join(f"{header!r} with {index.name!r}" for header, index in zip(columns, indices, strict=True))
        table.note(f"its names differ from those of the indices, so they are paired by position: {pairs}.")
    for index, header in zip(indices, roles.take(map(str, paired)), strict=True):
        if index.se is not None:
            raise table.error(f"{index.name!r} has standard errors in its own table too. Keep one set.")
        _attach(index, Column.read(table, header, years))


def _attach(index: Index, se: Column) -> None:
    if se.values.isna().all():
        se.table.note(f"the column {se.header!r} is empty, so {index.name!r} has no standard errors.")
        return
    observed = index.values.dropna().index
    se.refuse(
        (se.values > _LARGEST_SE) & se.values.index.isin(observed),
        "{} is too large for a standard error on the log scale. Divide it by the index.",
    )
    lacking = observed.difference(se.values.dropna().index)
    if len(lacking):
        problem = f"{index.name!r} has a value in {lacking[0]} but no standard error. Give one, or write 0."
        se.refuse(pd.Series(True, lacking[:1]), problem.replace("{", "{{").replace("}", "}}"))
        raise se.table.error(problem, column=se.header)
    index.se = se
