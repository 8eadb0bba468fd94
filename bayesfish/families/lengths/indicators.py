"""ICES's length indicators. Counts have the classes on their last axis, and lengths are used as labelled."""

import numpy as np

from bayesfish.inference.posterior.parameters import Floats

POOLED_YEARS = 5
USUAL_M_OVER_K = 1.5
_LONGEST_SHARE = 0.05


def length_at_first_capture(lengths: Floats, counts: Floats) -> Floats:
    """Give Lc, the first class with half the fish of the commonest."""
    return lengths[(counts >= counts.max(axis=-1, keepdims=True) / 2).argmax(axis=-1)]


def mean_length(lengths: Floats, counts: Floats, lc: Floats | float) -> Floats:
    """Give the mean length from Lc upward; NaN if there are no such fish."""
    counted = counts * (lengths >= np.expand_dims(lc, -1))
    with np.errstate(invalid="ignore"):
        return counted @ lengths / counted.sum(axis=-1)


def length_at_f_equal_m(lc: Floats | float, l_inf: Floats | float, m_over_k: Floats | float) -> Floats | float:
    """Give the mean length from Lc upward that a steady F = M would leave."""
    return (l_inf + 2 * m_over_k * lc) / (1 + 2 * m_over_k)


def optimal_length(l_inf: Floats | float) -> Floats | float:
    return 2 / 3 * l_inf


def lower_quartile(lengths: Floats, counts: Floats) -> Floats:
    return lengths[(np.cumsum(counts, axis=-1) >= counts.sum(axis=-1, keepdims=True) / 4).argmax(axis=-1)]


def mean_of_the_longest(lengths: Floats, counts: Floats) -> Floats:
    """Give Lmax5%, with the class at its boundary split."""
    below = np.cumsum(counts, axis=-1) / counts.sum(axis=-1, keepdims=True)
    counted = np.diff(np.maximum(below, 1 - _LONGEST_SHARE), prepend=1 - _LONGEST_SHARE)
    return counted @ lengths / _LONGEST_SHARE


def share_of_megaspawners(lengths: Floats, counts: Floats, l_inf: Floats | float) -> Floats:
    is_large = lengths >= np.expand_dims(1.1 * optimal_length(l_inf), -1)
    return (counts * is_large).sum(axis=-1) / counts.sum(axis=-1)
