"""Tables of the catch and effort of fleets and of vessels."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from bayesfish.data.measurements import Measurements
from bayesfish.data.parsing import headers
from bayesfish.data.parsing.roles import Roles, quoted
from bayesfish.data.parsing.table import Dialect, DialectOptions, Source, Table

_OF_FLEETS = ("year", "fleet", "catch", "effort")
_MIN_VESSELS = 5
_MAX_VESSELS = 10_000


def read_fleets(
    source: Source, *, columns: headers.Columns | None = None, **dialect: Unpack[DialectOptions]
) -> Measurements:
    """Read a table of year, fleet, catch and effort, for a `FishingPowerModel`.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A row is a vessel, a month or a whole fleet in a year. Its effort may be blank.
    columns : dict, optional
        The headers of any of the roles year, fleet, catch, effort and ignore.
    **dialect : dict
        `sheet`, `decimal` and `missing`, as in `read_fishery`.

    Returns
    -------
    Measurements
        With the columns `year`, `fleet`, `catch` and `effort`.
    """
    roles = Roles.open_alone(source, Dialect(**dialect), headers.declared_roles(columns, (*_OF_FLEETS, "ignore")))
    table = roles.table
    found = {role: roles.required(role) for role in _OF_FLEETS}
    year, fleet, catch, effort = found.values()
    rows = {"year": table.years(year, repeats=True), "fleet": table.labels(fleet)}
    catches = table.amounts(catch)
    efforts = table.amounts(effort)
    table.refuse(np.isnan(catches), catch, "the catch is missing. Give it, or write 0.")
    table.refuse(
        (efforts == 0) & (catches > 0), effort, "there is a catch but no effort. Leave it blank, or correct it."
    )
    return Measurements.of(roles, found, rows | {"catch": catches, "effort": efforts})


def read_vessels(
    source: Source, *, columns: headers.Columns | None = None, **dialect: Unpack[DialectOptions]
) -> Measurements:
    """Read a table with a row for each vessel, for a `VesselRegressionModel`.

    Parameters
    ----------
    source : path or pandas.DataFrame
        With the catch, the effort, and characteristics such as power or tonnage.
    columns : dict, optional
        The headers of any of the roles catch, effort, characteristic and ignore. By default every other column of
        numbers is a characteristic, and a warning names them.
    **dialect : dict
        `sheet`, `decimal` and `missing`, as in `read_fishery`.

    Returns
    -------
    Measurements
        With the columns `catch`, `effort` and each characteristic.
    """
    declared = headers.declared_roles(columns, ("catch", "effort", "characteristic", "ignore"))
    roles = Roles.open_alone(source, Dialect(**dialect), declared, _of_a_vessel)
    table = roles.table
    found = {role: roles.required(role) for role in ("catch", "effort")}
    chosen = roles.declared["characteristic"]
    if not chosen:
        chosen = roles.take(each for each in roles.free if _is_characteristic(table, each))
        if not chosen:
            raise table.error(f"it has no characteristic. Name one with {headers.how_to_declare('characteristic')}.")
        table.note(
            f"taken as characteristics: {quoted(chosen)}. Choose with {headers.how_to_declare('characteristic')}."
        )
    for header in set(chosen) & set(found):
        raise table.error("a characteristic cannot have this name. Rename it.", column=header)
    found |= {header: header for header in chosen}
    values = vessel_values(table, list(found.values()), zero_allowed=[found["catch"], *chosen])
    return Measurements.of(roles, found, {role: values[header] for role, header in found.items()})


def _of_a_vessel(header: str) -> str | None:
    return "effort" if headers.words(header) in (["days"], ["jours"], ["dias"]) else headers.meaning(header)


def _is_characteristic(table: Table, header: str) -> bool:
    is_label = bool({"vessel", "id", "navire", "buque"} & set(headers.words(header)[-1:]))
    is_bookkeeping = is_label or headers.meaning(header) is not None or table.counts_rows(header, leading=False)
    return table.is_measure(header) and not is_bookkeeping


def vessel_values(table: Table, chosen: Sequence[str], zero_allowed: Sequence[str]) -> dict[str, np.ndarray]:
    if not _MIN_VESSELS <= len(table.row_numbers) <= _MAX_VESSELS:
        raise table.error(f"it has {len(table.row_numbers)} vessels, and needs {_MIN_VESSELS} to {_MAX_VESSELS:,}.")
    values = {header: table.amounts(header) for header in chosen}
    for header, own in values.items():
        table.refuse(np.isnan(own), header, "the value is missing. Give it, or remove the vessel.")
        zero = (own == 0) & (header not in zero_allowed or not own.any())
        table.refuse(zero, header, "zero cannot be used here. Correct it, or remove the vessel.")
    return values
