"""Find a fishery's abundance indices and their standard errors, and check them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.data.parsing import headers
from bayesfish.data.parsing.across import class_columns
from bayesfish.data.parsing.bookkeeping import bookkeeping, bookkeeping_by_name, doubt_about
from bayesfish.data.parsing.columns import Calendar, Column
from bayesfish.data.parsing.limits import MAX_INDICES
from bayesfish.data.parsing.roles import Roles, quoted
from bayesfish.data.parsing.table import Table

_LARGEST_SE = 3.0
_ERRORS = ("se", "cv")
# Words that mark a column as something about an index. The second set could also be a place or a gear.
_STATISTICS = {*_ERRORS, "sd", "std", "stdev", "stderr", "sem", "sigma", "var", "variance", "error", "ecart"}
_STATISTICS |= {"log", "ln", "lower", "upper", "lci", "uci", "lcl", "ucl", "fitted", "predicted", "residual"}
_STATISTICS |= {
    "erreur",
    "desviacion",
    "varianza",
    "borne",
    "limite",
    "inferior",
    "superior",
    "inferieure",
    "superieure",
}
_DOUBTFUL = {"n", "ci", "lo", "hi", "low", "high", "min", "max", "fit", "pred", "weight", "month", "timing", "id"}
_DOUBTFUL |= {"number", "hauls", "tows", "sets", "nominal", "raw", "nao", "sst", "days", "hours", "hooks"}
_DOUBTFUL |= {
    "ic",
    "inf",
    "sup",
    "nb",
    "nombre",
    "numero",
    "traits",
    "lances",
    "nominale",
    "mois",
    "mes",
    "jours",
    "dias",
}


@dataclass
class Index:
    name: str
    values: pd.Series
    column: Column
    se: Column | None = None

    @property
    def is_catch_rate(self) -> bool:
        return "cpue" in {headers.meaning(self.name), *headers.mentions(self.name)}


def read_indices(roles: Roles, calendar: Calendar, *, all_columns: bool) -> list[Index]:
    """Read the indices of one table. With `all_columns`, every column that has no other role is one."""
    table = roles.table
    chosen = roles.declared["index"] or roles.take(_undeclared(roles, all_columns))
    check_count(table, len(chosen))
    rates = [header for header in chosen if headers.meaning(header) == "cpue"]
    indices = []
    for header in chosen:
        column = calendar.level(header)
        table.refuse(
            table.amounts(header) == 0,
            header,
            "an index of zero is impossible under lognormal error. Leave the cell blank, or correct it. "
            "--missing 0 blanks every zero, those of the catch included.",
        )
        if column.values.notna().any():
            indices.append(Index("cpue" if rates == [header] else header, column.values, column))
        else:
            table.note(f"the index {header!r} has no values and is left out.")
    return indices


def check_count(table: Table, count: int) -> None:
    if count > MAX_INDICES:
        raise table.error(f"there are {count} indices, and at most {MAX_INDICES} are allowed. Choose some.")


def _undeclared(roles: Roles, all_columns: bool) -> list[str]:
    table = roles.table
    free = roles.free
    marked = [header for header in free if set(_ERRORS) & set(headers.words(header, with_brackets=True))]
    errors = {header for header in marked if any(is_error_of(header, other) for other in free)}
    errors |= {header for header in free if is_bare_error(header)}
    candidates = [header for header in free if header not in errors]
    paired = {header for header in candidates if any(is_error_of(error, header) for error in errors)}
    named = [header for header in candidates if header in paired or _names_an_index(header)]
    if all_columns:
        chosen = _of_an_index_table(roles, candidates)
        unsure = [header for header in chosen if header not in named or _is_doubtful(header, chosen)]
    else:
        aside = bookkeeping_by_name(named)
        named = [header for header in named if header not in aside]
        chosen = [header for header in named if not (is_statistic(header) or _is_doubtful(header, named))]
        chosen = [header for header in chosen if headers.meaning(header) != "index" or not table.counts_rows(header)]
        unsure = [
            header for header in chosen if (not _is_plain(header) or table.is_code(header)) and header not in paired
        ]
    if unsure:
        table.note(
            f"taken as indices of abundance: {quoted(unsure)}. If that is wrong, or to silence this, "
            f"name each index with {headers.how_to_declare('index')}, and an effort with the role 'effort'."
        )
    return chosen


def _of_an_index_table(roles: Roles, candidates: list[str]) -> list[str]:
    """Choose the indices among the columns of a table of indices.

    Its series may have any names, so each column must be unlike all else that such tables hold.
    """
    table = roles.table
    if classes := [each for each in class_columns(table) if each in candidates]:
        raise table.error(
            f"the columns {quoted(classes)} seem to be ages or lengths, and an index must be of biomass. Give one "
            "column, the sum of numbers times weights. If they are separate indices, declare each as an index."
        )
    aside = bookkeeping(table, candidates)
    chosen = [each for each in candidates if each not in aside and not table.is_text(each)]
    for header in chosen:
        if headers.may_be_effort(header):
            raise table.error(
                f"this seems to be fishing effort. If so, give {headers.how_to_declare('effort', header)}; "
                "if not, give it the role 'index' or 'ignore'.",
                column=header,
            )
        unlike = is_statistic(header) or header in table.unnamed or table.counts_rows(header)
        reason = None if _names_an_index(header) else doubt_about(table, header)
        if unlike or reason:
            raise table.error(
                f"this does not look like an index{f': {reason}' if reason else ''}. Leave it out with "
                f"{headers.how_to_declare('ignore', header)}; or name the indices, and any log-scale errors, with "
                "the roles 'index' and 'se'.",
                column=header,
            )
    return chosen


def _names_an_index(header: str) -> bool:
    """Tell whether a header names an index.

    cpue_trawl, spring_survey and index_2 do; NAO_index and survey_effort do not.
    """
    mentioned = headers.mentions(header)
    parts = headers.words(header)
    if headers.meaning(header) in ("cpue", "index"):
        return True
    of_something_else = parts[-1:] == ["index"] and not {"cpue", "survey", "abundance", "biomass"} & set(parts)
    return bool(mentioned) and mentioned <= {"cpue", "index"} and not of_something_else


def _is_plain(header: str) -> bool:
    """Tell whether a header is a known name with, at most, a number or a unit."""
    bare = headers.words(header) == headers.words(header, with_brackets=True)
    numbered = headers.meaning(header.rstrip("0123456789"))
    return numbered is not None and (bare or headers.is_rate(header) or bool(headers.unit_in(header)))


def is_statistic(header: str) -> bool:
    is_units = bool(headers.words(header)) and set(headers.words(header)) <= headers.UNITS
    named = headers.meaning(header) in ("catch", "effort", "se")
    return is_units or named or bool(_STATISTICS.intersection(headers.words(header, with_brackets=True)))


def _is_doubtful(header: str, others: list[str]) -> bool:
    """Tell whether a header may not name an index of its own.

    Beside a plain "cpue", a "cpue_corrected" is more likely the same data again than a second index.
    """
    own = set(headers.words(header))
    # In a rate's unit, such as n/1000 hooks, the same words are no cause for doubt.
    marks = set(headers.words(header, with_brackets=len(others) > 1 and not headers.is_rate(header)))
    marks -= headers.UNITS if headers.is_rate(header) or len(others) == 1 else set()
    added = (own - words for words in map(set, map(headers.words, others)) if words and words < own)
    return bool(_DOUBTFUL & marks) or any(not all(map(str.isdigit, words)) for words in added)


def is_bare_error(header: str) -> bool:
    return headers.meaning(header) == "se" or headers.words(header) == ["cv"]


def is_error_of(error: str, index: str) -> bool:
    """Tell whether a header is the index's own with "se" or "cv" added. The index's units may be left off."""
    parts = headers.words(error, with_brackets=True)
    rest = [word for word in parts if word not in (*_ERRORS, "log")]
    marked = sum(word in _ERRORS for word in parts) == 1
    return marked and bool(rest) and rest in (headers.words(index), headers.words(index, with_brackets=True))


def pair_within(roles: Roles, calendar: Calendar, indices: list[Index]) -> None:
    """Give indices the standard errors that stand in their own table."""
    declared = roles.declared["se"]
    if declared and len(declared) != len(indices):
        raise roles.table.error(
            f"{len(declared)} se columns are declared for {len(indices)} indices. "
            "Declare one for each index, in the same order, or name them as in survey_se."
        )
    owners: dict[str, str] = {}
    for position, index in enumerate(indices):
        own = [
            each for each in roles.free if any(is_error_of(each, name) for name in {index.name, index.column.header})
        ]
        own += [each for each in roles.free if len(indices) == 1 and is_bare_error(each)]
        for header in declared[position : position + 1] or own:
            if owners.setdefault(header, index.name) != index.name or index.se is not None:
                raise roles.table.error(
                    f"it is not clear which index this belongs to. Pair them with {headers.how_to_declare('se')}, "
                    "or set one aside with the role 'ignore'.",
                    column=header,
                )
            _attach(index, calendar.plain(header))
    roles.take(owners)


def pair_across(roles: Roles, calendar: Calendar, indices: list[Index]) -> None:
    """Give indices the standard errors of JABBA's third table: by name if the names allow, else by position."""
    table = roles.table
    columns = [header for header in roles.free if table.has_numbers(header) or len(roles.free) == len(indices)]
    paired = [
        headers.find(index.column.header, columns)
        or next((header for header in columns if is_error_of(header, index.column.header)), None)
        for index in indices
    ]
    if None in paired or len(set(paired)) < len(paired):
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
        _attach(index, calendar.plain(header))


def _attach(index: Index, se: Column) -> None:
    if se.values.isna().all():
        se.table.note(f"the column {se.header!r} is empty, so {index.name!r} has no standard errors.")
        return
    if "%" in se.header:
        raise se.table.error("it seems to hold percentages. Divide them by 100, and rename it.", column=se.header)
    observed = index.values.dropna().index
    se.refuse(
        (se.values > _LARGEST_SE) & se.values.index.isin(observed),
        "{} is too large for a standard error on the log scale. Divide it by the index, or a percentage by 100.",
    )
    lacking = observed.difference(se.values.dropna().index)
    if len(lacking):
        problem = f"{index.name!r} has a value in {lacking[0]} but no standard error. Give one, or write 0."
        se.refuse(pd.Series(True, lacking[:1]), problem.replace("{", "{{").replace("}", "}}"))
        raise se.table.error(problem, column=se.header)
    if "cv" in headers.words(se.header, with_brackets=True):
        se.table.note(f"{se.header!r} is read as a CV, and turned into a standard error on the log scale.")
        se = replace(se, values=np.sqrt(np.log1p(se.values**2)))
    index.se = se
