"""Cautions that go with a production fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.production.dynamics import FLOOR, Curve
from bayesfish.production.target import ProductionTarget
from bayesfish.support.text import share_text, year_list

if TYPE_CHECKING:
    import xarray as xr

_WORTH_SAYING = 0.01


def surviving(draws: xr.Dataset, low_stock_limit: float) -> np.ndarray:
    """By chain, draw and year: whether the stock has been able to supply every catch so far."""
    r, shape, depletion, harvest = (
        draws[name].to_numpy() for name in ("r", "shape", "yearly_depletion", "harvest_rate")
    )
    left = Curve(r, shape, low_stock_limit or None).for_years().left_after(depletion, harvest * depletion)
    return np.logical_and.accumulate(left >= FLOOR, axis=-1)


def notes_on(target: ProductionTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
    notes = []
    seen = target.observations
    if not data.index_names:
        notes.append("CATCH-ONLY FIT: there is no index, so status and MSY restate the priors and the catches.")
    missing = np.isnan(data.catch)
    if missing.any():
        notes.append(
            f"The catch of {year_list(data.catch_years[missing].tolist())} is estimated, from a lognormal prior "
            f"centred between the neighbouring catches with log-sd {seen.catch_log_sd[missing].max():.2f}."
        )
    if target.structure.q:
        last = int(data.years[seen.year.max()])
        if last < data.catch_years[-1] - 2:
            notes.append(f"No index goes past {last}, so the status in {data.catch_years[-1]} is a projection.")

    exhausted = 1 - surviving(posterior, float(target.data["low_stock_limit"]))[..., -1].mean()
    if exhausted > _WORTH_SAYING:
        notes.append(
            f"In {exhausted:.0%} of the draws, some year's catch is more than the stock could supply. "
            "Check the catches, and that the prior on K is in their units."
        )
    beyond_one = float((posterior["harvest_msy"] >= 1).mean())
    if beyond_one:
        notes.append(
            f"harvest_msy is 1 or more in {share_text(beyond_one)} of the draws. "
            "There fishing_mortality_msy is infinite, so it has no mean."
        )
    return notes
