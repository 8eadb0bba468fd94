"""The tables of a fit to lengths: ICES's indicators, and the fit to each sample."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.data.lengths import LengthData
from bayesfish.families.lengths import draws, indicators
from bayesfish.families.lengths.samples import MOST_FISH, effective_sizes
from bayesfish.families.lengths.structure import LengthTarget
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.inference.posterior.parameters import Floats

GOALS = {
    "lc_over_l50": 1.0,
    "l25_over_l50": 1.0,
    "lmax5_over_l_inf": 0.8,
    "pmega": 0.3,
    "lmean_over_lopt": 0.9,
    "lmean_over_l_at_f_equal_m": 1.0,
}
"""What ICES would have each indicator exceed."""
_DRAWS = 400


def _indicators(data: LengthData, counts: Floats, biology: Mapping[str, Floats]) -> dict[str, Floats]:
    """Give each by draw and year. Lmean starts from the Lc of the last five years together."""
    lengths, l_inf, l50 = data.lengths, biology["L_inf"], biology["L50"]
    recent = data.counts[-indicators.POOLED_YEARS :].sum(axis=0)
    frozen = indicators.length_at_first_capture(lengths, recent)
    lc, l25 = indicators.length_at_first_capture(lengths, counts), indicators.lower_quartile(lengths, counts)
    lmean, lmax5 = indicators.mean_length(lengths, counts, frozen), indicators.mean_of_the_longest(lengths, counts)
    return {
        "lc": lc,
        "l25": l25,
        "lmean": lmean,
        "lmax5": lmax5,
        "lc_over_l50": lc / l50,
        "l25_over_l50": l25 / l50,
        "lmax5_over_l_inf": lmax5 / l_inf,
        "pmega": indicators.share_of_megaspawners(lengths, counts, l_inf),
        "lmean_over_lopt": lmean / indicators.optimal_length(l_inf),
        "lmean_over_l_at_f_equal_m": lmean / indicators.length_at_f_equal_m(frozen, l_inf, biology["m_over_k"]),
    }


def indicator_table(data: LengthData, posterior: Mapping[str, Floats], medians: Mapping[str, float]) -> pd.DataFrame:
    """The intervals have the posterior of the life history, and a Bayesian bootstrap of each year's effective fish."""
    chosen = spread_over(len(posterior["L_inf"]), _DRAWS)
    biology = {name: posterior[name][chosen, None] for name in ("L_inf", "L50", "m_over_k", "concentration")}
    sizes = effective_sizes(np.minimum(data.sample_sizes, MOST_FISH), biology["concentration"])
    shares = data.counts / data.counts.sum(axis=1, keepdims=True)
    resampled = np.random.default_rng(0).gamma(sizes[..., None] * shares) + 1e-100 * shares
    classical = _indicators(data, data.counts, {name: np.array(medians[name]) for name in biology})
    tables = {}
    for name, values in _indicators(data, resampled, biology).items():
        goal = GOALS.get(name, np.nan)
        chance = (values > goal).mean(axis=0) if name in GOALS else np.nan
        columns = quantiles(values) | {"classical": classical[name], "goal": goal, "p_above_goal": chance}
        tables[name] = pd.DataFrame(columns, data.years)
    return pd.concat(tables, names=["indicator", "year"])


def fit_table(target: LengthTarget, values: draws.Drawn) -> pd.DataFrame:
    """Give each class's observed share, and the median and the limits of its share in a sample like that one."""
    samples = target.samples
    some = {name: each[spread_over(len(each), _DRAWS)] for name, each in values.items()}
    expected = draws.shares_of(target, some)
    sizes = effective_sizes(samples.sizes, target.structure.biology(some, target.inputs)["concentration"])[..., None]
    limits = quantiles(np.random.default_rng(0).poisson(sizes * expected) / sizes)
    columns = {"observed": samples.shares} | limits | {"median": np.median(expected, axis=0)}
    cells = pd.MultiIndex.from_product([samples.data.years, samples.middles * samples.scale], names=["year", "length"])
    return pd.DataFrame({name: each.ravel() for name, each in columns.items()}, cells)
