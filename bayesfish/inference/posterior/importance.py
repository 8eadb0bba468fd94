"""Importance sampling with Pareto-smoothed weights."""

import numpy as np
from scipy.special import log_softmax

from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.quiet import quietly

_LEAST_DRAWS = 100


def smoothed(log_ratios: Floats) -> tuple[Floats, float]:
    """Give smoothed log weights that sum to one, and Pareto's k, which is infinite if it cannot be found."""
    log_ratios = np.maximum(np.nan_to_num(log_ratios, nan=-1e9, neginf=-1e9, posinf=1e9), -1e9)
    plain = log_softmax(log_ratios)
    if np.ptp(log_ratios) < 1e-6:
        return plain, 0.0
    if len(log_ratios) < _LEAST_DRAWS:
        return plain, np.inf
    with quietly():
        from arviz_stats.base import array_stats

        try:
            weights, k = array_stats.psislw(-log_ratios)  # It expects a log likelihood, and inverts it.
        except ValueError:
            return plain, np.inf
    return (log_softmax(weights), float(k)) if np.isfinite(k) and not np.isnan(weights).any() else (plain, np.inf)


def pareto_k_limit(draws: int) -> float:
    """Give the largest Pareto's k at which this number of draws gives a sound estimate."""
    return min(1 - 1 / np.log10(draws), 0.7)
