"""A fit as it is printed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesfish.cli.terminal import digits, interval, percent, show, show_table, show_wrapped

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def show_fit(fit: Fit) -> None:
    table, classical = fit.summary().dropna(subset="median"), fit.classical()
    show(f"{fit.model.name} on {fit.data.name}: {'converged' if fit.converged else 'NOT CONVERGED'}")
    rows = []
    for name, row in table.iterrows():
        limits = classical[["lower", "upper"]].reindex([name]).iloc[0]
        diagnostics = ["", ""] if np.isnan(row["r_hat"]) else [f"{row['r_hat']:.3f}", f"{row['ess_bulk']:.0f}"]
        posterior = [digits(row["median"]), interval(row["lower"], row["upper"])]
        rows.append([str(name), *posterior, digits(row["classical"]), interval(*limits), *diagnostics])
    show_table(["quantity", "median", "95% interval", "classical", "95% interval", "R-hat", "ESS"], rows)
    for line in (*_status(fit), *_methods(fit), *fit._cautions()):
        show_wrapped(line)
    show()


def _status(fit: Fit) -> list[str]:
    from bayesfish.production.tables import kobe_probabilities

    if fit.model.family == "recruitment":
        lines = [f"{fit.data}.", f"The curve is the {getattr(fit.model, 'curve_is', '')} of recruitment."]
        hint = "For MSY, pass --same-units if recruits count as spawners do, or give the model a life history."
        return lines if "msy" in fit.draws["posterior"] else [*lines, hint]
    shares = kobe_probabilities(fit)
    both = shares["overfished and overfishing"]
    return [
        f"In {fit.data.catch_years[-1]}, the probability that biomass was below B_MSY is "
        f"{percent(both + shares['overfished only'])}, and of overfishing {percent(both + shares['overfishing only'])}."
    ]


def _methods(fit: Fit) -> list[str]:
    """The commonest method or reason, and then each other with the quantities it applies to."""
    methods = fit.classical()["method"]
    commonest, *others = methods.value_counts().index
    exceptions = (f"Classical {', '.join(methods.index[methods == method])}: {method}." for method in others)
    return [f"Classical: {commonest}.", *exceptions]
