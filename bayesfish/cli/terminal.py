"""Text for a person at a terminal."""

import sys
import textwrap
from collections.abc import Sequence
from typing import Any

from bayesfish.support.text import printable


def show(text: str = "") -> None:
    print(printable(text))


def show_wrapped(text: str) -> None:
    show(textwrap.fill(text, 100, subsequent_indent="  "))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def show_frame(table: Any) -> None:
    """Print a DataFrame of text, with its index as the first column."""
    show_table([table.index.name, *table.columns], list(table.itertuples()))


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table, with the first column set to the left and the numbers to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *rest in (header, ["-" * width for width in widths], *rows):
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        show("  ".join([first.ljust(widths[0]), *cells]).rstrip())
