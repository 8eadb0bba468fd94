"""Priors that differ from stock to stock, from a table, a TOML file or CMSY's ID file."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.batches.choices import Choices
from bayesfish.data.parsing import headers
from bayesfish.data.parsing.roles import quoted
from bayesfish.data.parsing.table import Dialect, Table
from bayesfish.errors import InputError, located, unknown, warn
from bayesfish.priors import LogNormal
from bayesfish.support.files import read_toml
from bayesfish.support.text import listed

_IN_OWN_TERMS = ("natural_mortality", "max_age", "initial_depletion")
_RANGES = ("r", "stb", "intb", "endb")
_NUMBERS = (*(f"{name}{end}" for name in _RANGES for end in ("low", "hi")), "intyr", "startyear", "endyear", "ecreep")
_WORDS = ("stock", "resilience", "btype")


def priors_by_stock(given: Any, stocks: list[str], decimal: str | None) -> dict[str, Choices]:
    """Read each stock's priors from a mapping, a TOML file with a table for each, or a table with a row for each."""
    place = str(given) if isinstance(given, str | Path) else "priors"
    of_cmsy: dict[str, Choices] = {}
    if isinstance(given, str | Path) and Path(given).suffix.lower() == ".toml":
        given = read_toml(Path(given))
    elif isinstance(given, str | Path | pd.DataFrame):
        table = Table(given, Dialect(decimal=decimal), lambda cell: True, "table of priors", margins=False)
        if is_id_file(table):
            of_cmsy = choices_by_stock(table)
            given = {name: each.priors for name, each in of_cmsy.items()}
        else:
            given = _priors_in_table(table)
    with located(place):
        if not isinstance(given, Mapping) or not all(isinstance(each, Mapping) for each in given.values()):
            raise InputError('give each stock its own priors, as in [cod] and then r = { dist = "lognormal", ... }.')
        absent = [str(name) for name in given if str(name) not in stocks]
        without = [name for name in stocks if name not in map(str, given)]
        for name in absent:  # A misspelt name would leave its stock with the default priors.
            if get_close_matches(headers.folded(name), map(headers.folded, without), 1, 0.8):
                raise unknown("stock", name, without)
    if absent:
        warn(f"{place}: not used, as they are not among the stocks: {listed(absent)}.")
    return {str(name): Choices(dict(priors)) for name, priors in given.items()} | of_cmsy


def _priors_in_table(table: Table) -> dict[str, dict[str, Any]]:
    """Read the priors in a table whose first column names the stock.

    Each other column is a trait, a start in words, or one number of a lognormal prior.
    """
    stock, *columns = table.headers
    rows: list[dict[str, dict[str, Any]]] = [{} for _ in table.row_numbers]
    said: list[dict[str, Any]] = [{} for _ in table.row_numbers]
    for header in columns:
        if header in _IN_OWN_TERMS:
            _read_own_terms(table, header, said)
            continue
        match = re.fullmatch(r"(.+?)_(low|high|median|log_sd|cv)", header)
        if not match and headers.words(header) != ["resilience"]:
            forms = f"resilience; {'; '.join(_IN_OWN_TERMS)}; "
            forms += "NAME_low and NAME_high; or NAME_median with NAME_log_sd or NAME_cv"
            raise table.error(f"this is not a part of a prior. The columns are: {forms}.", column=header)
        name, key = match.groups() if match else ("resilience", "class")
        values = table.amounts(header).tolist() if match else table.cells(header)
        for row, value, blank in zip(rows, values, table.is_blank(header, range(len(rows))), strict=True):
            if not blank:
                row.setdefault(name, {"dist": "lognormal"})[key] = value
    for number, row in enumerate(rows):
        if resilience := row.pop("resilience", None):
            if {"r", "harvest_msy"} & set(row):
                raise table.error("resilience and r or harvest_msy say the same thing. Give one.", number)
            # The classes are for Schaefer's r. As a harvest rate, they mean the same under every curve.
            with located(f"{table.place}, row {table.row_numbers[number]}"):
                r = LogNormal.from_resilience(resilience["class"])
            row["harvest_msy"] = {"dist": "lognormal", "median": r.median / 2, "log_sd": r.log_sd}
        for name, prior in row.items():
            if ("low" in prior) != ("high" in prior):
                raise table.error(f"{name}_low and {name}_high go together. Give both or neither.", number)
            if "low" in prior:
                prior["between"] = [prior.pop("low"), prior.pop("high")]
    found = {}
    for name, (first, *more) in table.groups(stock).items():
        if more:
            raise table.error(f"{name!r} has an earlier row too. Give each stock one row.", more[0], stock)
        if {"r", "harvest_msy"} & set(rows[first]) and "harvest_msy" in said[first]:
            raise table.error("two columns give this stock's productivity. Leave one blank.", first)
        if "initial_depletion" in set(rows[first]) & set(said[first]):
            raise table.error("two columns give this stock's initial depletion. Leave one blank.", first)
        found[name] = rows[first] | said[first]
    return found


