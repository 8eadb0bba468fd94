"""Figures of the advice, and of rules in a closed loop."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.management.evaluation.performance import Evaluation
from bayesfish.plots import style


def assumptions(table: pd.DataFrame, units: dict[str, str] | None = None, rate: str = "F") -> Figure:
    """Plot the status and the advised catch under each assumption.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `bayesfish assess` writes as `sensitivity.csv`.
    units : dict of str to str, optional
        The units for the labels, as in `FisheryData.units`.
    rate : str, default "F"
        The symbol of the harvest rate: "H" for a model with the yearly step.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    figure, axes = style.panels("Sensitivity of the status and the advice", 3, 3, (3.9, 1.2 + 0.26 * len(table)))
    names = table["assumption"] + np.where(table["sound"], "", " (unsound)")
    colors = np.where(table["method"] == "posterior", style.BLACK, style.BLUE)
    for panel, quantity in zip(axes, ("b_over_b_msy", "harvest_over_harvest_msy", None), strict=True):
        places = style.name_rows(panel, names, labels=panel is axes[0], most=40)
        if quantity is None:
            panel.barh(places, table["advice"], 0.6, color=colors, alpha=0.6)
            _mark_the_bases(panel, table)
            panel.set_xlabel(style.quantity("catch", units or {}).replace("Catch", "Advised catch"))
            continue
        rows = table.rename(columns=lambda name, own=quantity: name.removeprefix(f"{own}_"))
        style.ranges(panel, places, rows, colors, vertical=False)
        panel.scatter(rows["median"], places, color=colors, s=20)
        panel.axvline(1, label="the level at MSY", **style.REFERENCE)
        panel.set(xlabel=style.quantity(quantity, {}, rate), xlim=(0, None))
    style.legend(figure)
    return figure


def _mark_the_bases(panel: Axes, table: pd.DataFrame) -> None:
    """Mark the base advice of each model.

    Rows that one member of an ensemble refitted are set against that member's advice, as in the table.
    """
    starts = np.flatnonzero(table["method"] == "posterior")
    ends = np.append(starts, len(table))[1:]
    label = "the advice as assessed, by the same model"
    panel.vlines(table["advice"].iloc[starts], starts - 0.4, ends - 0.6, style.BLACK, "--", linewidth=1, label=label)


def trade_offs(evaluation: Evaluation) -> Figure:
    """Plot each rule's mean catch against its risk, its years in the green and its stability.

    The bars span two Monte Carlo errors on each side.

    Parameters
    ----------
    evaluation : Evaluation
        What `evaluate` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    labels = {
        "risk_3": "Greatest yearly risk (risk 3)",
        "p_green": "Years in the green",
        "aav": "Yearly change of catch",
    }
    figure, axes = style.panels(f"{evaluation.title}: trade-offs", 3, 3, (3.7, 3.4))
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        for place, row in evaluation.performance.iterrows():
            errors = {"xerr": 2 * row[f"{name}_se"], "yerr": 2 * row["mean_catch_se"]}
            panel.errorbar(
                row[name], row["mean_catch"], **errors, **style.look(place), label=style.name(row["rule"], 40)
            )
        panel.set(xlabel=label, ylabel=f"Mean {style.quantity('catch', evaluation.units).replace('Catch', 'catch')}")
        panel.set(xlim=(0, None), ylim=(0, None))
        panel.xaxis.set_major_formatter(style.PERCENT)
    axes[0].axvline(0.05, label="a risk of 5%", **style.REFERENCE)
    style.legend(figure)
    return figure


def rule_paths(evaluation: Evaluation) -> Figure:
    """Plot the true B/B_MSY and the catch under each rule, or under eight spread among them.

    Parameters
    ----------
    evaluation : Evaluation
        What `evaluate` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    rules = style.some_of(list(evaluation.performance["rule"]), 8)
    figure, axes = style.panels(f"{evaluation.title}: the stock and the catch", 2 * len(rules), 2, (4.6, 2.2))
    for place, rule in enumerate(rules):
        rows = evaluation.yearly.loc[rule]
        for panel, name in zip(axes[2 * place :], ("b_over_b_msy", "catch"), strict=False):
            style.band(panel, rows.rename(columns=lambda each, own=name: each.removeprefix(f"{own}_")))
            panel.set(
                ylabel=style.quantity(name, evaluation.units), ylim=(0, 1.05 * evaluation.yearly[f"{name}_upper"].max())
            )
            panel.set_title(style.name(rule, 40), fontsize=10)
            style.year_axis(panel)
        axes[2 * place].axhline(1, **style.REFERENCE)
    style.legend(figure)
    return figure
