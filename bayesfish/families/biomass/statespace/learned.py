"""The default priors, from numbers that benchmarks/learn_priors.py learned on real stocks.

A model file that leaves out a prior gets those of its format, so new numbers need a new format.
"""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError, located
from bayesfish.priors import Beta, Fixed, LogFlat, LogNormal, Prior
from bayesfish.support.arguments import check_choice, check_number

Numbers = Mapping[str, Any]

FILE = Path(__file__).with_name("learned.toml")
LEARNED: dict[str, Any] = tomllib.loads(FILE.read_text(encoding="utf-8"))
OF_FORMAT_2: Numbers = tomllib.loads(FILE.with_name("format_2.toml").read_text(encoding="utf-8"))
SET_SHAPES = {"schaefer": 2, "fox": 1}
CURVES = (*SET_SHAPES, "pella_tomlinson")
STARTS = ("lightly fished", "heavily fished")
# Few stocks have a higher F_MSY, and beyond it the posterior narrows to a neck in which the sampler diverges.
_FASTEST = 1
RESILIENCE = ("very low", "low", "medium", "high")


def defaults(curve: str, learned: Numbers = LEARNED) -> dict[str, Prior]:
    def lognormal(name: str, **bounds: Any) -> Prior:
        median, log_sd, *lower = learned[name]
        return _lognormal(median, log_sd, lower=lower[0] if lower else None, **bounds)

    def beta(name: str) -> Prior:
        alpha, beta, *upper = learned[name]
        return Beta(alpha=alpha, beta=beta, upper=upper[0] if upper else None)

    return {
        "harvest_msy": lognormal("harvest_msy", upper=_FASTEST),
        "msy": lognormal("msy", times="max_catch"),
        "initial_depletion": start(curve, "initial_b_over_b_msy", learned),
        "fishing_level": lognormal("fishing_level"),
        "fishing_sd": lognormal("fishing_sd"),
        "heavy_fishing": Fixed(value=learned["heavy_fishing"][0]) if "heavy_fishing" in learned else LogFlat(),
        "process_sd": lognormal("process_sd"),
        "process_autocorrelation": beta("process_autocorrelation"),
        "observation_sd": lognormal("observation_sd"),
        "observation_autocorrelation": beta("observation_autocorrelation"),
        "q": LogFlat(),
        "shape": Fixed(value=SET_SHAPES[curve]) if curve in SET_SHAPES else lognormal("shape"),
    }


def is_default(name: str, prior: Prior) -> bool:
    """Tell whether a prior is the default under any curve, today or in an earlier format."""
    return any(prior == defaults(curve, each).get(name) for curve in CURVES for each in (LEARNED, OF_FORMAT_2))


def start(curve: str, kind: str, learned: Numbers = LEARNED) -> Prior:
    """Give the learned prior on initial depletion. B/B_MSY was learned, so B/K differs under each curve."""
    shape = SET_SHAPES.get(curve, learned["shape"][0])
    depletion_msy = 1 / math.e if shape == 1 else shape ** (1 / (1 - shape))
    median, log_sd = learned[kind]
    return _lognormal(median * depletion_msy, log_sd, upper=1 if kind in STARTS else None)


def in_own_terms(priors: Any, curve: str, learned: Numbers = LEARNED) -> Any:
    """Put a prior in place of each thing that was said of the fishery's past or of the species."""
    if not isinstance(priors, Mapping):
        return priors
    found = dict(priors)
    if isinstance(said := found.get("initial_depletion"), str):
        with located("prior on initial_depletion"):
            found["initial_depletion"] = start(curve, check_choice("start", said, STARTS), learned)
    if isinstance(said := found.get("harvest_msy"), Mapping) and "dist" not in said:
        with located("prior on harvest_msy"):
            found["harvest_msy"] = _productivity(said, learned)
    return found


def _productivity(trait: Mapping[str, Any], learned: Numbers) -> Prior:
    if len(trait) != 1:
        raise InputError("give it a dist, or one of resilience, natural_mortality and max_age.")
    ((name, value),) = trait.items()
    if check_choice("trait", name, ("resilience", "natural_mortality", "max_age")) == "resilience":
        return _lognormal(*learned[check_choice("resilience class", str(value).lower().replace("_", " "), RESILIENCE)])
    factor, power, log_sd = learned[name]
    limits = {"natural_mortality": (0.01, 5), "max_age": (0.5, 300)}[name]
    return _lognormal(factor * check_number(name, value, at_least=limits[0], at_most=limits[1]) ** power, log_sd)


def _lognormal(median: float, log_sd: float, **bounds: Any) -> Prior:
    return LogNormal(median=float(f"{median:.2g}"), log_sd=log_sd, **bounds)
