"""Read the table that the options describe."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesfish.cli.arguments import given, pairs
from bayesfish.cli.terminal import show
from bayesfish.data.examples import UNITS, example
from bayesfish.data.headers import meaning
from bayesfish.data.measurements import role_of
from bayesfish.data.readers import READERS
from bayesfish.data.roles import Roles
from bayesfish.data.table import Dialect
from bayesfish.errors import InputError
from bayesfish.inference.model import Model
from bayesfish.inference.workings import usual_options, workings_of
from bayesfish.support.files import csv_text

# For each reader: what its table holds, and the options that are its own.
_KINDS = {
    "read_fishery": ("catches", ("index", "se", "index_sheet", "se_sheet", "missing_catch", "unit")),
    "read_recruitment": ("spawners and recruits", ("lag", "same_units")),
    "read_measurements": ("measurements", ()),
    "read_fleets": ("fleets", ()),
    "read_vessels": ("vessels", ()),
}


def read(options: argparse.Namespace) -> None:
    kind = _kind(options)
    data = READERS[kind](_table(options), **_options_of(kind, options))
    show(csv_text(data.to_frame().reset_index(drop=kind == "read_measurements"), digits=15).rstrip("\n"))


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
        return "read_recruitment"
    # A table of catches may well have a column of mean lengths, or of F.
    measured = named & {"age", "age_from", "age_to", "recaptures", "released", "time_start"} or (
        "catch" not in named and named & {"length", "total_mortality", "natural_mortality", "weight"}
    )
    return "read_measurements" if measured else "read_fishery"


def read_for(models: Sequence[Model[Any]], options: argparse.Namespace) -> Any:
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
    return chosen | _common(options)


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
