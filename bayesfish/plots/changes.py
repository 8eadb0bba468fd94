"""Figures of what changes within the year and over the years."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.diagnostics.checks.observations import observed_in
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import check_figure, workings_of
from bayesfish.plots import style

_MOST_SERIES = 30


def observation_fit(fit: Fit) -> Figure:
    """Plot the catches, the effort and each index against their fitted values, each at the time when it starts.

    Parameters
    ----------
    fit : Fit
        The fit of a `SpictModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "observation_fit", "SPiCT's model")
    seen = observed_in(fit)
    assert seen is not None
    predicted = quantiles(seen.draws("posterior_predictive"))
    table = seen.table.assign(**quantiles(fit.pooled("fitted")), low=predicted["lower"], high=predicted["upper"])
    names = style.some_of(list(table["series"].unique()), _MOST_SERIES)
    size = (8, 2.8) if len(names) < 4 else (4.6, 2.6)
    figure, axes = style.panels(style.title_of(fit, "fit to the data"), len(names), 1 if len(names) < 4 else 2, size)
    for panel, name in zip(axes, names, strict=True):
        own = table[table["series"] == name].set_index("x")
        panel.vlines(own.index, own["low"], own["high"], color=style.GREY, alpha=0.5, label="95% predictive interval")
        style.band(panel, own, label="fitted median and 95% interval")
        panel.plot(own.index, own["observed"], "o", color=style.BLACK, markersize=3, label="observed")
        label = style.quantity(name, fit.data.units) if name in ("catch", "effort") else style.name(name, 24)
        top = min(own["high"].max(), 2 * max(own["observed"].max(), own["upper"].max()))
        panel.set(ylabel=label, ylim=(0, 1.05 * max(top, own["observed"].max())))
        style.year_axis(panel)
    style.legend(figure)
    return figure


def seasonal_fishing(fit: Fit) -> Figure:
    """Plot fishing mortality through the year, over its yearly mean.

    Parameters
    ----------
    fit : Fit
        The fit of a `SpictModel` with seasons.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "seasonal_fishing", "a model with seasons")
    table = fit.tables()["seasons"]
    figure, (panel,) = style.panels(style.title_of(fit, "seasons of fishing"))
    style.band(panel, pd.concat([table, table.iloc[:1].set_axis([1.0])]))
    panel.axhline(1, **style.REFERENCE)
    panel.set_xticks(np.linspace(0, 1, 5), ["1 January", "1 April", "1 July", "1 October", "1 January"])
    panel.set(ylabel="F / its yearly mean", ylim=(0, None))
    style.legend(figure)
    return figure


def productivity(fit: Fit) -> Figure:
    """Plot the MSY of each year's productivity, with the catches. The advice rests on the last.

    Parameters
    ----------
    fit : Fit
        The fit of a model whose productivity changes.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "productivity", "a model whose productivity changes")
    classical = workings_of(fit.model).classical_yearly(fit)
    figure, (panel,) = style.panels(style.title_of(fit, "productivity"))
    style.band(panel, fit.yearly().loc["msy"], label="MSY: median and 95% interval")
    if classical is not None and "msy" in classical:
        panel.plot(classical.index, classical["msy"], **style.CLASSICAL)
    panel.plot(fit.data.catch_years, fit.data.catch, ".-", color=style.BLACK, linewidth=0.6, label="catch")
    panel.set(ylabel=style.quantity("msy", fit.data.units), ylim=(0, None))
    style.year_axis(panel)
    style.legend(figure)
    return figure
