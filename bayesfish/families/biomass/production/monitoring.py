"""How the indices of a production fit would go on."""

import numpy as np

from bayesfish.families.biomass.production.observations import changing_indices
from bayesfish.families.biomass.production.stocks import StockDraws
from bayesfish.families.biomass.production.target import ProductionTarget
from bayesfish.families.biomass.statespace.index_options import timing_arrays
from bayesfish.families.biomass.statespace.index_parameters import at_b_msy
from bayesfish.families.monitoring import Monitoring


def monitoring_of(stocks: StockDraws, target: ProductionTarget) -> Monitoring:
    data = stocks.data
    levels = at_b_msy(stocks.draws)
    seen = target.observations
    lasts = [np.flatnonzero(seen.index == index)[-1] for index in range(len(data.index_names))]
    own = stocks.filter(target, np.random.default_rng(0))
    errors = own.fitted_errors()
    persistence = stocks.column("observation_autocorrelation") if errors.persistence is not None else np.zeros(1)
    years_since = np.maximum(len(data.catch) - 1 - seen.year[lasts], 0)
    changes = np.isin(data.index_names, changing_indices(data, stocks.options))
    part = stocks.catchability()
    power, creep, log_level = (
        np.reshape(each, (-1, 1)) * changes for each in (part.power - 1, part.creep, part.log_level)
    )
    sees_mean, share = timing_arrays(data, stocks.options)
    return Monitoring.of(
        levels * np.exp(log_level),
        data.index,
        sd=errors.sd[:, lasts],
        sees_mean=sees_mean,
        share=share,
        power=1 + power,
        creep=creep,
        persistence=persistence,
        last_error=((own.observed - errors.mean) / errors.sd)[:, lasts] * persistence**years_since,
        heavy_tailed=float(errors.heavy_tailed),
        catch_sd=stocks.options.catch_log_sd,
    )
