"""Tests of residuals. Each statistic works along the last axis."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from bayesfish.diagnostics.checks.observations import Observed
from bayesfish.diagnostics.checks.predictions import Predictions
from bayesfish.families.capabilities import Forecaster
from bayesfish.inference.classical.regression import regress
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.quiet import quietly

MIN_POINTS = 5
TESTS = ("runs_p", "bias_p", "trend_p", "lag_1_p", "autocorrelation_p", "normality_p")
_MOST_LAGS = 4
_PROCESS_DRAWS = 200


def autocorrelation(values: Floats, lag: int = 1) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    return (centred[..., lag:] * centred[..., :-lag]).sum(axis=-1) / np.maximum((centred**2).sum(axis=-1), 1e-300)


def slope(values: Floats, x: Floats) -> Floats:
    centred = x - x.mean()
    return values @ centred / (centred @ centred)


def runs_p(values: Floats) -> Floats:
    """Give the p-value of Wald and Wolfowitz's test for too few changes of sign.

    It uses the normal approximation, as in JABBA.
    """
    above = values > 0
    count = values.shape[-1]
    runs = 1 + (above[..., 1:] != above[..., :-1]).sum(axis=-1)
    pairs = 2.0 * above.sum(axis=-1) * (~above).sum(axis=-1)
    variance = np.maximum(pairs * (pairs - count), 1e-9) / (count**2 * (count - 1))
    return np.where(pairs > 0, stats.norm.cdf((runs - 1 - pairs / count) / np.sqrt(variance)), 0.5 ** (count - 1))


def tests(scores: Floats, x: Floats) -> dict[str, float]:
    """Test standardised residuals. For several rows of scores, give the median of each statistic."""
    count = scores.shape[-1]
    if count < MIN_POINTS:
        return {}
    lags = range(1, min(_MOST_LAGS, count // 5) + 1)
    ljung_box = count * (count + 2) * sum(autocorrelation(scores, lag) ** 2 / (count - lag) for lag in lags)
    lag_1_sd = (count - 2) / (count * np.sqrt(count - 1))  # For independent normal values.
    with quietly():
        found = {
            "sdnr": np.sqrt((scores**2).sum(axis=-1) / (count - 1)),
            "autocorrelation": autocorrelation(scores),
            "runs_p": runs_p(scores),
            "bias_p": stats.ttest_1samp(scores, 0, axis=-1).pvalue,
            "trend_p": stats.pearsonr(x.astype(float), scores, axis=-1).pvalue,
            "lag_1_p": stats.norm.sf((autocorrelation(scores) + 1 / count) / lag_1_sd),
            "autocorrelation_p": stats.chi2.sf(ljung_box, len(lags)),
            "normality_p": stats.shapiro(scores, axis=-1).pvalue,
        }
    return {name: float(np.median(values)) for name, values in found.items()}


def _sizes(residuals: Floats) -> dict[str, float]:
    rmse = np.sqrt((residuals**2).mean(axis=-1))
    return {"count": residuals.shape[-1], "bias": float(residuals.mean()), "rmse": float(np.median(rmse))}


def observation_residuals(seen: Observed, kinds: Mapping[str, Predictions]) -> pd.DataFrame:
    rows = []
    for kind, predicted in kinds.items():
        for series, places in seen.by_series().items():
            own = predicted.table.iloc[places].dropna(subset="standardised")
            if len(own):
                row = {"kind": kind, "series": series} | _sizes(own["residual"].to_numpy())
                rows.append(row | tests(own["standardised"].to_numpy(), own["x"].to_numpy()))
    columns = ["kind", "series", "count", "bias", "rmse", "sdnr", "autocorrelation", *TESTS]
    return pd.DataFrame(rows, columns=columns)


def process_residuals(seen: Observed, own: Forecaster) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the process errors by year, and their tests over the years that the indices span.

    Averaging the draws would smooth the errors and so make them look autocorrelated. Each draw is tested alone.
    """
    errors, standardised = own.process_errors()
    years = seen.fit.data.catch_years[1:]
    informed = (years > seen.years[seen.of_abundance].min()) & (years <= seen.years[seen.of_abundance].max())
    some = slice(None, None, -(-len(errors) // _PROCESS_DRAWS))
    rows = []
    if informed.any():
        row = {"kind": "process", "series": "process"} | _sizes(errors[some, informed])
        rows.append(row | tests(standardised[some, informed], years[informed]))
    return pd.DataFrame({"year": years} | quantiles(errors)), pd.DataFrame(rows)


def _whitened(rows: Floats, years: Floats, correlation: float) -> Floats:
    """Give what is new in each row, if rows that are a year apart have errors with this correlation."""
    lasting = (correlation ** np.diff(years))[:, None]
    return np.vstack([rows[:1], ar1.shock_of(rows[1:], rows[:-1], lasting)])


def conflicts(seen: Observed, fitted: Predictions) -> pd.DataFrame:
    """Test the trend of the log ratio of each two indices with enough years in common. It should be zero.

    The fitted values cancel, but for a difference in timing, so this holds whatever the curve. The line is fitted by
    generalised least squares, with the autocorrelation that the model gives the errors of both.
    """
    posterior = seen.fit.draws["posterior"]
    name = "observation_autocorrelation"
    correlation = float(posterior[name].median()) if name in posterior else 0.0
    table = fitted.table.assign(variance=(np.log(fitted.table["upper"] / fitted.table["lower"])) ** 2, x=seen.years)
    table = table[seen.is_a("index")]
    residuals, variances = (table.pivot_table(name, index="x", columns="series") for name in ("residual", "variance"))
    rows = []
    for first, second in combinations(table["series"].unique(), 2):
        gap = (residuals[first] - residuals[second]).dropna()
        if len(gap) >= MIN_POINTS:
            weight = (variances[first] + variances[second])[gap.index].to_numpy() ** -0.5
            design = np.column_stack([np.ones(len(gap)), gap.index - np.mean(gap.index)])
            rows_of_gap = _whitened(np.column_stack([design, gap]) * weight[:, None], gap.index.to_numpy(), correlation)
            line = regress(rows_of_gap[:, :-1], rows_of_gap[:, -1])
            drift = line.coefficients[1]
            error = max(np.sqrt(line.covariance[1, 1]), 1e-6)
            p = 2 * stats.t.sf(abs(drift) / error, line.freedom)
            rows.append({"series": first, "other": second, "count": len(gap), "drift": drift, "se": error, "p": p})
    table = pd.DataFrame(rows)
    return table.assign(adjusted_p=(table["p"] * len(table)).clip(upper=1)) if rows else table
