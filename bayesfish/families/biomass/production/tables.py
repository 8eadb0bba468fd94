"""Tables made from a production fit, for the figures and the command line to show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.families.biomass.production.observations import lay_out
from bayesfish.families.biomass.production.workings import ProductionWorkings
from bayesfish.inference.fit import Fit, check_single
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import workings_as


def production_workings(fit: Fit) -> ProductionWorkings:
    return workings_as(fit, ProductionWorkings, "production", ensembles=True)


def fitted_indices(fit: Fit) -> pd.DataFrame:
    """Tabulate by index and year the observation, the fitted index with its limits, and the predictive limits."""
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
