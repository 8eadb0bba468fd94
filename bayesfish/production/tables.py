"""Tables made from a production fit, for the figures and the command line to show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit, check_single
from bayesfish.inference.workings import workings_as
from bayesfish.posterior.draws import quantiles
from bayesfish.posterior.parameters import Floats
from bayesfish.production.observations import lay_out
from bayesfish.production.stocks import dynamics_of
from bayesfish.production.workings import ProductionWorkings
from bayesfish.statespace.dynamics import Dynamics


def production_workings(fit: Fit) -> ProductionWorkings:
    return workings_as(fit, ProductionWorkings, "production", ensembles=True)


def fitted_indices(fit: Fit) -> pd.DataFrame:
    """By index and year: the observation, the fitted index with its limits, and the predictive limits."""
    workings = production_workings(fit)
    data = check_single(fit, "this figure").data
    if not data.index_names:
        raise InputError("a catch-only fit has no index to show.")
    seen = lay_out(data, workings.options)
    fitted = np.exp(workings.filter(data, fit.draws["posterior"].to_dataset(), 0).fitted_errors().mean)
    predicted = quantiles(fit.draws["posterior_predictive"]["abundance_index"].to_numpy(), axis=(0, 1))
    columns = {"observed": data.index[seen.year, seen.index], **quantiles(fitted)}
    columns |= {f"predicted_{limit}": predicted[limit] for limit in ("lower", "upper")}
    labels = [np.array(data.index_names)[seen.index], data.years[seen.year]]
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(labels, names=["index", "year"]))


def production_by_depletion(fit: Fit) -> pd.DataFrame:
    """Surplus production at each B/K, with its limits and its classical value."""
    history = production_workings(fit).classical_history(fit)
    depletion = np.linspace(0.001, 1, 150)

    def production(dynamics: Dynamics, capacity: Floats) -> Floats:
        return capacity * depletion * dynamics.growth(np.log(depletion))

    curves = []
    for model, posterior in fit.members():
        draws = ProductionWorkings(model).stock_draws(fit.data, posterior)
        curves.append(production(dynamics_of(draws.options, draws.column), draws.column("K")))
    table = pd.DataFrame(quantiles(np.vstack(curves)), depletion)
    table["classical"] = (
        np.nan if history is None else production(history.dynamics, fit.classical().loc["K", "estimate"])
    )
    return table
