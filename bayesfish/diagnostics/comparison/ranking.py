"""Rank fits by how well they predict observations that they had not seen."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special

from bayesfish.data.fishery import FisheryData
from bayesfish.data.recruitment import RecruitmentData
from bayesfish.diagnostics.checks.observations import Observed, observed_in
from bayesfish.diagnostics.comparison.scores import Scores, leave_future_out, leave_one_out
from bayesfish.errors import ConvergenceWarning, InputError, Refusal, about, located, warn
from bayesfish.families.capabilities import HasAges
from bayesfish.inference.fit import Fit, check_single
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.refits import can_refit
from bayesfish.inference.sampling import check_cores
from bayesfish.inference.workings import workings_class, workings_of
from bayesfish.support.arguments import check_choice, check_count, check_flag
from bayesfish.support.text import listed

logger = logging.getLogger(__name__)

Fits = Mapping[str, Fit] | Sequence[Fit]

# The standard error of a small difference is itself too small, so a difference must also be this large.
LEAST_DIFFERENCE = 4.0
_LEAST_PAST = 8
_LEAST_POINTS = 3
_PSEUDO_POINTS = 0.5


def named(fits: Fits, job: str, least: int = 2, *, ensembles: bool = False) -> dict[str, Fit]:
    if not isinstance(fits, Mapping | list | tuple) or len(fits) < least:
        raise InputError(f'{job} takes {least} or more fits by name, such as {{"schaefer": fit, "fox": other}}.')
    given = list(fits.values() if isinstance(fits, Mapping) else fits)
    for fit in given:
        if not (ensembles and isinstance(fit, Fit)):
            check_single(fit, job)
    names = [str(name) for name in fits] if isinstance(fits, Mapping) else [fit.model.name for fit in given]
    if len(set(names)) < len(names):
        raise InputError(f"two fits are named {max(names, key=names.count)!r}. Give each model a name of its own.")
    return dict(zip(names, given, strict=True))


def compare(
    fits: Fits,
    *,
    method: str | None = None,
    refits: bool = True,
    first_year: int | None = None,
    cores: int | None = None,
) -> pd.DataFrame:
    """Rank fits of the same observations by how well they predict those that they have not seen.

    The score is the expected log predictive density (elpd).

    Parameters
    ----------
    fits : dict of str to Fit, or list of Fit
        The fits by name, or in a list if their models have different names.
    method : {"lfo", "loo"}, optional
        "lfo" (leave future out) predicts each year from the years before, and "loo" (leave one out) each observation
        from all the others. By default "lfo" if a model is a time series, there are 11 years of observations, refits
        are allowed, and the models do not differ in a prior on the status of the years to be predicted.
    refits : bool, default True
        Whether a model may be fitted again where reweighting its draws fails. "lfo" needs them.
    first_year : int, optional
        The first year that "lfo" predicts, after at least 8. By default it predicts the last two thirds.
    cores : int, optional
        How many chains of a refit run at once. It does not change the result.

    Returns
    -------
    pandas.DataFrame
        Indexed by `model`, the best first, with the columns:

        - `rank`, from 1.
        - `elpd`, `elpd_se`: the sum of the points' scores, and its standard error. Higher is better.
        - `difference`, `difference_se`: from the best fit, point by point.
        - `weight`: the stacking weight, that of the ensemble which would have predicted best. Each model is credited
          with half a point, or mere noise would give one all the weight.
        - `verdict`: in words. A fit is worse only if the difference is over 4 and over its t-based 95% limit.
        - `points`, `refits`: how many were scored, and how many were made.
        - `pareto_k`: the largest Pareto k that was relied on.
        - `doubtful`: the points with a high k and no refit, or whose refit did not converge. The verdict then says
          UNSOUND.
        - `method`: "loo", or "lfo" with its first year.
        - `first_year`: that year; NaN for "loo".

    Raises
    ------
    InputError
        If the fits were made on different observations: other indices, years, units, catches or spawners.

    Notes
    -----
    "lfo" fits the years before the first, and carries that posterior forward by importance sampling. Where Pareto's k
    passes 0.7 (less with under 2,200 draws) it refits. A `ProductionModel` is refitted as in a retrospective analysis,
    its catches are taken as given, and its later states are integrated out by a Kalman filter that ignores
    `soft_depletion_bounds`. An index's first value is never scored. Models other than `ProductionModel` and
    `SpictModel` keep the scales that their priors took from all the data.

    "loo" is Pareto-smoothed importance sampling, with an exact refit for each observation whose k is high, up to 40.
    Tag recaptures cannot be refitted that way. With autocorrelated recruitment it leaves out one term of the
    likelihood, which is conditional on the year before.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> faster = bf.read_model("jabba", priors={"r": bf.LogNormal.between(0.2, 0.8)})
    >>> fits = {"default": fit, "faster": faster.fit(data, draws=500, random_seed=1)}
    >>> ranks = bf.compare(fits, refits=False)
    >>> ranks["rank"].tolist(), ranks["method"].tolist()
    ([1, 2], ['loo', 'loo'])
    """
    seen = same_observations(named(fits, "compare"))
    cores = check_cores(cores)
    refits = check_flag("refits", refits)
    if outside := [name for name, own in seen.items() if not can_refit(own.fit)]:
        raise InputError(f"{listed(outside)} was sampled outside bayesfish, and what was added to it cannot be scored.")
    first = next(iter(seen.values()))
    first_year = _first_year(list(seen.values()), method, refits, first_year)
    scores = {}
    for name, own in seen.items():
        logger.info("%s: scoring its predictions.", name)
        with located(name):
            scored = _scored(own, first_year)
            if first_year is None:
                order = _order(own)
                scores[name] = leave_one_out(own, order[scored[order]], refit=refits, cores=cores)
            else:
                scores[name] = leave_future_out(own, scored, cores)
    if len({workings_class(type(each.fit.model)) for each in seen.values()}) > 1 and isinstance(
        first.fit.data, FisheryData
    ):
        warn("These families predict the catch rate from different things, catch or effort. Read the ranks with care.")
    for name, own in seen.items():
        if not own.fit.converged:
            warn(about(name, "the fit has NOT CONVERGED, so do not use this comparison."), ConvergenceWarning)
        if scores[name].doubtful:
            cause = "a refit did not converge or could not be made" if refits else "Pareto's k is high; allow refits"
            count = f"{scores[name].doubtful} of its {len(scores[name].points)}"
            warn(about(name, f"{count} scores are unsound: {cause}."))
    table = _table(scores, {name: own.fit.converged for name, own in seen.items()})
    method = "loo" if first_year is None else f"lfo from {first_year}"
    return table.assign(method=method, first_year=np.nan if first_year is None else first_year)


def same_observations(fits: Mapping[str, Fit]) -> dict[str, Observed]:
    found = {}
    for name, fit in fits.items():
        if reason := workings_of(fit.model).obstacle_to_ranking(fit):
            raise InputError(f"{name} cannot be ranked: {reason}.")
        if (own := observed_in(fit)) is None:
            raise InputError(f"{name} was fitted to catches alone, so it predicts nothing and cannot be ranked.")
        found[name] = own
    (first_name, first), *others = found.items()
    for name, other in others:
        if reason := _difference(first, other):
            raise Refusal(
                f"{first_name} and {name} were fitted to different observations, so their scores cannot be compared: "
                f"{reason}",
                "Fit them to the same data, or set them side by side with scenarios.",
            )
    return found


def _difference(first: Observed, second: Observed) -> str | None:
    one, other = (each.table.iloc[_order(each)] for each in (first, second))
    if type(first.fit.data) is not type(second.fit.data):
        return f"one has {listed(first.variables)} and the other {listed(second.variables)}"
    if lone := sorted(set(one["series"]) ^ set(other["series"])):
        return f"only one of them has {listed(lone)}"
    if len(one) != len(other) or not np.array_equal(one["x"], other["x"]):
        return f"they use {len(one)} and {len(other)} values, which are not for the same {first.against}s"
    differs = ~np.isclose(one["observed"], other["observed"], rtol=1e-6, atol=0)
    if differs.any():
        row = one[differs].iloc[0]
        return f"the values or units of {row['series']} differ, first at {first.against} {row['x']:g}"
    data = first.fit.data, second.fit.data
    if isinstance(data[0], FisheryData):
        same = np.array_equal(*(each.catch_years for each in data))
        if not same or not np.allclose(data[0].catch, data[1].catch, rtol=1e-6, atol=0, equal_nan=True):
            return "their catches differ"
    elif isinstance(data[0], RecruitmentData) and not np.allclose(
        data[0].used("spawners"), data[1].used("spawners"), 1e-6, 0
    ):
        return "their spawners differ"
    return None


def _order(seen: Observed) -> NDArray[np.int64]:
    """Give an order of the observations that does not depend on that of the file."""
    return seen.table.sort_values(["series", "x", "observed"]).index.to_numpy()


def _first_year(seen: list[Observed], method: str | None, refits: bool, first_year: int | None) -> int | None:
    """Give the first year to predict from the past, or None to leave out one observation at a time."""
    if method is not None:
        check_choice("method", method, ("lfo", "loo"))
    demanded = method == "lfo" or first_year is not None
    if method == "loo" and demanded:
        raise InputError('first_year belongs to the method "lfo". Leave it out.')
    if not demanded and (
        method or not refits or not any(workings_of(each.fit.model).is_time_series() for each in seen)
    ):
        return None
    if any(isinstance(workings_of(each.fit.model), HasAges) for each in seen):
        raise InputError('fits at age already score each value given the earlier ones. Leave out "lfo".')
    if not refits or seen[0].against != "year":
        raise InputError('leaving the future out needs refits, and observations by year. Use method="loo".')
    years = np.unique(seen[0].years)
    if len(years) < _LEAST_PAST + _LEAST_POINTS:
        if demanded:
            raise InputError(f'"lfo" needs {_LEAST_PAST + _LEAST_POINTS} years of observations. Use method="loo".')
        return None
    start = int(years[max(_LEAST_PAST, len(years) // 3)])
    if first_year is not None:
        start = check_count("first_year", first_year, int(years[_LEAST_PAST]), int(years[-_LEAST_POINTS]))
    first, *others = (workings_of(each.fit.model).priors_after(each.fit.data, start - 1) for each in seen)
    if any(other != first for other in others):
        if not demanded:
            return None
        warn('These fits differ in their priors on a late status, which "lfo" sees late or never. Use method="loo".')
    return start


def _scored(seen: Observed, first_year: int | None) -> NDArray[np.bool_]:
    """Mark the observations to score. An index cannot be predicted until another of its values has shown its scale."""
    by_series = seen.table.groupby("series")["x"]
    if first_year is None:
        scored = by_series.transform("size") > 1
    else:
        scored = (seen.table["x"] >= first_year) & (seen.years > by_series.transform("min"))
    if scored.sum() < _LEAST_POINTS:
        raise InputError(f"fewer than {_LEAST_POINTS} observations can be predicted, which is too few to rank models.")
    return scored.to_numpy()


def stacking_weights(points: Floats) -> Floats:
    """Give the weights of the mixture that would have predicted best, from log densities by model and point.

    Each model is credited with half a point. Otherwise a difference that is mere noise gives one all the weight.
    """

    def cost(logits: Floats) -> float:
        log_weights = special.log_softmax(logits)
        return -special.logsumexp(points + log_weights[:, None], axis=0).sum() - _PSEUDO_POINTS * log_weights.sum()

    points = points - points.max(axis=0)
    return special.softmax(optimize.minimize(cost, np.zeros(len(points)), jac="3-point", tol=1e-7).x)


def _table(scores: Mapping[str, Scores], converged: Mapping[str, bool]) -> pd.DataFrame:
    points = np.array([each.points for each in scores.values()])
    names = list(scores)
    count = points.shape[1]
    best = int(points.sum(axis=1).argmax())
    gaps = points - points[best]
    difference = gaps.sum(axis=1)
    error = gaps.std(axis=1, ddof=1) * np.sqrt(count)
    worse = -difference > np.maximum(special.stdtrit(count - 1, 0.975) * error, LEAST_DIFFERENCE)
    verdicts = [
        f"worse than {names[best]}" if each else f"the data cannot tell it from {names[best]}" for each in worse
    ]
    rivals = [name for i, name in enumerate(names) if i != best and not worse[i]]
    verdicts[best] = f"first, but the data cannot tell it from {listed(rivals)}" if rivals else "best"
    for i, (name, each) in enumerate(scores.items()):
        flag = "NOT CONVERGED; " if not converged[name] else "UNSOUND SCORE; " if each.doubtful else ""
        verdicts[i] = flag + verdicts[i]
    columns = {
        "elpd": points.sum(axis=1),
        "elpd_se": points.std(axis=1, ddof=1) * np.sqrt(count),
        "difference": difference,
        "difference_se": error,
        "weight": stacking_weights(points),
        "verdict": verdicts,
        "points": count,
    }
    columns |= {name: [getattr(each, name) for each in scores.values()] for name in ("pareto_k", "refits", "doubtful")}
    table = pd.DataFrame(columns, pd.Index(names, name="model")).sort_values("elpd", ascending=False, kind="stable")
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table
