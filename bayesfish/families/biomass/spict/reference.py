"""What the guide needs to know of the data: a rough history of the stock, and where each observation bears."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.families.biomass.spict.layout import Layout
from bayesfish.inference.posterior.parameters import Floats

# Typical numbers.
_INDEX_SD = 0.2
_PROCESS_SD = 0.15
_DEPLETION = 0.5
_OUTLYING_SDS = 3.5
_TRUST_IN_OUTLIERS = 0.01


def rough_history(layout: Layout) -> dict[str, Any]:
    """Fit a random walk through the yearly indices, and give it with the log of each q K and the catch as a rate."""
    data = layout.data
    index, year = np.nonzero(np.isfinite(data.index.T))
    group = layout.groups("q").of_index[index]
    count = len(data.years)
    unit = np.eye(count + len(layout.unit_index))
    equations = [
        (
            (unit[year] + unit[count + group]) / _INDEX_SD,
            np.log(data.index[year, index] / layout.unit_index[group]) / _INDEX_SD,
        ),
        (np.diff(unit[:count], axis=0) / _PROCESS_SD, np.zeros(count - 1)),
        (unit[:count].mean(axis=0, keepdims=True), np.log([_DEPLETION])),
    ]
    design, targets = (np.concatenate(each) for each in zip(*equations, strict=True))
    best = np.linalg.lstsq(design, targets)[0]
    known = np.isfinite(data.catch)
    unseen = np.maximum(data.years[year.min()] - layout.times, 0)
    found = {
        "reference_biomass": np.interp(layout.times, data.years + 0.25, best[:count]),
        "reference_log_scale": best[count:],
        "reference_catch": np.interp(
            layout.times, data.catch_years[known] + 0.5, np.log(data.catch[known] / layout.unit_catch)
        ),
        # Before the first index, the further back a state is, the more it follows the prior on the start.
        "reference_start_weight": unseen / (unseen[0] + 1),
    }
    # Rounding keeps a change of units from changing the draws.
    return {name: np.round(values, 6) + 0.0 for name, values in found.items()}


def bearings(layout: Layout) -> dict[str, Any]:
    """Give the times at which the guide takes in each kind of observation. A catch is whole at its end."""
    terms = layout.terms.assign(kind=layout.rows["kind"].to_numpy()[layout.terms["observation"]])
    own = terms[terms["kind"] == "catch"].sort_values("weight", kind="stable").drop_duplicates("step", keep="last")
    own = own.sort_values("step")
    steps = own.groupby("observation")["step"]
    weight = np.zeros(len(layout.times) - 1)
    lasting = np.zeros_like(weight)
    weight[own["step"]] = 1 / steps.transform("size")
    lasting[own["step"]] = steps.cumcount() > 0
    by_kind = {kind: terms[terms["kind"] == kind] for kind in ("index", "effort")}
    by_kind["catch"] = (steps.max() + 1).reset_index().assign(share=1.0)
    numbers = {"catch_weight": weight, "catch_lasting": lasting, "trust": _trust(layout)}
    for kind, rows in by_kind.items():
        # One term of no weight keeps the vectors from being empty.
        for name, column, idle in (("observation", "observation", 0), ("time", "step", 0), ("share", "share", 0.0)):
            numbers[f"{kind}_guide_{name}"] = np.append(rows[column], idle)
    return numbers


def _trust(layout: Layout) -> Floats:
    """Give the share of each observation's precision that the guide takes. An outlier of a robust series has little."""
    rows = layout.rows

    def standardised(logs: pd.Series) -> pd.Series:
        gaps = (logs - logs.rolling(5, center=True, min_periods=1).median()).abs()
        return gaps / max(1.48 * gaps.median(), _INDEX_SD)

    season = rows["time"].mod(1).round(1).where(rows["kind"] != "index", 0)
    distance = np.log(rows["value"]).groupby([rows["kind"], rows["series"], season]).transform(standardised)
    return np.where(rows["kind"].isin(layout.options.robust) & (distance > _OUTLYING_SDS), _TRUST_IN_OUTLIERS, 1.0)
