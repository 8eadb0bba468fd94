"""Figures of a fishery's data and of a production fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.production import tables
from bayesfish.families.biomass.statespace.kobe import kobe_probabilities, rate_symbol
from bayesfish.families.biomass.statespace.population import Population
from bayesfish.families.stock import Stock
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import check_figure, workings_of
from bayesfish.management.projections.populations import population_of, projectable
from bayesfish.plots import style
from bayesfish.support.arguments import check_type
from bayesfish.support.text import percent

_SERIES = ("biomass", "harvest_rate", "b_over_b_msy", "harvest_over_harvest_msy")
# Colour, and whether each quadrant lies right of B_MSY and above the harvest rate at MSY.
_QUADRANTS = {
    "healthy": (style.GREEN, True, False),
    "overfishing only": (style.ORANGE, True, True),
    "overfished only": (style.YELLOW, False, False),
    "overfished and overfishing": (style.RED, False, True),
}
_CLOUD = 1500
_MOST_NAMED = 25
_MOST_INDICES = 30


def fishery(data: FisheryData) -> Figure:
    """Plot the catches, the effort, and each index over its own mean.

    Parameters
    ----------
    data : FisheryData
        What `read_fishery` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_type(data, FisheryData, "read_fishery")
    count = 1 + (data.effort is not None) + bool(data.index_names)
    figure, axes = style.panels(
        f"{data.name}: data", count, size=(8, 2.4 + 0.02 * min(len(data.index_names), _MOST_INDICES))
    )
    axes[0].bar(data.catch_years, data.catch, color=style.GREY)
    axes[0].set_ylabel(style.quantity("catch", data.units))
    if data.effort is not None:
        axes[1].plot(data.years, data.effort, ".-", color=style.BLACK)
        axes[1].set_ylabel(style.quantity("effort", data.units))
    for i, (name, index) in enumerate(zip(data.index_names, data.index.T, strict=True)):
        axes[-1].plot(
            data.years,
            index / np.nanmean(index),
            label=style.name(name) if i < _MOST_INDICES else None,
            ms=3.5,
            lw=1,
            **style.look(i),
        )
    if data.index_names:
        axes[-1].set_ylabel("Index / its mean")
        style.legend(figure, 5)
    for panel in axes:
        style.year_axis(panel)
        panel.set(xlim=(data.years[0] - 1, data.years[-1] + 1), ylim=(0, None), xlabel="")
    axes[-1].set_xlabel("Year")
    return figure


def index_fit(fit: Fit) -> Figure:
    """Plot each index against its fitted value, and the range in which the model expects observations; up to 30.

    Parameters
    ----------
    fit : Fit
        The fit of a `ProductionModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = tables.fitted_indices(fit)
    names = style.some_of(list(fit.data.index_names), _MOST_INDICES)
    size = (7, 4) if len(names) == 1 else (4.6, 2.6) if len(names) < 5 else (3.5, 2.2)
    figure, axes = style.panels(style.title_of(fit, "fit to the indices"), len(names), 2 if len(names) < 5 else 3, size)
    for panel, name in zip(axes, names, strict=True):
        own = table.loc[name]
        limits = own["predicted_lower"], own["predicted_upper"]
        panel.vlines(own.index, *limits, color=style.GREY, alpha=0.5, linewidth=2, label="95% predictive interval")
        style.band(panel, own, label="fitted median and 95% interval")
        panel.plot(own.index, own["observed"], "o", color=style.BLACK, markersize=3.5, label="observed")
        panel.set_title(style.name(name, 32), fontsize=9)
        panel.set(ylabel="Index", ylim=(0, None))
        style.year_axis(panel)
    style.legend(figure)
    return figure


def trajectories(fit: Fit) -> Figure:
    """Plot biomass at the start of each year, the harvest rate, and each relative to its value at MSY.

    Parameters
    ----------
    fit : Fit
        The fit of a `ProductionModel` or a `SpictModel`, or an ensemble of them.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "trajectories", "a production model")
    classical = workings_of(fit.model).classical_yearly(fit)
    yearly = fit.yearly()
    figure, axes = style.panels(style.title_of(fit, "biomass and status"), 4, columns=2, size=(4.8, 3))
    for panel, name in zip(axes, _SERIES, strict=True):
        style.band(panel, yearly.loc[name])
        if classical is not None:
            panel.plot(classical.index, classical[name], **style.CLASSICAL)
        if "_over_" in name:
            panel.axhline(1, **style.REFERENCE)
        top = max(style.readable_top(yearly.loc[name]), 1.1 * ("_over_" in name))
        panel.set(ylabel=style.quantity(name, fit.data.units, rate_symbol(fit)), ylim=(0, top))
        style.year_axis(panel)
    style.legend(figure)
    return figure


