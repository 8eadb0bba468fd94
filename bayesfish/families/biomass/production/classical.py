"""The observation-error fit: no process error and no priors, by maximum likelihood."""

import math

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.production import catchability
from bayesfish.families.biomass.production.draws import coordinates_of, quantities
from bayesfish.families.biomass.production.noisy_yield import classical_optimum
from bayesfish.families.biomass.production.observation_error import ObservationErrorLikelihood
from bayesfish.families.biomass.production.profile import AT_A_LIMIT, Profile, search
from bayesfish.families.biomass.production.target import ProductionTarget
from bayesfish.inference.classical.estimates import blank, classical_table
from bayesfish.inference.posterior.draws import flattened, labelled
from bayesfish.inference.posterior.parameters import Floats

_NEARLY_DEAD = 0.002
_WIDEST_INTERVAL = 100.0


def observation_error_fit(target: ProductionTarget, data: FisheryData, names: tuple[str, ...]) -> pd.DataFrame:
    if not data.index_names:
        return _without_estimates(names, "none: catch-only fit, with no index")
    likelihood = ObservationErrorLikelihood(target)
    count = len(target.observations.year)
    freedom = count - len(likelihood.free) - int(np.isnan(likelihood.known_log_q).sum())
    # The likelihood ratio that matches the F test of nonlinear regression.
    t = special.stdtrit(max(freedom, 1), 0.975)
    profile = search(likelihood, allowance=count / 2 * math.log1p(t**2 / max(freedom, 1)))
    values = likelihood.values(profile.region)
    variables = quantities(target, data, values, target.structure.history(values, target.inputs, np))
    estimates = flattened(labelled(variables, coordinates_of(data), (1, len(profile.region))), names)
    failure = "not identified: too few observations" if freedom < 2 else _failure(likelihood, profile)
    if failure:
        return _without_estimates(tuple(estimates), failure)

    method = "observation-error ML, B1 = " + ("K" if likelihood.first == 1 else f"{likelihood.first:.3g} K")
    takes_all = bool(np.isinf(estimates["fishing_mortality_msy"][0, 0]))
    if takes_all:
        method += "; doubtful: its MSY exceeds its B_MSY"
    if reached := _limits_reached(likelihood, profile.region):
        method += f"; intervals cut off at the {reached[0]}"
    own_variance = _profiled_variances(likelihood, profile.best, data)
    rows = {}
    for name, (accepted,) in estimates.items():
        estimate = accepted[0]
        if name.startswith(
            ("process_", "fishing_sd", "observation_autocorrelation", "estimated_catch", catchability.SD)
        ):
            rows[name] = blank("none: not in the observation-error model")
        elif name in (*target.structure.kind.priors, *catchability.PARAMETERS):
            rows[name] = blank("none: held at the median of its prior")
        elif name.startswith("observation_sd") and estimate == 0:
            rows[name] = blank("at a boundary: the standard errors explain all the scatter")
        elif np.isinf(estimate) or (name == "harvest_msy" and takes_all):
            rows[name] = blank("none: it would take all the biomass or more")
        else:
            # An sd hardly moves with the curve, and its own error is all but the whole of its interval.
            moving = accepted[:1] if name.startswith("observation_sd") else accepted
            own = t * math.sqrt(own_variance.get(name, 0.0) * count / freedom)
            down, up = np.hypot(np.log([moving.min() / estimate, moving.max() / estimate]), own) if estimate else (0, 0)
            if np.isfinite(up) and down + up > math.log(_WIDEST_INTERVAL):
                rows[name] = blank(f"not identified: its interval is over {_WIDEST_INTERVAL:.0f}-fold")
            else:
                rows[name] = [estimate, estimate * np.exp(-down), estimate * np.exp(up), method]
    if rows["harvest_msy"][3].startswith("not identified"):
        rows["fishing_mortality_msy"] = rows["harvest_msy"]
    if target.structure.mean_one:
        rows |= classical_optimum(likelihood, profile.best, rows["msy"][0])
    return classical_table(rows)


def _failure(likelihood: ObservationErrorLikelihood, profile: Profile) -> str | None:
    if likelihood.history(profile.best).states.min() < math.log(_NEARLY_DEAD):
        return "at a boundary: the fitted stock barely survives its catches"
    if reached := _limits_reached(likelihood, profile.best[None]):
        return f"at a boundary: it runs to the {reached[0]}"
    if "upper limit of K" in _limits_reached(likelihood, profile.region):
        return "not identified: a boundless stock fits as well"
    return None


def _limits_reached(likelihood: ObservationErrorLikelihood, points: Floats) -> list[str]:
    return [
        f"{side} limit of {name}"
        for name, values, ends in zip(likelihood.free, points.T, likelihood.limits, strict=True)
        for side, end in zip(("lower", "upper"), ends, strict=True)
        if np.abs(values - end).min() < AT_A_LIMIT
    ]


def _profiled_variances(likelihood: ObservationErrorLikelihood, best: Floats, data: FisheryData) -> dict[str, float]:
    """Give the sampling variance of log q and of log sd that remains when the curve is known."""
    _, variance, _, total = likelihood.profile(best, likelihood.history(best))
    seen = likelihood.seen
    of_q = np.isnan(likelihood.known_log_q) / ((1 / total) @ likelihood.in_q_group)
    information = 2 * (variance[seen.sd_group] / total) ** 2 @ likelihood.in_sd_group
    of_sd = np.isnan(likelihood.known_variance) / np.maximum(information, 1e-12)
    result: dict[str, float] = {}
    for name, q_group, sd_group in zip(data.index_names, seen.q_groups.of_index, seen.sd_groups.of_index, strict=True):
        result |= {f"q[{name}]": of_q[q_group], f"effort_msy[{name}]": of_q[q_group]}
        result[f"observation_sd[{name}]"] = of_sd[sd_group]
    return result | {"effort_msy": result[f"q[{data.effort_index or data.index_names[0]}]"]}


def _without_estimates(names: tuple[str, ...], reason: str) -> pd.DataFrame:
    return classical_table({name: blank(reason) for name in names})
