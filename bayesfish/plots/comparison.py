"""Figures that set fits side by side."""

import pandas as pd
from matplotlib.figure import Figure

from bayesfish.diagnostics.comparison.ranking import LEAST_DIFFERENCE
from bayesfish.errors import InputError
from bayesfish.plots import style


def _check(table: pd.DataFrame, column: str, maker: str) -> None:
    if not isinstance(table, pd.DataFrame) or column not in table:
        raise InputError(f"this takes the table that bayesfish.{maker}(...) returns.")


def ranking(table: pd.DataFrame) -> Figure:
    """Plot each fit's score against the best one's, with two standard errors, and its stacking weight.

    Parameters
    ----------
    table : pandas.DataFrame
        What `compare` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    _check(table, "difference_se", "compare")
    figure, (scores, weights) = style.panels("Predictive skill", 2, 2, (4.6, 1.1 + 0.3 * len(table)))
    places = style.name_rows(scores, table.index)
    reach = 2 * table["difference_se"]
    label = "difference and two standard errors"
    scores.errorbar(table["difference"], places, xerr=reach, fmt="o", color=style.BLUE, label=label)
    scores.axvspan(-LEAST_DIFFERENCE, 0, color=style.GREY, alpha=0.15, lw=0, label="too small to matter")
    scores.axvline(0, **style.REFERENCE)
    scores.set_xlabel("Log predictive density, less the best")
    weights.barh(style.name_rows(weights, table.index, labels=False), table["weight"], 0.6, color=style.GREY)
    weights.set(xlabel="Stacking weight", xlim=(0, 1))
    weights.xaxis.set_major_formatter(style.PERCENT)
    style.legend(figure)
    return figure


def scenarios(table: pd.DataFrame, units: dict[str, str] | None = None, rate: str = "F") -> Figure:
    """Plot the key quantities of each scenario, beside the classical ones.

    Parameters
    ----------
    table : pandas.DataFrame
        What `bayesfish.scenarios` returned.
    units : dict of str to str, optional
        The units for the labels, as in `FisheryData.units`.
    rate : str, default "F"
        The symbol of the harvest rate: "H" for a model with the yearly step.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    _check(table, "probability", "scenarios")
    names = table.index.unique("scenario")
    estimates = table.dropna(subset="median").rename(lambda name: name.removeprefix("current_"), level="quantity")
    found = list(estimates.index.unique("quantity"))
    shown = [name for name in ("msy", "b_over_b_msy", "harvest_over_harvest_msy") if name in found]
    shown += [name for name in found if name not in shown and "[" not in name][: 3 - len(shown)]
    shown = shown or found[:3]
    figure, axes = style.panels("Scenarios", len(shown), 3, (3.6, 1.2 + 0.28 * len(names)))
    for panel, quantity in zip(axes, shown, strict=True):
        rows = estimates.xs(quantity, level="quantity").reindex(names)
        places = style.name_rows(panel, names, labels=panel is axes[0])
        style.ranges(panel, places, rows, style.BLUE, vertical=False)
        panel.plot(rows["median"], places, "o", color=style.BLUE, label="median and 95% interval")
        panel.plot(rows["classical"], places, "x", color=style.RED, label="classical")
        if "_over_" in quantity:
            panel.axvline(1, **style.REFERENCE)
        panel.set_xlabel(style.quantity(quantity, units or {}, rate))
    style.legend(figure)
    return figure
