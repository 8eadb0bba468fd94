"""Draw a new figure quickly, for an assessment has dozens. Its own ``savefig`` takes none of these short cuts."""

import io
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from PIL import Image

from bayesfish.plots.lettering import StampingRenderer

_WHITE = 0xFFFFFFFF


def pixels(figure: Figure) -> np.ndarray:
    """RGBA, by row from the top. They are Matplotlib's own, but that each label starts on a whole pixel."""
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis) if _is_plain(axis)]
    unseen = [panel.patch for panel in figure.axes if panel.get_facecolor() == figure.get_facecolor()]
    with ExitStack() as undo:
        undo.callback(figure.set_canvas, figure.canvas)
        undo.callback(figure.add_artist(_PlainAxes(axes)).remove)
        for artist in (*axes, *unseen):
            undo.callback(artist.set_visible, artist.get_visible())
            artist.set_visible(False)
        canvas = _Canvas(figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())


def encoded(rgba: np.ndarray, dpi: float) -> bytes:
    """A PNG of 256 colours, which has a third of the size. The paper, which is most of it, needs no search."""
    packed = rgba.view(np.uint32)[..., 0]
    inked = packed != _WHITE
    ink = Image.fromarray(packed[inked].view(np.uint8).reshape(1, -1, 4)).convert("RGB")
    ink = ink.quantize(255, Image.Quantize.FASTOCTREE)
    colors = np.zeros(inked.shape, np.uint8)
    colors[inked] = np.asarray(ink)[0] + 1
    image = Image.fromarray(colors)
    image.putpalette([255, 255, 255, *(ink.getpalette() or [])][: 3 * 256])
    buffer = io.BytesIO()
    image.save(buffer, "png", compress_level=6, dpi=(dpi, dpi))
    return buffer.getvalue()


class _Canvas(FigureCanvasAgg):
    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self.renderer = StampingRenderer(*self.get_width_height(physical=True), figure.dpi)

    def get_renderer(self) -> RendererAgg:
        return self.renderer


def _is_plain(axis: Axis) -> bool:
    """Whether each tick is a mark and a level label, like the first. Matplotlib makes the others only on demand."""
    first, *others = axis.majorTicks
    parts = first.tick1line, first.label1, first.tick2line, first.label2, first.gridline
    return (
        axis.get_visible()
        and not others
        and isinstance(axis.get_minor_locator(), NullLocator)
        and [part.get_visible() for part in parts] == [True, True, False, False, False]
        and first.get_tickdir() == "out"
        and first.label1.get_rotation() == 0
        and not first.label1.get_usetex()
    )


class _PlainAxes(Artist):
    """Stands in for them. It draws each one's ticks like its first, where Matplotlib makes five artists a tick."""

    zorder = -1  # Before the panels.

    def __init__(self, axes: Sequence[Axis]) -> None:
        super().__init__()
        self._each = axes

    def get_children(self) -> list[Artist]:
        return [text for axis in self._each for text in (axis.label, axis.majorTicks[0].label1)]

    def draw(self, renderer: Any) -> None:
        for axis in self._each:
            _draw_axis(axis, renderer)


def _draw_axis(axis: Axis, renderer: StampingRenderer) -> None:
    places = np.asarray(axis.get_majorticklocs(), float)
    formatter = axis.get_major_formatter()
    labels = np.array(formatter.format_ticks(places.tolist()), str)
    if formatter.get_offset() or "$" in "".join(labels):  # A common factor, or mathematics: its panel will draw it.
        axis.set_visible(True)
        return
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low)
    shown = (low - slack <= places) & (places <= high + slack)
    points = np.outer(places[shown], (1, 0) if isinstance(axis, XAxis) else (0, 1))
    (tick,) = axis.majorTicks
    own = tick.tick1line.get_data()
    tick.tick1line.set_data(*points.T)
    tick.tick1line.draw(renderer)
    tick.tick1line.set_data(*own)
    renderer.draw_like(tick.label1, labels[shown].tolist(), points)
    axis.label.draw(renderer)  # The layout has placed it.
