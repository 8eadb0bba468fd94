"""Figures of an age-structured fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesfish.data.ages import AgeData
from bayesfish.families.ages import draws, tables
from bayesfish.families.ages.quantities import OF_THE_CURVE
from bayesfish.families.ages.recruitment import recruiter_of
from bayesfish.families.ages.workings import AgeWorkings
from bayesfish.families.capabilities import HasAges
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import check_figure, workings_as, workings_of
from bayesfish.plots import style

_WHOSE = "age-structured"
_WITH_AGES = "an age-structured or length-based model"


def stock_summary(fit: Fit) -> Figure:
    """Plot the four standard panels: catch, recruitment, fishing mortality and spawning biomass.

    Parameters
    ----------
    fit : Fit
        The fit of an `AgeStructuredModel`, or of the model `length_based`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "stock_summary", _WITH_AGES)
    data, yearly, classical = fit.data, fit.yearly(), workings_of(fit.model).classical_yearly(fit)
    is_aged = isinstance(data, AgeData)
    labels = {
        "fitted_catch": style.quantity("catch", data.units),
        "recruits": f"Recruits at age {data.ages[0]}" if is_aged else "Recruits / unfished mean",
        "fbar": "F at ages {}-{}".format(*data.fbar_ages) if is_aged else "F of the age caught most",
        "ssb": style.quantity("ssb", data.units),
    }
    figure, axes = style.panels(style.title_of(fit, "summary of the stock"), 4, 2, (5, 3))
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        style.band(panel, yearly.loc[name])
        if classical is not None and name != "fitted_catch":
            panel.plot(classical.index, classical[name], **_classical("classical (SAM)" if is_aged else "classical"))
        panel.set_ylabel(label)
        style.year_axis(panel)
    axes[0].plot(data.catch_years, data.catch, "o", color=style.BLACK, markersize=3, label="reported catch")
    for panel, name, label, look in (
        (axes[2], "harvest_msy", "Fmsy, or its proxy", {"color": style.GREEN}),
        (axes[3], "b_trigger", "MSY Btrigger", {"color": style.ORANGE}),
        (axes[3], "b_lim", "Blim", style.REFERENCE),
    ):
        panel.axhline(np.median(fit.pooled(name)), label=label, **look)
    for panel in axes:
        panel.set_ylim(0, None)
    style.legend(figure, 3)
    return figure


def stock_recruits(fit: Fit) -> Figure:
    """Plot recruits against the spawners of their birth, with the recruitment curves of the draws.

    Parameters
    ----------
    fit : Fit
        The fit of an `AgeStructuredModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    workings_as(fit, AgeWorkings, _WHOSE)
    history = draws.history_in(fit.draws["posterior"].to_dataset(), fit.data)
    spawners, recruits = (np.median(each, axis=0) for each in history.spawners_and_recruits())
    grid = np.linspace(0, 1.15 * spawners.max(), 100)
    curves = recruiter_of(*map(fit.pooled, OF_THE_CURVE)).curve.recruits(grid[:, None])
    figure, (panel,) = style.panels(style.title_of(fit, "recruitment"))
    style.band(panel, pd.DataFrame(quantiles(curves, axis=1), grid), label="mean recruitment, with its 95% interval")
    births = fit.data.years[: len(spawners)]
    panel.scatter(spawners, recruits, 22, births, cmap="viridis", zorder=3, label="year class, later is lighter")
    for place in dict.fromkeys([0, int(recruits.argmax()), len(births) - 1]):
        panel.annotate(
            str(births[place]), (spawners[place], recruits[place]), (5, 4), textcoords="offset points", fontsize=8
        )
    panel.axvline(np.median(fit.pooled("b_lim")), label="Blim", **style.REFERENCE)
    panel.set(xlabel=style.quantity("ssb", fit.data.units), ylabel=f"Recruits at age {fit.data.ages[0]}")
    panel.set(xlim=(0, grid[-1]), ylim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(5))
    panel.xaxis.set_major_formatter(style.TICKS)
    style.legend(figure, 3)
    return figure


def mortality_and_yield(fit: Fit) -> Figure:
    """Plot the recent mortality at age beside its classical estimates, and the yield and spawners per recruit.

    Parameters
    ----------
    fit : Fit
        The fit of an `AgeStructuredModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    workings_as(fit, AgeWorkings, _WHOSE)
    posterior = fit.draws["posterior"].to_dataset()
    history, scalars = draws.history_in(posterior, fit.data), draws.scalars_in(posterior)
    at_age, by_rate = tables.mortality_table(history), tables.per_recruit_table(history, scalars)
    figure, (mortality, catch, spawners) = style.panels(style.title_of(fit, "mortality and yield"), 3, 3, (3.7, 3.3))
    for name, color in (("z", style.BLUE), ("f", style.ORANGE), ("m", style.GREEN)):
        style.band(mortality, _of(at_age, name), color, name.upper())
    mortality.plot(at_age["z_catch_curve"], **_classical("Z by the catch curve"))
    mortality.plot(at_age["z_cohorts"], "X", color=style.RED, label="Z by the cohorts")
    mortality.set(xlabel="Age", ylabel="Mortality a year, last five years", ylim=(0, None))
    mortality.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    for panel, name, label in ((catch, "yield", "Yield per recruit"), (spawners, "spr", "Share of unfished spawners")):
        style.band(panel, _of(by_rate, name), style.GREY, "median and 95% interval")
        panel.axvline(np.median(scalars["fbar"]), color=style.BLACK, label="present F")
        panel.axvline(np.median(scalars["f_40"]), label="F40%", **style.REFERENCE)
        panel.set(xlabel="F at ages {}-{}".format(*fit.data.fbar_ages), ylabel=label, ylim=(0, None))
    style.legend(figure)
    return figure


def survey_fit(fit: Fit) -> Figure:
    """Plot the biomass that each survey found, and that which the fit expects of it.

    Parameters
    ----------
    fit : Fit
        The fit of an `AgeStructuredModel`, or of the model `length_based`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "survey_fit", f"{_WITH_AGES}, with a survey")
    workings = workings_of(fit.model)
    assert isinstance(workings, HasAges)
    table = workings.fitted_surveys(fit)
    names = style.some_of(list(table["series"].unique()), 12)
    figure, axes = style.panels(style.title_of(fit, "surveys"), len(names), 2 if len(names) < 5 else 3, (4.6, 2.8))
    for panel, name in zip(axes, names, strict=True):
        rows = table[table["series"] == name].set_index("x")
        style.band(panel, rows[["median", "lower", "upper"]], label="expected, with the 95% interval of the fit")
        panel.plot(rows["observed"], "o", color=style.BLACK, markersize=3, label="observed")
        panel.set_title(style.name(name, 32), fontsize=9)
        panel.set(ylabel="Index", ylim=(0, None))
        style.year_axis(panel)
    style.legend(figure)
    return figure


def _classical(label: str) -> dict[str, Any]:
    return {**style.CLASSICAL, "label": label}


def _of(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return pd.DataFrame({key: table[f"{name}_{key}"] for key in ("median", "lower", "upper")})
