"""Choose among lags of effort, and between the line and the exponential.

The scores are exact integrals over the default priors, so they hold on five points, where importance
sampling does not. The virgin catch rate is integrated in closed form, and the other two on a grid.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.equilibrium import points as pairing
from bayesfish.families.equilibrium.curves import log_decline
from bayesfish.families.equilibrium.points import MIN_POINTS, Points
from bayesfish.families.equilibrium.priors import DEFAULTS
from bayesfish.families.equilibrium.structure import PRESSURE
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.arguments import check_choice, check_type

CURVES = ("schaefer", "fox")
_USUAL_LAGS = ((0,), (0, 1), (1,), (0, 1, 2), (1, 2), (2,), (1, 2, 3), (3,), (4,))
_CONVINCING = 0.95


def rank_lags(
    data: FisheryData,
    curve: str = "schaefer",
    *,
    lags: Sequence[int | Sequence[int]] | None = None,
    years: Sequence[int] | None = None,
) -> pd.DataFrame:
    """Rank the lags of effort for an equilibrium model, by correlation and by leave-one-out score.

    The correlation is Daget & Le Guen's criterion. The scores integrate over the default priors on a grid, so they hold
    on five points. They treat the years as independent.

    Parameters
    ----------
    data : FisheryData
        Catches and effort, from `read_fishery`.
    curve : {"schaefer", "fox"}, default "schaefer"
        The equilibrium curve.
    lags : list, optional
        The choices, each a lag in years or several to average: `[0, 1, [0, 1]]`. By default the usual ones that leave
        enough years.
    years : pair of int, optional
        The first and last year of the catch rates to use.

    Returns
    -------
    pandas.DataFrame
        Indexed by `lags`, the most negative correlation first. `correlation` uses all the `years` that the choice
        allows. `elpd_loo`, its `elpd_difference` from the best and `difference_se` use the `shared_years` of all
        choices. `correlation_rank` and `elpd_rank` count from 1.
    """
    check_type(data, FisheryData, "read_fishery")
    exponential = check_choice("curve", curve, CURVES) == "fox"
    span = pairing.check_years("years", years, 2)
    if lags is not None and (not isinstance(lags, list | tuple | range) or not lags):
        raise InputError(f"lags must be a list of choices, such as [0, 1, [0, 1]], not {lags!r}.")
    shared = pairing.enough(data, (0,), span).years
    least = max(MIN_POINTS, len(shared) // 2)
    choices = {}
    for choice in _USUAL_LAGS if lags is None else map(pairing.check_lags, lags):
        points = pairing.available(data, choice, span)
        if lags is None and len(np.intersect1d(shared, points.years)) < least:
            continue
        choices[choice] = points
        shared = np.intersect1d(shared, points.years)
    if len(shared) < MIN_POINTS:
        raise InputError(f"these lags share only {len(shared)} years, and {MIN_POINTS} are needed. Try shorter ones.")
    table = pd.DataFrame(
        [[_correlation(each, exponential), len(each.years), len(shared)] for each in choices.values()],
        pd.Index([" ".join(map(str, choice)) for choice in choices], name="lags"),
        ["correlation", "years", "shared_years"],
    )
    table = _with_scores(
        table, [_scores(each.where(np.isin(each.years, shared)), exponential)[1] for each in choices.values()]
    )
    table["correlation_rank"] = table["correlation"].rank(method="min", na_option="bottom").astype(int)
    table["elpd_rank"] = table["elpd_loo"].rank(method="min", ascending=False).astype(int)
    return table.sort_values("correlation_rank")


def rank_curves(
    data: FisheryData, *, lags: int | Sequence[int] = 0, years: Sequence[int] | None = None
) -> pd.DataFrame:
    """Choose between Schaefer's line and Fox's curve, for an equilibrium model.

    Daget & Le Guen keep the line unless the points clearly bend: here, unless Fox has a posterior probability of 95%.
    The scores are computed as in `rank_lags`.

    Parameters
    ----------
    data : FisheryData
        Catches and effort, from `read_fishery`.
    lags : int or list of int, default 0
        Effort is the mean of so many years before, as in `EquilibriumModel`.
    years : pair of int, optional
        The first and last year of the catch rates to use.

    Returns
    -------
    pandas.DataFrame
        Indexed by `curve`, with `correlation`, the posterior `probability`, the leave-one-out score `elpd_loo`, its
        `elpd_difference` from the best with `difference_se`, and whether it is `chosen`.
    """
    check_type(data, FisheryData, "read_fishery")
    points = pairing.enough(data, pairing.check_lags(lags), pairing.check_years("years", years, 2))
    evidence, scores = zip(*(_scores(points, curve == "fox") for curve in CURVES), strict=True)
    probability = np.exp(evidence - np.logaddexp(*evidence))
    columns = {"correlation": [_correlation(points, curve == "fox") for curve in CURVES], "probability": probability}
    table = _with_scores(pd.DataFrame(columns, pd.Index(CURVES, name="curve")), scores)
    return table.assign(chosen=[probability[1] < _CONVINCING, probability[1] >= _CONVINCING])


def _correlation(points: Points, exponential: bool) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.corrcoef(points.effort, np.log(points.cpue) if exponential else points.cpue)[0, 1])


def _with_scores(table: pd.DataFrame, pointwise: Sequence[Floats]) -> pd.DataFrame:
    scores = np.array(pointwise)
    gaps = scores - scores[scores.sum(axis=1).argmax()]
    errors = gaps.std(axis=1, ddof=1) * np.sqrt(scores.shape[1])
    return table.assign(elpd_loo=scores.sum(axis=1), elpd_difference=gaps.sum(axis=1), difference_se=errors)


@cache
def _grid() -> tuple[Floats, Floats, Floats]:
    """Give a grid of pressures and sds, with the log prior mass at each pair.

    The pressures crowd towards the line's limit of 2.
    """
    pressure = np.union1d(np.linspace(-4, 9, 651), 2 - np.geomspace(1e-3, 0.3, 100))
    sd = np.geomspace(0.004, 3, 60)
    masses = [
        np.exp(DEFAULTS[name].log_density(axis)) * np.gradient(axis)
        for name, axis in ((PRESSURE, pressure), ("observation_sd", sd))
    ]
    return pressure, sd, np.log(np.outer(*masses))


def _scores(points: Points, exponential: bool) -> tuple[float, Floats]:
    """Give the log marginal likelihood of the catch rates, and the log density of each given the others."""
    from scipy.special import logsumexp

    pressure, sd, log_mass = _grid()
    log_median = np.log(DEFAULTS["virgin_cpue"].numbers["median"])
    log_sd = DEFAULTS["virgin_cpue"].numbers["log_sd"]
    log_cpue = np.log(points.cpue)
    gaps = (
        log_cpue
        - log_cpue.mean()
        - log_median
        - log_decline(exponential, pressure[:, None] * points.effort / points.effort.max())
    )

    def evidence(kept: Floats) -> float:
        count = kept.shape[1]
        mean = kept.mean(axis=1, keepdims=True)
        variance = kept.var(axis=1, keepdims=True)
        of_mean = sd**2 + count * log_sd**2
        twice = (
            count * (variance / sd**2 + mean**2 / of_mean + np.log(2 * np.pi))
            + (count - 1) * np.log(sd**2)
            + np.log(of_mean)
        )
        return float(logsumexp(log_mass - twice / 2))

    whole = evidence(gaps)
    others = np.array([evidence(np.delete(gaps, i, axis=1)) for i in range(len(log_cpue))])
    return whole - log_cpue.sum(), whole - others - log_cpue
