"""Figures of an age-structured simulation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesfish.inference.posterior.monte_carlo import EARLY_HORIZON
from bayesfish.management.simulation.running import Simulation
from bayesfish.plots import style
from bayesfish.support.text import percent

_DETERMINISTIC: dict[str, Any] = style.CLASSICAL | {"label": "deterministic"}


def _title(simulation: Simulation, subject: str) -> str:
    return f"{simulation.stock.name}, noise in {simulation.noise}: {subject}".replace("noise in none", "no noise")


def _by_effort(simulation: Simulation, subject: str) -> tuple[Figure, list[tuple[Axes, float]]]:
    efforts = style.some_of(sorted(set(simulation.risk["effort"])), 9)
    figure, axes = style.panels(_title(simulation, subject), len(efforts), 2 if len(efforts) == 4 else 3, (3.6, 2.5))
    for panel, effort in zip(axes, efforts, strict=True):
        panel.set_title(f"effort {effort:,g}", fontsize=10)
    return figure, list(zip(axes, efforts, strict=True))


def extinction_risk(simulation: Simulation) -> Figure:
    """Plot risk against effort after 20 years and at the end, beside the deterministic step.

    Parameters
    ----------
    simulation : Simulation
        What `simulate` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    last = int(simulation.risk["year"].max())
    figure, (panel,) = style.panels(_title(simulation, "risk of quasi-extinction"))
    for year, color in zip(sorted({min(EARLY_HORIZON, last), last}, reverse=True), style.PALETTE, strict=False):
        rows = simulation.risk[simulation.risk["year"] == year].sort_values("effort")
        panel.plot(rows["effort"], rows["p_extinct"], "o-", color=color, markersize=4, label=f"after {year} years")
        panel.plot(rows["effort"], rows["p_ever_extinct"], ":", color=color, label=f"ever within {year} years")
        step = simulation.fatal_effort(year)
        if np.isfinite(step):
            low = min(rows["effort"].min(), 0.97 * step)
            high = max(rows["effort"].max(), 1.03 * step)
            panel.plot([low, step, step, high], [0, 0, 1, 1], "--", color=color, label=f"deterministic, {year} years")
    style.probability_axis(panel, f"Runs below {simulation.extinction:.3g} of the virgin spawners")
    panel.set_xlabel("Effort")
    panel.xaxis.set_major_formatter(style.TICKS)
    style.legend(figure, 2)
    return figure


def spawner_histograms(simulation: Simulation) -> Figure:
    """Plot the survivors' spawners at the end, for each effort or for nine spread among them.

    Parameters
    ----------
    simulation : Simulation
        What `simulate` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    last = simulation.risk[simulation.risk["year"] == simulation.risk["year"].max()].set_index("effort")
    figure, panels = _by_effort(simulation, f"spawners after {last['year'].iloc[0]} years")
    for panel, effort in panels:
        bars = simulation.histogram.query("effort == @effort and not extinct and upper < inf")
        widths = bars["upper"] - bars["lower"]
        panel.bar(bars["lower"], bars["share"], widths, align="edge", color=style.BLUE, alpha=0.7, label="survivors")
        if np.isfinite(last.loc[effort, "classical_spawners"]):
            panel.axvline(last.loc[effort, "classical_spawners"], **_DETERMINISTIC)
        panel.set_title(f"effort {effort:,g}: {percent(last.loc[effort, 'p_extinct'])} extinct", fontsize=10)
        panel.set(xlabel="Spawners", ylabel="Share of all runs", xlim=(0, None), ylim=(0, None))
        panel.xaxis.set_major_formatter(style.TICKS)
    style.legend(figure)
    return figure


def sample_paths(simulation: Simulation) -> Figure:
    """Plot the spawners of twenty runs, for each effort or for nine spread among them.

    Parameters
    ----------
    simulation : Simulation
        What `simulate` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    figure, panels = _by_effort(simulation, "sample paths")
    top = 1.2 * simulation.paths["spawners"].quantile(0.995)
    for panel, effort in panels:
        paths = simulation.paths[simulation.paths["effort"] == effort].pivot(
            index="year", columns="run", values="spawners"
        )
        rows = simulation.risk[simulation.risk["effort"] == effort]
        panel.plot(paths.index, paths, color=style.GREY, linewidth=0.5, alpha=0.7)[0].set_label("single runs")
        panel.plot(rows["year"], rows["spawners_median"], color=style.BLUE, label="median")
        panel.plot(rows["year"], rows["classical_spawners"], **_DETERMINISTIC)
        panel.set(xlabel="Years at full effort", ylabel="Spawners", ylim=(0, top or 1))
    style.legend(figure)
    return figure
