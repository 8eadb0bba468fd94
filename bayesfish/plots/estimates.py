"""Figures of the mortality and growth fits, and of yield per recruit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.errors import InputError
from bayesfish.inference.estimator import EstimatorWorkings
from bayesfish.inference.fit import Fit, check_single
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import workings_as
from bayesfish.management.per_recruit.base import PerRecruit
from bayesfish.plots import style

_AXIS = {"fishing_mortality": "Fishing mortality", "effort": "Effort, as a multiple of the present"}


def measurement_fit(fit: Fit) -> Figure:
    """Plot the observations against the fitted values, and any mortalities by age or period.

    Parameters
    ----------
    fit : Fit
        The fit of a model of mortality, growth, fishing power or vessels.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    workings = workings_as(check_single(fit, "this figure"), EstimatorWorkings, "mortality or growth")  # type: ignore[type-abstract]
    ((name, observed),), ((against, x),) = (
        fit.draws[group].data_vars.items() for group in ("observed_data", "constant_data")
    )
    by_class = [
        each
        for each in ("total_mortality", "natural_mortality", "fishing_mortality")
        if "class" in getattr(fit.draws["posterior"].get(each), "dims", ())
    ]
    figure, axes = style.panels(style.title_of(fit, "fit"), 1 + bool(by_class), 2, (5.2, 4))
    fitted = pd.DataFrame(quantiles(fit.pooled("fitted")), x.to_numpy()).sort_index()
    predicted = pd.DataFrame(
        quantiles(fit.draws["posterior_predictive"][str(name)].to_numpy(), axis=(0, 1)), x.to_numpy()
    ).sort_index()
    panel = axes[0]
    limits = (predicted.index, predicted["lower"], predicted["upper"])
    label = "95% predictive interval"
    if workings.fits_a_curve:
        panel.fill_between(*limits, color=style.GREY, alpha=0.2, linewidth=0, label=label)
        style.band(panel, fitted)
    else:
        panel.vlines(*limits, color=style.GREY, alpha=0.4, linewidth=4, label=label)
        panel.plot(fitted.index, fitted["median"], "_", color=style.BLUE, markersize=14, label="fitted median")
    panel.plot(x, observed, "o", color=style.BLACK, markersize=3.5 if x.size < 150 else 1.5, label="observed")
    if name in ("count", "rate"):
        panel.set_yscale("symlog", linthresh=1) if name == "count" and not observed.all() else panel.set_yscale("log")
        panel.yaxis.set_major_formatter(style.TICKS)
    panel.set(xlabel=style.sentence(against), ylabel=style.sentence(name))

    summary = fit.summary()
    labels = fit.draws["posterior"]["class"].to_numpy() if by_class else []
    for place, quantity in enumerate(by_class):
        rows = summary.loc[[f"{quantity}[{label}]" for label in labels]]
        at = np.arange(len(labels)) + 0.15 * place
        reach = rows["median"] - rows["lower"], rows["upper"] - rows["median"]
        axes[1].errorbar(
            at, rows["median"], reach, fmt="o", color=style.PALETTE[place], label=style.sentence(quantity).lower()
        )
        axes[1].plot(at, rows["classical"], "x", color=style.RED, label="classical", zorder=3)
        shown = style.some_of(list(range(len(labels))), 8)
        axes[1].set_xticks(shown, [style.name(labels[i], 14) for i in shown])
        axes[1].set_ylabel("Mortality per year")
    style.legend(figure)
    return figure


def isopleths(model: PerRecruit, grid: pd.DataFrame | None = None) -> Figure:
    """Plot contours of the median yield per recruit, the lines of best effort and of best age, and the fishery.

    Parameters
    ----------
    model : YieldPerRecruit or YieldByInterval
        The model of yield per recruit.
    grid : pandas.DataFrame, optional
        What its `grid` returned, with at least three levels of fishing and three ages. By default its usual one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    surface = (model.grid() if grid is None else grid)["median"].unstack()
    if min(surface.shape) < 3:
        raise InputError("isopleths need a grid of at least three levels of fishing and three ages.")
    figure, (panel,) = style.panels(f"{model.name}: yield per recruit", size=(7, 5))
    fishing = surface.index.to_numpy()
    ages = surface.columns.to_numpy()
    values = surface.to_numpy()
    panel.contourf(fishing, ages, values.T, 12, cmap="Blues", alpha=0.6)
    panel.clabel(panel.contour(fishing, ages, values.T, 12, colors="0.3", linewidths=0.6), fontsize=8, fmt=style.TICKS)
    panel.plot(_ridge(values, fishing), ages, color=style.ORANGE, linestyle="--", label="best effort at each age")
    panel.plot(fishing, _ridge(values.T, ages), color=style.GREEN, label="best age at each effort")
    now = [quantiles(each[1:]) for each in (model.fishing_levels, model.capture_ages)]
    across, up = ([[each["median"] - each["lower"]], [each["upper"] - each["median"]]] for each in now)
    panel.errorbar(
        now[0]["median"], now[1]["median"], up, across, fmt="o", color=style.RED, label="the fishery", clip_on=False
    )
    panel.set(
        xlabel=_AXIS[model.fishing_name], ylabel="Age at first capture", xlim=fishing[[0, -1]], ylim=ages[[0, -1]]
    )
    style.legend(figure)
    return figure


def _ridge(values: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Find where each column peaks, by the parabola through its highest three points, or NaN at an edge of the grid."""
    peaks = np.full(values.shape[1], np.nan)
    for column, top in enumerate(values.argmax(axis=0)):
        if 0 < top < len(axis) - 1:
            curvature, slope, _ = np.polyfit(axis[top - 1 : top + 2], values[top - 1 : top + 2, column], 2)
            peaks[column] = -slope / (2 * curvature)
    return peaks


def yield_curves(model: PerRecruit) -> Figure:
    """Plot yield against fishing and against age at capture, each at the other's median, and biomass at age.

    Parameters
    ----------
    model : YieldPerRecruit or YieldByInterval
        The model of yield per recruit.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    fishing, age = (float(np.median(each[1:])) for each in (model.fishing_levels, model.capture_ages))
    tables = (
        model.grid(age_at_capture=[max(age, 0)]).droplevel(1),
        model.grid([fishing]).droplevel(0),
        model.biomass_at_age(),
    )
    figure, axes = style.panels(f"{model.name}: per recruit", 3, 3, (4, 3.4))
    for panel, table, label, now in zip(
        axes, tables, (_AXIS[model.fishing_name], "Age at first capture", "Age"), (fishing, age, None), strict=True
    ):
        style.band(panel, table)
        panel.plot(table.index, table["classical"], **style.CLASSICAL)
        if now is not None:
            panel.axvline(now, label="the fishery", **style.REFERENCE)
        panel.set(xlabel=label, ylabel="Biomass per recruit" if now is None else "Yield per recruit", ylim=(0, None))
    style.legend(figure)
    return figure
