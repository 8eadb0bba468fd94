"""Tables made from a production fit, for the figures and the command line to show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_family
from bayesfish.inference.fit import Fit, check_single
from bayesfish.posterior.draws import quantiles
from bayesfish.production.dynamics import Curve, reference_points, simulate_log_depletion, within_year
from bayesfish.production.model import ProductionModel
from bayesfish.production.observations import lay_out


def production_model(fit: Fit) -> ProductionModel:
    return check_family(fit, "production")


def posterior_curve(fit: Fit) -> Curve:
    limit = production_model(fit)._options.low_stock_limit
    return Curve(fit.pooled("r"), fit.pooled("shape"), limit or None)


def classical_stock(fit: Fit) -> tuple[Curve, float, np.ndarray] | None:
    """The classical curve, its K, and depletion through the year after the catches; None if there is none."""
    model, estimate = production_model(fit), fit.classical()["estimate"]
    shape = estimate.get("shape", model.priors["shape"].quantile(0.5))
    numbers = np.array([estimate["r"], shape, estimate["K"], estimate.get("initial_depletion", np.nan)])
    if np.isnan(numbers).any():
        return None
    r, shape, capacity, first = numbers
    curve, seen = Curve(r, shape, model._options.low_stock_limit or None), lay_out(fit.data, model._options)
    removals = seen.catch * seen.unit_catch / capacity
    return (
        curve,
        capacity,
        np.exp(simulate_log_depletion(curve, first, removals, np.zeros(len(removals) + 1))),
    )


def classical_yearly(fit: Fit) -> pd.DataFrame | None:
    stock = classical_stock(fit)
    if stock is None:
        return None
    curve, capacity, depletion = stock[0], stock[1], stock[2][:-1]
    series = reference_points(curve, capacity, depletion, fit.data.catch)
    series |= {"biomass": capacity * depletion, "harvest_rate": fit.data.catch / (capacity * depletion)}
    return pd.DataFrame(series, fit.data.catch_years)


def fitted_indices(fit: Fit) -> pd.DataFrame:
    """By index and year: the observation, the fitted index with its limits, and the predictive limits."""
    seen, data = lay_out(fit.data, production_model(fit)._options), check_single(fit, "this figure").data
    if not data.index_names:
        raise InputError("a catch-only fit has no index to show.")
    log_biomass = np.log(np.column_stack([fit.pooled("biomass"), fit.pooled("next_biomass")]))
    fitted = fit.pooled("q")[:, seen.index] * np.exp(within_year(log_biomass, seen.year, seen.next_year, seen.timing))
    predicted = quantiles(fit.draws["posterior_predictive"]["abundance_index"].to_numpy(), axis=(0, 1))
    columns = {"observed": data.index[seen.year, seen.index], **quantiles(fitted)}
    columns |= {f"predicted_{limit}": predicted[limit] for limit in ("lower", "upper")}
    labels = [np.array(data.index_names)[seen.index], data.years[seen.year]]
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(labels, names=["index", "year"]))


def production_by_depletion(fit: Fit) -> pd.DataFrame:
    """Surplus production at each B/K, with its limits and its classical value."""
    depletion = np.linspace(0.001, 1, 150)
    draws = fit.pooled("K")[:, None] * posterior_curve(fit).for_years().production(depletion)
    table = pd.DataFrame(quantiles(draws), depletion)
    stock = classical_stock(fit)
    table["classical"] = np.nan if stock is None else stock[1] * stock[0].production(depletion)
    return table


def kobe_probabilities(fit: Fit) -> pd.Series:
    """The posterior probability of each quadrant in the last catch year."""
    production_model(fit)
    overfished, overfishing = fit.pooled("b_over_b_msy") <= 1, fit.pooled("harvest_over_harvest_msy") >= 1
    return pd.Series(
        {
            "healthy": np.mean(~overfished & ~overfishing),
            "overfishing only": np.mean(~overfished & overfishing),
            "overfished only": np.mean(overfished & ~overfishing),
            "overfished and overfishing": np.mean(overfished & overfishing),
        }
    )
