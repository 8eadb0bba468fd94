"""Place a grid of panels. Matplotlib's constrained layout does the same, and triples the time to draw."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.layout_engine import LayoutEngine
from matplotlib.textpath import text_to_path

from bayesfish.plots import fonts

# In inches.
_GAP = 0.1
_LINE = 0.2
_TICK = 0.1


def width_of(text: str, points: float = 9) -> float:
    """Give the width of a text in inches."""
    font, _ = fonts.completed(FontProperties(size=points), text)
    return _width(text, font, findfont(font))


@lru_cache(1000)
def _width(text: str, font: FontProperties, _typeface: str) -> float:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 68


def _margins(panel: Axes) -> tuple[float, float, float]:
    """Give the room that a panel needs to its left, below it and above it."""
    low, high = sorted(panel.get_ylim())
    ticks = [tick for tick in panel.yaxis.get_majorticklocs() if low <= tick <= high * (1 + 1e-9)]
    widest = max(panel.yaxis.get_major_formatter().format_ticks(ticks), key=len, default="")
    left = _GAP + _TICK + (width_of(widest) if widest else 0) + (_LINE if panel.get_ylabel() else 0)
    below = _TICK + _LINE * (1 + bool(panel.get_xlabel()))
    return left, below, _GAP + _LINE * len(panel.get_title().splitlines())


class PanelLayout(LayoutEngine):
    _adjust_compatible = False
    _colorbar_gridspec = False

    def __init__(self, rows: int, columns: int) -> None:
        super().__init__()
        self._shape = rows, columns

    def execute(self, fig: Figure) -> None:
        (rows, columns) = self._shape
        (width, height) = fig.get_size_inches()
        panels = fig.axes[: rows * columns]
        needs = np.zeros((rows * columns, 3))
        needs[: len(panels)] = [_margins(panel) for panel in panels]
        left, below, above = needs.T.reshape(3, rows, columns)
        left = left.max(axis=0)
        below = below.max(axis=1)
        above = above.max(axis=1)
        title, legend = (
            sum(each.get_window_extent().height / fig.dpi + _GAP for each in artists)
            for artists in (fig.texts, fig.legends)
        )
        for text in fig.texts:
            text.set_y(1 - _GAP / height)
        across = max((width - left.sum() - _GAP * (columns + 1.5)) / columns, _LINE)
        up = max((height - title - legend - below.sum() - above.sum()) / rows, _LINE)
        for place, panel in enumerate(panels):
            row, column = divmod(place, columns)
            x = left[: column + 1].sum() + column * (across + _GAP)
            y = height - title - above[: row + 1].sum() - below[:row].sum() - (row + 1) * up
            panel.set_position((x / width, y / height, across / width, up / height))
            # With fixed places for these, Matplotlib need not measure every tick label again.
            panel.xaxis.set_label_coords(0.5, -(_TICK + _LINE - 0.03) / up)
            panel.yaxis.set_label_coords(-(left[column] - _GAP - _LINE + 0.03) / across, 0.5)
            panel.set_title(panel.get_title(), y=1, fontsize=panel.title.get_fontsize())
