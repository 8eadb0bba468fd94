"""Fit the model as it stood in earlier years, and see how its answers and its forecasts have held."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.checks.observations import Observed
from bayesfish.checks.predictions import filter_of, limits_of
from bayesfish.errors import InputError
from bayesfish.inference import refits
from bayesfish.inference.fit import Fit
from bayesfish.inference.refits import Refit
from bayesfish.inference.workings import workings_of
from bayesfish.posterior.draws import flattened, pooled, quantiles
from bayesfish.posterior.parameters import Floats
from bayesfish.statespace.capabilities import Projectable
from bayesfish.statespace.dynamics import Fishing

CONVERGED = "converged"
NOT_CONVERGED = "NOT CONVERGED"
_YEARLY = ("biomass", "harvest_rate", "b_over_b_msy", "harvest_over_harvest_msy")
_LEAST_NAIVE_ERROR = 0.1


def peel(fit: Fit, last_years: range, cores: int | None) -> tuple[pd.DataFrame, dict[int, Refit]]:
    """What became of each peel, and by their last year those that could be fitted."""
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
    """The median and limits of each quantity in each peel, the whole fit being peel 0. A constant has no year."""
    posteriors = {last_year: fit.draws["posterior"].to_dataset()} | {
        year: each.posterior for year, each in fitted.items()
    }
    series = {name: variable for name, variable in workings_of(fit.model).yearly().items() if name in _YEARLY}
    # A peel's last year is not that of the whole fit, so what belongs to the last year is compared only as a series.
    constants = [name.removeprefix("current_") for name in fit.key_quantities() if name not in _YEARLY]
    tables = []
    for year, posterior in posteriors.items():
        label = {"peel": last_year - year, "converged": fitted[year].converged if year in fitted else fit.converged}
        if "period" in posterior.coords:  # The last period's label holds the last year.
            posterior = posterior.assign_coords(period=posteriors[last_year]["period"])
        for name, variable in series.items():
            own = {"quantity": name, "year": posterior["year"].to_numpy()} | quantiles(pooled(posterior, variable))
            tables.append(pd.DataFrame(label | own))
        for name, draws in flattened(posterior, workings_of(fit.model).reported()).items():
            if name in constants:
                tables.append(pd.DataFrame(label | {"quantity": name, "year": [np.nan]} | quantiles(draws.ravel())))
    return pd.concat(tables, ignore_index=True).astype({"year": "Int64"})


def mohns_rho(table: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """The mean of peel / whole - 1, for the medians in each peel's last year. Peels that fell short are left out."""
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
    """The same for the year after each peel's last, given that year's catch."""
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
    rate = stock.step(Fishing(catch)).rate
    return dict(zip(_YEARLY, (stock.biomass, rate, stock.biomass / stock.b_msy, rate / stock.harvest_msy), strict=True))


def hindcasts(seen: Observed, last_year: int, fitted: Mapping[int, Refit]) -> pd.DataFrame:
    """Each peel's prediction of the next year's indices, for those that it has seen before."""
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


def mase(observed: pd.DataFrame, predicted: pd.DataFrame, first_year: int) -> pd.DataFrame:
    """Mean absolute error over that of "as last time", on the log scale, for each index and for all together.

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
        }
        for series, (model, naive) in parts
    )
