"""Read CMSY's ID file, which has a row of priors for each stock."""

from typing import Any

import numpy as np

from bayesfish.batches.choices import Choices
from bayesfish.data import headers
from bayesfish.data.roles import quoted
from bayesfish.data.table import Table
from bayesfish.errors import InputError, located, warn
from bayesfish.priors import LogNormal

_RANGES = ("r", "stb", "intb", "endb")
_NUMBERS = (*(f"{name}{end}" for name in _RANGES for end in ("low", "hi")), "intyr", "startyear", "endyear", "ecreep")
_WORDS = ("stock", "resilience", "btype")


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
