"""Fit the model as it stood in earlier years, and see how its answers and its forecasts have held."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesfish.diagnostics.checks.observations import Observed
from bayesfish.diagnostics.checks.predictions import filter_of, limits_of
from bayesfish.errors import InputError
from bayesfish.families.biomass.statespace.kobe import STATUS
from bayesfish.families.capabilities import HasAges, Projectable
from bayesfish.families.stock import Fishing
from bayesfish.inference import refits
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import flattened, pooled, quantiles
from bayesfish.inference.posterior.importance import smoothed
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.refits import Refit
from bayesfish.inference.workings import workings_of

CONVERGED = "converged"
NOT_CONVERGED = "NOT CONVERGED"
_LEAST_NAIVE_ERROR = 0.1
_LEAST_LEARNED = 0.08


def peel(fit: Fit, last_years: range, cores: int | None) -> tuple[pd.DataFrame, dict[int, Refit]]:
    """Fit the peels. Give what became of each, and by their last year those that could be fitted."""
    rows = []
    fitted = {}
    for number, year in enumerate(last_years, start=1):
        try:
            fitted[year] = refits.until(fit, year, cores)
            outcome = CONVERGED if fitted[year].converged else NOT_CONVERGED
        except InputError as error:
            outcome = f"not fitted: {error}"
        rows.append({"peel": number, "last_year": year, "outcome": outcome})
    return pd.DataFrame(rows), fitted


def estimates(fit: Fit, last_year: int, fitted: Mapping[int, Refit]) -> pd.DataFrame:
    """Give the median and limits of each quantity in each peel, the whole fit being peel 0. A constant has no year."""
    posteriors = {last_year: fit.draws["posterior"].to_dataset()} | {
        year: each.posterior for year, each in fitted.items()
    }
    tables = []
    for year, posterior in posteriors.items():
        label = {"peel": last_year - year, "converged": fitted[year].converged if year in fitted else fit.converged}
        for name, draws in _series(fit, posterior).items():
            tables.append(
                pd.DataFrame(label | {"quantity": name, "year": posterior["year"].to_numpy()} | quantiles(draws))
            )
        for name, draws in _constants(fit, posterior).items():
            tables.append(pd.DataFrame(label | {"quantity": name, "year": [np.nan]} | quantiles(draws)))
    return pd.concat(tables, ignore_index=True).astype({"year": "Int64"})


def _series(fit: Fit, posterior: xr.Dataset) -> dict[str, Floats]:
    """Give the time series that peels are compared on, by draw and year."""
    workings = workings_of(fit.model)
    return {name: pooled(posterior, key) for name, key in workings.yearly().items() if name in workings.peeled_series}


def _constants(fit: Fit, posterior: xr.Dataset) -> dict[str, Floats]:
    """Give the draws of the key quantities that belong to no year.

    A peel has another last year than the whole fit, so what belongs to that year is compared only as a series.
    """
    of_the_last_year = {*workings_of(fit.model).peeled_series, *STATUS}
    names = [name.removeprefix("current_") for name in fit.key_quantities() if name not in of_the_last_year]
    if "period" in posterior.coords:  # The last period's label holds the last year.
        posterior = posterior.assign_coords(period=fit.draws["posterior"]["period"])
    reported = flattened(posterior, workings_of(fit.model).reported())
    return {name: draws.ravel() for name, draws in reported.items() if name in names}


def revisions(fit: Fit, fitted: Mapping[int, Refit]) -> pd.DataFrame:
    """Give for each peel and quantity how the later data revised its log, and the variances before and after them.

    The whole fit is first reweighted to the peel's priors. ``from_priors`` is the part of the gap that this removes.
    """
    whole = fit.draws["posterior"].to_dataset()
    rows = []
    for year, refit in fitted.items():
        if not refit.converged:
            continue
        before, after = (_logs_in(fit, posterior, year) for posterior in (refit.posterior, whole))
        log_ratios = workings_of(fit.model).to_priors_of_peel(fit.data, whole, year)
        weights = np.exp(smoothed(log_ratios + np.zeros(whole.sizes["chain"] * whole.sizes["draw"]))[0])
        for name in before.keys() & after.keys():
            mean = weights @ after[name]
            row = {"quantity": name, "year": year, "gap": before[name].mean() - mean}
            row |= {"from_priors": mean - after[name].mean()}
            rows.append(row | {"before": before[name].var(), "after": weights @ (after[name] - mean) ** 2})
    numbers = ["gap", "from_priors", "before", "after"]
    return pd.DataFrame(rows, columns=["quantity", "year", *numbers]).astype(dict.fromkeys(numbers, float))


def tested(revised: pd.DataFrame) -> pd.DataFrame:
    """Give by quantity the Mohn's rho that the shift in the priors alone would cause, and test the rest.

    If the model is right, new data move a posterior mean by as much variance as they take from the posterior. That
    difference is itself noisy, so it is taken to be at least a share of the variance before.
    """
    means = revised.drop(columns="year").groupby("quantity").mean()
    variance = np.maximum(means["before"] - means["after"], _LEAST_LEARNED * means["before"]) + 1e-12
    rho = np.expm1(revised["from_priors"]).groupby(revised["quantity"]).mean()
    score = (means["gap"].abs() / variance**0.5).to_numpy(float)
    return pd.DataFrame({"rho_from_priors": rho, "p": 2 * special.ndtr(-score)}, means.index)


def _logs_in(fit: Fit, posterior: xr.Dataset, year: int) -> dict[str, Floats]:
    """Give the draws of the log of each quantity in this year. One that can be zero, or infinite, has none."""
    draws = {
        name: each[:, posterior["year"].to_numpy() == year].ravel() for name, each in _series(fit, posterior).items()
    }
    draws |= _constants(fit, posterior)
    finite = {name: each for name, each in draws.items() if each.size and np.isfinite(each).all()}
    return {name: np.log(each) for name, each in finite.items() if each.min() > 0}


def mohns_rho(table: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """Give Mohn's rho: the mean of peel / whole - 1, for the medians in each peel's last year.

    Peels that did not converge are left out.
    """
    ends = table[(table["peel"] > 0) & table["converged"] & (table["year"] + table["peel"] == last_year).fillna(True)]
    pairs = ends.merge(table[table["peel"] == 0], on=["quantity", "year"], suffixes=("", "_whole"))
    pairs = pairs[np.isfinite(pairs["median"] + pairs["median_whole"]) & (pairs["median_whole"] != 0)]
    pairs = pairs.assign(
        rho=pairs["median"] / pairs["median_whole"] - 1,
        inside=pairs["median"].between(pairs["lower_whole"], pairs["upper_whole"]),
    )
    by_quantity = pairs.groupby("quantity", sort=False)
    return by_quantity.agg(rho=("rho", "mean"), peels=("rho", "size"), inside=("inside", "sum")).reset_index()


def forecast_rho(fit: Fit, fitted: Mapping[int, Refit]) -> pd.Series:
    """Give Mohn's rho for the year after each peel's last, given that year's catch."""
    yearly = fit.yearly()["median"]
    gaps = []
    for year, refit in fitted.items():
        if refit.converged:
            catch = fit.data.catch[year + 1 - fit.data.years[0]]
            with np.errstate(invalid="ignore"):
                ahead = _next_year(refit, catch)
                gaps.append({name: np.median(each) / yearly[name, year + 1] - 1 for name, each in ahead.items()})
    return pd.DataFrame(gaps).mean()


