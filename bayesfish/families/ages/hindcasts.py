"""Forecast the weight that each survey will find in its next year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data.ages import CATCH
from bayesfish.families.ages.structure import AgeTarget
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats


def _weights(target: AgeTarget) -> Floats:
    """Give the weight of one unit of each observation. An index without ages is a weight already."""
    data, rows = target.layout.data, target.layout.observed
    of_stock = data.stock_weight[rows["year"], np.maximum(rows["age"] - data.ages[0], 0)]
    return np.where((rows["age"] < 0) | (rows.groupby("series")["age"].transform("nunique") == 1), 1.0, of_stock)


def survey_biomass(target: AgeTarget) -> pd.DataFrame:
    """Give a row for each survey and year: its ``series``, the year ``x``, and the weight ``observed``."""
    rows = target.layout.observed
    table = rows.assign(observed=rows["value"] * _weights(target), x=target.layout.data.years[rows["year"]])
    totals = table[table["series"] != CATCH].groupby(["series", "x"], sort=False)["observed"].sum()
    return totals[totals > 0].reset_index()


def fitted_biomass(target: AgeTarget, values: Mapping[str, Floats]) -> pd.DataFrame:
    """Add to `survey_biomass` the median and the limits of what the fit expects, with no error."""
    stock = target.structure.equations(values, target.inputs, np)
    rows = target.layout.observed
    expected = pd.DataFrame((np.exp(stock.at(stock.log_medians, "observed_rows")) * _weights(target)).T)
    totals = expected.groupby([rows["series"], pd.Series(target.layout.data.years[rows["year"]], name="x")]).sum()
    return survey_biomass(target).join(
        pd.DataFrame(quantiles(totals.to_numpy(), axis=1), totals.index), on=["series", "x"]
    )


def forecasts(
    peel: AgeTarget, values: Mapping[str, Floats], later: AgeTarget, rng: np.random.Generator
) -> pd.DataFrame:
    """Predict the values that `later`, with one more year of data, has and the peel has not.

    There are none if that year brings a new age or survey, of which the peel knows nothing.
    """
    same = ("catchability", "catch_sd_group", "survey_sd_group", "series_by_age", "correlated_series", "survey")
    if any(peel.coords[dim] != later.coords[dim] for dim in same) or peel.states.width != later.states.width:
        return pd.DataFrame()
    stock = later.structure.equations(_one_year_on(values, later, rng), later.inputs, np)
    rows = later.layout.observed
    is_new = ~pd.Index(later.coords["observation"]).isin(peel.coords["observation"]) & (rows["series"] != CATCH)
    median, sd = (stock.at(each, "observed_rows") for each in (stock.log_medians, stock.sds))
    errors = (later.inputs["log_observed"] - median) / sd
    across_ages, across_years = (each + 0 * errors for each in (stock.across_ages, stock.across_years))
    shock = np.zeros(len(errors))
    for row in np.flatnonzero(is_new):
        shock = ar1.following(shock, across_ages[:, row], rng.standard_normal(len(errors)))
        errors[:, row] = ar1.following(errors[:, later.inputs["earlier"][row]], across_years[:, row], shock)
    weights = _weights(later)
    predicted = np.exp(median + sd * errors) * weights
    found = []
    for (name, year), own in rows[is_new].groupby(["series", "year"], sort=False):
        replicates, observed = predicted[:, own.index].sum(axis=1), own["value"] @ weights[own.index]
        forecast = {"series": name, "year": later.layout.data.years[year], "observed": observed} | quantiles(replicates)
        found.append(forecast | {"pit": (np.sum(replicates < observed) + 0.5) / (len(replicates) + 1)})
    return pd.DataFrame([row for row in found if row["observed"] > 0])


def _one_year_on(values: Mapping[str, Floats], later: AgeTarget, rng: np.random.Generator) -> dict[str, Floats]:
    """Add a year of states by the model's own process. F stays as it was."""
    ages, states = later.layout.cells.shape[1], later.layout.fishing_states.shape[1]
    numbers, fishing = values["log_numbers"], values["log_fishing"]
    numbers, fishing = np.hstack([numbers, numbers[:, -ages:]]), np.hstack([fishing, fishing[:, -states:]])
    extended = {**values, "log_numbers": numbers, "log_fishing": fishing}
    survival = later.structure.equations(extended, later.inputs, np).survival_errors()
    numbers[:, 1 - ages :] += (
        survival.sd * rng.standard_normal((len(numbers), ages - 1)) - survival.error[:, 1 - ages :]
    )
    recruits = later.structure.equations(extended, later.inputs, np).recruitment_errors()
    numbers[:, -ages] += recruits.sd[:, 0] * rng.standard_normal(len(numbers)) - recruits.error[:, -1]
    return extended