def production_curve(fit: Fit) -> Figure:
    """Plot surplus production against depletion, with each year's catch.

    Parameters
    ----------
    fit : Fit
        The fit of a `ProductionModel` or a `SpictModel`, or an ensemble of them.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "production_curve", "a production model")
    table = _production_by_depletion(fit)
    data = fit.data
    depletion = fit.yearly().loc["depletion"]["median"].to_numpy()
    figure, (panel,) = style.panels(style.title_of(fit, "production curve"))
    style.band(panel, table, label="production: median and 95% interval")
    if table["classical"].notna().any():
        panel.plot(table.index, table["classical"], **style.CLASSICAL)
    panel.plot(depletion, data.catch, ".-", color=style.BLACK, linewidth=0.6, label="catch")
    for end in (0, -1):
        point = depletion[end], data.catch[end]
        panel.annotate(str(data.catch_years[end]), point, (4, 5), textcoords="offset points")
    panel.set(xlabel="B / K", ylabel=style.quantity("production", data.units), xlim=(0, None), ylim=(0, None))
    style.legend(figure)
    return figure


def _production_by_depletion(fit: Fit) -> pd.DataFrame:
    """Give the surplus production by depletion at the present productivity, with its limits and classical value."""
    depletion = np.linspace(0.001, 1, 150)[:, None]

    def production(stock: Stock) -> Floats:
        assert isinstance(stock, Population)
        return (stock.capacity * depletion * stock.each(lambda own: own.growth(np.log(depletion)))).T

    classical = projectable(fit).classical_population(fit, None)
    table = pd.DataFrame(quantiles(production(population_of(fit))), depletion[:, 0])
    return table.assign(classical=np.nan if classical is None else production(classical)[0])


def kobe(fit: Fit) -> Figure:
    """Draw the Kobe plot: the path of the stock's status, and the posterior of its last year.

    Parameters
    ----------
    fit : Fit
        The fit of a `ProductionModel`, a `SpictModel` or an `AgeStructuredModel`, or an ensemble.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    shares = kobe_probabilities(fit)
    yearly = fit.yearly()["median"]
    years = fit.data.catch_years
    names = list(_SERIES[2:])
    path = [yearly.loc[name].to_numpy() for name in names]
    cloud = [fit.pooled(name) for name in names]
    classical = fit.classical()["estimate"].reindex(names)
    right, top = (
        1.08 * np.nanmax([1.85, line.max(), np.quantile(points, 0.99), estimate])
        for line, points, estimate in zip(path, cloud, classical, strict=True)
    )
    figure, (panel,) = style.panels(style.title_of(fit, f"status in {years[-1]}"), size=(7, 5.6))
    _quadrants(panel, right, top, shares.map(percent), rate_symbol(fit))
    step = max(1, len(cloud[0]) // _CLOUD)
    panel.scatter(
        cloud[0][::step],
        cloud[1][::step],
        5,
        "0.25",
        alpha=0.25,
        linewidths=0,
        label=f"draws for {years[-1]}",
    )
    panel.plot(*path, ".-", color=style.BLUE, linewidth=1.2, label="median by year")
    for end in (0, -1):
        point = path[0][end], path[1][end]
        panel.plot(*point, "o", color="white", markeredgecolor=style.BLACK, markersize=7)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        panel.annotate(str(years[end]), point, (6, 6), textcoords="offset points", bbox=box)
    if classical.notna().all():
        panel.plot(*classical, "X", color=style.RED, markeredgecolor=style.BLACK, markersize=9, label="classical")
    style.legend(figure, 2)
    return figure


def stocks_kobe(status: pd.DataFrame) -> Figure:
    """Draw a Kobe plot with a point for each stock, from its medians of biomass and harvest over those at MSY."""
    biomass, harvest = status.to_numpy().T
    right, top = (1.08 * np.clip(each.max(), 1.85, 5) for each in (biomass, harvest))
    figure, (panel,) = style.panels("Median status of each stock in its last year", size=(7, 5.6))
    counts = {name: np.sum(((biomass > 1) == x) & ((harvest >= 1) == y)) for name, (_, x, y) in _QUADRANTS.items()}
    _quadrants(panel, right, top, counts)
    points = np.minimum(biomass, right), np.minimum(harvest, top)
    panel.plot(*points, "o", color=style.BLACK, markersize=4, clip_on=False)
    for name, x, y in zip(status.index, *points, strict=True) if len(status) <= _MOST_NAMED else ():
        side = -1 if x > 0.8 * right else 1
        look: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "ha": "left" if side > 0 else "right"}
        panel.annotate(style.name(name, 20), (x, y), (4 * side, 3), **look)
    style.legend(figure, 2)
    return figure


def _quadrants(panel: Axes, right: float, top: float, amounts: Mapping[str, object], rate: str = "F") -> None:
    for name, (color, is_right, is_above) in _QUADRANTS.items():
        corner = (int(is_right), int(is_above))
        extent = (right if is_right else 1, top if is_above else 1)
        panel.add_patch(
            Rectangle(corner, *extent, color=color, alpha=0.4, linewidth=0, label=f"{name}: {amounts[name]}")
        )
    across, up = (style.quantity(name, {}, rate) for name in _SERIES[2:])
    panel.set(xlabel=across, ylabel=up, xlim=(0, right), ylim=(0, top))
