"""The short cuts of `style.png` and `style.panels`, against Matplotlib's own drawing."""

import gc
import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image
from scipy import ndimage

import bayesfish as bf
from bayesfish.plots import raster, style


def by_matplotlib(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def ink(pixels):
    return 255.0 - pixels[..., :3].mean(axis=-1)


def assert_drawn_alike(make):
    """Each label has the same ink within a pixel of the same place, and all else is the same to the bit."""
    quick, figure = raster.pixels(make()), make()
    own = by_matplotlib(figure)
    lettered = np.zeros(own.shape[:2], bool)
    for text in figure.findobj(Text):
        left, bottom, right, top = text.get_window_extent().padded(2).extents.round().astype(int).clip(0)
        if text.get_visible() and text.get_text():
            lettered[::-1][bottom:top, left:right] = True
    np.testing.assert_array_equal(quick[~lettered], own[~lettered])
    labels, _ = ndimage.label(lettered)
    inked = [ink(own)[box].any() for box in ndimage.find_objects(labels)]
    shown = 1 + np.flatnonzero(inked)
    assert len(shown) > 3
    found, expected = (ndimage.sum_labels(ink(each), labels, range(1, labels.max() + 1)) for each in (quick, own))
    np.testing.assert_allclose(found, expected, rtol=0.05)
    found, expected = (ndimage.center_of_mass(ink(each), labels, shown) for each in (quick, own))
    np.testing.assert_allclose(found, expected, atol=1)


def curves(edit=lambda panel: None, title="Curves"):
    figure, axes = style.panels(title, 2, 2, (4.1, 3))  # 8.2 inches are a hair under 984 pixels.
    for panel in axes:
        panel.plot([1, 20, 300], [-2, 5000, 30], label="a line")
        panel.set(xlabel="Across", ylabel="Up (gjy)", title="Above")
    edit(axes[0])
    style.legend(figure)
    return figure


@pytest.mark.parametrize("name", ["trajectories", "index_fit", "kobe", "production_curve", "prior_posterior"])
def test_the_figures_of_a_fit_are_drawn_as_matplotlib_draws_them(stock_fit, name):
    assert_drawn_alike(lambda: getattr(bf.plots, name)(stock_fit))


AXES = {
    "named rows": lambda panel: style.name_rows(panel, ["first", "second, jumpy", "third"]),
    "one accented row": lambda panel: style.name_rows(panel, ["Laloë"]),
    "accented rows": lambda panel: style.name_rows(panel, ["Laloë", "côte"]),
    "dollars": lambda panel: style.name_rows(panel, [r"$\nonsense{$", "US$"]),
    "a common factor": lambda panel: panel.set_xlim(0, 3e9),
    "minor ticks": lambda panel: panel.set_xscale("log"),
    "reversed": lambda panel: panel.invert_xaxis(),
    "no ticks": lambda panel: panel.set_yticks([]),
    "a grid": lambda panel: panel.grid(),
    "slanted labels": lambda panel: panel.tick_params(labelrotation=30),
    "inward ticks": lambda panel: panel.tick_params(direction="in"),
    "a tinted panel": lambda panel: panel.set_facecolor("ivory"),
}


@pytest.mark.parametrize("edit", AXES.values(), ids=AXES)
def test_each_kind_of_axis_is_drawn_as_matplotlib_draws_it(edit):
    assert_drawn_alike(lambda: curves(edit))


def test_a_long_title_wraps_inside_the_figure():
    figure = curves(title="a title of many words " * 8)
    edges = raster.pixels(figure)[:, [0, 1, -2, -1]]
    assert (edges == 255).all()
    assert figure.texts[0].get_window_extent().height > 2 * curves().texts[0].get_window_extent().height


def test_a_style_reaches_panels_and_labels_that_were_first_made_without_it():
    usual = raster.pixels(curves())
    with mpl.rc_context({"font.sans-serif": ["DejaVu Serif"], "axes.edgecolor": "red"}):
        assert curves().axes[0].spines["left"].get_edgecolor() == (1, 0, 0, 1)
        assert_drawn_alike(curves)
    np.testing.assert_array_equal(raster.pixels(curves()), usual)


def test_a_quick_drawing_leaves_the_figure_as_it_was():
    figure = curves()
    style.png(figure)
    np.testing.assert_array_equal(by_matplotlib(figure), by_matplotlib(curves()))


def test_panels_share_nothing_and_follow_later_edits():
    first, second = curves(), curves()
    before = by_matplotlib(second)
    by_matplotlib(first)
    gc.collect()

    def edit(panel):
        panel.figure.set_size_inches(9, 5)
        panel.set_xlim(0, 50)
        panel.minorticks_on()

    edit(first.axes[0])
    np.testing.assert_array_equal(by_matplotlib(first), by_matplotlib(curves(edit)))
    np.testing.assert_array_equal(by_matplotlib(second), before)


def test_a_png_has_white_paper_and_nearly_the_colours_drawn(stock_fit):
    drawn = raster.pixels(bf.plots.kobe(stock_fit))[..., :3].astype(int)
    image = Image.open(io.BytesIO(style.png(bf.plots.kobe(stock_fit))))
    stored = np.asarray(image.convert("RGB"))
    assert image.info["dpi"] == pytest.approx((120, 120), abs=0.1)
    assert (stored[(drawn == 255).all(axis=-1)] == 255).all()
    assert np.abs(stored - drawn).mean() < 1


def test_a_cleared_figure_is_shown_as_blank_paper():
    figure = curves()
    figure.set_layout_engine("none")
    figure.clear()
    assert (np.asarray(Image.open(io.BytesIO(figure._repr_png_())).convert("RGB")) == 255).all()
