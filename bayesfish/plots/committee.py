"""Figures for a committee: the standard panels, several fits overlaid, and the bridge from the last advice."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.data.ages import AgeData
from bayesfish.families.biomass.statespace.kobe import rate_symbol
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import check_figure, workings_of
from bayesfish.plots import style
from bayesfish.support.text import digits

_FURTHEST_LEVEL = 2
_RATIOS = ("b_over_b_msy", "harvest_over_harvest_msy")


def standard_panels(fit: Fit) -> Figure:
    """Plot the catch, the recruits or the indices, the fishing and the biomass, with the reference points.

    Parameters
    ----------
    fit : Fit
        A fit that has a status, or an ensemble.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "kobe", "a model with a status")
    data, rate, has_ages = fit.data, rate_symbol(fit), "ssb" in workings_of(fit.model).yearly()
    figure, (catch, second, fishing, biomass) = style.panels("", 4, 2, (4.2, 2.3))
    catch.bar(data.catch_years, data.catch, color="0.68")
    catch.set_title(style.quantity("catch", data.units), fontsize=10)
    if has_ages:
        _ribbon(second, fit, "recruits", "Recruits")
        ages = ", ages {}-{}".format(*data.fbar_ages) if isinstance(data, AgeData) else ""
        _ribbon(fishing, fit, "fbar", f"Fishing mortality{ages}")
        _ribbon(biomass, fit, "ssb", style.quantity("ssb", data.units))
    else:
        for place, values in enumerate(data.index.T):
            second.plot(data.years, values / np.nanmean(values), markersize=3, linewidth=0.8, **style.look(place))
        title = "Indices, each over its mean" if data.index_names else "No index of abundance"
        second.set_title(title, fontsize=10)
        _ribbon(fishing, fit, _RATIOS[1], f"Fishing, over {rate}msy")
        _ribbon(biomass, fit, _RATIOS[0], "Biomass, over Bmsy")
    points = {name: np.median(fit.pooled(name)) if has_ages else 1.0 for name in ("harvest_msy", "b_msy")}
    at_msy = (catch, np.median(fit.pooled("msy"))), (fishing, points["harvest_msy"]), (biomass, points["b_msy"])
    for panel, level in at_msy:
        if level < _FURTHEST_LEVEL * panel.get_ylim()[1]:
            _level(panel, level, "at MSY", style.GREEN)
        else:  # Its line would flatten the history.
            words = f"at MSY: {digits(level)}, off the panel"
            panel.text(0.98, 0.96, words, transform=panel.transAxes, ha="right", va="top", color=style.GREEN, size=9)
    if has_ages:
        _level(biomass, np.median(fit.pooled("b_trigger")), "MSY Btrigger", style.ORANGE)
        _level(biomass, np.median(fit.pooled("b_lim")), "Blim", style.RED)
    for panel in figure.axes:
        style.year_axis(panel)
        panel.set(xlabel="", xlim=(data.catch_years[0] - 1, data.catch_years[-1] + 1.5), ylim=(0, None))
    style.legend(figure, 5)
    return figure


def _ribbon(panel: Axes, fit: Fit, name: str, title: str) -> None:
    rows = fit.yearly().loc[name]
    quartiles = np.quantile(fit.pooled(workings_of(fit.model).yearly()[name]), [0.25, 0.75], axis=0, method="nearest")
    style.band(panel, rows, label="median, with 50% and 95% intervals")
    panel.fill_between(
        rows.index, *np.where(np.isfinite(quartiles), quartiles, np.nan), color=style.BLUE, alpha=0.25, lw=0
    )
    panel.set_ylim(0, style.readable_top(rows))
    panel.set_title(title, fontsize=10)


def _level(panel: Axes, level: float, label: str, color: str) -> None:
    panel.axhline(level, color=color, linestyle="--", linewidth=1.2, label=label)
    panel.set_ylim(0, max(panel.get_ylim()[1], 1.1 * level))


def overlaid(fits: Mapping[str, Fit]) -> Figure:
    """Plot the median status of several fits through time, over the 95% interval of the first.

    Parameters
    ----------
    fits : dict of str to Fit
        Fits that have a status, by name.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    figure, axes = style.panels("Status under each model and scenario", 2, 2, (5, 3.4))
    _overlay(axes, fits)
    style.legend(figure)
    return figure


def _overlay(axes: list[Axes], fits: Mapping[str, Fit]) -> None:
    (name, first), *others = fits.items()
    for fit in fits.values():
        check_figure(fit, "kobe", "a model with a status")
    for panel, quantity in zip(axes, _RATIOS, strict=True):
        rows = first.yearly().loc[quantity]
        style.band(panel, rows, style.BLACK, f"{style.name(name, 40)}, with its 95% interval")
        top = style.readable_top(rows)
        for place, (other, fit) in enumerate(style.some_of(others, 12) if others else ()):
            line = fit.yearly().loc[quantity, "median"].replace(np.inf, np.nan)
            panel.plot(
                line, color=style.PALETTE[place % 6], linestyle="-" if place < 6 else "--", label=style.name(other, 40)
            )
            top = max(top, 1.05 * line.max())
        panel.axhline(1, **style.REFERENCE)
        panel.set(ylabel=style.quantity(quantity, {}, rate_symbol(first)), ylim=(0, top))
        style.year_axis(panel)


def bridge(steps: pd.DataFrame, old: Fit, new: Fit) -> Figure:
    """Plot the steps from the last advice to the new one, and the two assessments overlaid.

    Parameters
    ----------
    steps : pandas.DataFrame
        The `bridge` of an assessment.
    old, new : Fit
        The fits on which the two pieces of advice rest.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    figure, (panel, *axes) = style.panels(f"{new.data.name}: what changed", 3, 3, (4.2, 3.4))
    places, catches = style.name_rows(panel, steps["step"], most=34), steps["catch"].to_numpy()
    panel.barh(places, catches, 0.6, color="0.8")
    changes = steps["change"].fillna(0).to_numpy()
    panel.barh(places, changes, 0.6, catches - changes, color=np.where(changes < 0, style.RED, style.BLUE).tolist())
    panel.plot(catches, places, "|", color=style.BLACK, markersize=22)
    panel.set_xlabel(style.quantity("catch", new.data.units))
    _overlay(axes, {"this assessment": new, "the last assessment": old})
    style.legend(figure)
    return figure
