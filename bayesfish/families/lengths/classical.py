"""LBSPR's own estimates for each year, at the median of each prior on the life history."""

from weakref import WeakKeyDictionary

import pandas as pd

from bayesfish.data.lengths import LengthData
from bayesfish.families.lengths.hordyk import Lbspr, padded
from bayesfish.families.lengths.life_history import Priors
from bayesfish.inference.classical.estimates import alone
from bayesfish.inference.estimator import Rows

_LATE_SELECTION, _HEAVY_FISHING = 0.85, 5.0
_FOUND: WeakKeyDictionary[LengthData, dict[str, pd.DataFrame]] = WeakKeyDictionary()


def by_year(data: LengthData, priors: Priors, form: str) -> pd.DataFrame:
    """Give ``spr``, ``f_over_m``, ``sl50`` and ``sl95``. They are kept with the data."""
    medians = priors.medians
    life_history = [medians[name] for name in ("L_inf", "length_cv", "m_over_k", "L50", "L95", "fecundity_power")]
    known, key = _FOUND.setdefault(data, {}), repr((life_history, form))
    if key not in known:
        l_inf, cv, m_over_k, l50, l95, power = life_history
        edges, counts = padded(data.edges, data.counts, l_inf)
        model = Lbspr(edges, l_inf, cv, m_over_k, l50, max(l95, l50 * (1 + 1e-6)), power, form)
        rows = [{"spr": model.spr(fishery)} | fishery._asdict() for fishery in map(model.fitted, counts)]
        # Where the best F is zero, the search on its log stops anywhere below.
        known[key] = pd.DataFrame(rows, pd.Index(data.years, name="year")).round({"f_over_m": 9})
    return known[key]


def rows_of(estimates: pd.DataFrame, l_inf: float) -> Rows:
    """Give the last year's, with the doubts that LBSPR itself would raise."""
    last = estimates.iloc[-1]
    method = f"LBSPR, on the lengths of {estimates.index[-1]} alone"
    if last["sl50"] > _LATE_SELECTION * l_inf or last["f_over_m"] > _HEAVY_FISHING:
        method += "; doubtful, as selection starts near L_inf or F/M is over 5"
    return {str(name): alone(value, method) for name, value in last.items()}
