"""Figures of the equilibrium models, and of Laloë's model."""

from matplotlib.figure import Figure

from bayesfish.families.biomass.by_effort.inaccessible.tables import equilibrium_curves
from bayesfish.families.equilibrium.tables import change_year_probabilities, lines_by_effort
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import check_figure
from bayesfish.plots import style


def equilibrium_fit(fit: Fit) -> Figure:
    """Plot catch rate and catch against effort, with a curve for each period, and any inferred year of change.

    Parameters
    ----------
    fit : Fit
        The fit of an `EquilibriumModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    lines = lines_by_effort(fit)
    changes = change_year_probabilities(fit)
    effort = fit.draws["constant_data"]["effort"].to_numpy()
    cpue = fit.draws["observed_data"]["cpue"].to_numpy()
    years = fit.draws["observed_data"]["year"].to_numpy()
    to_catch = 1 / fit.data.effort_scale()
    figure, axes = style.panels(style.title_of(fit, "equilibrium"), 2 + (changes is not None), 3, (4.6, 3.8))
    for panel, label, power in zip(axes, ("Catch rate", style.quantity("catch", fit.data.units)), (0, 1), strict=False):
        for place, (name, line) in enumerate(lines.items()):
            table = line.mul((line.index.to_numpy() * to_catch) ** power, axis=0)
            color = style.PALETTE[place % len(style.PALETTE)]
            style.band(panel, table, color, f"{name}: median and 95% interval".removeprefix(": "))
            panel.plot(table.index, table["classical"], **style.CLASSICAL)
        observed = cpue * (effort * to_catch) ** power
        panel.plot(effort, observed, ".-", color=style.BLACK, linewidth=0.4, label="observed")
        for end in (0, -1):
            panel.annotate(
                str(years[end]), (effort[end], observed[end]), (4, 4), textcoords="offset points", fontsize=9
            )
        top = min(panel.get_ylim()[1], 2.2 * observed.max())
        panel.set(
            xlabel=style.quantity("effort", fit.data.units), ylabel=label, xlim=(0, 1.3 * effort.max()), ylim=(0, top)
        )
        panel.xaxis.set_major_formatter(style.TICKS)
    if changes is not None:
        axes[2].bar(changes.index, changes, color=style.GREY)
        style.year_axis(axes[2])
        style.probability_axis(axes[2], "Probability that a new period starts")
    style.legend(figure)
    return figure


def area_fit(fit: Fit) -> Figure:
    """Plot Laloë's model by year: the catches, biomass, the inaccessible share and fishing mortality.

    Parameters
    ----------
    fit : Fit
        The fit of an `InaccessibleBiomassModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    check_figure(fit, "area_fit", "the inaccessible_biomass model")
    yearly = fit.yearly()
    figure, axes = style.panels(style.title_of(fit, "history"), 4, 2, (4.8, 3))
    labels = {
        "fitted_catch": style.quantity("catch", fit.data.units),
        "biomass": style.quantity("biomass", fit.data.units),
    }
    labels |= {"inaccessible_share": "Share of K out of reach", "fishing_mortality": "F on the biomass within reach"}
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        style.band(panel, yearly.loc[name])
        if name == "fitted_catch":
            panel.plot(fit.data.catch_years, fit.data.catch, "o", color=style.BLACK, markersize=3.5, label="observed")
        panel.set(ylabel=label, ylim=(0, None))
        style.year_axis(panel)
    style.legend(figure)
    return figure


def area_equilibria(fit: Fit) -> Figure:
    """Plot Laloë's equilibrium catch against effort at four inaccessible shares, with the observed years.

    Parameters
    ----------
    fit : Fit
        The fit of an `InaccessibleBiomassModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    curves = equilibrium_curves(fit)
    data = fit.data.to_frame()
    figure, axes = style.panels(style.title_of(fit, "equilibrium catch"), 4, 2, (4.4, 2.9))
    for panel, share in zip(axes, curves.index.unique("share"), strict=True):
        table = curves.loc[share]
        style.band(panel, table)
        panel.plot(table.index, table["classical"], **style.CLASSICAL)
        panel.plot(data["effort"], data["catch"], ".", color=style.BLACK, label="observed, at each year's own share")
        panel.set_title(f"{share:.0%} out of reach", fontsize=10)
        panel.set(xlabel=style.quantity("effort", fit.data.units), ylabel=style.quantity("catch", fit.data.units))
        panel.set(xlim=(0, None), ylim=(0, 1.05 * curves["upper"].max()))
        panel.xaxis.set_major_formatter(style.TICKS)
    style.legend(figure)
    return figure
