"""The figure of a recruitment fit."""

from matplotlib.figure import Figure

from bayesfish.families.recruitment.tables import recruitment_model, recruits_by_spawners
from bayesfish.inference.fit import Fit
from bayesfish.plots import style


def recruitment_curve(fit: Fit) -> Figure:
    """Plot the curve with its band, the range of a single year's recruitment, and the pairs.

    Parameters
    ----------
    fit : Fit
        The fit of a `RecruitmentModel`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    table = recruits_by_spawners(fit)
    curve_is = recruitment_model(fit).curve_is
    averaged = " at average covariates" if "effect" in fit.draws["posterior"] else ""
    figure, (panel,) = style.panels(style.title_of(fit, f"{curve_is} recruitment{averaged}"))
    limits = table["predicted_lower"], table["predicted_upper"]
    panel.fill_between(table.index, *limits, color=style.GREY, alpha=0.2, linewidth=0, label="95% of years")
    style.band(panel, table, label="curve and 95% interval")
    if table["classical"].notna().any():
        panel.plot(table.index, table["classical"], **style.CLASSICAL)
    if fit.data.same_units:
        panel.axline((0, 0), slope=1, label="replacement", **style.REFERENCE)
    recruits = fit.data.used("recruits")
    panel.plot(fit.data.used("spawners"), recruits, "o", color=style.BLACK, markersize=4, label="observed")
    top = 1.05 * max(recruits.max(), min(limits[1].max(), 2 * recruits.max()))
    panel.set(xlabel="Spawners", ylabel="Recruits", xlim=(0, table.index[-1]), ylim=(0, top))
    panel.xaxis.set_major_formatter(style.TICKS)
    style.legend(figure, 3)
    return figure
