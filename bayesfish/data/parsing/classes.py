"""Tables of fish by age or length: classes that run across, plus groups, and columns that must not be left out."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.data.parsing import across, cells, headers
from bayesfish.data.parsing.roles import Recognise, Roles
from bayesfish.data.parsing.table import TableColumn
from bayesfish.support.arguments import check_choice

_MEASURES = ("age", "length")
_KEYS = ("year", "sample", "cohort", "period")
# No fish is first measured at under this length, in cm or mm, and few are first aged above it.
_LEAST_LENGTH = 6


def with_classes_down(roles: Roles, measure: str | None, role_of: Recognise) -> Roles:
    """Turn years, ages or lengths that run across, so that they run down.

    `measure` is what the model would have the classes be.
    """
    table = roles.table
    present = {role_of(each) for each in roles.free} | {role for role, names in roles.declared.items() if names}
    measure = measure and check_choice("across option", measure, _MEASURES)
    if present & {"count", "rate"}:
        return roles
    if positions := across.year_columns(table):
        name, shown = "year", dict(positions)
    elif columns := across.class_columns(table):
        first = min(float(re.split(r"[^\d.]", each)[0]) for each in columns.values())
        guess = "age" if "length" in present or ("age" not in present and first < _LEAST_LENGTH) else "length"
        name, shown = across.named_measure(columns) or measure or guess, dict[str, Any](columns)
    else:
        return roles
    whole = all(not (table.amounts(each) % 1 > 0).any() for each in shown)
    table.note(f"the columns from {next(iter(shown))!r} on are taken as {'counts' if whole else 'rates'} by {name}.")
    return across.melted(roles, shown, name, "count" if whole else "rate")


def with_plain_classes(roles: Roles, role_of: Recognise) -> Roles:
    """Leave out any plus group, and put a length class such as 20-21 at its middle."""
    table = roles.table
    named = {role: roles.declared[role] or [each for each in roles.free if role_of(each) == role] for role in _MEASURES}
    rows = list(range(len(table.row_numbers)))
    for header in named["age"]:
        pooled = [row for row in rows if re.fullmatch(r"\d+ ?\+|(>=?|\u2265) ?\d+", str(table.cells(header)[row]))]
        if pooled:
            table.note(f"the plus group {table.cells(header)[pooled[0]]!r} is left out, since it holds several ages.")
        rows = [row for row in rows if row not in pooled]
    columns = {each: table.pick(each, rows) for each in table.headers}
    for header in named["length"]:
        own = columns[header]
        if (middles := list(map(_middle, own.cells))) != own.cells:
            table.note(f"each class of {header!r} stands at the middle of its two limits.")
            columns[header] = TableColumn(own.header, middles, own.rows)
    return roles.over(table.with_columns(columns), roles.declared) if rows else roles


def _middle(cell: Any) -> Any:
    limits = [cells.number(each.replace(",", "."), ".") for each in re.split(r" ?[-\u2013] ?", str(cell))]
    return sum(each or 0 for each in limits) / 2 if len(limits) == 2 and None not in limits else cell


def refuse_what_would_matter(
    roles: Roles, found: Mapping[str, str], values: Mapping[str, Any], serials: list[str]
) -> None:
    """Refuse to leave out a column that holds counts under an unknown name, or that names separate stocks."""
    table = roles.table
    measures = [role for role in _MEASURES if role in found]
    if len(measures) != 1:
        return
    (measure,) = measures
    unused = [each for each in roles.free if each not in serials]
    if "count" in found or "rate" in found:
        keys = list(zip(*(values[role] for role in (measure, *_KEYS) if role in values), strict=True))
        if len(set(keys)) < len(keys) and (label := table.separating(keys, unused)):
            raise table.error(
                f"each {measure} is there once for each {label!r}. To fit each apart, use bayesfish batch "
                f"--by {headers.quoted_word(label)}. If they are samples of one stock, say "
                f"{headers.how_to_declare('sample', label)}."
            )
    elif _are_classes(values[measure]):
        suspects = [found["fishing_mortality"]] if measure == "length" and "fishing_mortality" in found else []
        suspects += [each for each in unused if table.is_measure(each) and not table.counts_rows(each)]
        for header in suspects if found.keys() <= {measure, *_KEYS, "effort", "fishing_mortality"} else ():
            raise table.error(
                f"the rows seem to be classes of {measure}, and this their numbers of fish. If so, say "
                f"{headers.how_to_declare('count', header)}. If each row is one fish, give it the role 'ignore'.",
                column=header,
            )


def _are_classes(values: np.ndarray) -> bool:
    """Tell whether the values are classes: most rows follow the one before by the same step."""
    steps, counts = np.unique(np.diff(values[np.isfinite(values)]).round(6), return_counts=True)
    return len(values) > 3 and bool((counts[steps != 0] >= 0.5 * (len(values) - 1)).any())
