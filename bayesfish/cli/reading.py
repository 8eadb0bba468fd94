"""Read the table that the options describe."""

import argparse
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.assessment.loading import read_model
from bayesfish.cli.arguments import given, pairs
from bayesfish.cli.terminal import show
from bayesfish.data.examples import UNITS, example
from bayesfish.data.fishery import FisheryData
from bayesfish.data.kinds import holds_lengths, reader_for
from bayesfish.data.measurements import Measurements
from bayesfish.data.parsing.ages.sources import holds_ages
from bayesfish.data.parsing.lengths.rows import ROLES as LENGTH_ROLES
from bayesfish.data.parsing.table import Dialect
from bayesfish.data.read_fishery import ROLES as FISHERY_ROLES
from bayesfish.data.read_fishery import read_fishery
from bayesfish.data.read_lengths import read_lengths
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
    "read_lengths": ("lengths", ("midpoints", "plus_bin", "bin_width", "fleet", "lengths_sheet", "unit")),
    "read_recruitment": ("spawners and recruits", ("lag", "same_units")),
    "read_measurements": ("measurements", ()),
    "read_fleets": ("fleets", ()),
    "read_vessels": ("vessels", ()),
}


def read(options: argparse.Namespace) -> None:
    logging.getLogger("bayesfish.data").setLevel(logging.DEBUG)
    data = _read_unaided(options) if options.model is None else read_for([read_model(options.model)], options)
    show(csv_text(_as_read(data), digits=15).rstrip("\n"))


def _read_unaided(options: argparse.Namespace) -> Any:
    """Whole counts at length are measurements, for the mortality models. Raised ones can only be a catch's lengths."""
    kind = kind_of(options)
    try:
        return read_as(kind, options)
    except InputError:
        if kind == "read_measurements" and has_lengths(options):
            return read_as("read_lengths", options)
        raise


def kind_of(options: argparse.Namespace) -> str:
    """Name the reader for the files, when no model says."""
    if options.lengths is not None or _given_for("read_lengths", options).keys() - {"unit"}:
        return "read_lengths"
    if has_ages(options):
        return "read_ages"
    if getattr(options, "lag", None) is not None or getattr(options, "same_units", False):
        return "read_recruitment"
    if options.index is not None:
        return "read_fishery"
    dialect = Dialect(options.sheet, options.decimal, options.missing)
    return reader_for(table_of(options), dialect, _common(options)["columns"])


def has_ages(options: argparse.Namespace) -> bool:
    """Tell whether the data are at age. A folder can be nothing else."""
    path = table_of(options)
    return path.is_dir() or options.fbar is not None or options.no_plus_group or holds_ages(path)


def has_lengths(options: argparse.Namespace) -> bool:
    """Tell whether there are lengths to assess from: by --lengths, or in a FILE of lengths with no ages."""
    kind = kind_of(options)
    dialect = Dialect(options.sheet, options.decimal, options.missing)
    return kind == "read_lengths" or (kind == "read_measurements" and holds_lengths(table_of(options), dialect))


def has_catches_beside_lengths(options: argparse.Namespace) -> bool:
    return options.lengths is not None and bool(options.file or options.example)


def _as_read(data: Any) -> pd.DataFrame:
    """Tabulate the data in a form that is read back as the same data."""
    if isinstance(data, FisheryData):
        return as_table(data)
    return data.to_frame().reset_index(drop=isinstance(data, Measurements))


def read_for(models: Sequence[Model[Any]], options: argparse.Namespace) -> Any:
    kind = workings_of(models[0]).reader
    if kind != "read_lengths" and getattr(options, "lengths", None):
        raise InputError(f"{models[0].name} has no use for --lengths. Leave it out, or use lbspr or length_based.")
    if kind != "read_ages" and table_of(options).is_dir():
        raise InputError(
            f"{table_of(options)}: a folder holds data at age, and {models[0].name} takes one table. Give a file."
        )
    if kind == "read_lengths":
        return read_as(kind, options)
    return READERS[kind](table_of(options), **reader_options(models, options))


def read_as(kind: str, options: argparse.Namespace) -> Any:
    if kind == "read_lengths" and has_catches_beside_lengths(options):
        return _catches_and_lengths(options)
    return READERS[kind](table_of(options), **_options_of(kind, options))


def _catches_and_lengths(options: argparse.Namespace) -> Any:
    """Give each of the two tables the options that are its own. A role that both could have is the catches'."""

    def part(kind: str, other: str, roles: Sequence[str], unit: Callable[[str], bool], **more: Any) -> Any:
        columns = [text for text in options.column if text.partition("=")[0].strip().lower() in roles]
        units = [text for text in options.unit or () if unit(text.strip())]
        own = vars(options) | dict.fromkeys(_KINDS[other][1]) | {"column": columns, "unit": units} | more
        return _options_of(kind, argparse.Namespace(**own))

    declared = [role for role, _ in pairs(options.column, "--column", "catch=Tonnage", "ROLE=HEADER")]
    of_lengths = [role for role in LENGTH_ROLES if role not in FISHERY_ROLES]
    of_catches = [role.lower() for role in declared if role.lower() not in of_lengths]
    catches = part("read_fishery", "read_lengths", of_catches, lambda text: not text.startswith("length"))
    lengths = part(
        "read_lengths", "read_fishery", of_lengths, lambda text: text.startswith("length"), sheet=None, example=None
    )
    return read_lengths(options.lengths, catches=read_fishery(table_of(options), **catches), **lengths)


def reader_options(models: Sequence[Model[Any]], options: argparse.Namespace) -> dict[str, Any]:
    chosen = _options_of(workings_of(models[0]).reader, options)
    covariates = getattr(models[0], "covariates", None)
    if covariates and chosen["columns"].setdefault("covariate", list(covariates)) != list(covariates):
        raise InputError("the model file names its covariates. Leave out --column covariate=.")
    return usual_options(models) | chosen


def _given_for(kind: str, options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in given(options, *_KINDS[kind][1]).items() if value is not False}


def _options_of(kind: str, options: argparse.Namespace) -> dict[str, Any]:
    table, own = _KINDS[kind]
    chosen = {name: value for each in _KINDS for name, value in _given_for(each, options).items()}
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
    if "lengths_sheet" in chosen:
        common["sheet"] = chosen.pop("lengths_sheet")
    return chosen | common


def table_of(options: argparse.Namespace) -> Path:
    """Give FILE or the example; or the lengths, if they are all that there is."""
    path = options.file or (options.example and example(options.example)) or options.lengths
    if not path:
        raise InputError("there are no data. Give FILE, --example NAME or --lengths FILE.")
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
