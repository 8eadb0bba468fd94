"""Figures of a projection."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.management.projections.projection import Projection
from bayesfish.plots import style

_MOST_FANS = 12
_RISKS = {
    "p_ever_extinct": "Ever quasi-extinct",
    "p_below_limit": "Below the limit",
    "p_above_b_msy": "Above Bmsy",
    "p_overfishing": "Overfishing",
}


def _options(projection: Projection) -> list[tuple[str, pd.DataFrame]]:
    """Give up to twelve policies, each with its label and its rows by year."""
    groups = projection.risk.set_index("year").groupby(["policy", "value"], sort=False)
    labelled = [
        (
            style.plain(f"{name}: {value:,.10g}") + (" (sees the true state)" if rows["sees_true_state"].any() else ""),
            rows,
        )
        for (name, value), rows in groups
    ]
    return style.some_of(labelled, _MOST_FANS)


def _year_axis(panel: Axes, projection: Projection) -> None:
    years = projection.outlook.years
    style.year_axis(panel)
    panel.set_xlabel("End of year")
    if len(years) == 1:
        panel.set(xlim=(years[0] - 1, years[0] + 1), xticks=years)


def projection_fans(projection: Projection) -> Figure:
    """Plot B / B_MSY under each policy, or under twelve spread among them, beside the classical projection.

    Parameters
    ----------
    projection : Projection
        What `project` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    options = _options(projection)
    columns = 2 if len(options) == 4 else 3 if len(options) < 10 else 4
    figure, axes = style.panels(f"{projection.title}: projected biomass", len(options), columns, (3.4, 2.5))
    status = projection.risk.filter(regex="^b_over_b_msy_").rename(columns=lambda name: name.split("_")[-1])
    top = max(style.readable_top(status), 1.05 * np.fmax(1, projection.risk["classical_b_over_b_msy"].max()))
    for panel, (label, rows) in zip(axes, options, strict=True):
        style.band(panel, rows.rename(columns=lambda name: name.removeprefix("b_over_b_msy_")))
        if rows["classical_b_over_b_msy"].notna().any():
            panel.plot(rows.index, rows["classical_b_over_b_msy"], **style.CLASSICAL)
        if len(rows) == 1:
            panel.vlines(rows.index, rows["b_over_b_msy_lower"], rows["b_over_b_msy_upper"], color=style.BLUE)
            panel.plot(rows.index, rows["b_over_b_msy_median"], "o", color=style.BLUE)
        panel.axhline(1, **style.REFERENCE)
        panel.set_title(label, fontsize=10)
        panel.set(ylabel="B / Bmsy", ylim=(0, top))
        _year_axis(panel, projection)
    style.legend(figure)
    return figure


def projection_risk(projection: Projection) -> Figure:
    """Plot four probabilities by year, with a line for each policy, or for twelve spread among them.

    Parameters
    ----------
    projection : Projection
        What `project` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    from matplotlib import colormaps

    options = _options(projection)
    marker = "o" if len(projection.outlook.years) == 1 else ""
    colors = colormaps["viridis"](np.linspace(0, 0.9, len(options)))
    figure, axes = style.panels(f"{projection.title}: probabilities", 4, 2, (4.6, 2.9))
    for panel, (column, name) in zip(axes, _RISKS.items(), strict=True):
        for place, (label, rows) in enumerate(options):
            dashes = ("-", "--", "-.")[place % 3]
            panel.plot(rows.index, rows[column], color=colors[place], linestyle=dashes, marker=marker, label=label)
        style.probability_axis(panel, name)
        _year_axis(panel, projection)
    style.legend(figure)
    return figure
