"""Set the data beside what the prior and the posterior would have them be."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from bayesfish.diagnostics.checks.observations import Observed
from bayesfish.diagnostics.checks.predictions import Predictions
from bayesfish.diagnostics.checks.residuals import MIN_POINTS, autocorrelation, slope
from bayesfish.families.capabilities import Filterable
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of

_STATISTICS: dict[str, Callable[[Floats], Floats]] = {
    "spread": lambda scores: (scores**2).mean(axis=-1),
    "autocorrelation": autocorrelation,
    "extremes": lambda scores: np.abs(scores).max(axis=-1),
}
_LEAST_SURVIVORS = 50


def _prior_survivors(fit: Fit) -> np.ndarray | None:
    workings = workings_of(fit.model)
    return workings.survivors(fit.data, fit.draws["prior"].to_dataset()) if isinstance(workings, Filterable) else None


def survival(fit: Fit) -> pd.DataFrame:
    """Give by year the share of the prior's stocks that could have supplied every catch so far."""
    survivors = _prior_survivors(fit)
    if survivors is None:
        return pd.DataFrame()
    return pd.DataFrame({"year": fit.data.catch_years, "share": survivors.mean(axis=0)})


def prior_predictive(seen: Observed) -> pd.DataFrame:
    """Set the spread and trend of each series among those that the prior predicts.

    Its level is left out, since priors are scaled to it.
    """
    if "prior_predictive" not in seen.fit.draws.children:
        return pd.DataFrame()
    draws = seen.draws("prior_predictive").astype(float)
    values = seen.values
    survivors = _prior_survivors(seen.fit)
    if survivors is not None and survivors[:, -1].sum() >= _LEAST_SURVIVORS:
        draws = draws[survivors[:, -1]]
    if seen.counted or ((values > 0).all() and (draws >= 0).all()):
        draws, values = (np.log((each + seen.counted).clip(1e-100, 1e100)) for each in (draws, values))
    rows = []
    for series, places in seen.by_series().items():
        x = seen.table["x"].to_numpy(float)[places]
        if len(places) < MIN_POINTS or np.ptp(x) == 0:
            continue
        both = np.vstack([values[places], draws[:, places]])
        for name, (own, *others) in (("spread", both.std(axis=-1)), ("trend", slope(both, x))):
            row = {"series": series, "statistic": name, "observed": own} | quantiles(np.array(others))
            rows.append(row | {"p": _predictive_p_value(np.array(others), own)})
    return pd.DataFrame(rows)


def p_values(seen: Observed, kinds: Mapping[str, Predictions]) -> pd.DataFrame:
    """Give the probability that a replicate has more spread, autocorrelation or a further extreme than the data."""
    rows = []
    for kind, predicted in kinds.items():
        for series, places in seen.by_series().items():
            places = places[np.isfinite(predicted.scores[0, places])]
            if len(places) >= MIN_POINTS:
                both = predicted.replicates[:, places], predicted.scores[:, places]
                chances = {name: _predictive_p_value(*map(statistic, both)) for name, statistic in _STATISTICS.items()}
                rows.append({"kind": kind, "series": series, "count": len(places)} | chances)
    return pd.DataFrame(rows)


def _predictive_p_value(replicates: Floats, observed: Floats) -> float:
    """Give the share of replicates at or above the observed value: never quite 0 or 1, which few draws cannot show."""
    return float((np.count_nonzero(replicates >= observed) + 0.5) / (len(replicates) + 1))


def calibration(kinds: Mapping[str, Predictions]) -> pd.DataFrame:
    """Give the share of observations inside their central intervals, and test that their ranks are uniform."""
    rows = []
    for kind, predicted in kinds.items():
        pit = predicted.table["pit"].dropna().to_numpy()
        if len(pit) >= MIN_POINTS:
            inside = {f"inside_{width}": np.mean(np.abs(pit - 0.5) <= width / 200) for width in (50, 80, 95)}
            # Folded about the median, so that the test is of the intervals' width.
            p = stats.kstest(2 * np.abs(pit - 0.5), "uniform").pvalue
            rows.append({"kind": kind, "count": len(pit), **inside, "p": p})
    return pd.DataFrame(rows)
