"""The table of classical estimates, which has the same form in every family."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.inference.posterior.parameters import Floats

_COLUMNS = ["estimate", "lower", "upper", "method", "standard_error"]


def alone(estimate: float, method: str) -> list[Any]:
    """Give a row of the classical table for an estimate with no interval."""
    return [estimate, np.nan, np.nan, method]


def blank(reason: str) -> list[Any]:
    return alone(np.nan, reason)


def classical_table(rows: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Tabulate classical estimates. A row may end before its standard error, which a profile interval lacks."""
    padded = {name: [*row, np.nan][: len(_COLUMNS)] for name, row in rows.items()}
    table = pd.DataFrame.from_dict(padded, orient="index", columns=_COLUMNS)
    return table[["estimate", "lower", "upper", "standard_error", "method"]].rename_axis("quantity")


class BestFit(NamedTuple):
    point: Floats
    covariance: Floats
    freedom: int
    squares: float


def least_squares(residuals: Callable[[Floats], Floats], starts: Iterable[Any], bounds: Floats) -> BestFit:
    """Give the best least-squares fit from several starts, with the covariance of its linear approximation."""
    from scipy import optimize

    with np.errstate(all="ignore"):
        fits = [optimize.least_squares(residuals, start, bounds=bounds, ftol=1e-13, xtol=1e-13) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    freedom = len(best.fun) - len(best.x)
    squares = 2 * best.cost
    return BestFit(best.x, np.linalg.pinv(best.jac.T @ best.jac) * squares / freedom, freedom, squares)


def delta_method(
    quantities: Callable[[Floats], Mapping[str, float]],
    best: Floats,
    covariance: Floats,
    freedom: int,
    method: str,
    *,
    signed: tuple[str, ...] = (),
) -> dict[str, list[Any]]:
    """Give rows of estimates with standard errors and t intervals, by the delta method.

    The intervals are on the log scale, except for the names that start as `signed`.
    """
    from scipy.special import stdtrit

    estimates = quantities(best)
    steps = np.maximum(1e-5 * np.sqrt(np.diag(covariance)), 1e-9 * np.abs(best) + 1e-100)
    with np.errstate(invalid="ignore", over="ignore"):
        moved = [[list(quantities(best + side * step).values()) for step in np.diag(steps)] for side in (1, -1)]
        slopes = np.subtract(*np.reshape(moved, (2, len(best), len(estimates)))) / (2 * steps[:, None])
        errors = np.sqrt(np.abs(np.einsum("iq,ij,jq->q", slopes, covariance, slopes)))
        rows = {}
        for (name, estimate), error in zip(estimates.items(), errors, strict=True):
            reach = stdtrit(freedom, 0.975) * error * np.array([-1, 1])
            limits = (
                estimate + reach if name.startswith(signed) or estimate <= 0 else estimate * np.exp(reach / estimate)
            )
            rows[name] = [estimate, *limits, method, error]
    return rows
