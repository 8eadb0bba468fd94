"""The standard error of a coming year's log catch under the Laplace fit, from which SPiCT takes its percentile.

As in SPiCT, fishing in that year is a set multiple of the F that the random walk has reached by then.
"""

import numpy as np

from bayesfish.families.biomass.spict.classical import NUDGE
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.inference.posterior.parameters import Floats


def catch_log_sd(nudged: dict[str, Floats], rate: float, gap: int, steps: int, *, gap_is_observed: bool) -> float:
    """Give the standard error of a coming year's log catch, by the delta method.

    That year is fished at about this `rate`, and starts `gap` years after the catches end.
    `nudged` has each quantity at the estimate, and then a nudge away in each independent direction of its error. Each
    shock that is yet to come is one more such direction. Catches that are stated for the gap narrow the spread.
    """
    count = (gap + 1) * steps
    known = len(nudged["K"])
    at = {name: np.append(values, np.full(2 * count, values[0])) for name, values in nudged.items()}
    shocks = NUDGE * np.eye(2 * count, known + 2 * count, known).reshape(count, 2, -1) / np.sqrt(steps)
    dynamics = Continuous(r=at["present_r"], shape=at["shape"])
    log_depletion = np.log(at["present_biomass"] / at["K"])
    fishing = at["present_fishing_mortality"]
    catches = np.zeros((gap + 1, len(fishing)))
    for step, (of_biomass, of_fishing) in enumerate(shocks):
        fishing = fishing * np.exp(at["fishing_sd"] * of_fishing)
        if step == gap * steps:
            fishing = fishing * rate / fishing[0]
        catches[step // steps] += at["K"] * np.exp(log_depletion) * fishing / steps
        drift = dynamics.growth(log_depletion) - fishing - at["process_sd"] ** 2 / 2
        log_depletion = log_depletion + drift / steps + at["process_sd"] * of_biomass
    slopes = np.log(catches[:, 1:] / catches[:, :1]) / NUDGE
    covariance = slopes @ slopes.T
    variance = covariance[-1, -1]
    if gap_is_observed and gap:
        of_gap = covariance[:-1, :-1] + at["catch_sd"][0] ** 2 * np.eye(gap)
        variance -= covariance[-1, :-1] @ np.linalg.solve(of_gap, covariance[:-1, -1])
    return float(np.sqrt(variance))
