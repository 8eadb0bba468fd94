"""Text for a person at a terminal."""

import math
import re
import sys
import textwrap
from collections.abc import Callable, Sequence


def printable(text: str) -> str:
    """Without the control characters that a name in a user's file could hold."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def show(text: str = "") -> None:
    print(printable(text))


def show_wrapped(text: str) -> None:
    show(textwrap.fill(text, 100, subsequent_indent="  "))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def digits(value: float) -> str:
    """Three significant digits, which is all that an assessment knows."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    rounded = float(f"{value:.3g}")
    if 100 <= abs(rounded) < 1e12:
        return f"{rounded:,.0f}"
    return f"{value:#.3g}" if value else "0"


def interval(lower: float, upper: float, text: Callable[[float], str] = digits) -> str:
    return f"{text(lower)} to {text(upper)}" if lower < upper and not math.isclose(lower, upper) else ""


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else "-" if math.isnan(share) else f"{share:.0%}"


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """The first column is set to the left, and the numbers to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *rest in (header, ["-" * width for width in widths], *rows):
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        show("  ".join([first.ljust(widths[0]), *cells]).rstrip())
