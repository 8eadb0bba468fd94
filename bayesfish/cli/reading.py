"""Read the table that the options describe."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.assessment.loading import read_model
from bayesfish.cli.arguments import given, pairs
from bayesfish.cli.terminal import show
from bayesfish.data.examples import UNITS, example
from bayesfish.data.fishery import FisheryData
from bayesfish.data.kinds import reader_for
from bayesfish.data.measurements import Measurements
from bayesfish.data.parsing.ages.sources import holds_ages
from bayesfish.data.parsing.table import Dialect
from bayesfish.data.readers import READERS
from bayesfish.data.writing import as_table
from bayesfish.errors import InputError
from bayesfish.inference.model import Model
from bayesfish.inference.workings import usual_options, workings_of
from bayesfish.support.files import csv_text

# For each reader: what its table holds, and the options that are its own.
_KINDS = {
    "read_fishery": ("catches", ("index", "se", "index_sheet", "se_sheet", "missing_catch", "unit")),
    "read_ages": ("data at age", ("fbar", "no_plus_group", "unit")),
    "read_recruitment": ("spawners and recruits", ("lag", "same_units")),
    "read_measurements": ("measurements", ()),
    "read_fleets": ("fleets", ()),
    "read_vessels": ("vessels", ()),
}


def read(options: argparse.Namespace) -> None:
    logging.getLogger("bayesfish.data").setLevel(logging.DEBUG)
    if options.model is None:
        kind = _kind(options)
        data = READERS[kind](_table(options), **_options_of(kind, options))
    else:
        data = read_for([read_model(options.model)], options)
    show(csv_text(_as_read(data), digits=15).rstrip("\n"))


def _kind(options: argparse.Namespace) -> str:
    if has_ages(options):
        return "read_ages"
    if options.lag is not None or options.same_units:
        return "read_recruitment"
    if options.index is not None:
        return "read_fishery"
    dialect = Dialect(options.sheet, options.decimal, options.missing)
    return reader_for(_table(options), dialect, _common(options)["columns"])


def has_ages(options: argparse.Namespace) -> bool:
    """Tell whether the data are at age. A folder can be nothing else."""
    path = _table(options)
    return path.is_dir() or options.fbar is not None or options.no_plus_group or holds_ages(path)


def _as_read(data: Any) -> pd.DataFrame:
    """Tabulate the data in a form that is read back as the same data."""
    if isinstance(data, FisheryData):
        return as_table(data)
    return data.to_frame().reset_index(drop=isinstance(data, Measurements))


def read_for(models: Sequence[Model[Any]], options: argparse.Namespace) -> Any:
    if workings_of(models[0]).reader != "read_ages" and _table(options).is_dir():
        raise InputError(
            f"{options.file}: a folder holds data at age, and {models[0].name} takes one table. Give a file."
        )
    return READERS[workings_of(models[0]).reader](_table(options), **reader_options(models, options))


def reader_options(models: Sequence[Model[Any]], options: argparse.Namespace) -> dict[str, Any]:
    chosen = _options_of(workings_of(models[0]).reader, options)
    covariates = getattr(models[0], "covariates", None)
    if covariates and chosen["columns"].setdefault("covariate", list(covariates)) != list(covariates):
        raise InputError("the model file names its covariates. Leave out --column covariate=.")
    return usual_options(models) | chosen


def _options_of(kind: str, options: argparse.Namespace) -> dict[str, Any]:
    table, own = _KINDS[kind]
    chosen = given(options, *(name for _, names in _KINDS.values() for name in names))
    chosen = {name: value for name, value in chosen.items() if value is not False}
    for name in chosen:
        if name not in own:
            raise InputError(f"--{name.replace('_', '-')} does not apply to a table of {table}. Leave it out.")
    if "unit" in own:
        bundled = UNITS.get(getattr(options, "example", ""), {})
        chosen["units"] = bundled | dict(pairs(chosen.pop("unit", []), "--unit", "catch=t"))
    common = _common(options)
    if kind == "read_ages":
        if common.pop("columns") or common.pop("sheet"):
            raise InputError("data at age are known by the names of their tables. Leave out --column and --sheet.")
        chosen["plus_group"] = not chosen.pop("no_plus_group", False)
    return chosen | common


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
