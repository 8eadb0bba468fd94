import io

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.stocks import simulated_table


def line(panel, label):
    return next(each for each in panel.lines if each.get_label().startswith(label))


def test_the_figures_show_the_numbers_of_the_tables(stock_fit):
    figures, summary = bf.plots.figures(stock_fit), stock_fit.summary()
    biomass, _, status, _ = figures["trajectories"].axes
    np.testing.assert_allclose(line(biomass, "median").get_ydata(), stock_fit.yearly().loc["biomass"]["median"])
    assert line(status, "classical").get_ydata()[-1] == pytest.approx(
        summary.loc["b_over_b_msy", "classical"], rel=1e-4
    )
    (curve,) = figures["production_curve"].axes
    assert line(curve, "production").get_ydata().max() == pytest.approx(summary.loc["msy", "median"], rel=1e-3)
    posterior = stock_fit.draws["posterior"]
    healthy = float(((posterior["b_over_b_msy"] > 1) & (posterior["harvest_over_harvest_msy"] < 1)).mean())
    shown = ">99%" if 0.995 <= healthy < 1 else f"{healthy:.0%}"
    assert f"healthy: {shown}" in [text.get_text() for text in figures["kobe"].legends[0].texts]
    marked = next(panel for panel in figures["prior_posterior"].axes if panel.get_title() == "K")
    assert line(marked, "classical").get_xdata()[0] == summary.loc["K", "classical"]
    survey = figures["index_fit"].axes[1]
    np.testing.assert_allclose(line(survey, "observed").get_ydata(), stock_fit.data.index[15:, 1])
    np.testing.assert_allclose(line(survey, "fitted").get_ydata(), stock_fit.data.index[15:, 1], rtol=0.4)


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
def test_odd_names_are_drawn_as_text_and_a_bad_fit_says_so():
    name = r"$\nonsense{$"
    data = bf.read_fishery(simulated_table().rename(columns={"survey": name}), columns={"index": [name, "cpue"]})
    fit = bf.ProductionModel(name=name).fit(data, draws=20, tune=50, random_seed=1)
    bf.plots.fishery(data).savefig(io.BytesIO())
    for figure in bf.plots.figures(fit).values():
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert "NOT CONVERGED" in figure.get_suptitle()


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
def test_the_kobe_legend_gives_the_share_of_each_quadrant_for_an_uncertain_stock():
    fit = bf.ProductionModel().fit(bf.read_fishery(bf.example("yellowfin")), retries=0, random_seed=1)
    posterior = fit.draws["posterior"]
    low, heavy = posterior["b_over_b_msy"] < 1, posterior["harvest_over_harvest_msy"] > 1
    quadrants = {"healthy": ~low & ~heavy, "overfished only": low & ~heavy, "overfished and overfishing": low & heavy}
    texts = [text.get_text() for text in bf.plots.kobe(fit).legends[0].texts]
    for name, inside in quadrants.items():
        assert f"{name}: {float(inside.mean()):.0%}" in texts


def test_each_assumption_is_set_against_the_advice_of_the_model_that_tried_it():
    methods = ["posterior", "reweighted", "posterior", "refitted", "refitted"]
    table = pd.DataFrame(
        {"assumption": list("abcde"), "method": methods, "advice": [10, 11, 20, 21, 22], "sound": True}
    )
    for quantity in ("b_over_b_msy", "harvest_over_harvest_msy"):
        table[[f"{quantity}_{end}" for end in ("lower", "median", "upper")]] = 0.5, 1, 2
    figure = bf.plots.assumptions(table)
    (bases,) = figure.axes[2].collections
    np.testing.assert_allclose(bases.get_segments(), [[(10, -0.4), (10, 1.4)], [(20, 1.6), (20, 4.4)]])
    explained = [text.get_text() for text in figure.legends[0].texts]
    assert explained == ["the level at MSY", "the advice as assessed, by the same model"]
