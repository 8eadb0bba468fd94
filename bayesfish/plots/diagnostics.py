"""Figures of the residuals, the retrospective peels and the hindcasts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesfish.diagnostics.checks.results import Checks, honest
from bayesfish.plots import style
from bayesfish.plots.checks import KINDS, is_by_year_and_age, label_x, series_panels, table_of

_YEARS_SHOWN = 30


def residuals(checks: Checks) -> Figure:
    """Plot the standardised residuals of each series, the process errors, and the two indices that agree least.

    Parameters
    ----------
    checks : Checks
        What `check` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = honest(table_of(checks, "predictions"))
    against = table.columns[2]
    kind = table["kind"].iloc[0]
    tests = honest(checks.residuals).set_index("series")
    # Numbers cannot be taken for the name of a series.
    extras = ([0] if len(checks.process_errors) else []) + ([1] if len(checks.conflicts) else [])
    figure, panels = series_panels(checks, f"residuals, {KINDS[kind]}", [*tests.index, *extras])
    for panel, name in panels:
        rows = table[table["series"] == name]
        if is_by_year_and_age(rows):
            _bubbles(panel, rows, name)
            continue
        if isinstance(name, str):
            tested = tests.loc[name]
            panel.axhspan(-1.96, 1.96, color=style.GREEN, alpha=0.12, lw=0, label="95% of a right model's")
            panel.vlines(rows[against], 0, rows["standardised"], color=style.GREY, lw=1)
            panel.plot(rows[against], rows["standardised"], "o", color=style.BLACK, ms=3.5 if len(rows) < 150 else 1.5)
            runs = "" if np.isnan(tested["runs_p"]) else f": runs p = {tested['runs_p']:.2g}"
            title = style.name(name) + runs
            label = "Standardised"
        elif name == 0:
            style.band(panel, checks.process_errors.set_index("year"))
            title = "process errors"
            label = "Log scale"
        else:
            pair = checks.conflicts.loc[checks.conflicts["p"].idxmin()]
            fitted = (
                checks.predictions.query("kind == 'fitted'")
                .astype({"year": int})
                .groupby(["series", "year"])["residual"]
                .mean()
            )
            gap = (fitted[pair["series"]] - fitted[pair["other"]]).dropna()
            panel.plot(gap.index, gap, "o", color=style.BLACK, ms=3.5)
            line = gap.mean() + pair["drift"] * (gap.index - np.mean(gap.index))
            panel.plot(gap.index, line, color=style.ORANGE, label="drift of the pair that agrees least")
            title = f"{style.name(pair['series'], 14)} over {style.name(pair['other'], 14)}"
            label = "Log ratio"
        panel.axhline(0, **style.REFERENCE)
        panel.set_title(title, fontsize=9)
        panel.set_ylabel(label)
        label_x(panel, against)
    style.legend(figure)
    return figure


def _bubbles(panel: Axes, rows: pd.DataFrame, name: str) -> None:
    """Draw a circle for each year and age, whose area is the size of its residual."""
    area = 900 / rows["year"].nunique()
    for sign, color, label in ((1, style.BLUE, "more than predicted"), (-1, style.RED, "less than predicted")):
        own = rows[sign * rows["standardised"] > 0]
        panel.scatter(own["year"], own["age"], area * own["standardised"].abs(), color, alpha=0.55, lw=0, label=label)
    panel.set_title(style.name(name), fontsize=9)
    panel.set(ylabel="Age", ylim=(rows["age"].min() - 0.6, rows["age"].max() + 0.6))
    panel.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.year_axis(panel)


def retrospective(checks: Checks) -> Figure:
    """Plot each peel's medians against the whole fit's, with Mohn's rho. A peel that did not converge is dotted.

    Parameters
    ----------
    checks : Checks
        What `check` returned, with peels: refits without the last years.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = table_of(checks, "retrospective")
    rho = checks.rho.set_index("quantity")["rho"]
    last = int(checks.peels["last_year"].iloc[0]) + 1
    yearly = list(table.dropna(subset="year")["quantity"].unique())
    constants = list(table[table["year"].isna()]["quantity"].unique())[: 2 if yearly else 6]
    names = yearly + constants
    figure, axes = style.panels(f"{checks.title}: retrospective", len(names), 2 if len(names) == 4 else 3, (3.6, 2.7))
    colors = colormaps["plasma"](np.linspace(0.15, 0.85, len(checks.peels) + 1))
    for panel, name in zip(axes, names, strict=True):
        for peel, rows in table[table["quantity"] == name].groupby("peel"):
            sound = rows["converged"].all()
            look: dict[str, Any] = {
                "color": colors[peel] if peel else style.BLUE,
                "marker": "o" if sound else "x",
                "ms": 4,
            }
            label = (
                f"to {last - peel}" + ("" if sound else " (NOT CONVERGED)") if len(colors) < 12 or not peel else None
            )
            if name in constants:
                style.ranges(panel, [last - peel], rows, look["color"], vertical=True)
                panel.plot(last - peel, rows["median"], linestyle="", label=label, **look)
                continue
            rows = rows[rows["year"] > last - max(_YEARS_SHOWN, 2 * len(colors))].astype({"year": int})
            if not peel:
                panel.fill_between(rows["year"], rows["lower"], rows["upper"], color=style.BLUE, alpha=0.18, lw=0)
            panel.plot(rows["year"], rows["median"], ls="-" if sound else ":", markevery=[-1], label=label, **look)
        panel.set_title(f"Mohn's rho {rho[name]:+z.2f}" if name in rho else "no rho", fontsize=9)
        panel.set(ylabel=style.quantity(name, checks.units), ylim=(0, None))
        style.year_axis(panel)
        panel.set_xlabel("Last year of data" if name in constants else "Year")
    style.legend(figure, 6)
    return figure


def hindcasts(checks: Checks) -> Figure:
    """Plot each peel's forecast of the next year's index, against what was then observed.

    Parameters
    ----------
    checks : Checks
        What `check` returned, with peels: refits without the last years.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = table_of(checks, "hindcasts")
    skill = checks.mase.drop_duplicates("series").set_index("series")["mase"] if len(checks.mase) else {}
    # The forecasts of a survey at age are of all its ages together.
    recent = table if "age" in checks.predictions else checks.predictions.query("kind == 'fitted'")
    recent = recent[recent["year"].between(table["year"].min() - 5, table["year"].max())]
    figure, panels = series_panels(checks, "hindcasts", list(table["series"].unique()))
    for panel, name in panels:
        own = table[table["series"] == name]
        seen = recent[recent["series"] == name]
        panel.plot(seen["year"], seen["observed"], "o-", color=style.BLACK, ms=3.5, lw=0.7, label="observed")
        for sound, rows in own.groupby("converged"):
            color, label = (style.BLUE, "forecast and 95% interval") if sound else (style.RED, "NOT CONVERGED")
            panel.vlines(rows["year"], rows["lower"], rows["upper"], color=color, alpha=0.35, lw=4)
            panel.plot(rows["year"], rows["median"], "D", color=color, ms=4, label=label)
        panel.set_title(style.name(name) + (f": MASE {skill[name]:.2f}" if name in skill else ""), fontsize=9)
        panel.set(ylabel="Index", ylim=(0, None))
        style.year_axis(panel)
    style.legend(figure)
    return figure