def _read_own_terms(table: Table, header: str, said: list[dict[str, Any]]) -> None:
    of_start = header == "initial_depletion"
    values = table.cells(header) if of_start else table.amounts(header).tolist()
    for number, (value, blank) in enumerate(zip(values, table.is_blank(header, range(len(said))), strict=True)):
        if blank:
            continue
        if of_start:
            said[number][header] = str(value).lower()
        elif said[number].setdefault("harvest_msy", {header: value}) != {header: value}:
            raise table.error("two columns give this stock's productivity. Leave one blank.", number)


def is_id_file(table: Table) -> bool:
    names = set(map(_key, table.headers))
    return "stock" in names and bool(names & {"rhi", "stblow", "endblow", "btype"})


def choices_by_stock(table: Table) -> dict[str, Choices]:
    header = {_key(each): each for each in table.headers}
    if unused := [each for key, each in header.items() if key not in (*_NUMBERS, *_WORDS)]:
        warn(f"{table.place}: not used: {quoted(unused)}.")
    numbers = {key: table.amounts(header[key]) for key in _NUMBERS if key in header}
    found = {}
    for name, (row, *more) in table.groups(header["stock"]).items():
        if more:
            raise table.error(f"{name!r} has an earlier row too. Give each stock one row.", more[0], header["stock"])
        given: dict[str, Any] = {key: float(each[row]) for key, each in numbers.items() if np.isfinite(each[row])}
        for key in set(_WORDS) & set(header):
            cell = table.cells(header[key])[row]
            if cell == "None" or not table.is_blank(header[key], [row])[0]:  # A btype of None is a choice.
                given[key] = str(cell).lower()
        with located(f"{table.place}, row {table.row_numbers[row]}"):
            found[name] = _choices(given)
    return found


def _key(header: str) -> str:
    return "".join(headers.words(header))


def _choices(given: dict[str, Any]) -> Choices:
    quantities = {"r": "r", "stb": "initial_depletion", "endb": "depletion"}
    if "intyr" in given:
        quantities["intb"] = f"depletion[{given['intyr']:.0f}]"
    priors: dict[str, Any] = {}
    for key in _RANGES:
        ends = [given[f"{key}{end}"] for end in ("low", "hi") if f"{key}{end}" in given]
        if len(ends) == 1 or (ends and key not in quantities):
            raise InputError(f"{key}.low and {key}.hi go together, and those of intb with int.yr. Give all or none.")
        if ends:
            priors[quantities[key]] = LogNormal.between(*ends)
    if "r" not in priors and "resilience" in given:
        priors["r"] = LogNormal.from_resilience(given["resilience"])
    if given.get("ecreep") and given.get("btype") == "cpue":
        priors["catchability_creep"] = {"dist": "fixed", "value": given["ecreep"] / 100}
    if given.get("btype") == "biomass":
        priors["q"] = {"dist": "fixed", "value": 1}
    first, last = (int(given[key]) if key in given else None for key in ("startyear", "endyear"))
    return Choices(priors, first, last, given.get("btype"), of_cmsy=True)
