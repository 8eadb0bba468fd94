"""Read the table that the options describe."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesfish.cli.arguments import given
from bayesfish.cli.output import csv_text
from bayesfish.cli.terminal import show
from bayesfish.data.examples import example
from bayesfish.data.fishery import FisheryData
from bayesfish.data.read_fishery import read_fishery
from bayesfish.data.recruitment import RecruitmentData, looks_like_recruitment, read_recruitment
from bayesfish.data.table import Dialect
from bayesfish.errors import InputError
from bayesfish.inference.model import Model


def read(options: argparse.Namespace) -> None:
    common = _common(options)
    dialect = Dialect(options.sheet, options.decimal, options.missing)
    paired = options.lag is not None or options.same_units or {"spawners", "recruits"} & set(common["columns"])
    paired = paired or (options.index is None and looks_like_recruitment(_table(options), dialect))
    data = _read_pairs(options, ()) if paired else _read_fishery(options)
    show(csv_text(data.to_frame().reset_index(), digits=15).rstrip("\n"))


def read_for(models: Sequence[Model[Any, Any]], options: argparse.Namespace) -> FisheryData | RecruitmentData:
    if models[0].family == "recruitment":
        return _read_pairs(options, getattr(models[0], "covariates", None))
    if options.missing_catch is None and all(model.family == "equilibrium" for model in models):
        options.missing_catch = "skip"
    return _read_fishery(options)


def _read_fishery(options: argparse.Namespace) -> FisheryData:
    _refuse(options, ("lag", "same_units"), "a table of catches")
    return read_fishery(_table(options), **given(options, "index", "se", "missing_catch"), **_common(options))


def _read_pairs(options: argparse.Namespace, covariates: Sequence[str] | None) -> RecruitmentData:
    _refuse(options, ("index", "se", "missing_catch"), "a table of spawners and recruits")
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
        raise InputError(f"{path.name} is not a table. A stock file goes to simulate, and a model file to --model.")
    return path


def _common(options: argparse.Namespace) -> dict[str, Any]:
    columns: dict[str, list[str]] = {}
    for declaration in options.column:
        role, _, header = declaration.partition("=")
        if not header:
            raise InputError(f"--column takes ROLE=HEADER, such as --column catch=Tonnage, not {declaration!r}.")
        columns.setdefault(role.strip().lower(), []).append(header.strip())
    return {
        "columns": columns,
        "missing": options.missing,
        "decimal": options.decimal,
        "sheet": options.sheet,
    }
