"""The default priors of the production models, and the rules for replacing them."""

from collections.abc import Mapping

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, unknown
from bayesfish.posterior.parameters import check_prior
from bayesfish.priors import Fixed, LogFlat, LogNormal, Prior
from bayesfish.priors.parsing import split_label
from bayesfish.production.observations import lay_out
from bayesfish.production.options import Options

SHAPES: dict[str, Prior] = {
    "schaefer": Fixed(value=2),
    "fox": Fixed(value=1),
    "pella_tomlinson": LogNormal(median=1.5, log_sd=0.4),
}
DEFAULTS: dict[str, Prior] = {
    "harvest_msy": LogNormal(median=0.15, log_sd=0.7),
    "K": LogNormal(median=8, log_sd=0.9, times="max_catch"),
    "initial_depletion": LogNormal(median=0.9, log_sd=0.25),
    "process_sd": LogNormal(median=0.07, log_sd=0.4),
    "observation_sd": LogNormal(median=0.15, log_sd=0.6),
    "q": LogFlat(),
}
BY_INDEX = ("q", "observation_sd")
STATUS = ("depletion", "b_over_b_msy", "harvest_over_harvest_msy")


def complete(curve: str, given: Mapping[str, Prior]) -> dict[str, Prior]:
    """The given priors, checked, with a default for each one left out."""
    for name, prior in given.items():
        _check(name, prior)
    if "r" in given and "harvest_msy" in given:
        raise InputError("r and harvest_msy both have a prior, but harvest_msy is r / shape. Keep one.")
    if curve != "pella_tomlinson" and given.get("shape", SHAPES[curve]) != SHAPES[curve]:
        raise InputError(f"the {curve} curve has a set shape. Use the pella_tomlinson curve to change it.")
    defaults = {"r" if name == "harvest_msy" and "r" in given else name: DEFAULTS[name] for name in DEFAULTS}
    return defaults | {"shape": SHAPES[curve]} | dict(given)


def is_later_status(name: str, data: FisheryData, year: int) -> bool:
    quantity, label = split_label(name)
    return quantity in STATUS and int(label or data.catch_years[-1]) > year


def for_part(priors: Mapping[str, Prior], whole: FisheryData, part: FisheryData, options: Options) -> dict[str, Prior]:
    """Knowledge of a later status is dropped. An absent index hands its prior to those that share its parameter."""
    seen = lay_out(whole, options)
    kept: dict[str, Prior] = {}
    for name, prior in priors.items():
        quantity, label = split_label(name)
        if quantity in BY_INDEX and label is not None:
            groups = seen.q_groups if quantity == "q" else seen.sd_groups
            group = dict(zip(whole.index_names, groups.of_index, strict=True))
            kept |= {f"{quantity}[{index}]": prior for index in part.index_names if group[index] == group[label]}
        elif not is_later_status(name, whole, part.catch_years[-1]):
            kept[name] = prior
    return kept


def _check(name: str, prior: Prior) -> None:
    quantity, label = split_label(name)
    valid = ("r", *DEFAULTS, "shape", *STATUS)
    if quantity not in valid:
        raise unknown("prior", name, valid)
    if label is not None and quantity not in (*BY_INDEX, *STATUS):
        raise InputError(f"prior on {name}: {quantity} has one value, so it takes no label.")
    if quantity in STATUS:
        _check_status(name, quantity, label, prior)
    improper_q = quantity == "q" and not prior.is_proper() and prior.to_dict().keys() == {"dist"}
    if not improper_q and not (quantity == "observation_sd" and prior == Fixed(value=0)):
        check_prior(name, prior, scales=("max_catch",) if quantity == "K" else ())


def _check_status(name: str, quantity: str, label: str | None, prior: Prior) -> None:
    if label is not None and not label.isdecimal():
        raise InputError(f"prior on {name}: the label must be a year, as in {quantity}[2015].")
    if isinstance(prior, Fixed):
        raise InputError(f"prior on {name}: status cannot be fixed. Give it a narrow lognormal prior.")
    low, high = prior.support()
    if quantity == "harvest_over_harvest_msy" and (low > 0 or high < float("inf")):
        raise InputError(f"prior on {name}: it cannot have bounds. Use an unbounded lognormal prior.")
