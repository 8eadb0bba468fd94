"""Figures of fishing effort: its measure, the stock that it drives, and an open-access fishery."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.families.effort.lotka import OpenAccess
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import check_figure
from bayesfish.management.projections.projecting import project
from bayesfish.plots import style

_YEARS_AHEAD = 40


def standardised_index(fit: Fit) -> Figure:
    """Plot the standardised catch rate and effort by year, and each fleet's power, beside the classical ones.

    Parameters
    ----------
    fit : Fit
        The fit of a `FishingPowerModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "standardised_index", "the fishing_power model")
    summary = fit.summary()
    efforts = fit.tables()["total_effort"]
    rates = summary.loc[[f"cpue[{year}]" for year in efforts.index]].set_axis(efforts.index)
    figure, axes = style.panels(style.title_of(fit, "in the unit of the reference fleet"), 3, 3, (4, 3.4))
    for panel, table, label in zip(axes, (rates, efforts), ("Catch rate", "Effort of all fleets"), strict=False):
        style.band(panel, table)
        panel.plot(table.index, table["classical"], **style.CLASSICAL)
        panel.set(ylabel=label, ylim=(0, None))
        style.year_axis(panel)
    fleets = style.some_of(list(fit.draws["posterior"]["fleet"].to_numpy()), 20)
    powers = summary.loc[[f"fishing_power[{name}]" for name in fleets]]
    places = style.name_rows(axes[2], fleets)
    style.ranges(axes[2], places, powers, style.BLUE, vertical=False)
    axes[2].plot(powers["median"], places, "o", color=style.BLUE)
    axes[2].plot(powers["classical"], places, "x", color=style.RED)
    axes[2].axvline(1, **style.REFERENCE)
    axes[2].set_xlabel("Fishing power")
    style.legend(figure)
    return figure


def catch_fit(fit: Fit) -> Figure:
    """Plot the catches against those that the effort gives.

    Parameters
    ----------
    fit : Fit
        The fit of an `EffortDrivenModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "catch_fit", "a model that effort drives")
    figure, (panel,) = style.panels(style.title_of(fit, "fit to the catches"), size=(7, 4))
    style.band(panel, fit.yearly().loc["fitted_catch"])
    panel.plot(fit.data.catch_years, fit.data.catch, "o", color=style.BLACK, markersize=3.5, label="observed")
    panel.set(ylabel=style.quantity("catch", fit.data.units), ylim=(0, None))
    style.year_axis(panel)
    style.legend(figure)
    return figure


def fleet_fit(fit: Fit) -> Figure:
    """Plot how effort has answered to the stock, and Lotka's spiral so far and in the years to come.

    Parameters
    ----------
    fit : Fit
        The fit of an `EffortDrivenModel` with open access.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "fleet_fit", "the open_access model")
    units = fit.data.units
    effort = fit.data.effort[: len(fit.data.catch)]
    biomass = fit.yearly().loc["biomass"]["median"].to_numpy()
    figure, (left, right) = style.panels(style.title_of(fit, "the fleet and the stock"), 2, 2, (5, 4))

    levels = np.linspace(0, 1.05 * biomass.max(), 50)
    growth = np.expm1(fit.pooled("response")[:, None] * (levels - fit.pooled("break_even")[:, None]))
    style.band(left, pd.DataFrame(quantiles(growth), levels))
    changes = effort[1:] / np.where(effort[:-1] > 0, effort[:-1], np.nan) - 1
    left.plot(biomass[1:], changes, "o", color=style.BLACK, markersize=3.5, label="observed")
    left.axhline(0, **style.REFERENCE)
    left.set(xlabel=style.quantity("biomass", units), ylabel="Change of effort in a year")
    left.yaxis.set_major_formatter(style.PERCENT)

    ahead = project(fit, rule="open_access", years=_YEARS_AHEAD).trajectories()["biomass"].to_numpy()[0]
    starts = np.vstack([fit.pooled("next_biomass"), ahead[:-1]])
    efforts = effort[-1] * np.exp(np.cumsum(fit.pooled("response") * (starts - fit.pooled("break_even")), axis=0))
    path = np.append(effort[-1], np.median(efforts, axis=1)), np.append(biomass[-1], np.median(starts, axis=1))
    right.plot(effort, biomass, ".-", color=style.BLACK, linewidth=0.6)
    right.plot(*path, color=style.ORANGE, label=f"the next {_YEARS_AHEAD} years, median")
    _mark_equilibrium(right, fit)
    right.set(xlabel=style.quantity("effort", units), ylabel=style.quantity("biomass", units))
    right.set(xlim=(0, None), ylim=(0, None))
    for panel in (left, right):
        panel.xaxis.set_major_formatter(style.TICKS)
    style.legend(figure)
    return figure


def _mark_equilibrium(panel: Axes, fit: Fit) -> None:
    effort, biomass = (quantiles(fit.pooled(f"equilibrium_{name}")) for name in ("effort", "biomass"))
    across, up = ([[each["median"] - each["lower"]], [each["upper"] - each["median"]]] for each in (effort, biomass))
    panel.errorbar(effort["median"], biomass["median"], up, across, fmt="o", color=style.RED, label="equilibrium")


def spiral(fishery: OpenAccess, trajectory: pd.DataFrame) -> Figure:
    """Plot a trajectory of biomass against effort, with the equilibrium line and the break-even level.

    Parameters
    ----------
    fishery : OpenAccess
        The stock and its fleet.
    trajectory : pandas.DataFrame
        What its `trajectory` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    figure, (panel,) = style.panels("Open access: biomass and effort")
    panel.plot(trajectory["effort"], trajectory["biomass"], color=style.BLUE, label="trajectory")
    panel.plot(
        [0, fishery.r / fishery.q], [fishery.K, 0], color=style.GREY, linestyle="--", label="the stock is steady"
    )
    panel.axhline(fishery.break_even, label="fishing breaks even", **style.REFERENCE)
    panel.plot(*fishery.equilibrium()[["effort", "biomass"]], "o", color=style.RED, label="equilibrium")
    panel.set(xlabel="Effort", ylabel="Biomass", xlim=(0, None), ylim=(0, None))
    style.legend(figure)
    return figure
