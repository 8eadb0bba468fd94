"""Make a figure of empty panels, and turn a figure into a PNG."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from bayesfish.errors import warn
from bayesfish.plots import fonts
from bayesfish.plots.layout import PanelLayout


def empty_panels(count: int, columns: int) -> Figure:
    rows = math.ceil(count / columns)
    figure = _Figure(dpi=120, layout=PanelLayout(rows, columns))
    FigureCanvasAgg(figure)
    for place in range(count):
        panel = figure.add_subplot(rows, columns, place + 1)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
        panel.locator_params(nbins=5)
    return figure


def png(figure: Figure) -> bytes:
    """Render a figure as a PNG on pure white paper. Its 256 colours keep a report to a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    image = Image.fromarray(pixels).convert("RGB").quantize(255, Image.Quantize.FASTOCTREE)
    palette = (image.getpalette() or [])[: 3 * 255]
    image.putpalette([*palette, 255, 255, 255])
    is_white = pixels.view(np.uint32)[..., 0] == 0xFFFFFFFF
    image.paste(len(palette) // 3, mask=Image.fromarray(is_white))
    buffer = io.BytesIO()
    image.save(buffer, "png", dpi=(figure.dpi, figure.dpi))
    return buffer.getvalue()


class _Figure(Figure):
    def draw(self, renderer: Any) -> None:
        """Give each text a font that has its characters."""
        legible = True
        for text in self.findobj(Text):
            if not text.get_text().isascii():
                font, whole = fonts.completed(text.get_fontproperties(), text.get_text())
                text.set_fontproperties(font)
                legible = legible and whole
        if not legible:
            warn(fonts.ADVICE)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Render the figure for a notebook, which shows a bare figure only once pyplot is loaded."""
        return png(self)
