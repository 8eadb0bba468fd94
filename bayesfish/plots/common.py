"""Figures that suit every model family."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from matplotlib.ticker import LogLocator, MaxNLocator

from bayesfish.inference.fit import Fit, check_single
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.plots import style
from bayesfish.priors.parsing import split_label

# Each follows from others that are shown, or has a figure of its own.
_MOST_PANELS = 40
_REDUNDANT = ("b_msy", "fishing_mortality_msy", "depletion", "change_year", "mean_effort")


def prior_posterior(fit: Fit) -> Figure:
    """Plot each estimated quantity's prior and posterior, with the classical estimate marked; at most 40 of them.

    Parameters
    ----------
    fit : Fit
        The fit of one model of any family.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, neither shown nor saved.
    """
    priors = check_single(fit, "this figure").quantities("prior")
    classical = fit.classical()["estimate"]
    shown = {
        name: draws.ravel()
        for name, draws in fit.quantities().items()
        if np.isfinite(np.quantile(draws, 0.8, method="higher"))
        and np.ptp(draws[np.isfinite(draws)]) > 1e-9 * np.abs(np.median(draws))
        if not name.startswith(_REDUNDANT) and name not in fit.repeated_efforts()
    }
    # Every scalar is shown before any element of a long vector.
    lengths = Counter(split_label(name)[0] for name in shown)
    kept = set(sorted(shown, key=lambda name: lengths[split_label(name)[0]])[:_MOST_PANELS])
    part = f", {len(kept)} of {len(shown)}" if len(kept) < len(shown) else ""
    shown = {name: draws for name, draws in shown.items() if name in kept}
    title = style.title_of(fit, f"priors and posteriors{part}")
    figure, axes = style.panels(title, len(shown), columns=4 if len(shown) <= 16 else 5, size=(3.1, 2))
    for panel, (name, draws) in zip(axes, shown.items(), strict=True):
        _compare(panel, draws, priors.get(name), classical.get(name, np.nan))
        panel.set_title(style.name(name, 32), fontsize=9)
        panel.tick_params(labelsize=8)
    style.legend(figure)
    return figure


def _compare(panel: Axes, posterior: Floats, prior: Floats | None, classical: float) -> None:
    logarithmic = posterior.min() > 0
    forward, backward = (np.log, np.exp) if logarithmic else (np.asarray, np.asarray)
    low, high = np.quantile(forward(posterior[np.isfinite(posterior)]), [0.001, 0.999])
    # A vague prior or a distant estimate may widen the view, but not until the posterior is a spike.
    others = [] if prior is None else list(np.quantile(prior, [0.02, 0.98], method="nearest"))
    extent = [forward(value) for value in (*others, classical) if np.isfinite(value) and (value > 0 or not logarithmic)]
    reach = 1.5 * (high - low)
    low = max(min([low, *extent]), low - reach)
    high = min(max([high, *extent]), high + reach)
    edges = backward(np.linspace(low - (high - low) / 30, high + (high - low) / 30, 46))
    shares = {
        label: np.histogram(draws, edges)[0] / draws.size
        for label, draws in (("prior", prior), ("posterior", posterior))
        if draws is not None
    }
    # With the limits set first, Matplotlib does not work out its own after each step below.
    panel.set(xlim=edges[[0, -1]], ylim=(0, 1.05 * np.max([*shares.values()])), yticks=[])
    for label, heights in shares.items():
        color = style.GREY if label == "prior" else style.BLUE
        # Unlike `stairs`, this does not search each step for its extremes.
        panel.add_artist(StepPatch(heights, edges, color=color, alpha=0.55, linewidth=0, label=label))
    if edges[0] <= classical <= edges[-1]:
        panel.axvline(classical, **style.CLASSICAL)
    elif np.isfinite(classical):
        panel.text(0.98, 0.9, f"classical {classical:.3g}", transform=panel.transAxes, ha="right", color=style.RED)
    locator: LogLocator | MaxNLocator = MaxNLocator(3)
    if logarithmic:
        panel.set_xscale("log")
        if high - low > np.log(8):
            locator = LogLocator(subs=(1, 3) if high - low < np.log(100) else (1,), numticks=5)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(style.TICKS)
    panel.minorticks_off()
    panel.spines["left"].set_visible(False)
