"""A prior on r that is meant for several curves, or comes from CMSY, is on Schaefer's r: twice F_MSY."""

from collections.abc import Iterable, Mapping
from typing import Any

from bayesfish.errors import InputError
from bayesfish.inference.model import Model
from bayesfish.priors import Fixed, Prior
from bayesfish.priors.parsing import as_priors

NOTE = "r is taken as Schaefer's, so that every curve has the same F_MSY, of half of it."
_SCHAEFER = Fixed(value=2)
# The numbers of each kind of prior that are in the unit of its quantity, beside any bounds.
_SCALED = {
    "lognormal": ("median",),
    "normal": ("mean", "sd"),
    "half_normal": ("sd",),
    "fixed": ("value",),
    **dict.fromkeys(("uniform", "flat", "log_flat"), ()),
}


def _has_curve(model: Model[Any]) -> bool:
    return "shape" in model.priors and bool({"r", "harvest_msy"} & set(model.priors))


def has_other_curve(model: Model[Any]) -> bool:
    return _has_curve(model) and model.priors["shape"] != _SCHAEFER


def are_several_curves(models: Iterable[Model[Any]]) -> bool:
    return len({model.priors["shape"] for model in models if _has_curve(model)}) > 1


def with_schaefers_r(priors: Mapping[str, Any], model: Model[Any]) -> dict[str, Any]:
    """Put a prior on F_MSY in place of that on r, unless the model's curve is Schaefer's."""
    found = dict(priors)
    if "r" in found and "harvest_msy" not in found and has_other_curve(model):
        found["harvest_msy"] = _halved(as_priors({"r": found.pop("r")})["r"])
    return found


def _halved(prior: Prior) -> dict[str, Any]:
    if prior.kind not in _SCALED:
        raise InputError(
            f"the same r is another productivity under each curve, and {prior} cannot be halved to give F_MSY. "
            "Put the prior on F_MSY (harvest_msy)."
        )
    scaled = (*_SCALED[prior.kind], "lower", "upper")
    return {name: value / 2 if name in scaled else value for name, value in prior.to_dict().items()}
