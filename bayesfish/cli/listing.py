"""The commands that list and print what comes with the package."""

import argparse
import textwrap
from collections.abc import Mapping

from bayesfish.cli.terminal import show
from bayesfish.data import catalogue
from bayesfish.data.examples import DESCRIPTIONS, example
from bayesfish.errors import unknown


def examples(options: argparse.Namespace) -> None:
    if options.name is None:
        _list(DESCRIPTIONS)
    else:
        show(example(options.name).read_text(encoding="utf-8").rstrip())


def models(options: argparse.Namespace) -> None:
    entries = catalogue.entries()
    if options.name is None:
        _list({name: catalogue.description(path) for name, path in entries.items()})
    elif options.name in entries:
        show(entries[options.name].read_text(encoding="utf-8").rstrip())
    else:
        raise unknown("model", options.name, entries)


def _list(descriptions: Mapping[str, str]) -> None:
    width = max(map(len, descriptions)) + 2
    for name, text in descriptions.items():
        show(textwrap.fill(text, 100, initial_indent=name.ljust(width), subsequent_indent=" " * width))
