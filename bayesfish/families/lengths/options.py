"""The options of a length model, its default priors, and how the life history is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesfish.errors import ConvergenceWarning, InputError, located, warn
from bayesfish.families.lengths.hordyk import AGES, GROUPS
from bayesfish.inference.posterior.parameters import check_priors
from bayesfish.priors import Beta, Fixed, LogNormal, Prior
from bayesfish.priors.parsing import as_priors
from bayesfish.support.arguments import check_choice, check_number

LBSPR, LENGTH_BASED = "lbspr", "length_based"
FOLLOWED = ("exploitable", "numbers", "biomass", "ssb")
RATES = ("k", "natural_mortality", "m_over_k")
"""Any two of these give the third."""
SHARES = {"dome": 0.0, "steepness": 0.2}
"""Each lies between its number and 1."""
L95_OVER_L50 = 1.15

_ALIASES = {"M": "natural_mortality", "K": "k", "M/k": "m_over_k", "M/K": "m_over_k", "Linf": "L_inf"}
_GROWTH = ("L_inf", "k")
_MAY_BE_ZERO = ("dome", "initial_fishing", "selectivity_sd", "sampling_sd")
_OF_SELECTION = LogNormal(median=0.85, log_sd=0.3, times="median_length")
_SHARED: dict[str, Prior] = {
    "length_cv": LogNormal(median=0.1, log_sd=0.25),
    "selectivity_width": LogNormal(median=0.2, log_sd=0.6, times="median_length"),
    "concentration": LogNormal(median=500, log_sd=1.5),
}
DEFAULTS: dict[str, dict[str, Prior]] = {
    LBSPR: _SHARED
    | {
        "fecundity_power": LogNormal(median=3, log_sd=0.07),
        "mean_f_over_m": LogNormal(median=1, log_sd=1),
        "mean_sl50": _OF_SELECTION,
        "fishing_sd": LogNormal(median=0.15, log_sd=0.6),
        "selectivity_sd": LogNormal(median=0.025, log_sd=0.6),
    },
    LENGTH_BASED: _SHARED
    | {
        "b": LogNormal(median=3, log_sd=0.04),
        "sl50": _OF_SELECTION,
        "dome": Beta(alpha=1, beta=6),
        "steepness": Beta(alpha=5, beta=2),
        # Left free, it grows until lone year classes explain whatever the lengths do, and the chains stick among them.
        "recruitment_sd": Fixed(value=0.6),
        "unfished_biomass": LogNormal(median=3, log_sd=2, times="peak_catch_over_m"),
        "fishing_over_m": LogNormal(median=0.7, log_sd=0.9),
        # Left freer, it would shrink until steady catches under a quota were taken for a steady stock.
        "fishing_sd": LogNormal(median=0.22, log_sd=0.15),
        "initial_fishing": LogNormal(median=0.7, log_sd=0.7),
        "sampling_sd": LogNormal(median=0.1, log_sd=0.7),
        "observation_sd": LogNormal(median=0.2, log_sd=0.5),
    },
}
_OPTIONAL = ("L_inf", "L50", "L95", "fecundity_power", *RATES)


@dataclass(frozen=True, kw_only=True)
class Options:
    """`LengthModel` explains each of these."""

    method: str = LBSPR
    classical_form: str = GROUPS
    growth_correlation: float = 0.0
    follows: Mapping[str, str] = field(default_factory=dict)
    reference_points: str = "curve"

    def __post_init__(self) -> None:
        check_choice("method", self.method, DEFAULTS)
        check_choice("classical_form", self.classical_form, (GROUPS, AGES))
        check_choice("reference_points", self.reference_points, ("curve", "F40"))
        check_number("growth_correlation", self.growth_correlation, above=-1, below=1)
        if not isinstance(self.follows, Mapping):
            raise InputError('follows must be a table by index, such as { cpue = "numbers" }.')
        vars(self)["follows"] = {
            name: check_choice("thing to follow", kind, FOLLOWED) for name, kind in self.follows.items()
        }
        if self.method == LBSPR and (self.follows or self.reference_points != "curve"):
            raise InputError("lbspr has no index and no MSY. Leave out follows and reference_points.")

    def changed(self) -> dict[str, Any]:
        usual = vars(Options())
        return {name: value for name, value in vars(self).items() if value != usual[name] or name == "method"}


def by_own_names(priors: Mapping[str, Any]) -> dict[str, Any]:
    renamed = {_ALIASES.get(name, name): prior for name, prior in priors.items()}
    if len(renamed) < len(priors):
        raise InputError("one quantity has two priors, under two of its names. Keep one.")
    return renamed


def with_fits_summarised(given: Mapping[str, Any]) -> tuple[dict[str, Any], float | None]:
    """Put a lognormal in place of each fit. One of growth gives both L_inf and k, and their correlation."""
    fits = {name: each for name, each in given.items() if hasattr(each, "quantities")}
    for fit in [fits[name] for name in _GROWTH if name in fits]:
        fits = {name: fit for name in _GROWTH if name not in given} | fits
    logs = {}
    for name, fit in fits.items():
        with located(f"prior on {name}"):
            draws = fit.quantities()[check_choice(f"quantity of {fit.model.name}", name, fit.quantities())]
            if not (draws > 0).all():
                raise InputError(f"{fit.model.name} has draws of it at or below zero. Give a range in its place.")
        if not fit.converged:
            warn(f"{fit.model.name} has NOT CONVERGED, so do not use this result.", ConvergenceWarning)
        logs[name] = np.log(draws.ravel())
    summaries = {name: _as_lognormal(each) for name, each in logs.items()}
    are_joint = all(isinstance(summaries.get(name), LogNormal) for name in _GROWTH) and fits["L_inf"] is fits["k"]
    return dict(given) | summaries, float(np.corrcoef(logs["L_inf"], logs["k"])[0, 1]) if are_joint else None


def _as_lognormal(logs: Any) -> Prior:
    median = float(np.exp(logs.mean()))
    return LogNormal(median=median, log_sd=float(logs.std())) if np.ptp(logs) else Fixed(value=median)


def checked_priors(given: Mapping[str, Any], options: Options) -> dict[str, Prior]:
    """Join the given priors to the defaults."""
    priors, defaults = as_priors(given), DEFAULTS[options.method]
    switched_off = [name for name in _MAY_BE_ZERO if name in defaults and priors.get(name) == Fixed(value=0)]
    checked = {name: prior for name, prior in priors.items() if name not in switched_off}
    check_priors(checked, defaults, _OPTIONAL)
    for name in SHARES.keys() & checked.keys():
        if not SHARES[name] < priors[name].quantile(0.5) <= 1:
            raise InputError(f"prior on {name}: it must lie between {SHARES[name]:g} and 1.")
    medians = {name: float(prior.quantile(0.5)) for name, prior in priors.items() if not prior.times}
    if set(RATES) <= set(medians):
        implied = medians["natural_mortality"] / medians["k"]
        if abs(np.log(implied / medians["m_over_k"])) > 0.05:
            raise InputError(f"M over k is {implied:.3g}, and M/k is {medians['m_over_k']:.3g}. Give two of the three.")
    if medians.get("L95", np.inf) < medians.get("L50", 0):
        raise InputError("L95, the length at which 95% of the fish are mature, is below L50. Correct one.")
    if options.growth_correlation and not all(_is_plain_lognormal(priors.get(name)) for name in _GROWTH):
        raise InputError("growth_correlation needs lognormal priors with no bounds on both L_inf and k.")
    return defaults | priors


def _is_plain_lognormal(prior: Prior | None) -> bool:
    return isinstance(prior, LogNormal) and prior.support() == prior.natural_support
