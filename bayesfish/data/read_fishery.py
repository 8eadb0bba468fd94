"""Read catches, effort and indices from one table or from JABBA's three, and join them on year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from bayesfish.data.fishery import MIN_OBSERVATIONS, FisheryData
from bayesfish.data.parsing import headers, records
from bayesfish.data.parsing.bookkeeping import bookkeeping
from bayesfish.data.parsing.catches import catch_headers
from bayesfish.data.parsing.columns import Calendar, Column
from bayesfish.data.parsing.fishery_tables import open_tables
from bayesfish.data.parsing.indices import Index, check_count, pair_across, pair_within, read_indices
from bayesfish.data.parsing.roles import Roles, explain, quoted
from bayesfish.data.parsing.span import check_catches, note_double_counting, note_spikes, unbroken_span, whole_span
from bayesfish.data.parsing.table import Dialect, Source
from bayesfish.errors import InputError
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import listed, year_list

ROLES = ("year", "quarter", "month", "catch", "effort", "index", "se", "area", "covariate", "series", "fleet", "ignore")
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
    source : path or pandas.DataFrame
        A text file, a workbook, a table, or a file of ASPIC or SPiCT. The catch may be in any unit: biomass and maximum
        sustainable yield come out in it.
    index, se : path or pandas.DataFrame, optional
        JABBA's other two tables, of the indices and of their standard errors on the log scale: a year column, and then
        one column for each index.
    columns : dict, optional
        The header, or a list of headers, for any of the roles year, quarter, month, catch, effort, index, se, area,
        covariate and ignore. A covariate acts on productivity. Several catch columns are fleets, and are summed. In
        long form, `series` is the column that names each row's index; declare it as `fleet` if the rows of a year have
        catches to be summed. Either may be several columns.
    missing_catch : {"error", "estimate", "skip"}, default "error"
        What to do with a catch that is missing inside the series. "estimate" lets a model estimate it, and "skip"
        leaves the gap, for the equilibrium models.
    missing : list of str or float, optional
        Codes that stand for a missing value, such as -999. Blank, NA and dashes always do. An undeclared negative code
        is refused, in a covariate too if it is a row of nines. A far-out 999 or 9999 is warned of.
    decimal : str, optional
        The decimal mark, "." or ",". By default it is taken from the cells that can be read only one way. The reader
        asks for it if none settles whether 1,234 is a thousand or one, and for a column such as 950, 1.200 whatever the
        other columns show. Only in a comma-separated file is a lone 1.234 read the English way, with a warning.
    sheet, index_sheet, se_sheet : str, optional
        The sheet of each table, if a workbook has several.
    units : dict of str to str, optional
        Those of the "catch" and the "effort", for the figures and the report. By default, those in the headers.

    Returns
    -------
    FisheryData
        The checked data, joined on year.

    Raises
    ------
    InputError
        Naming the file, the row, the column and the remedy.

    Warns
    -----
    BayesfishWarning
        For anything that is left out or assumed.

    Notes
    -----
    How the columns are recognised, unless `columns` declares them:

    - A column that is not recognised is left out with a warning. So is one that looks like something about an index,
      such as `survey_sd`, or `cpue_old` beside a plain `cpue`. An index that is recognised from part of its name is
      announced.
    - Catches beside landings, or a total beside its fleets, are taken alone. With landings and discards only, the
      reader asks whether to add them. Fleets in unlike units are refused.
    - With both effort and a catch rate, a warning names the years in which the catch rate is over 5% from catch over
      effort, or a constant ratio that is no power of ten.
    - In the `index` table, times, codes, counts of hauls and interval limits are left out. A column that is constant,
      that looks like codes or years, or that is one of several ages, is refused until it is declared. Every other is an
      index, an effort or a standard error; one whose name does not say so is announced.
    - In long form, the names are in a column of text called series, index, survey, fleet, gear, name or variable, and
      the values in one called value, index or cpue. If there is no catch column, the values may hold the series `catch`
      too, and the series are then recognised as headers would be. Names that differ only in case, accents or spaces are
      refused. Indices keep the file's order if each is in one block, and are otherwise sorted.
    - When the fleets of a long table are added, one with no row for a year counts as zero, and one named as a total is
      left out. Any other column that differs within a year is left out, with a warning.

    Titles, `#` comments, blank rows, empty columns and the row names of R and pandas are skipped. A row of units,
    totals and footnotes are left out with a warning. A catch or an index that is 100 times off both its neighbours is
    warned of.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> data
    yellowfin: catch 1969-1985; index cpue (17 years)
    >>> list(data.to_frame().columns)
    ['catch', 'effort', 'area', 'cpue']
    """
    check_choice("missing_catch option", missing_catch, ("error", "estimate", "skip"))
    declared = headers.declared_roles(columns, ROLES)
    parts = {"catch": (source, sheet), "index": (index, index_sheet), "se": (se, se_sheet)}
    main, index_roles, se_roles = open_tables(parts, Dialect(None, decimal, missing), declared)
    calendars = {roles: Calendar(roles) for roles in (main, index_roles) if roles is not None}
    calendar = calendars[main]

    alone = index_roles is not None
    fleets = [calendar.total(header, shares_factor=alone) for header in catch_headers(main, alone=alone)]
    catch = pd.concat([fleet.values for fleet in fleets], axis=1).sum(axis=1, skipna=False)
    effort = _effort(calendars)
    area = _area(main, calendar) if effort is not None or declared["area"] else None
    covariates = [
        own.level(each, signed=True) for roles, own in calendars.items() for each in roles.declared["covariate"]
    ]
    indices = _own_indices(main, calendar, declared_anywhere=bool(declared["index"]))
    if index_roles is not None:
        wanted = bool(index_roles.declared["index"] or not declared["index"])
        found = read_indices(index_roles, calendars[index_roles], all_columns=True) if wanted else []
        pair_within(index_roles, calendars[index_roles], found)
        indices += found
    effort_index = _link_effort(main, effort, catch, indices)
    pair_within(main, calendar, [each for each in indices if each.column.table is main.table])
    if effort is not None and effort_index and len(fleets) > 1:
        main.table.note(f"the effort {effort.header!r} is taken to be that of all the fleets together.")
    _check_indices(main, index_roles, indices)
    if se_roles is not None:
        own = [each for each in indices if index_roles is None or each.column.table is index_roles.table]
        pair_across(se_roles, Calendar(se_roles), own)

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
    finer = records.finer_than_yearly(fleets, effort, indices, covariates, all_years)
    _explain(fleets, effort, indices, covariates)
    if priors := main.table.priors:
        main.table.note(
            f"it gives priors on {listed(priors)}. The commands use them in place of the defaults; in Python, pass "
            "priors=data.priors to the model."
        )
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
        priors=dict(priors),
        _records=finer,
    )


