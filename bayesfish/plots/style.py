"""One look for every figure, in the colour-blind-safe palette of Okabe and Ito."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from bayesfish.inference.fit import Fit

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
MARKERS = "osD^v"
CLASSICAL: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.4, "label": "classical"}
REFERENCE: dict[str, Any] = {"color": BLACK, "linestyle": ":", "linewidth": 1}
TICKS = FuncFormatter(lambda value, _: f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}")


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a bare figure only once pyplot is loaded."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def plain(text: object) -> str:
    """A user's text, safe from Matplotlib's reading of $...$ as mathematics and of _name as hidden."""
    return str(text).replace("$", r"\$").lstrip("_")


def title_of(fit: Fit, subject: str) -> str:
    return f"{fit._title()}: {subject}"


def panels(
    title: str, count: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4.6)
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels of this size."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = _Figure(figsize=(max(size[0] * columns, 6.5), size[1] * rows + 0.7), dpi=120, layout="constrained")
    figure.suptitle(plain(title), fontsize=12, wrap=True)
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
        panel.yaxis.set_major_formatter(TICKS)
    return figure, axes


def some_of(options: list[Any], most: int) -> list[Any]:
    """As many as a figure has room for, evenly spread, with the first and the last."""
    return [options[i] for i in np.unique(np.linspace(0, len(options) - 1, most).round().astype(int))]


def probability_axis(panel: Axes, label: str) -> None:
    panel.set(ylabel=label, ylim=(-0.02, 1.02))
    panel.yaxis.set_major_formatter(PercentFormatter(1))


def year_axis(panel: Axes) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    panel.set_xlabel("Year")


def band(panel: Axes, table: pd.DataFrame, color: str = BLUE, label: str = "median and 95% interval") -> None:
    finite = table.replace(np.inf, np.nan)
    panel.fill_between(table.index, finite["lower"], finite["upper"], color=color, alpha=0.22, linewidth=0)
    panel.plot(table.index, finite["median"], color=color, label=label)


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend below the panels, with each label once."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
