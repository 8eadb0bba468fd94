"""Figures of a fit to lengths, and of an empirical rule."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.families.lengths.tables import GOALS
from bayesfish.families.lengths.workings import LengthWorkings, lbspr_in
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_as
from bayesfish.management.empirical.advice import Advice
from bayesfish.plots import style

_MOST_YEARS = 12
_INDICATORS = {
    "lc_over_l50": "Lc / L50",
    "l25_over_l50": "Lower quartile / L50",
    "lmax5_over_l_inf": "Longest 5% / L_inf",
    "pmega": "Share of megaspawners",
    "lmean_over_lopt": "Mean length / Lopt",
    "lmean_over_l_at_f_equal_m": "Mean length / that at F = M",
}


def spawning_ratio(fit: Fit) -> Figure:
    """Plot the spawning potential ratio and F/M by year, beside LBSPR's own estimates.

    Parameters
    ----------
    fit : Fit
        The fit of a `LengthModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    _workings(fit)
    yearly, classical = fit.yearly(), lbspr_in(fit)
    labels = {"spr": "Spawning potential ratio", "f_over_m": "F / M", "sl50": _length(fit, "Length at 50% selection")}
    labels = {name: label for name, label in labels.items() if name in yearly.index}
    figure, axes = style.panels(style.title_of(fit, "fishing"), len(labels), 3, (11 / len(labels), 3.3))
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        rows = yearly.loc[name]
        _band_or_ranges(panel, rows)
        panel.plot(classical[name], "X", color=style.RED, markersize=5, label="classical LBSPR")
        top = 1.03 if name == "spr" else 1.25 * rows["upper"].max()
        panel.set(ylabel=label, ylim=(0, top))
        style.year_axis(panel)
    for panel, level in zip(axes, (0.4, 1), strict=False):
        panel.axhline(level, **style.REFERENCE, label="SPR of 40%, and F = M")
    style.legend(figure)
    return figure


def length_fit(fit: Fit) -> Figure:
    """Plot the length frequencies of up to twelve years, with what the fit expects of such samples.

    Parameters
    ----------
    fit : Fit
        The fit of a `LengthModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = _workings(fit).fit_table(fit)
    years = style.some_of(list(table.index.unique("year")), _MOST_YEARS)
    figure, axes = style.panels(style.title_of(fit, "lengths"), len(years), 4, (2.9, 2.3))
    for panel, year in zip(axes, years, strict=True):
        rows = table.loc[year]
        panel.bar(rows.index, rows["observed"], 0.9 * np.diff(rows.index).min(), color="0.75", label="observed")
        style.band(panel, rows, label="expected, with the 95% range of a sample")
        panel.set_title(str(year), fontsize=9)
        panel.set(xlabel=_length(fit, "Length"), ylim=(0, None))
        panel.yaxis.set_major_formatter(style.PERCENT)
    style.legend(figure)
    return figure


def length_indicators(fit: Fit) -> Figure:
    """Plot ICES's length indicators by year, each against the level that it should exceed.

    Parameters
    ----------
    fit : Fit
        The fit of a `LengthModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = _workings(fit).indicator_table(fit)
    figure, axes = style.panels(style.title_of(fit, "length indicators"), len(GOALS), 3, (3.7, 2.6))
    for panel, (name, goal) in zip(axes, GOALS.items(), strict=True):
        _band_or_ranges(panel, table.loc[name])
        panel.plot(table.loc[name, "classical"], "X", color=style.RED, markersize=4, label="classical")
        panel.axhline(goal, **style.REFERENCE, label="should exceed")
        panel.set_ylabel(_INDICATORS[name])
        style.year_axis(panel)
    style.legend(figure)
    return figure


def rule_basis(advice: Advice) -> Figure:
    """Plot the catches, the index and any mean lengths on which an empirical rule's advice rests.

    Parameters
    ----------
    advice : Advice
        From `advise`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    past, values = advice.past, advice.steps["value"]
    count = 3 + ("lc" in values)
    figure, (catch, index, harvest, *length) = style.panels(f"{advice.name}: the basis of the advice", 4, 2, (5, 2.7))
    catch.bar(past.catch.index, past.catch, color="0.7", label="dead catch" if "dead_advice" in values else "catch")
    catch.bar(advice.years, values.get("dead_advice", advice.catch), color=style.BLUE, label="advice")
    catch.set_ylabel(style.quantity("catch", advice.units))
    index.plot(past.index, ".-", color=style.BLACK, linewidth=1)
    for name, (first, last) in {"index_a": (1, 0), "index_b": (4, 2)}.items():
        if name in values:
            end = past.index.index[-1]
            index.hlines(
                values[name], end - first - 0.4, end - last + 0.4, style.BLUE, lw=3, label="means in the trend"
            )
    index.set_ylabel("Index")
    harvest.plot(past.catch / past.index, ".-", color=style.BLACK, linewidth=1)
    harvest.set_ylabel("Catch / index")
    if count > 3:
        length[0].plot(past.mean_lengths(values["lc"]), ".-", color=style.BLACK, linewidth=1)
        length[0].set_ylabel("Mean length" + (f" ({advice.units['length']})" if "length" in advice.units else ""))
    else:
        length[0].set_axis_off()
    lines = {"trigger": (index, "trigger", style.ORANGE), "harvest": (harvest, "target", style.GREEN)}
    for name, (panel, label, color) in (lines | {"l_f_equals_m": (length[0], "length if F = M", style.RED)}).items():
        if name in values:
            panel.axhline(values[name], color=color, linestyle="--", label=label)
    for panel in figure.axes[:count]:
        style.year_axis(panel)
    for panel in (catch, index, harvest):
        panel.set_ylim(0, None)
    style.legend(figure, 6)
    return figure


def _workings(fit: Fit) -> LengthWorkings:
    return workings_as(fit, LengthWorkings, "length")  # type: ignore[type-abstract]


def _band_or_ranges(panel: Axes, rows: pd.DataFrame) -> None:
    """A band would make little of a few years."""
    if len(rows) > 3:
        style.band(panel, rows[["median", "lower", "upper"]])
        return
    style.ranges(panel, rows.index, rows, style.BLUE, vertical=True)
    panel.plot(rows["median"], "o", color=style.BLUE, label="median and 95% interval")
    panel.set_xlim(rows.index[0] - 1, rows.index[-1] + 1)


def _length(fit: Fit, label: str) -> str:
    unit = fit.data.units.get("length")
    return f"{label} ({style.name(unit, 8)})" if unit else label
