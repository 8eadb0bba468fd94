"""The layout of a figure, and its PNG."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import bayesfish as bf
from bayesfish.plots import style
from bayesfish.plots.figure import png


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def curves(title="Curves"):
    figure, axes = style.panels(title, 2, 2, (4.1, 3))
    for panel in axes:
        panel.plot([1, 20, 300], [-2, 5000, 30], label="a line")
        panel.set(xlabel="Across", ylabel="Up (gjy)", title="Above")
    style.legend(figure)
    return figure


def test_a_long_title_wraps_inside_the_figure():
    figure = curves(title="a title of many words " * 8)
    edges = pixels(figure)[:, [0, 1, -2, -1]]
    assert (edges == 255).all()
    assert figure.texts[0].get_window_extent().height > 2 * curves().texts[0].get_window_extent().height


def test_a_png_has_white_paper_and_nearly_the_colours_drawn(stock_fit):
    drawn = pixels(bf.plots.kobe(stock_fit))[..., :3].astype(int)
    image = Image.open(io.BytesIO(png(bf.plots.kobe(stock_fit))))
    stored = np.asarray(image.convert("RGB"))
    assert image.info["dpi"] == pytest.approx((120, 120), abs=0.1)
    assert (stored[(drawn == 255).all(axis=-1)] == 255).all()
    assert np.abs(stored - drawn).mean() < 1


def test_a_cleared_figure_is_shown_as_blank_paper():
    figure = curves()
    figure.set_layout_engine("none")
    figure.clear()
    assert (np.asarray(Image.open(io.BytesIO(figure._repr_png_())).convert("RGB")) == 255).all()
