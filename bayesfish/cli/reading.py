"""Read the table that the options describe."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesfish.cli.arguments import given, pairs
from bayesfish.cli.terminal import show
from bayesfish.data.examples import UNITS, example
from bayesfish.data.fishery import FisheryData
from bayesfish.data.headers import meaning
from bayesfish.data.measurements import Measurements, read_measurements, role_of
from bayesfish.data.read_fishery import read_fishery
from bayesfish.data.recruitment import RecruitmentData, read_recruitment
from bayesfish.data.roles import Roles
from bayesfish.data.table import Dialect
from bayesfish.errors import InputError
from bayesfish.files import csv_text
from bayesfish.inference.model import Model

_OF_FISHERIES = ("index", "se", "index_sheet", "se_sheet", "missing_catch")


def read(options: argparse.Namespace) -> None:
    readers: dict[str, Any] = {"fishery": _read_fishery, "pairs": _read_pairs, "measurements": _read_measurements}
    data = readers[_kind(options)](options)
    show(csv_text(data.to_frame().reset_index(drop=isinstance(data, Measurements)), digits=15).rstrip("\n"))


def _kind(options: argparse.Namespace) -> str:
    """What sort of table this is, from the options and the names of its columns."""
    named = set(_common(options)["columns"])
    if options.index is None:
        with suppress(InputError):  # The reader will say what is wrong.
            dialect = Dialect(options.sheet, options.decimal, options.missing)
            table = Roles.open(
                _table(options), dialect, {}, recognise=lambda name: meaning(name) or role_of(name)
            ).table
            named |= {role for name in table.headers for role in (meaning(name), role_of(name)) if role}
    if options.lag is not None or options.same_units or {"spawners", "recruits"} <= named:
        return "pairs"
    # A table of catches may well have a column of mean lengths, or of F.
    measured = named & {"age", "age_from", "age_to", "recaptures", "released", "time_start"} or (
        "catch" not in named and named & {"length", "total_mortality", "natural_mortality", "weight"}
    )
    return "measurements" if measured else "fishery"


def read_for(models: Sequence[Model[Any, Any]], options: argparse.Namespace) -> Any:
    if models[0]._data_type is Measurements:
        return _read_measurements(options)
    if models[0].family == "recruitment":
        return _read_pairs(options, getattr(models[0], "covariates", None))
    if options.missing_catch is None and all(model.family == "equilibrium" for model in models):
        options.missing_catch = "skip"
    return _read_fishery(options)


def _read_measurements(options: argparse.Namespace) -> Measurements:
    _refuse(options, (*_OF_FISHERIES, "unit", "lag", "same_units"), "a table of measurements")
    return read_measurements(_table(options), **_common(options))


def _read_fishery(options: argparse.Namespace) -> FisheryData:
    _refuse(options, ("lag", "same_units"), "a table of catches")
    units = UNITS.get(options.example, {}) | dict(pairs(options.unit or [], "--unit", "catch=t"))
    return read_fishery(_table(options), units=units, **given(options, *_OF_FISHERIES), **_common(options))


def _read_pairs(options: argparse.Namespace, covariates: Sequence[str] | None = None) -> RecruitmentData:
    _refuse(options, (*_OF_FISHERIES, "unit"), "a table of spawners and recruits")
    common = _common(options)
    if covariates and common["columns"].setdefault("covariate", list(covariates)) != list(covariates):
        raise InputError("the model file names its covariates. Leave out --column covariate=.")
    return read_recruitment(_table(options), **given(options, "lag", "same_units"), **common)


def _refuse(options: argparse.Namespace, names: Sequence[str], table: str) -> None:
    for name, value in given(options, *names).items():
        if value is not False:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {table}. Leave it out.")


def _table(options: argparse.Namespace) -> Path:
    path = options.file or example(options.example)
    if path.suffix == ".toml":
        raise InputError(f"{path.name} is not a table. Such a file goes to simulate, to yield or to --model.")
    return path


def _common(options: argparse.Namespace) -> dict[str, Any]:
    columns: dict[str, list[str]] = {}
    for role, header in pairs(options.column, "--column", "catch=Tonnage", "ROLE=HEADER"):
        columns.setdefault(role.lower(), []).append(header)
    return {
        "columns": columns,
        "missing": options.missing,
        "decimal": options.decimal,
        "sheet": options.sheet,
    }
