"""What the data taught, and what still rests on the priors."""

from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesfish.diagnostics.checks.observations import Observed
from bayesfish.errors import InputError, about, warn
from bayesfish.families.biomass.statespace import learned
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import flattened, pooled
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.workings import workings_of
from bayesfish.priors import Prior
from bayesfish.priors.parsing import split_label
from bayesfish.support.quiet import quietly

ALL = "all priors"
_POWER = 1.01
_MOST_QUANTITIES = 24
# When the data say next to nothing, the spread of the posterior mean is too small to be measured.
_LEAST_LEARNED = 0.08
_NEAR_A_BOUND = 0.1


def ratios(fit: Fit) -> pd.DataFrame:
    """Set each quantity's posterior against its prior, and test for conflict each that has a prior of its own."""
    priors = fit.quantities("prior")
    rows = dict[str, dict[str, float]]()
    for name, posterior in fit.quantities().items():
        prior = priors.get(name)
        if prior is not None and _varies(posterior):
            rows[name] = {"prior_median": np.median(prior), "posterior_median": np.median(posterior)}
            if all(np.isfinite(each).all() and each.min() > 0 and each.max() < 1e100 for each in (prior, posterior)):
                cvs = [each.std() / each.mean() for each in (posterior, prior)]
                rows[name] |= {"mean_ratio": posterior.mean() / prior.mean(), "variance_ratio": (cvs[0] / cvs[1]) ** 2}
    for name, _, scores, _ in against_priors(fit):
        # On this scale the prior is standard normal. Over the data sets that it predicts, the posterior
        # mean is near normal too, and its variance is the share of the prior's that the data remove.
        distance = scores.mean() / np.sqrt(max(1 - scores.var(), _LEAST_LEARNED))
        rows.setdefault(name, {}).update(distance=distance, conflict_p=2 * stats.norm.sf(abs(distance)))
    for name, (parameter, draws) in workings_of(fit.model).parameter_draws(fit).items():
        written = fit.model.priors.get(name, parameter.prior)
        is_usual = name.endswith("_correlation") and written == workings_of(fit.model).default_priors().get(name)
        if not is_usual and _has_chosen_bounds(parameter, written):
            rows.setdefault(name, {})["at_bound"] = _at_bound(parameter, draws)
    columns = ["prior_median", "posterior_median", "mean_ratio", "variance_ratio", "distance", "conflict_p", "at_bound"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="quantity"), columns).reset_index()


def _has_chosen_bounds(parameter: Parameter, written: Prior) -> bool:
    """Tell whether a parameter's prior has bounds that were chosen for it.

    The ends of a correlation do not count, nor does a limit that the family puts on a prior written with none.
    Nor do the usual bounds on the errors, which a very smooth series meets with no harm to the answer.
    """
    if parameter.name.endswith(("_autocorrelation", "_sd")) and learned.is_default(parameter.name, written):
        return False
    if parameter.name.endswith(("correlation", "steepness", "dome")):
        return written.support() != written.natural_support
    return parameter.has_lower or (parameter.has_upper and written.support()[1] < np.inf)


def _at_bound(parameter: Parameter, draws: Floats) -> float:
    """Give the share of the draws within a tenth of a posterior sd of a bound: 3% if they are uniform up to it."""
    scale = np.log if parameter.positive else np.asarray
    bounds = compress(parameter.prior.support(), (parameter.has_lower, parameter.has_upper))
    reach = _NEAR_A_BOUND * scale(draws).std(axis=0)
    return max(float(np.max((np.abs(scale(draws) - scale(bound)) < reach).mean(axis=0))) for bound in bounds)


def _varies(draws: Floats) -> bool:
    return not np.allclose(draws, draws.flat[0], rtol=1e-9, atol=0)


class AgainstPrior(NamedTuple):
    """This holds the draws of a parameter's element as normal scores under its prior, and their log prior density.

    The density is that of the logarithm if the parameter is positive, so that a power only narrows a lognormal.
    """

    element: str
    prior: str
    scores: Floats
    log_density: Floats


