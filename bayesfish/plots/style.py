"""One look for every figure, in the colour-blind-safe palette of Okabe and Ito."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bayesfish.inference.fit import Fit
from bayesfish.plots.figure import empty_panels
from bayesfish.plots.layout import width_of
from bayesfish.support.text import printable

BLUE, ORANGE, GREEN, RED, YELLOW, GREY, BLACK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#F0E442",
    "#8C8C8C",
    "k",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", BLACK)
_MOST_MEDIANS = 2.5
MARKERS = "osD^v"
CLASSICAL: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.4, "label": "classical"}
REFERENCE: dict[str, Any] = {"color": BLACK, "linestyle": ":", "linewidth": 1}
TICKS = FuncFormatter(lambda value, _: f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}")
PERCENT = FuncFormatter(lambda value, _: f"{value:.0%}")
# Each label, and the column in whose unit the quantity is.
_QUANTITIES = {
    "catch": ("Catch", "catch"),
    "biomass": ("Biomass", "catch"),
    "ssb": ("Spawning biomass", "catch"),
    "fbar": ("Mean F", None),
    "spr": ("Spawning potential ratio", None),
    "depletion": ("Biomass / unfished", None),
    "recruits": ("Recruits", None),
    "production": ("Production a year", "catch"),
    "msy": ("MSY", "catch"),
    "b_msy": ("Bmsy", "catch"),
    "effort": ("Effort", "effort"),
    "effort_msy": ("Effort at MSY", "effort"),
    "harvest_rate": ("Harvest rate (catch / biomass)", None),
    "harvest_msy": ("{rate}msy", None),
    "b_over_b_msy": ("B / Bmsy", None),
    "harvest_over_harvest_msy": ("{rate} / {rate}msy", None),
}


def plain(text: object) -> str:
    """Make a user's text safe from Matplotlib's reading of $...$ as mathematics and of _name as hidden."""
    return printable(str(text)).replace("$", r"\$").lstrip("_")


def name(text: object, most: int = 26) -> str:
    """Give a user's name for something, with its middle left out if it would not fit."""
    whole = " ".join(str(text).split())
    return plain(whole if len(whole) <= most else f"{whole[: most - 9]}…{whole[-8:]}")


def sentence(key: object) -> str:
    return str(key).replace("_", " ").capitalize()


def quantity(key: str, units: Mapping[str, str], rate: str = "F") -> str:
    """Give the label of an axis, with its unit. `rate` is the symbol of the harvest rate."""
    if key not in _QUANTITIES:
        return name(key)
    template, measure = _QUANTITIES[key]
    label = template.format(rate=rate)
    if measure and measure in units:
        return f"{label} ({name(units[measure], 16)})"
    return f"{label} (units of the catch)" if measure == "catch" and key not in ("catch", "ssb") else label


def look(place: int) -> dict[str, Any]:
    """Give a colour and a marker. The pair repeats only after 35."""
    return {"color": PALETTE[place % len(PALETTE)], "marker": MARKERS[place % len(MARKERS)]}


def name_rows(panel: Axes, names: Iterable[object], *, labels: bool = True, most: int = 26) -> np.ndarray:
    """Give each name a row, from the top, and return their places."""
    shown = [name(each, most) * labels for each in names]
    panel.set_yticks(range(len(shown)), shown)
    panel.set_ylim(len(shown) - 0.4, -0.6)
    panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    panel.xaxis.set_major_formatter(TICKS)
    return np.arange(len(shown))


def title_of(fit: Fit, subject: str) -> str:
    return f"{fit.title()}: {subject}"


def panels(
    title: str, count: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4.6)
) -> tuple[Figure, list[Axes]]:
    """Make a figure with `count` panels of this size."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = max(size[0] * columns, 6.5)
    figure = empty_panels(count, columns)
    figure.set_size_inches(width, size[1] * rows + 0.7)
    # Wrapping measures the title again at each word.
    figure.suptitle(plain(title), fontsize=12, wrap=width_of(plain(title), 12) > width)
    for panel in figure.axes:
        panel.yaxis.set_major_formatter(TICKS)
    return figure, figure.axes


def some_of(options: list[Any], most: int) -> list[Any]:
    """Pick as many options as a figure has room for, evenly spread, with the first and the last."""
    return [options[i] for i in np.unique(np.linspace(0, len(options) - 1, most).round().astype(int))]


def probability_axis(panel: Axes, label: str) -> None:
    panel.set(ylabel=label, ylim=(-0.02, 1.02))
    panel.yaxis.set_major_formatter(PERCENT)


def year_axis(panel: Axes) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    panel.set_xlabel("Year")


def ranges(panel: Axes, places: Any, table: pd.DataFrame, color: Any, *, vertical: bool) -> None:
    """Draw a line from each lower limit to its upper one. A boundless interval is dotted, and runs past the median."""
    boundless = np.isinf(table["upper"].to_numpy())
    upper = np.where(boundless, 3 * table["median"].replace(np.inf, np.nan), table["upper"])
    styles: Any = [":" if each else "-" for each in boundless]
    (panel.vlines if vertical else panel.hlines)(places, table["lower"], upper, colors=color, linestyles=styles)


def band(panel: Axes, table: pd.DataFrame, color: str = BLUE, label: str = "median and 95% interval") -> None:
    finite = table.replace(np.inf, np.nan)
    panel.fill_between(table.index, finite["lower"], finite["upper"], color=color, alpha=0.22, linewidth=0)
    panel.plot(table.index, finite["median"], color=color, label=label)


def readable_top(table: pd.DataFrame) -> float:
    """Give the top of an axis. An interval that is many times its median runs off it, and leaves the median legible."""
    finite = table[["median", "upper"]].replace(np.inf, np.nan).max().fillna(np.inf)
    return float(np.nan_to_num(1.05 * min(finite["upper"], _MOST_MEDIANS * finite["median"]), posinf=1)) or 1.0


def legend(figure: Figure, columns: int = 4) -> None:
    """Put one legend below the panels, with each label once."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    widths = [width_of(label) + 0.6 for label in entries]
    while columns > 1 and sum(part.max(initial=0) for part in np.array_split(widths, columns)) > figure.get_figwidth():
        columns -= 1
    figure.legend(entries.values(), entries, loc="lower center", ncols=columns, frameon=False, fontsize=9)