def _next_year(refit: Refit, catch: float) -> dict[str, Floats]:
    workings = workings_of(refit.model)
    assert isinstance(workings, Projectable)
    stock = workings.population(refit.data, refit.posterior, None)
    rate = stock.fished(Fishing(catch), np.random.default_rng(0)).last_rate
    series = stock.biomass, rate, stock.biomass / stock.b_msy, rate / stock.harvest_msy
    return dict(zip(workings.peeled_series, series, strict=True))


def hindcasts(seen: Observed, last_year: int, fitted: Mapping[int, Refit]) -> pd.DataFrame:
    """Give each peel's prediction of the next year's values of the indices that it has seen before."""
    fit = seen.fit
    tables = []
    for year, refit in fitted.items():
        known = seen.table["series"][seen.years <= year]
        chosen = (seen.years == year + 1) & seen.of_abundance & seen.table["series"].isin(known).to_numpy()
        if chosen.any() and (own := filter_of(fit, refit.posterior, year)) is not None:
            ahead = own.beyond(1)
            limits = limits_of(ahead, chosen)
            pit = special.ndtr(ahead.score[:, chosen]).mean(axis=0)
            label = {"peel": last_year - year, "converged": refit.converged}
            tables.append(seen.table[chosen].rename(columns={"x": "year"}).assign(**label, **limits, pit=pit))
    return pd.concat(tables).sort_index().reset_index(drop=True) if tables else pd.DataFrame()


def survey_hindcasts(fit: Fit, last_year: int, fitted: Mapping[int, Refit]) -> pd.DataFrame:
    """Give each peel's prediction of the biomass in the next year of each survey at age."""
    tables = []
    for year, refit in fitted.items():
        workings = workings_of(refit.model)
        assert isinstance(workings, HasAges)
        if len(table := workings.survey_forecasts(fit.data, refit.data, refit.posterior)):
            tables.append(table.assign(peel=last_year - year, converged=refit.converged))
    return pd.concat(tables).sort_values(["series", "year"], ignore_index=True) if tables else pd.DataFrame()


def mase(observed: pd.DataFrame, predicted: pd.DataFrame, first_year: int) -> pd.DataFrame:
    """Give the mean absolute error over that of "as last time", on the log scale, for each index and for all.

    The naive errors are between successive observations from `first_year`, the last year of the deepest peel.
    """
    errors: dict[str, tuple[Floats, ...]] = {}
    for series, own in predicted[predicted["converged"]].groupby("series", sort=False) if len(predicted) else ():
        recent = observed[(observed["series"] == series) & observed["x"].between(first_year, predicted["year"].max())]
        if len(recent) >= 2:
            model = np.abs(np.log(own["observed"] / own["median"]).to_numpy())
            errors[series] = model, np.abs(np.diff(np.log(recent["observed"].to_numpy())))
    parts = list(errors.items())
    if len(errors) > 1:
        parts.append(("all indices", tuple(map(np.concatenate, zip(*errors.values(), strict=True)))))
    return pd.DataFrame(
        {
            "series": series,
            "count": len(model),
            "error": model.mean(),
            "naive_error": naive.mean(),
            "mase": model.mean() / naive.mean() if naive.any() else np.inf,
            "adjusted_mase": model.mean() / np.maximum(naive, _LEAST_NAIVE_ERROR).mean(),
            "p": _worse_than_naive(model, naive),
        }
        for series, (model, naive) in parts
    )


def _worse_than_naive(model: Floats, naive: Floats) -> float:
    """Give the one-sided p-value of the F test of the model's mean square error against the naive one."""
    ratio = np.mean(model**2) / max(np.mean(naive**2), 1e-12)
    return float(special.fdtrc(len(model), len(naive), ratio))
