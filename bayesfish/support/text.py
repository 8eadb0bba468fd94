"""Numbers and names as a reader should see them."""

import html
import math
import re
from collections.abc import Callable, Iterable
from typing import Any


def printable(text: str) -> str:
    """Replace the control characters that a name in a user's file could hold."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", "?", text)


def digits(value: float) -> str:
    """Write a number to three significant digits, which is all that an assessment knows."""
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


def with_limits(median: float, lower: float, upper: float) -> str:
    limits = interval(lower, upper)
    return f"{digits(median)} ({limits})" if limits else digits(median)


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else "-" if math.isnan(share) else f"{share:.0%}"


def compared(change: float) -> str:
    """Put a relative change in words that go before what it is compared with."""
    return f"{abs(change):.0%} {'more' if change > 0 else 'less'} than" if abs(change) >= 0.005 else "the same as"


def share_text(share: float) -> str:
    """Write a share that is known to be above zero, for use in a sentence."""
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def year_list(years: Iterable[int]) -> str:
    """Write years as a reader would: 1936, 1940-1942."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def listed(names: Iterable[str]) -> str:
    """Join names as "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def notebook_html(title: str, cautions: Iterable[str], table: Any) -> str:
    """Write a heading, warnings and a DataFrame as HTML, with classes that keep $...$ from being read as math."""
    warnings = "".join(f"<p>&#9888; {html.escape(caution)}</p>" for caution in cautions)
    body = f"<p><b>{html.escape(title)}</b></p>{warnings}{table.to_html()}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def with_unit(amount: str, unit: str | None) -> str:
    """A unit that is itself a number, such as 1,000 t, goes in brackets."""
    return amount + ("" if not unit else f" (in {unit})" if unit[0].isdigit() else f" {unit}")
