"""What the rest of the package asks of LBSPR."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.data.lengths import LengthData
from bayesfish.families.lengths import classical, draws
from bayesfish.families.lengths.lbspr.structure import make_target
from bayesfish.families.lengths.structure import LengthTarget
from bayesfish.families.lengths.workings import LIFE_HISTORY, LengthWorkings, lbspr_in
from bayesfish.inference.classical.estimates import classical_table
from bayesfish.inference.posterior.parameters import Floats

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_SERIES = ("spr", "f_over_m", "sl50", "sl95")


class LbsprWorkings(LengthWorkings):
    headline = _SERIES
    dims = {f"yearly_{name}": ("year",) for name in _SERIES}  # noqa: RUF012 - A constant of the class.

    def target(self, data: LengthData) -> LengthTarget:
        return make_target(data, self.priors, self.options)

    def derived(self, target: LengthTarget, values: draws.Drawn, rng: np.random.Generator) -> dict[str, Floats]:
        def series(some: draws.Drawn) -> draws.Drawn:
            stock, scale = target.structure.equations(some, target.inputs, np), target.samples.scale
            sl95 = stock.sl50 + stock.biology["selectivity_width"]
            return dict(zip(_SERIES, (stock.spr(), stock.f_over_m, scale * stock.sl50, scale * sl95), strict=True))

        found = draws.in_chunks(series, values)
        return {name: each[:, -1] for name, each in found.items()} | {f"yearly_{name}": found[name] for name in found}

    def classical(self, data: LengthData) -> pd.DataFrame:
        return classical_table(classical.rows_of(self.by_lbspr(self.target(data)), self.priors.medians["L_inf"]))

    def classical_yearly(self, fit: Fit) -> pd.DataFrame:
        return lbspr_in(fit)

    def reported(self) -> tuple[str, ...]:
        return (*_SERIES, *LIFE_HISTORY, "concentration", "fishing_sd", "selectivity_sd")

    def yearly(self) -> Mapping[str, str]:
        return {name: f"yearly_{name}" for name in _SERIES}

    def probabilities(self, data: LengthData, posterior: xr.Dataset) -> dict[str, float]:
        below = {f"SPR below {share:.0%}": float((posterior["spr"] < share).mean()) for share in (0.4, 0.2)}
        return below | {"F above M": float((posterior["f_over_m"] > 1).mean())}

    def notes(self, target: LengthTarget, data: LengthData, posterior: xr.Dataset) -> list[str]:
        unused = [] if data.fishery is None else ["The catches and indices are not used. The model length_based would."]
        return super().notes(target, data, posterior) + unused

    def remarks(self, fit: Fit) -> list[str]:
        return [f"The estimates are of {fit.data.years[-1]}.", *super().remarks(fit)]

    def unsettled(self, fit: Fit) -> str:
        return (
            "Lengths alone cannot give the stock's size, its MSY or a catch. The SPR holds only if recruitment and "
            f"fishing have been steady, and the largest fish are fully caught. {self.priors.in_words()}"
        )

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return ("spawning_ratio", "length_fit", "length_indicators")
