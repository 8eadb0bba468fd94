"""Priors as they are typed on the command line: r=0.2,0.8."""

import math
import re
import tomllib
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError
from bayesfish.priors.parsing import split_label
from bayesfish.support.arguments import check_number

TRAITS = ("resilience", "max_age", "natural_mortality")
"""Each gives a prior on a biomass model's productivity."""
PEAK = "b_msy_over_k"
"""Another way to state the shape of the curve."""
# By the field's names, without case or underscores.
_QUANTITIES = {
    "k": "K",
    "m": "natural_mortality",
    "msy": "msy",
    "fmsy": "harvest_msy",
    "n": "shape",
    "bmsy/k": PEAK,
    "bmsyk": PEAK,
    "psi": "initial_depletion",
    "b0/k": "initial_depletion",
    "b1/k": "initial_depletion",
    "b/k": "depletion",
    "b/bmsy": "b_over_b_msy",
    "f/fmsy": "harvest_over_harvest_msy",
    "linf": "L_inf",
    "l50": "L50",
    "l95": "L95",
    "m/k": "m_over_k",
    "mk": "m_over_k",
    "creep": "catchability_creep",
}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_ARGUMENTS = {
    "lognormal": ("median", "log_sd"),
    "normal": ("mean", "sd"),
    "beta": ("mean", "sd"),
    "uniform": ("lower", "upper"),
}
_FORMS = "a range as r=0.2,0.8; a fixed value as process_sd=0.1; r=lognormal(0.3,0.5); or resilience=medium"


def typed_prior(text: str) -> tuple[str, Any]:
    """Give a typed prior's name, and the prior as a model file would have it. A trait's value stays as it is.

    A saved fit that stands for a prior is given by its path.
    """
    key, _, value = (part.strip() for part in text.partition("="))
    if not value:
        raise InputError(f"write {_FORMS}.")
    return our_name(key), _prior(value, is_trait=split_label(our_name(key))[0] in TRAITS)


def our_name(name: str) -> str:
    """Turn one of the field's names, such as F_MSY or B/K[2015], into ours."""
    quantity, label = split_label(name)
    known = quantity if quantity == "k" else _QUANTITIES.get(quantity.lower().replace("_", ""), quantity)
    return known + (f"[{label}]" if label else "")


def _prior(text: str, *, is_trait: bool) -> Any:
    if text.endswith(".nc"):
        return Path(text)
    if re.fullmatch(_NUMBER, text):
        return float(text) if is_trait else {"dist": "fixed", "value": float(text)}
    if ends := re.fullmatch(rf"\[?({_NUMBER}) ?(?:,|:|\.\.|-|to) ?({_NUMBER})\]?", text):
        if re.fullmatch(r"0,\d+|\d+,0\d+", text):
            raise InputError(
                "write decimals with a point and thousands with no mark: a comma parts the ends of a range."
            )
        return {"dist": "lognormal", "between": [float(ends[1]), float(ends[2])]}
    if (call := re.fullmatch(rf"(\w+)\(({_NUMBER}), ?({_NUMBER})\)", text)) and call[1] in _ARGUMENTS:
        return {"dist": call[1]} | dict(zip(_ARGUMENTS[call[1]], (float(call[2]), float(call[3])), strict=True))
    if re.fullmatch(r"[A-Za-z_ ]+", text):
        return {"dist": text} if text.endswith("flat") else text.replace("_", " ")
    try:
        return tomllib.loads(f"prior = {text}")["prior"]
    except ValueError:
        raise InputError(f"write {_FORMS}.") from None


def on_the_shape(on_the_peak: dict[str, Any]) -> dict[str, Any]:
    """Turn a value or range of B_MSY/K into that of Pella and Tomlinson's n."""
    if "value" in on_the_peak:
        return on_the_peak | {"value": _shape_with_peak_at(on_the_peak["value"])}
    if "between" in on_the_peak:
        return on_the_peak | {"between": [_shape_with_peak_at(end) for end in on_the_peak["between"]]}
    raise InputError("write one number, as Bmsy/K=0.4, or a range, as Bmsy/K=0.3,0.5.")


def _shape_with_peak_at(share: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import exprel

    check_number("Bmsy/K", share, at_least=0.05, at_most=0.9)
    # The log of n ** (1 / (1 - n)) is -1 / exprel(log n), which holds for Fox's curve too.
    return round(math.exp(brentq(lambda log_shape: 1 / exprel(log_shape) + math.log(share), -6, 6)), 6)
