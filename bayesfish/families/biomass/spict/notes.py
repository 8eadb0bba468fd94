"""What goes with a fit of SPiCT's model: cautions, remarks, and the table of its seasons."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.families.biomass.spict import seasons
from bayesfish.families.biomass.spict.diffusion import LEAST_SHARE, Diffusion
from bayesfish.families.biomass.spict.target import SpictTarget
from bayesfish.families.biomass.statespace import changes
from bayesfish.families.biomass.statespace.index_options import timing_in_words
from bayesfish.inference.posterior.draws import pooled, quantiles
from bayesfish.support.text import share_text, year_list

if TYPE_CHECKING:
    import xarray as xr

_WORTH_SAYING = 0.025


def cautions(target: SpictTarget, posterior: xr.Dataset) -> list[str]:
    data = target.layout.data
    rows = target.layout.rows
    notes = []
    if (missing := np.isnan(data.catch)).any():
        notes.append(f"The catch of {year_list(data.catch_years[missing].tolist())} is estimated, from F and biomass.")
    last = int(rows.loc[rows["kind"] != "catch", "time"].max())
    if last < data.catch_years[-1] - 2:
        notes.append(f"No index goes past {last}, so the status in {data.catch_years[-1]} is a projection.")
    if data.effort is not None and not data.index_is_nominal():
        notes.append("The effort is not fitted, since the table has a catch rate of its own.")
    r, shape, sd = (pooled(posterior, name) for name in ("present_r", "shape", "process_sd"))
    held = np.mean(np.min(Diffusion(r=r, shape=shape, variance=sd**2).shares, axis=0) < LEAST_SHARE)
    if held > _WORTH_SAYING:
        notes.append(
            f"In {share_text(held)} of the draws, process error is too large beside F_MSY for the formulas of the "
            f"stochastic reference points. There they are held at {LEAST_SHARE:.0%} of the deterministic ones."
        )
    if _WORTH_SAYING < (low := np.mean(shape <= 1)) < 1:
        notes.append(
            f"In {share_text(low)} of the draws the shape is under 1, and the reference points are deterministic."
        )
    return notes + changes.cautions(target.structure.changes)


def remarks(target: SpictTarget) -> list[str]:
    layout = target.layout
    kind = "deterministic" if target.structure.named["shape"].prior.support()[1] <= 1 else "stochastic"
    found = [
        f"Status is that at the end of {layout.data.catch_years[-1]}, against {kind} reference points. "
        f"A year has {layout.steps_per_year} steps" + (f" and {layout.seasons} seasons." if layout.seasons > 1 else ".")
    ]
    if layout.is_closed.any():
        found.append("The seasons with no catch are taken as closed, with an F of zero.")
    if layout.data.index_is_nominal():
        found.append(f"The effort is fitted in place of {layout.data.effort_index}, and has its q and its error.")
    return (
        found
        + timing_in_words(layout.data, layout.options, "the year's mean biomass")
        + changes.remarks(target.structure.changes)
    )


def season_table(target: SpictTarget, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Tabulate F over its yearly mean, by the share of the year gone by."""
    if "season" not in posterior:
        return {}
    layout = target.layout
    times = np.arange(layout.steps_per_year) / layout.steps_per_year
    coefficients = pooled(posterior, "season").reshape(-1, layout.seasons - 1)
    pattern = np.exp(seasons.log_pattern(coefficients, seasons.basis(layout.seasons, times), np))
    pattern *= ~layout.is_closed[layout.new_years[-2] :][: len(times)] if layout.is_closed.any() else 1
    table = pd.DataFrame(quantiles(pattern / pattern.mean(axis=1, keepdims=True)), pd.Index(times, name="time_of_year"))
    return {"seasons": table}
