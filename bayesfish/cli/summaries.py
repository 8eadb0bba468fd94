"""A fit as it is printed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.cli.terminal import show, show_frame, show_table, show_wrapped
from bayesfish.inference.workings import workings_of
from bayesfish.support.text import digits, interval, percent

if TYPE_CHECKING:
    from bayesfish.diagnostics.checks.results import Checks
    from bayesfish.inference.fit import Fit


def show_fit(fit: Fit) -> None:
    table = fit.summary().dropna(subset="median")
    classical = fit.classical()
    show(f"{fit.model.name} on {fit.data.name}: {'converged' if fit.converged else 'NOT CONVERGED'}")
    # The classical fit may have statistics of its own, such as a correlation.
    names = [*table.index, *classical.dropna(subset="estimate").index.difference(table.index, sort=False)]
    table = table.reindex(names)
    classical = classical.reindex(names)
    with_errors = bool(classical["standard_error"].notna().any())
    rows = []
    for name in names:
        row = table.loc[name]
        other = classical.loc[name]
        text = (lambda year: "-" if np.isnan(year) else f"{year:.0f}") if name == "change_year" else digits
        diagnostics = ["", ""] if np.isnan(row["r_hat"]) else [f"{row['r_hat']:.3f}", f"{row['ess_bulk']:.0f}"]
        error = [digits(other["standard_error"]) if other["standard_error"] > 0 else ""] if with_errors else []
        posterior = [text(row["median"]), interval(row["lower"], row["upper"], text)]
        rows.append(
            [name, *posterior, text(other["estimate"]), *error, interval(other["lower"], other["upper"]), *diagnostics]
        )
    show_table(
        [
            "quantity",
            "median",
            "95% interval",
            "classical",
            *(["s.e."] if with_errors else []),
            "95% interval",
            "R-hat",
            "ESS",
        ],
        rows,
    )
    for line in (*_remarks(fit), *_methods(fit), *fit.cautions()):
        show_wrapped(line)
    show()


def show_choices(tables: Mapping[str, pd.DataFrame]) -> None:
    """Print what a family's own tables say: the lag of effort, the long-run yield, or the shape of the curve."""
    if "lags" in tables:
        rows = [
            [
                lags,
                f"{row.correlation:.3f}",
                f"{row.years:.0f}",
                f"{row.elpd_difference:.1f}",
                f"{row.difference_se:.1f}",
            ]
            for lags, row in tables["lags"].iterrows()
        ]
        show_table(["lags averaged", "correlation", "years", "predictive score", "s.e."], rows)
    if "long_run_yield" in tables:
        rows = [
            [", ".join(key), digits(row["median"]), interval(row["lower"], row["upper"]), digits(row["classical"])]
            for key, row in tables["long_run_yield"].iterrows()
        ]
        show_table(["best in the long run", "median", "95% interval", "classical"], rows)
    if "curves" in tables:
        fox = tables["curves"].loc["fox"]
        verdict = "the points bend, so take the exponential" if fox["chosen"] else "keep the line"
        show(f"Against one line, the probability of Fox's curve is {percent(fox['probability'])}: {verdict}.")


def show_checks(name: str, checks: Checks) -> None:
    show(f"Checks of {name}: {checks.tally()}")
    for row in checks.checklist[checks.checklist["result"] != "pass"].itertuples():
        show_wrapped(f"{row.result.upper()} {row.check}, {row.subject}: {row.finding} {row.advice}")
    show()


def show_headline(fit: Fit, checks: Iterable[Checks]) -> None:
    from bayesfish.report.advice import headline

    for line in headline(fit, checks):
        show_wrapped(line)


def show_ranks(comparison: pd.DataFrame) -> None:
    for _, ranks in comparison.dropna(subset="elpd").groupby("group"):
        table = ranks[["elpd", "difference", "difference_se"]].map("{:.1f}".format)
        show(f"Predictive skill ({ranks['method'].iloc[0]})")
        show_frame(table.assign(weight=ranks["weight"].map(percent)))
        for name, verdict in ranks["verdict"].items():
            show_wrapped(f"{name}: {verdict}.")
        show()


def show_side_by_side(fits: Mapping[str, Fit]) -> None:
    rows = [
        [
            label + ("" if fit.converged else " (NOT CONVERGED)"),
            name,
            digits(row["median"]),
            interval(row["lower"], row["upper"]),
            digits(row["classical"]),
        ]
        for quantity in ("msy", "effort_msy", "b_over_b_msy")
        for label, fit in fits.items()
        for name, row in fit.summary().iterrows()
        if name == _comparable(fit, quantity)
        or (name.startswith(f"{quantity}[") and name not in fit.repeated_efforts())
    ]
    if len(fits) > 1 and rows:
        show_table(["model", "quantity", "median", "95% interval", "classical"], rows)
        show()


def _comparable(fit: Fit, quantity: str) -> str:
    """Name the quantity to compare among fits. Laloë's plain MSY is for an area that the fleet does not have."""
    return f"current_{quantity}" if f"current_{quantity}" in fit.draws["posterior"] else quantity


def _remarks(fit: Fit) -> list[str]:
    when = f" in {fit.data.catch_years[-1]}" if "depletion" in fit.draws["posterior"] else ""
    chances = "; ".join(f"{event}, {percent(chance)}" for event, chance in fit.probabilities().items())
    remarks = workings_of(fit.model).remarks(fit)
    return [f"Probabilities{when}: {chances}.", *remarks] if chances else remarks


def _methods(fit: Fit) -> list[str]:
    """State the commonest classical method or reason, and then each other with the quantities it applies to."""
    methods = fit.classical()["method"]
    commonest, *others = methods.value_counts().index
    exceptions = (f"Classical {', '.join(methods.index[methods == method])}: {method}." for method in others)
    return [f"Classical: {commonest}.", *exceptions]
