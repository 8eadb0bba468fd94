"""The options of SPiCT's model, and its priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bayesfish.errors import InputError, unknown
from bayesfish.families.biomass.spict import implied
from bayesfish.families.biomass.statespace import changes, learned
from bayesfish.families.biomass.statespace.curve import SIZES
from bayesfish.families.biomass.statespace.index_options import IndexOptions
from bayesfish.families.biomass.statespace.index_parameters import BY_INDEX, is_flat_q
from bayesfish.inference.posterior.parameters import check_prior
from bayesfish.priors import Fixed, LogNormal, Prior
from bayesfish.priors.parsing import check_rivals, replaced, split_label
from bayesfish.support.arguments import check_choice, check_count, is_list

KINDS = ("catch", "effort", "index")
OF_OUTLIERS: dict[str, Prior] = {"outlier_share": Fixed(value=0.05), "outlier_factor": Fixed(value=15)}
USUAL_SEASON = LogNormal(median=1, log_sd=3)
MOST_STEPS = 96

_LEARNED = ("harvest_msy", "msy", "initial_depletion", "fishing_sd", "process_sd", "observation_sd", "q", "shape")
_OWN: dict[str, Prior] = {
    "catch_sd": LogNormal(median=0.1, log_sd=0.5),
    "initial_fishing_mortality": LogNormal(median=0.2, log_sd=2),
}


@dataclass(frozen=True)
class Options(IndexOptions):
    """These are the options of `SpictModel`, which says what each means."""

    steps_per_year: int | None = None
    seasons: int | None = None
    robust: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.steps_per_year is not None:
            check_count("steps_per_year", self.steps_per_year, 1, MOST_STEPS)
        if self.seasons is not None and check_count("seasons", self.seasons, 1, 4) == 3:
            raise InputError("seasons must be 1, 2 or 4.")
        if not is_list(self.robust):
            raise InputError(f'robust must list kinds of observation, such as ["index"], not {self.robust!r}.')
        vars(self)["robust"] = tuple(check_choice("robust", kind, KINDS) for kind in self.robust)


def complete(given: Mapping[str, Prior], options: Options) -> dict[str, Prior]:
    """Check the given priors, and add a default for each one left out."""
    # Later numbers were learned for terms that this model lacks.
    of_real_stocks = learned.defaults("schaefer", learned.OF_FORMAT_2)
    usual = {name: of_real_stocks[name] for name in _LEARNED} | _OWN | (OF_OUTLIERS if options.robust else {})
    for name, prior in given.items():
        _check(name, prior, options, valid=("r", "K", *usual, "season", *changes.QUANTITIES, *implied.QUANTITIES))
    check_rivals(given)
    return replaced(usual, given)


def _check(name: str, prior: Prior, options: Options, valid: Sequence[str]) -> None:
    quantity, label = split_label(name)
    if quantity in OF_OUTLIERS and not options.robust:
        raise InputError(f'prior on {name}: no errors are robust. Add a line such as robust = ["index"].')
    if quantity not in valid:
        raise unknown("prior", name, valid)
    if quantity in changes.QUANTITIES:
        changes.check_prior_on(name, prior)
    elif quantity in implied.QUANTITIES:
        implied.check(name, prior)
    elif label is not None and quantity not in BY_INDEX:
        raise InputError(f"prior on {name}: {quantity} takes no label.")
    elif not is_flat_q(quantity, prior):
        check_prior(name, prior, scales=["max_catch"] if quantity in SIZES else [])
    if quantity == "outlier_share" and (prior.support()[1] > 1 or prior == Fixed(value=1)):
        raise InputError(f"prior on {name}: it is a share under 1. Use a beta prior.")