def _effort(calendars: Mapping[Roles, Calendar]) -> Column | None:
    found = [own.total(header) for roles, own in calendars.items() if (header := roles.one("effort"))]
    if len(found) > 1:
        raise found[1].table.error("the main table has an effort too. Keep one.", column=found[1].header)
    return found[0] if found else None


def _explain(fleets: list[Column], effort: Column | None, indices: list[Index], covariates: list[Column]) -> None:
    for fleet in fleets:
        explain(fleet.table, fleet.header, "the catch" if len(fleets) == 1 else "a part of the catch")
    if effort is not None:
        explain(effort.table, effort.header, "the effort")
    for index in indices:
        derived = "the divisor of the catch in " if effort is not None and index.column.header == effort.header else ""
        explain(index.column.table, index.column.header, f"{derived}the index of abundance {index.name!r}")
        if index.se is not None:
            explain(index.se.table, index.se.header, f"the error of {index.name!r}")
    for each in covariates:
        explain(each.table, each.header, "a covariate")


def _units(fleets: list[Column], effort: Column | None, declared: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(declared, Mapping):
        raise InputError(f"units must be a mapping such as {{'catch': 't'}}, not {declared!r}.")
    table = fleets[0].table
    found = dict[str, str]()
    for fleet in fleets:
        if (unit := table.unit(fleet.header)) and not headers.same_unit(found.setdefault("catch", unit), unit):
            problem = f"it is in {unit} and another fleet in {found['catch']}, so they cannot be added. Convert it."
            raise table.error(problem, column=fleet.header)
    if effort is not None and (unit := effort.table.unit(effort.header)):
        found["effort"] = unit
    return found | {
        check_choice("role of a unit", role, ("catch", "effort")): str(unit) for role, unit in declared.items()
    }


def _by_year(series: list[pd.Series], years: np.ndarray) -> np.ndarray:
    return np.array([each.reindex(years) for each in series], dtype=float).reshape(-1, len(years)).T


def _area(main: Roles, calendar: Calendar) -> pd.Series | None:
    """An undeclared "area" that is not a measure is the name of a place, and is left alone."""
    named = [each for each in main.free if headers.meaning(each) == "area"]
    if not main.declared["area"] and not (len(named) == 1 and main.table.is_measure(named[0])):
        return None
    header = main.required("area")
    explain(main.table, header, "the area")
    return calendar.plain(header).values


def _own_indices(main: Roles, calendar: Calendar, *, declared_anywhere: bool) -> list[Index]:
    if declared_anywhere and not main.declared["index"]:
        return []
    # An effort that the user names is meant to be used, so a ready-made catch rate gives way to it.
    unused = []
    if main.declared["effort"] and not main.declared["index"]:
        unused = main.take(each for each in main.free if "cpue" in {headers.meaning(each), *headers.mentions(each)})
    indices = read_indices(main, calendar, all_columns=False)
    main.free += unused
    return indices


def _link_effort(main: Roles, effort: Column | None, catch: pd.Series, indices: list[Index]) -> str | None:
    """Name the index that is catch per unit effort, after adding it if the table has none."""
    if effort is not None and effort.values.notna().any():
        rates = [each for each in indices if each.is_catch_rate and each.column.table in (main.table, effort.table)]
        effort = replace(effort, values=effort.values.reindex(catch.index))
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
    return rates[0].name if rates else None


def _strangers(main: Roles) -> list[str]:
    """List the columns that are left and could be an index or an effort, the likeliest first."""
    numeric = [header for header in main.free if main.table.has_numbers(header)]
    aside = bookkeeping(main.table, numeric)
    found = [each for each in numeric if each not in aside and headers.meaning(each) not in ("discards", "year")]
    return sorted(found, key=lambda each: main.table.is_text(each) or main.table.is_code(each))


def _check_indices(main: Roles, index_roles: Roles | None, indices: list[Index]) -> None:
    table = (index_roles or main).table
    if not indices and (strangers := _strangers(main)):
        raise main.table.error(
            f"no index or effort was recognised among {quoted(strangers)}. Name each index as in "
            f"{headers.how_to_declare('index', strangers[0])}, or the effort as in "
            f"{headers.how_to_declare('effort', strangers[0])}; or set columns aside with the role 'ignore'."
        )
    names = [each.name for each in indices]
    for name in names:
        if [*names, "year", "catch", "effort", "area"].count(name) > 1:
            raise table.error(f"the name {name!r} is taken, by another index or by a role. Rename the column.")
    check_count(table, len(indices))
    count = sum(int(each.values.count()) for each in indices)
    if (indices or index_roles) and count < MIN_OBSERVATIONS:
        raise table.error(
            f"too few observations: {count} index values, where at least {MIN_OBSERVATIONS} are needed. Add years.",
            column=indices[0].column.header if len(indices) == 1 else None,
        )
