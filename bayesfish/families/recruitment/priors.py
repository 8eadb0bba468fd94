"""The default priors of the recruitment models, and the rules for replacing them."""

from collections.abc import Mapping

from bayesfish.errors import InputError, unknown
from bayesfish.inference.posterior.parameters import check_prior
from bayesfish.priors import Fixed, LogNormal, Normal, Prior
from bayesfish.priors.parsing import split_label

# Each default, and what makes a model have that parameter.
_DEFAULTS: dict[str, tuple[Prior, str | None]] = {
    "alpha": (LogNormal(median=2, log_sd=1.5, times="recruits_per_spawner"), None),
    "beta": (LogNormal(median=1, log_sd=1, times="per_max_spawners"), None),
    "delta": (LogNormal(median=10, log_sd=1.2, times="per_max_spawners"), 'curve = "depensatory_ricker"'),
    "recruitment_sd": (LogNormal(median=0.5, log_sd=0.7), None),
    "low_stock_sd": (LogNormal(median=0.02, log_sd=1.2, times="max_spawners"), 'sd = "laurec"'),
    "autocorrelation": (Normal(mean=0, sd=0.5, lower=-0.99, upper=0.99), "autocorrelated = true"),
    "effect": (Normal(mean=0, sd=0.5, times="per_covariate_sd"), None),
    "spawners_median": (LogNormal(median=0.4, log_sd=1.5, times="max_spawners"), "a prior on spawners_error_sd"),
    "spawners_log_sd": (LogNormal(median=0.6, log_sd=0.7), "a prior on spawners_error_sd"),
}
# Its curve can level off far below the observed stocks, where Ricker's would have come down again.
_BEVERTON_HOLT_BETA = LogNormal(median=2, log_sd=1.5, times="per_max_spawners")
DEFAULT_EFFECT = _DEFAULTS["effect"][0]
ERRORS = ("spawners_error_sd", "recruits_error_sd")
SIGNED = ("autocorrelation", "effect")


def complete(curve: str, given: Mapping[str, Prior], *, laurec: bool, autocorrelated: bool) -> dict[str, Prior]:
    """Check the given priors, and add a default for each other parameter that this variant has."""
    uncertain = "spawners_error_sd" in given
    has = {"delta": curve == "depensatory_ricker", "low_stock_sd": laurec, "autocorrelation": autocorrelated}
    has |= {"spawners_median": uncertain, "spawners_log_sd": uncertain}
    for name, prior in given.items():
        quantity, label = split_label(name)
        if quantity not in (*_DEFAULTS, *ERRORS) or (label is not None and quantity != "effect"):
            raise unknown("prior", name, (*_DEFAULTS, *ERRORS))
        if not has.get(quantity, True):
            raise InputError(f"prior on {name}: only a model with {_DEFAULTS[quantity][1]} has it.")
        scale = _DEFAULTS[quantity][0].times if quantity in _DEFAULTS else None
        check_prior(name, prior, scales=[scale] if scale else [], positive=quantity not in SIGNED)
        low, high = prior.support()
        if quantity == "autocorrelation" and (low < -1 or high > 1 or (isinstance(prior, Fixed) and abs(low) == 1)):
            raise InputError("prior on autocorrelation: it must lie between -1 and 1. Give it lower and upper.")
    defaults = {name: prior for name, (prior, _) in _DEFAULTS.items() if has.get(name, True)}
    return defaults | ({"beta": _BEVERTON_HOLT_BETA} if curve == "beverton_holt" else {}) | dict(given)
