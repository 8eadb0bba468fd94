"""Figures of empty panels. Each grid is made once and then copied, which takes a third of the time."""

import math
import pickle
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from bayesfish.errors import warn
from bayesfish.plots import fonts, raster
from bayesfish.plots.layout import PanelLayout


def blank(count: int, columns: int) -> Figure:
    settings = repr([rcParams[key] for key in rcParams if key != "backend"])  # Asking for that one loads pyplot.
    _, pickled = _original(count, columns, settings)
    figure: Figure = pickle.loads(pickled)
    FigureCanvasAgg(figure)
    return figure


@cache
def _original(count: int, columns: int, _settings: str) -> tuple[Figure, bytes]:
    """The figure is kept too: a copy's transforms are filed under the ids of its own, which no other may take."""
    rows = math.ceil(count / columns)
    figure = _Figure(dpi=120, layout=PanelLayout(rows, columns))
    for place in range(count):
        panel = figure.add_subplot(rows, columns, place + 1)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
        panel.locator_params(nbins=5)
        for axis in (panel.xaxis, panel.yaxis):
            axis.minorTicks.clear()  # A third of the artists. Matplotlib makes them again if they are needed.
    return figure, pickle.dumps(figure)


class _Figure(Figure):
    def draw(self, renderer: Any) -> None:
        legible = True
        for text in _visible_texts(self):
            if not text.get_text().isascii():
                font, whole = fonts.completed(text.get_fontproperties(), text.get_text())
                text.set_fontproperties(font)
                legible = legible and whole
        if not legible:
            warn(fonts.ADVICE)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Notebooks show a bare figure only once pyplot is loaded."""
        canvas = FigureCanvasAgg(self)
        canvas.draw()
        return raster.encoded(np.asarray(canvas.buffer_rgba()), self.dpi)


def _visible_texts(artist: Artist) -> Iterator[Text]:
    """``findobj`` would make every tick of a hidden axis."""
    if not artist.get_visible():
        return
    if isinstance(artist, Text):
        yield artist
    for child in artist.get_children():
        yield from _visible_texts(child)
