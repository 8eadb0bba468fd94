"""Figures of the priors' and the posterior's predictions, and of what the priors do to the result."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from scipy import stats

from bayesfish.diagnostics.checks.learning import ALL
from bayesfish.diagnostics.checks.results import Checks, honest
from bayesfish.errors import InputError
from bayesfish.plots import style
from bayesfish.support.arguments import check_type

KINDS = {"fitted": "given the fit", "one_step": "one step ahead", "left_out": "left out"}
_MOST_ROWS = 30


def table_of(checks: Checks, *names: str) -> pd.DataFrame:
    """Give the first of the named tables of the checks, or refuse if they are all empty."""
    check_type(checks, Checks, "check")
    if all(getattr(checks, name).empty for name in names):
        raise InputError(f"these checks have no {names[0].replace('_', ' ')} to draw.")
    return getattr(checks, names[0])


def series_panels(checks: Checks, subject: str, names: list[Any]) -> tuple[Figure, list[tuple[Axes, Any]]]:
    names = style.some_of(names, _MOST_ROWS)
    size = (7, 3.6) if len(names) == 1 else (4.6, 2.6) if len(names) < 5 else (3.5, 2.2)
    figure, axes = style.panels(f"{checks.title}: {subject}", len(names), 2 if len(names) < 5 else 3, size)
    return figure, list(zip(axes, names, strict=True))


def label_x(panel: Axes, against: str) -> None:
    if against == "year":
        style.year_axis(panel)
    else:
        panel.set_xlabel(style.sentence(against))


def is_by_year_and_age(rows: pd.DataFrame) -> bool:
    return "year" in rows and "age" in rows and rows["age"].nunique() > 1


def _rows_figure(checks: Checks, subject: str, count: int, rows: float) -> tuple[Figure, list[Axes]]:
    return style.panels(f"{checks.title}: {subject}", count, count, (10.5 / max(count, 2), max(2.8, 1 + 0.22 * rows)))


def prior_predictions(checks: Checks) -> Figure:
    """Plot what the priors predict: the stocks that survive the catches, and each series' spread and trend.

    Parameters
    ----------
    checks : Checks
        What `check` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = table_of(checks, "prior_predictive", "survival")
    survival = checks.survival
    count = bool(len(survival)) + (2 if len(table) else 0)
    figure, axes = _rows_figure(checks, "what the priors predict", count, min(len(table) // 2, _MOST_ROWS))
    if len(survival):
        panel = axes.pop(0)
        panel.plot(survival["year"], survival["share"], color=style.BLUE, label="prior stocks that survive")
        style.probability_axis(panel, "Share that could supply every catch")
        style.year_axis(panel)
    for panel, statistic in zip(axes, ("spread", "trend"), strict=False):
        own = table[table["statistic"] == statistic].head(_MOST_ROWS)
        places = style.name_rows(panel, own["series"])
        panel.hlines(places, own["lower"], own["upper"], color=style.GREY, alpha=0.5, lw=6, label="95% of the prior")
        panel.plot(own["observed"], places, "o", color=style.BLACK, markersize=4, label="observed")
        panel.set_xlabel(f"{statistic.capitalize()} of the series")
    style.legend(figure)
    return figure


def predictions(checks: Checks) -> Figure:
    """Plot each series against predictions that have seen it and, beside them, predictions that have not.

    Parameters
    ----------
    checks : Checks
        What `check` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = table_of(checks, "predictions")
    against = table.columns[2]
    figure, panels = series_panels(checks, "predictions with 95% intervals", list(table["series"].unique()))
    for panel, name in panels:
        own = table[table["series"] == name].sort_values(against)
        if is_by_year_and_age(own):
            _against_predicted(panel, honest(own), name)
            continue
        for kind, rows in own.groupby("kind", sort=False):
            x = rows[against]
            limits = (rows["lower"], rows["upper"])
            if kind == "fitted":
                panel.vlines(x, *limits, color=style.GREY, alpha=0.45, lw=3.5, label=KINDS[kind], zorder=1)
            else:
                panel.vlines(x, *limits, color=style.BLUE, lw=0.9, label=KINDS[kind], zorder=2)
        size = 3.5 if len(rows) < 150 else 1.5
        panel.plot(x, rows["observed"], "o", color=style.BLACK, markersize=size, label="observed")
        top = min(panel.get_ylim()[1], 3 * rows["observed"].abs().max())
        panel.set_title(style.name(name, 32), fontsize=9)
        panel.set(ylim=(0 if rows["observed"].min() >= 0 else None, top))
        label_x(panel, against)
    style.legend(figure)
    return figure


def _against_predicted(panel: Axes, rows: pd.DataFrame, name: str) -> None:
    """Set values of many ages against their predictions, since they would hide each other along the years."""
    rows = rows.dropna(subset="median")
    is_inside = rows["observed"].between(rows["lower"], rows["upper"])
    for chosen, color, label in ((is_inside, style.BLUE, "inside"), (~is_inside, style.RED, "outside")):
        own = rows[chosen]
        panel.loglog(own["median"], own["observed"], "o", color=color, ms=2, label=f"{label} its interval")
    ends = rows["median"].agg(["min", "max"])
    panel.plot(ends, ends, **style.REFERENCE)
    panel.set_title(style.name(name, 32), fontsize=9)
    panel.set(xlabel="Predicted from earlier values", ylabel="Observed")
    panel.minorticks_off()
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(LogLocator(numticks=4))
        axis.set_major_formatter(style.TICKS)


def calibration(checks: Checks) -> Figure:
    """Plot how many observations each central interval holds, and the Bayesian p-values.

    Parameters
    ----------
    checks : Checks
        What `check` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table_of(checks, "calibration")
    chances = honest(checks.p_values).head(_MOST_ROWS)
    figure, axes = _rows_figure(checks, "calibration", 1 + bool(len(chances)), len(chances))
    widths = np.linspace(0, 1, 101)
    for (kind, rows), color in zip(
        checks.predictions.groupby("kind", sort=False), (style.GREY, style.BLUE), strict=True
    ):
        reach = np.sort(2 * np.abs(rows["pit"].dropna() - 0.5))
        axes[0].plot(widths, np.searchsorted(reach, widths, "right") / len(reach), color=color, label=KINDS[kind])
    low, high = np.divide(stats.binom.interval(0.95, len(reach), widths), len(reach))
    axes[0].fill_between(widths, low, high, color=style.GREEN, alpha=0.15, lw=0, label="95% of right models")
    style.probability_axis(axes[0], "Observations inside")
    axes[0].set_xlabel("Width of the central interval")
    axes[0].xaxis.set_major_formatter(style.PERCENT)
    for panel in axes[1:]:
        places = style.name_rows(panel, chances["series"])
        panel.axvspan(0.025, 0.975, color=style.GREEN, alpha=0.15, lw=0)
        for i, statistic in enumerate(("spread", "autocorrelation", "extremes")):
            color = (style.BLACK, style.ORANGE, style.PALETTE[4])[i]
            panel.plot(chances[statistic], places, style.MARKERS[i], color=color, ms=5, label=statistic)
        panel.set(xlabel=f"Bayesian p-value, {KINDS[kind]}", xlim=(-0.03, 1.03))
    style.legend(figure, 6)
    return figure


def sensitivity(checks: Checks) -> Figure:
    """Plot how far the data narrowed each prior, and how each prior bears on each key quantity.

    Parameters
    ----------
    checks : Checks
        What `check` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = table_of(checks, "sensitivity")
    table = table[table["scaled"] != "likelihood"]
    learned = checks.learning.dropna(subset=["conflict_p", "variance_ratio"]).head(_MOST_ROWS)
    quantities = style.some_of(list(table["quantity"].unique()), 12)
    figure, axes = _rows_figure(checks, "what rests on the priors", 3, max(len(learned), 1.5 * len(quantities)))
    places = style.name_rows(axes[0], learned["quantity"])
    axes[0].barh(places, learned["variance_ratio"], 0.6, color=style.GREY)
    axes[0].axvline(1, **style.REFERENCE)
    axes[0].set_xlabel("Posterior CV² / prior CV²")
    labels = {"share": "Share of the precision", "shift": "Pull, in posterior sds"}
    for panel, (column, label) in zip(axes[1:], labels.items(), strict=True):
        wide = table.pivot(index="quantity", columns="scaled", values=column).loc[quantities]
        places = style.name_rows(panel, quantities, labels=column == "share")
        panel.barh(places, wide.pop(ALL), 0.6, color=style.GREY, alpha=0.4, label=ALL)
        for i, (name, values) in enumerate(wide.items()):
            panel.plot(values, places, linestyle="", ms=5, label=style.name(name), **style.look(i))
        panel.set_xlabel(label)
    axes[1].set_xlim(min(table["share"].min(), 0) - 0.03, 1.03)
    axes[1].xaxis.set_major_formatter(style.PERCENT)
    axes[2].axvline(0, **style.REFERENCE)
    style.legend(figure, 7)
    return figure
