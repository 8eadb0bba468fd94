"""Cautions that go with a production fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import Note
from bayesfish.families.biomass.production.observations import catch_sd_factors
from bayesfish.families.biomass.production.target import ProductionTarget
from bayesfish.support.text import digits, share_text, year_list

if TYPE_CHECKING:
    import xarray as xr

_WORTH_SAYING = 0.01


def notes_on(target: ProductionTarget, data: FisheryData, posterior: xr.Dataset, survivors: np.ndarray) -> list[str]:
    notes = []
    seen = target.observations
    if not data.index_names:
        notes.append("CATCH-ONLY FIT: there is no index, so status and MSY restate the priors and the catches.")
    missing = np.isnan(data.catch)
    if missing.any():
        notes.append(
            f"The catch of {year_list(data.catch_years[missing].tolist())} is estimated, from a lognormal prior "
            f"centred on the neighbouring catches with log-sd {seen.catch_log_sd[missing].max():.2f}."
        )
    if target.structure.q:
        last = int(data.years[seen.year.max()])
        if last < data.catch_years[-1] - 2:
            notes.append(f"No index goes past {last}, so the status in {data.catch_years[-1]} is a projection.")

    if seen.ahead.any():
        notes.append(
            f"A survey was taken during {data.years[-1]}, whose catch is not given. Until then, fishing is assumed "
            f"to go on at the catch of {data.catch_years[-1]}, {digits(seen.catch[-1] * seen.unit_catch)} a year."
        )
    if (catch_sd_factors(data) != 1).any() and not seen.catch_log_sd[~missing].any():
        notes.append("This model takes the catches as exact, so their sd factors are not used. See catch_log_sd.")
    exhausted = 1 - survivors[:, -1].mean()
    if exhausted > _WORTH_SAYING:
        text = (
            f"In {exhausted:.0%} of the draws, some year's catch is more than the stock could supply. "
            "Check the catches, and that any prior on K or MSY is in their units."
        )
        notes.append(Note(text, topic="exhausted stock", figure=f"{exhausted:.0%}"))
    beyond_one = float(np.isinf(posterior["fishing_mortality_msy"]).mean())
    if beyond_one:
        text = (
            f"The yearly harvest rate at MSY is 1 or more in {share_text(beyond_one)} of the draws. "
            "There fishing_mortality_msy is infinite, so it has no mean."
        )
        notes.append(Note(text, topic="infinite F_MSY", figure=share_text(beyond_one)))
    return notes
