"""Measure and set each label once, whichever figure it is in. Figures repeat the same few, and each is slow to set."""

import math
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text

_MOST_LABELS = 2000


class _Label(NamedTuple):
    text: str
    font: FontProperties
    dpi: float
    typeface: str  # What "sans-serif" stands for, which a style can change.


class StampingRenderer(RendererAgg):
    """Matplotlib's renderer, but that each label is a stored picture, and so starts on a whole pixel."""

    @cached_property
    def _typeface(self) -> str:
        return findfont(FontProperties())

    def _label(self, text: str, font: FontProperties) -> _Label:
        return _Label(text, font.copy(), self.dpi, self._typeface)

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        return _size(self._label(s, prop))

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        else:
            self._press(gc, x, self.height - y, self._label(s, prop), upright=angle == 90)

    def draw_like(self, model: Text, texts: list[str], points: np.ndarray) -> None:
        """Level lines of plain text, in the font, colour and alignment of the `model`, each at its point."""
        pen = self.new_gc()
        pen.set_foreground(to_rgba(model.get_color()))
        alignment = model.get_horizontalalignment(), model.get_verticalalignment()
        for text, (x, y) in zip(texts, model.get_transform().transform(points), strict=True):
            if text:
                label = self._label(text, model.get_fontproperties())
                right, up = _start(label, *alignment)
                self._press(pen, x + right, y + up, label, upright=False)

    def _press(self, pen: GraphicsContextBase, x: float, y: float, label: _Label, *, upright: bool) -> None:
        picture, left, below = _stamp(label, pen.get_rgb()[:3], upright)
        self.draw_image(pen, round(x) - left, round(y) - below, picture)


@lru_cache(_MOST_LABELS)
def _size(label: _Label) -> tuple[float, float, float]:
    """The width, the height, and how much of that is below the baseline."""
    return RendererAgg(1, 1, label.dpi).get_text_width_height_descent(label.text, label.font, ismath=False)


@lru_cache(_MOST_LABELS)
def _start(label: _Label, horizontal: Any, vertical: Any) -> tuple[float, float]:
    """Where its baseline starts, from the point to which it is aligned."""
    renderer = StampingRenderer(1, 1, label.dpi)
    text = Text(text=label.text, fontproperties=label.font, figure=_figure(label.dpi))
    unaligned = text.get_window_extent(renderer)
    text.set(horizontalalignment=horizontal, verticalalignment=vertical)
    right, up = text.get_window_extent(renderer).p0 - unaligned.p0
    return right, up


@cache
def _figure(dpi: float) -> Figure:
    return Figure(dpi=dpi)


@lru_cache(_MOST_LABELS)
def _stamp(label: _Label, color: tuple[float, float, float], upright: bool) -> tuple[np.ndarray, int, int]:
    """Its picture, by row from the bottom, and where in that the baseline starts."""
    margin = math.ceil(label.font.get_size_in_points() * label.dpi / 72 / 3)  # A glyph can overhang its box.
    width, height, descent = map(math.ceil, _size(label))
    along = width + 2 * margin
    tall = height + 2 * margin
    baseline = margin + descent
    across, up, x, y = (tall, along, tall - baseline, margin) if upright else (along, tall, margin, baseline)
    sheet = RendererAgg(across, up, label.dpi)
    pen = sheet.new_gc()
    pen.set_foreground(color)
    sheet.draw_text(pen, x, up - y, label.text, label.font, 90 if upright else 0)
    return np.asarray(sheet.buffer_rgba())[::-1].copy(), x, y
