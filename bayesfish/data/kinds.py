"""Tell what sort of table a file holds, when no model says."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from bayesfish.data import measurements, recruitment
from bayesfish.data.parsing import across, headers
from bayesfish.data.parsing.lengths import rows as length_rows
from bayesfish.data.parsing.roles import open_table
from bayesfish.data.parsing.table import Dialect, Source
from bayesfish.data.read_fishery import ROLES
from bayesfish.errors import InputError

_OF_A_FISHERY = {"catch", "index", "se", "area", "series", "fleet", "quarter", "month"}


def reader_for(source: Source, dialect: Dialect, declared: Mapping[str, Sequence[str]]) -> str:
    """Name the reader for a table, by its declared roles or else by the names of its columns."""
    if declared.keys() & {"spawners", "recruits"}:
        return "read_recruitment"
    if declared.keys() & {"midpoint", "sample_size", "sample_weight", "catch_weight"}:
        return "read_lengths"
    if "characteristic" in declared:
        return "read_vessels"
    if declared.keys() - set(ROLES):
        return "read_measurements"
    if declared.keys() & _OF_A_FISHERY:
        return "read_fishery"
    named = set()
    with suppress(InputError):  # The reader will say what is wrong.
        table = open_table(source, dialect, declared, recognise=lambda name: next(iter(_roles_of(name)), None))
        aside = declared.get("ignore", ())
        named = {role for name in table.headers if not headers.find(name, aside) for role in _roles_of(name)}
        if "midpoint" in map(length_rows.role_of, table.headers) and not named & {"catch", "length"}:
            return "read_lengths"
        named |= {"age"} if across.class_columns(table) else set()
    if {"spawners", "recruits"} <= named:
        return "read_recruitment"
    # A table of catches may well have a column of mean lengths, or of F.
    measured = named & {"age", "age_from", "age_to", "recaptures", "released", "time_start"} or (
        not named & {"catch", "series"} and named & {"length", "total_mortality", "natural_mortality", "weight"}
    )
    return "read_measurements" if measured else "read_fishery"


def holds_lengths(source: Source, dialect: Dialect) -> bool:
    """Tell whether a table of measurements has lengths, and no ages."""
    table = open_table(source, dialect, {}, recognise=length_rows.role_of)
    classes = across.class_columns(table)
    if "age" in map(measurements.role_of, table.headers) or across.named_measure(classes) == "age":
        return False
    return bool(classes) or bool({"length", "midpoint"} & set(map(length_rows.role_of, table.headers)))


def _roles_of(header: str) -> set[str]:
    return {role for role in (recruitment.role_of(header), measurements.role_of(header)) if role}
