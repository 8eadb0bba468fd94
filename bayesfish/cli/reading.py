"""Read the table that the options describe."""

import argparse
from typing import Any

from bayesfish.cli.output import csv_text
from bayesfish.cli.terminal import show
from bayesfish.data.examples import example
from bayesfish.data.fishery import FisheryData
from bayesfish.data.read_fishery import read_fishery
from bayesfish.errors import InputError


def read(options: argparse.Namespace) -> None:
    show(csv_text(read_data(options).to_frame().reset_index(), digits=15).rstrip("\n"))


def read_data(options: argparse.Namespace) -> FisheryData:
    return read_fishery(
        options.file or example(options.example),
        index=options.index,
        se=options.se,
        missing_catch=options.missing_catch or "error",
        **_common(options),
    )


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