def against_priors(fit: Fit) -> list[AgainstPrior]:
    if not workings_of(fit.model).knows_its_priors:
        return _against_prior_draws(fit)
    found = []
    for name, (parameter, draws) in workings_of(fit.model).parameter_draws(fit).items():
        try:
            scores = special.ndtri(parameter.prior.cdf(draws).clip(1e-15, 1 - 1e-15))
            density = parameter.prior.log_density(draws) + (np.log(draws) if parameter.positive else 0)
        except InputError as error:
            warn(about(fit.model.name, f"the prior on {name} is not checked: {error}"))
            continue
        labels = [name]
        if draws.ndim > 1 and draws.shape[1] > 1:
            posterior = fit.draws["posterior"].to_dataset()
            labels = [f"{name}[{label}]" for label in posterior[posterior[name].dims[-1]].to_numpy()]
        for i, label in enumerate(labels):
            own = (each.reshape(len(draws), -1)[:, i] for each in (scores, density))
            found.append(AgainstPrior(label, name, next(own), np.nan_to_num(next(own), neginf=np.median(density))))
    return found


def _against_prior_draws(fit: Fit) -> list[AgainstPrior]:
    """Score the posterior draws under priors that are known only by their draws and their densities in the fit."""
    posterior, prior, log_prior = (fit.draws[group].to_dataset() for group in ("posterior", "prior", "log_prior"))
    found = []
    for name in map(str, log_prior.data_vars):
        elements = flattened(posterior, [name])
        of_prior = flattened(prior, [name])
        densities = pooled(log_prior, name).reshape(posterior.sizes["chain"] * posterior.sizes["draw"], -1)
        is_joint = densities.shape[1] != len(elements)
        for place, (element, by_chain) in enumerate(elements.items()):
            draws = by_chain.ravel()
            density = densities.sum(axis=1) / len(elements) if is_joint else densities[:, place]
            if not _varies(density):  # A flat prior is the same at any power.
                continue
            if not is_joint and (draws > 0).all() and (of_prior.get(element, draws) > 0).all():
                density = density + np.log(draws)
            found.append(AgainstPrior(element, name, _normal_scores(draws, of_prior.get(element)), density))
    return found


def _normal_scores(draws: Floats, prior: Floats | None) -> Floats:
    if prior is None:
        return np.full(len(draws), np.nan)
    return special.ndtri((np.searchsorted(np.sort(prior.ravel()), draws) + 0.5) / (prior.size + 1))


def sensitivity(fit: Fit, seen: Observed | None) -> pd.DataFrame:
    """Tabulate how each key quantity answers to raising each prior, all of them, or the likelihood to a power."""
    densities: dict[str, Floats] = {}
    for _, name, _, density in against_priors(fit):
        base = split_label(name)[0]
        densities[base] = densities.get(base, 0) + density
    if not densities:
        return pd.DataFrame()
    densities[ALL] = np.sum(list(densities.values()), axis=0)
    if seen is not None:
        densities["likelihood"] = seen.draws("log_likelihood").sum(axis=1)
    quantities = {name: draws for name, draws in fit.key_quantities().items() if _varies(draws)}
    rows = []
    for name, draws in list(quantities.items())[:_MOST_QUANTITIES]:
        # Normal scores of the ranks have no units, and no trouble with long tails or infinite draws.
        scores = special.ndtri((stats.rankdata(draws) - 0.5) / draws.size)
        rows += [{"quantity": name, "scaled": part} | _response(scores, each) for part, each in densities.items()]
    return pd.DataFrame(rows)


def _response(scores: Floats, log_density: Floats) -> dict[str, float]:
    """Measure how a quantity's posterior responds to raising a density to a power.

    The slope of a posterior mean in the power is its covariance with the log density.
    """
    scores = (scores - scores.mean()) / scores.std()
    centred = log_density - log_density.mean()
    lower, upper = (special.softmax((power - 1) * centred) for power in (1 / _POWER, _POWER))
    with quietly():
        from arviz_stats.base import array_stats

        distance = array_stats.power_scale_sense(scores[None], lower[None], upper[None], 1 / _POWER, _POWER)
    return {
        "shift": float(np.mean(scores * centred)),
        "share": float(min(-np.mean(scores**2 * centred), 1)),
        "sensitivity": float(np.nan_to_num(distance)),
    }
