"""The options of an age-structured model, and its default priors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from bayesfish.errors import InputError, located
from bayesfish.inference.posterior.parameters import check_prior, check_priors
from bayesfish.priors import Beta, Fixed, LogNormal, Normal, Prior
from bayesfish.support.arguments import check_choice, check_count, check_number, is_list

SAM = "sam"
GIVEN_M = "given_m"
RANDOM_WALK = "random_walk"
RECRUITMENTS = (RANDOM_WALK, "constant", "beverton_holt", "ricker", "hockey_stick")
BASES = ("auto", "curve", "F40")
SIGNED = ("observation_sd_slope", "observation_sd_curvature")

_SHARED: dict[str, Prior] = {
    "recruitment_sd": LogNormal(median=0.6, log_sd=0.5),
    "survival_sd": LogNormal(median=0.15, log_sd=0.5),
    "fishing_sd": LogNormal(median=0.3, log_sd=0.5),
    "fishing_correlation": Beta(alpha=6, beta=1.5),
    "catch_sd": LogNormal(median=0.25, log_sd=0.5),
    "observation_sd": LogNormal(median=0.45, log_sd=0.6),
    "steepness": Beta(alpha=5, beta=2),
}
_OF_POOLING: dict[str, Prior] = {
    "natural_mortality": LogNormal(median=1, log_sd=0.1, times=GIVEN_M),
    # At 1 the selectivity could never change, and the chains stick there.
    "fishing_correlation": Beta(alpha=6, beta=1.5, upper=0.95),
    "observation_sd_slope": Normal(mean=0, sd=0.3),
    "observation_sd_curvature": Normal(mean=0.4, sd=0.3),
    # Left free, it would explain away any trend in which a survey disagrees with the catches.
    "year_correlation": Beta(alpha=3, beta=6, upper=0.45),
}
_AGE_CORRELATION = Beta(alpha=3, beta=3)
_RECRUITMENT_AUTOCORRELATION = Beta(alpha=3, beta=3)

Groups = Mapping[str, Sequence[int]]


@dataclass(frozen=True, kw_only=True)
class Options:
    """`AgeStructuredModel` explains each of these."""

    equations: str = "pooled"
    recruitment: str | None = None
    fishing_groups: Sequence[int] | None = None
    fishing_sd_groups: Sequence[int] | None = None
    q_groups: Groups = field(default_factory=dict)
    sd_groups: Groups = field(default_factory=dict)
    correlated_ages: Sequence[str] | None = None
    survey_plus_groups: Sequence[str] = ()
    follows: Mapping[str, str] = field(default_factory=dict)
    reference_points: str = "auto"
    f_msy: float | None = None
    b_lim: float | None = None
    b_trigger: float | None = None

    def __post_init__(self) -> None:
        check_choice("equations", self.equations, ("pooled", SAM))
        check_choice("recruitment", self.recruitment_form, RECRUITMENTS)
        check_choice("reference_points", self.reference_points, BASES)
        own = vars(self)
        for name in ("fishing_groups", "fishing_sd_groups"):
            own[name] = None if own[name] is None else _first_ages(name, own[name])
        for name in ("q_groups", "sd_groups"):
            own[name] = {key: _first_ages(f"{name} of {key}", ages) for key, ages in _table(name, own[name]).items()}
        own["follows"] = {
            key: check_choice("biomass to follow", kind, ("ssb", "biomass"))
            for key, kind in _table("follows", self.follows).items()
        }
        for name in ("correlated_ages", "survey_plus_groups"):
            if own[name] is not None and (not is_list(own[name]) or not all(isinstance(one, str) for one in own[name])):
                raise InputError(f'{name} must be a list of names, such as ["IBTS"].')
            own[name] = None if own[name] is None else tuple(own[name])
        for name, most in (("f_msy", 5.0), ("b_lim", 1e50), ("b_trigger", 1e50)):
            own[name] = None if own[name] is None else check_number(name, own[name], above=0, at_most=most)
        if self.f_msy is not None and self.reference_points != "auto":
            raise InputError("f_msy and reference_points both set F_MSY. Keep one.")
        if self.b_trigger is not None and not (self.b_lim or self.b_trigger + 1) <= self.b_trigger:
            raise InputError("b_trigger needs a b_lim that is no higher. Give both.")

    @property
    def is_pooled(self) -> bool:
        return self.equations != SAM

    @property
    def recruitment_form(self) -> str:
        return self.recruitment or ("constant" if self.is_pooled else RANDOM_WALK)

    @property
    def named_series(self) -> dict[str, list[str]]:
        """By option, the series that it names."""
        return {name: list(getattr(self, name) or ()) for name in _BY_SERIES}

    def changed(self) -> dict[str, Any]:
        """Give those that differ from the defaults, as plain values."""
        usual = vars(Options())
        return {name: _plain(value) for name, value in vars(self).items() if value != usual[name]}

    def only_of(self, series: Sequence[str]) -> Self:
        """Drop what is said of any other series."""

        def kept(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: each for key, each in value.items() if key in series}
            return None if value is None else [key for key in value if key in series]

        return replace(self, **{name: kept(getattr(self, name)) for name in _BY_SERIES})

    def default_priors(self) -> dict[str, Prior]:
        priors = _SHARED | (_OF_POOLING if self.is_pooled else {})
        if self.correlated_ages or (self.is_pooled and self.correlated_ages is None):
            priors["age_correlation"] = _AGE_CORRELATION
        if self.is_pooled and self.recruitment_form != RANDOM_WALK:
            priors["recruitment_autocorrelation"] = _RECRUITMENT_AUTOCORRELATION
        return priors

    def checked_priors(self, given: Mapping[str, Prior]) -> dict[str, Prior]:
        """Join the given priors to the defaults. Those of the pooled model may be added to SAM's equations."""
        defaults = self.default_priors()
        if (
            "steepness" in given
            and given["steepness"].support()[1] == math.inf
            and given["steepness"].quantile(0.5) < 1
        ):
            given = {**given, "steepness": given["steepness"].at_most(1)}  # A typed range is a lognormal.
        optional = {} if self.recruitment_form == RANDOM_WALK else {"recruitment_autocorrelation": _AGE_CORRELATION}
        positive = {name: each for name, each in given.items() if name not in SIGNED}
        switched_off = {name for name, each in given.items() if name.endswith("correlation") and each == Fixed(value=0)}
        check_priors(positive | dict.fromkeys(switched_off, _AGE_CORRELATION), _OF_POOLING | optional | defaults)
        for name, prior in given.items():
            if name in SIGNED:
                check_prior(name, prior, positive=False)
            is_share = name.endswith("correlation") or name == "steepness"
            with located(f"prior on {name}"):
                if is_share and not (prior.support()[1] <= 1 and prior.quantile(0.5) < 1):
                    raise InputError("it must stay below 1. Give a beta prior, or set upper = 1.")
                if name == "steepness" and (isinstance(prior, Fixed) or prior.quantile(0.5) <= 0.2):
                    raise InputError("it needs a range above 0.2, such as 0.6,0.9. To fix F_MSY, set f_msy.")
        return defaults | dict(given)


_BY_SERIES = ("q_groups", "sd_groups", "correlated_ages", "survey_plus_groups", "follows")


def _table(name: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a table with an entry for each series that it changes.")
    return given


def _first_ages(name: str, given: Any) -> tuple[int, ...]:
    ages = tuple(check_count(f"an age in {name}", age, 0, 200) for age in given) if is_list(given) else ()
    if not ages or list(ages) != sorted(set(ages)):
        raise InputError(f"{name} must list the first age of each group, in order, such as [1, 2, 4].")
    return ages


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value
