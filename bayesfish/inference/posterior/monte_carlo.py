"""What projections and simulations share."""

import numpy as np
from numpy.typing import NDArray

from bayesfish.inference.posterior.draws import QUANTILES
from bayesfish.inference.posterior.parameters import Floats

QUASI_EXTINCTION = 1 / 50
EARLY_HORIZON = 20
MAX_YEARS = 1000
MAX_RUNS = 5_000_000
_BATCHES = 25


def mean_one(sd: Floats | float, shock: Floats) -> Floats:
    """Give lognormal multipliers with mean one, from standard normal shocks."""
    # The lower limit keeps a vanishing stock out of the subnormal numbers, which are very slow.
    return np.exp(np.maximum(sd * (shock - sd / 2), -100))


def percentiles(name: str, ordered: Floats) -> dict[str, float]:
    """Give the median and the 95% limits of sorted values. Sorting is quicker than three separate quantiles."""
    if not len(ordered):
        return {f"{name}_{label}": np.nan for label in QUANTILES}
    return {f"{name}_{label}": float(ordered[round(share * (len(ordered) - 1))]) for label, share in QUANTILES.items()}


def probability(name: str, happened: NDArray[np.bool_]) -> dict[str, float]:
    """Give the share of runs in which an event happened, and its Monte Carlo standard error.

    Runs are in the order of their posterior draws, so batches of them show any autocorrelation.
    """
    runs = len(happened)
    share = np.count_nonzero(happened) / runs
    error = np.sqrt(share * (1 - share) / runs)
    if 0 < share < 1 and runs >= 4 * _BATCHES:
        sizes = runs // _BATCHES + (np.arange(_BATCHES) < runs % _BATCHES)
        batches = np.add.reduceat(happened, sizes.cumsum() - sizes, dtype=int) / sizes
        error = max(error, np.std(batches, ddof=1) / np.sqrt(_BATCHES))
    return {f"p_{name}": share, f"p_{name}_se": float(error)}


def spread_over(draws: int, runs: int) -> NDArray[np.int64]:
    """Give the posterior draw of each run, in order, with every draw used about equally."""
    return np.arange(runs, dtype=np.int64) * draws // runs
