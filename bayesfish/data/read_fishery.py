"""Read catches, effort and indices from one table or from JABBA's three, and join them on year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from bayesfish.data import headers
from bayesfish.data.fishery import MIN_OBSERVATIONS, FisheryData
from bayesfish.data.indices import Column, Index, pair_across, pair_within, read_indices
from bayesfish.data.limits import MAX_INDICES
from bayesfish.data.long_form import widened
from bayesfish.data.plausibility import note_double_counting, note_spikes
from bayesfish.data.roles import OF_ANY_TABLE, Roles, check_declared, quoted
from bayesfish.data.span import check_catches, unbroken_span, whole_span
from bayesfish.data.table import Dialect, Source
from bayesfish.errors import InputError
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

ROLES = ("year", "catch", "effort", "index", "se", "area", "series", "fleet", "ignore")
_TOLERATED_DISAGREEMENT = 0.05


def read_fishery(
    source: Source,
    *,
    index: Source | None = None,
    se: Source | None = None,
    columns: headers.Columns | None = None,
    missing_catch: Literal["error", "estimate", "skip"] = "error",
    missing: Sequence[str | float] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    index_sheet: str | None = None,
    se_sheet: str | None = None,
    units: Mapping[str, str] | None = None,
) -> FisheryData:
    """Read and check a table of years, catches, and effort or abundance indices.

    Parameters
    ----------
    source : a text file, a workbook or a DataFrame.
    index, se : JABBA's other two tables: a year column, and then one column for each index.
    columns : the headers of any of the roles year, catch, effort, index, se, area and ignore.
        Several catch columns are fleets, and are summed. In long form, ``series`` is the column that names
        each row's index; declare it as ``fleet`` instead if the rows of a year have catches to be summed.
    missing_catch : "estimate" lets a model estimate a catch that is missing inside the series.
        "skip" leaves the gaps, for the equilibrium models.
    missing : codes that stand for a missing value, such as -999.
    decimal : "." or ",", for a file in which 1,234 could be read either way.
    sheet, index_sheet, se_sheet : the sheet of each table, for a workbook that has several.
    units : of the "catch" and the "effort", for the figures and the report. By default, those in the headers.

    Raises
    ------
    InputError : naming the file, the row, the column and the remedy.

    Warns
    -----
    BayesfishWarning : for anything that is left out or assumed.
    """
    check_choice("missing_catch option", missing_catch, ("error", "estimate", "skip"))
    declared = headers.declared_roles(columns, ROLES)
    main = Roles.open(source, Dialect(sheet, decimal, missing), declared)
    beside = {role: names if role in OF_ANY_TABLE else [] for role, names in declared.items()}
    index_roles = _open_beside("index", index, Dialect(index_sheet, decimal, missing), beside)
    se_roles = _open_beside("se", se, Dialect(se_sheet, decimal, missing), beside | {"index": []})
    main = widened(main, "catches")
    index_roles = index_roles and widened(index_roles, "indices")
    se_roles = se_roles and widened(se_roles, "errors")
    check_declared(declared, [roles for roles in (main, index_roles, se_roles) if roles is not None])

    years = _years(main)
    fleets = [Column.read(main.table, header, years) for header in _catch_headers(main, alone=index is not None)]
    catch = pd.concat([fleet.values for fleet in fleets], axis=1).sum(axis=1, skipna=False)
    effort_header = main.one("effort")
    effort = None if effort_header is None else Column.read(main.table, effort_header, years)
    area = _area(main, years) if effort is not None or declared["area"] else None
    indices = _own_indices(main, years, declared_anywhere=bool(declared["index"]))
    if index_roles is not None:
        index_years = _years(index_roles)
        wanted = bool(index_roles.declared["index"] or not declared["index"])
        found = read_indices(index_roles, index_years, all_columns=True) if wanted else []
        pair_within(index_roles, index_years, found)
        indices += found
    effort_index = _link_effort(main, effort, catch, indices, years)
    if effort_index and len(fleets) > 1:
        main.table.note(f"the effort {effort_header!r} is taken to be that of all the fleets together.")
    _check_indices(main, index_roles, indices)
    if se_roles is not None:
        own = [each for each in indices if index_roles is None or each.column.table is index_roles.table]
        pair_across(se_roles, _years(se_roles), own)

    check_catches(fleets, catch)
    note_double_counting(fleets)
    for column, values in ((fleets[0], catch), *((each.column, each.values) for each in indices)):
        note_spikes(column, values)
    if missing_catch == "skip":
        catch_years = all_years = whole_span(fleets, catch, indices)
    else:
        catch_years, all_years = unbroken_span(fleets, catch, indices, estimate=missing_catch == "estimate")
    values = _by_year([each.values for each in indices], all_years)
    errors = _by_year([each.se.values if each.se else pd.Series(dtype=float) for each in indices], all_years)
    units = _units(fleets, effort, {} if units is None else units)
    return FisheryData(
        name=main.table.name,
        years=all_years,
        catch=catch.reindex(catch_years).to_numpy(float, copy=True),
        index_names=tuple(each.name for each in indices),
        index=values,
        se=np.where(np.isnan(values), np.nan, errors),
        effort=None if effort is None else effort.values.reindex(all_years).to_numpy(float, copy=True),
        effort_index=effort_index,
        area=None if area is None else area.reindex(all_years).to_numpy(float, copy=True),
        estimate_gaps=missing_catch == "estimate",
        notes=tuple(note for roles in (main, index_roles, se_roles) if roles is not None for note in roles.close()),
        units=units,
    )


def _open_beside(what: str, source: Source | None, dialect: Dialect, declared: Mapping[str, list[str]]) -> Roles | None:
    option = f"--{what}-sheet ({what}_sheet= in Python)"
    if source is None and dialect.sheet is not None:
        raise InputError(f"{option} needs the workbook too. Give it with --{what}, even if it is the main file.")
    return (
        None if source is None else Roles.open(source, replace(dialect, sheet_option=option), declared, f"{what} table")
    )


def _units(fleets: list[Column], effort: Column | None, declared: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(declared, Mapping):
        raise InputError(f"units must be a mapping such as {{'catch': 't'}}, not {declared!r}.")
    table = fleets[0].table
    found = dict[str, str]()
    for fleet in fleets:
        if (unit := table.unit(fleet.header)) and not headers.same_unit(found.setdefault("catch", unit), unit):
            problem = f"it is in {unit} and another fleet in {found['catch']}, so they cannot be added. Convert it."
            raise table.error(problem, column=fleet.header)
    if effort is not None and (unit := table.unit(effort.header)):
        found["effort"] = unit
    return found | {
        check_choice("role of a unit", role, ("catch", "effort")): str(unit) for role, unit in declared.items()
    }


def _by_year(series: list[pd.Series], years: np.ndarray) -> np.ndarray:
    return np.array([each.reindex(years) for each in series], dtype=float).reshape(-1, len(years)).T


def _years(roles: Roles) -> np.ndarray:
    return roles.table.years(roles.required("year"))


def _area(main: Roles, years: np.ndarray) -> pd.Series | None:
    """An undeclared "area" that is not a measure is the name of a place, and is left alone."""
    named = [each for each in main.free if headers.meaning(each) == "area"]
    if not main.declared["area"] and not (len(named) == 1 and main.table.is_measure(named[0])):
        return None
    return Column.read(main.table, main.required("area"), years).values


def _catch_headers(main: Roles, *, alone: bool) -> list[str]:
    """With the indices in a table of their own, a single remaining column is the catch whatever its name."""
    if main.declared["catch"]:
        return main.declared["catch"]
    named = [header for header in main.free if headers.meaning(header) == "catch"]
    candidates = named or [
        header
        for header in main.free
        if headers.meaning(header) is None and (alone or "catch" in headers.mentions(header))
    ]
    if len(candidates) > 1:
        raise main.table.error(
            f"the columns {quoted(candidates)} could each be a catch. Declare the one to use, "
            f"or all the fleets to add up, as in {headers.how_to_declare('catch', *candidates[:2])}."
        )
    if alone and candidates and not named and not {*headers.words(candidates[0])} <= headers.UNITS:
        main.table.note(f"{candidates[0]!r}, the only column left, is taken as the catch.")
    return main.take(candidates) if named or (alone and candidates) else [main.required("catch")]


def _own_indices(main: Roles, years: np.ndarray, *, declared_anywhere: bool) -> list[Index]:
    if declared_anywhere and not main.declared["index"]:
        return []
    # An effort that the user names is meant to be used, so a ready-made catch rate gives way to it.
    unused = []
    if main.declared["effort"] and not main.declared["index"]:
        unused = main.take(each for each in main.free if "cpue" in {headers.meaning(each), *headers.mentions(each)})
    indices = read_indices(main, years, all_columns=False)
    main.free += unused
    return indices


def _link_effort(
    main: Roles, effort: Column | None, catch: pd.Series, indices: list[Index], years: np.ndarray
) -> str | None:
    """Name the index that is catch per unit effort, after adding it if the table has none."""
    rates = [each for each in indices if each.is_catch_rate and each.column.table is main.table]
    if effort is not None and effort.values.notna().any():
        effort.refuse(
            (effort.values == 0) & (catch > 0),
            "there is a catch but no effort. Leave it blank, or correct it.",
        )
        nominal = (catch / effort.values).where((catch > 0) & (effort.values > 0))
        if not rates and not any(each.is_catch_rate for each in indices):
            fruitless = catch.index[(catch == 0) & (effort.values > 0)]
            if len(fruitless):
                main.table.note(f"nothing was caught in {year_list(fruitless)}, which gives no catch rate there.")
            rates = [Index("cpue", nominal, effort)]
            indices.insert(0, rates[0])
        ratio = (rates[0].values / nominal).dropna() if len(rates) == 1 else pd.Series()
        if ratio.empty:
            main.table.note(f"the effort {effort.header!r} belongs to no single index, and is not used.")
            rates = []
        elif abs((scale := np.log10(ratio.median())) - round(scale)) > np.log10(1 + _TOLERATED_DISAGREEMENT):
            main.table.note(
                f"{rates[0].column.header!r} is about {ratio.median():.3g} times catch over effort, which is no power "
                "of ten. That is taken as a change of units; check that the three columns belong together."
            )
        off = ratio.index[np.abs(np.log(ratio / ratio.median())) > _TOLERATED_DISAGREEMENT] if rates else []
        if len(off):
            main.table.note(
                f"{rates[0].column.header!r} differs from catch over effort by more than "
                f"{_TOLERATED_DISAGREEMENT:.0%} in {year_list(off)}. It is used as given; to use catch over "
                f"effort, pass {headers.how_to_declare('effort', effort.header)}."
            )
    else:
        rates = []
    pair_within(main, years, [each for each in indices if each.column.table is main.table])
    return rates[0].name if rates else None


def _check_indices(main: Roles, index_roles: Roles | None, indices: list[Index]) -> None:
    table = (index_roles or main).table
    strangers = [header for header in main.free if main.table.has_numbers(header)]
    if not indices and strangers:
        raise main.table.error(
            f"no index or effort was recognised among {quoted(strangers)}. Name each index as in "
            f"{headers.how_to_declare('index', strangers[0])}, or set columns aside with the role 'ignore'."
        )
    names = [each.name for each in indices]
    for name in names:
        if [*names, "year", "catch", "effort", "area"].count(name) > 1:
            raise table.error(f"the name {name!r} is taken, by another index or by a role. Rename the column.")
    if len(indices) > MAX_INDICES:
        raise table.error(f"there are {len(indices)} indices, and at most {MAX_INDICES} are allowed. Choose some.")
    count = sum(int(each.values.count()) for each in indices)
    if (indices or index_roles) and count < MIN_OBSERVATIONS:
        raise table.error(
            f"too few observations: {count} index values, where at least {MIN_OBSERVATIONS} are needed. Add years.",
            column=indices[0].column.header if len(indices) == 1 else None,
        )
