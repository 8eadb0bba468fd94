"""The parts of a report that a reviewer turns to: estimates, data, priors and provenance."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesfish.diagnostics.checks.results import Checks
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.priors import Fixed, Prior
from bayesfish.report.advice import estimates, key_estimates
from bayesfish.report.page import Block, Folded, Items, Text, TextTable
from bayesfish.support.text import digits, interval

_MOST_ROWS = 1000
_OPEN_CELLS = 200


def all_estimates(name: str, fit: Fit) -> TextTable:
    summary = fit.summary().dropna(subset="median")
    diagnostics = {
        "R-hat": summary["r_hat"].map(lambda value: "" if np.isnan(value) else f"{value:.3f}"),
        "ESS": summary["ess_bulk"].map(lambda value: "" if np.isnan(value) else f"{value:,.0f}"),
    }
    return TextTable(f"Estimates of {name}", estimates(fit, list(summary.index)).assign(**diagnostics))


def classical_estimates(fits: Mapping[str, Fit]) -> list[Block]:
    """Set the classical estimates of several models' key quantities in one table."""
    columns = {name: key_estimates(fit)["Classical"] for name, fit in fits.items()}
    table = pd.concat({name: each[~each.index.duplicated()] for name, each in columns.items()}, axis=1).fillna("-")
    table = table[(table != "-").any(axis=1)]
    return [TextTable("Classical estimates", table)] if len(fits) > 1 and len(table) else []


def checklist(name: str, checks: Checks) -> TextTable:
    lines = checks.checklist
    table = lines.set_index(lines["check"] + ", " + lines["subject"]).rename_axis("Check")
    table = table[["result", "finding", "advice"]].set_axis(["Result", "Finding", "What to do next"], axis=1)
    caption = f"The checks of {name}: {checks.tally()}"
    return TextTable(caption, table, tuple(table.columns))


def data(fits: Sequence[Fit]) -> list[Block]:
    """Show each distinct table of data once."""
    distinct = {fit.data.to_frame().to_csv(): fit for fit in fits}
    return [block for fit in distinct.values() for block in _table_of(fit)]


def _table_of(fit: Fit) -> list[Block]:
    frame = fit.data.to_frame()
    cells = frame.head(_MOST_ROWS).map(_as_given).rename(str)
    caption = "As it was understood" + (f": the first {_MOST_ROWS:,} rows" if len(frame) > _MOST_ROWS else "")
    table = TextTable(caption, cells)
    return [Text(f"{fit.data}."), table if cells.size <= _OPEN_CELLS else Folded("The table", [table])]


def _as_given(cell: object) -> str:
    return "" if pd.isna(cell) else f"{cell:.7g}" if isinstance(cell, float) else str(cell)


def priors(fits: Mapping[str, Fit]) -> list[Block]:
    """Show each distinct prior once, with the models that have it."""
    users: dict[tuple[str, Prior], list[str]] = {}
    for name, fit in fits.items():
        for entry in workings_of(fit.model).priors_in_use(fit.data).items():
            users.setdefault(entry, []).append(name)
    rows = [
        (quantity, str(prior), _central(prior), "all" if len(names) == len(fits) else ", ".join(names))
        for (quantity, prior), names in sorted(users.items(), key=lambda item: item[0][0].casefold())
    ]
    table = pd.DataFrame(rows, columns=["Quantity", "Prior", "Central 95%", "Models"]).set_index("Quantity")
    sources = {name: source for name, fit in fits.items() if (source := workings_of(fit.model).source())}
    settings = [
        f"{name}: {fit.model.family}; "
        + ", ".join(f"{key} = {value}" for key, value in workings_of(fit.model).settings().items())
        for name, fit in fits.items()
        if name not in sources
    ]
    settings += dict.fromkeys(remark for fit in fits.values() for remark in workings_of(fit.model).remarks(fit))
    return [
        *([TextTable("Priors", table.iloc[:, : 2 + (len(fits) > 1)], ("Prior", "Models"))] if rows else []),
        *(Text(source, "code") for source in sources.values()),
        Items(settings, "small"),
    ]


def _central(prior: Prior) -> str:
    if isinstance(prior, Fixed) or not prior.is_proper() or prior.form() is None or prior.kind == "pymc":
        return ""
    low, high = prior.quantile([0.025, 0.975])
    return interval(low, high, digits) + (f" \u00d7 {prior.times}" if prior.times else "")


def reproduction(fits: Mapping[str, Fit], command: str | None) -> list[Block]:
    lines = []
    for name, fit in fits.items():
        attempts = fit.sampling.get("attempts")
        versions = ", ".join(map(" ".join, fit.versions.items()))
        how = "an ensemble of other fits" if fit.is_ensemble() else "sampled outside bayesfish"
        if attempts:
            how = "{chains} chains of {draws:,} draws after {tune:,} of tuning, target_accept {target_accept:g}"
            how = f"{fit.sampling['sampler']}, {how.format(**attempts[0])}; attempts: {len(attempts)}"
            if len(attempts) > 1:
                how += ", the last with target_accept {target_accept:g} and one draw kept in {thin}".format(
                    **attempts[-1]
                )
        lines.append(f"{name}: seed {fit.sampling['random_seed']}; {how}; {versions}.")
    first = Text(command, "code") if command else Text("Fit each model above to the data above, with these settings.")
    same = "The same seed gives the same numbers on the same machine and versions."
    return [first, Items(lines, "small"), Text(f"{same} A saved fit holds its data, its model and its draws.", "small")]
