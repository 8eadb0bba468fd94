"""The posterior of the age-structured model: its PyMC function, and the coordinates in which it is solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from bayesfish.data.ages import AgeData
from bayesfish.errors import InputError
from bayesfish.families.ages.equations import Equations, Errors
from bayesfish.families.ages.layout import Layout
from bayesfish.families.ages.options import RANDOM_WALK, SIGNED, Options
from bayesfish.inference.laplace.banded import States
from bayesfish.inference.laplace.marginal import Marginal, NoMode
from bayesfish.inference.laplace.whitening import ByLaplace
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, Values
from bayesfish.inference.posterior.target import Length, Structure, Target
from bayesfish.inference.posterior.whitening import Density, Pilot, Whitening
from bayesfish.priors import Fixed, LogNormal, Prior

_DIMS = {
    "fishing_sd": "fishing_sd_group",
    "catch_sd": "catch_sd_group",
    "observation_sd": "survey_sd_group",
    "observation_sd_slope": "series_by_age",
    "observation_sd_curvature": "series_by_age",
    "age_correlation": "correlated_series",
    "year_correlation": "survey",
}
# For each latent variable, its dimension and an input of its length.
_LATENT = {
    "log_q": ("catchability", "zero_by_q"),
    "log_numbers": ("cell", "is_fished"),
    "log_fishing": ("fishing_state", "zero_by_state"),
}
# Ageing and sampling are never exact. Without a floor, smooth catches can be fitted exactly, and the chains stick.
_LEAST_SD = 0.1
# In the cost of one state's gradient. It is under five minutes on one core.
_WORK = 9e8


def age_model(variant: "AgeStructure", builder: Builder) -> None:
    """Add the state-space age model to the current PyMC model. `Equations` has each line in full."""
    import pymc as pm
    import pytensor.tensor as pt

    data = builder.inputs

    def add_normal(name: str, errors: Errors, weight: Tensor = 1.0) -> None:
        pm.Potential(name, weight * pm.logp(pm.Normal.dist(0, errors.sd), errors.error))

    # Priors, and the unknown log q, log N and log F
    values = builder.add(variant.parameters)
    values |= {name: pm.Flat(name, dims=dim, shape=data[like].shape) for name, (dim, like) in _LATENT.items()}
    stock = variant.equations(values, data, pt)
    add_normal("first_year", stock.first_year(), data["prior_weight"])
    if variant.is_pooled:
        add_normal("smooth_catchability", stock.catchability_steps())

    # Process: log F walks, recruits come in, and each cohort dies at the rate Z = F + M
    add_normal("fishing", stock.fishing_errors())
    add_normal("recruits", stock.recruitment_errors())
    add_normal("survival", stock.survival_errors())

    # Observations: Baranov's catch, and q N exp(-t Z) for a survey, with lognormal errors
    mean, sd = stock.observations()
    pm.Normal("log_observed", mean, sd, observed=data["log_observed"], dims="observation", shape=mean.shape)
    if variant.is_pooled:
        pm.Potential("zeros", stock.log_chances_of_zeros())

    # Derived quantities
    pm.Deterministic("spawning_biomass", stock.ssb, dims="state_year")


@dataclass(frozen=True)
class AgeStructure(Structure):
    named: Mapping[str, Parameter]
    recruitment: str
    is_pooled: bool

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    @property
    def latent(self) -> dict[str, str]:
        return {name: dim for name, (dim, _) in _LATENT.items()}

    def equations(self, values: Values, inputs: Values, xp: Any) -> Equations:
        inner = {name: each.inner(values, inputs) for name, each in self.named.items()}
        parameters = {name: value if self.named[name].dim else value[..., None] for name, value in inner.items()}
        states = values["log_numbers"], values["log_fishing"], values["log_q"]
        return Equations(*states, parameters, self.recruitment, inputs, xp)

    def define(self, builder: Builder) -> None:
        age_model(self, builder)

    def read(self, point: Point) -> None:
        for each in self.parameters:
            if _is_share(each):
                point.place_between(each, point.take_for(each))
            else:
                point.read([each])
        for name, (_, like) in _LATENT.items():
            point.values[name] = point.take(point.inputs[like].shape[0])


def _is_share(parameter: Parameter) -> bool:
    return parameter.name.endswith("correlation") and not parameter.fixed


@dataclass(frozen=True, eq=False)
class AgeTarget(Target):
    structure: AgeStructure
    layout: Layout

    target_accept = 0.85
    usual_length = Length(draws=650, tune=150)
    needs_whitening = True

    @property
    def gradient_budget(self) -> float:
        return _WORK / len(self._first_guess)

    @cached_property
    def _first_guess(self) -> Floats:
        layout = self.layout
        estimated = [each for each in self.structure.parameters if not each.fixed]
        coordinates = [_coordinate_of(each, np.full(each.unit.shape, each.prior.quantile(0.5))) for each in estimated]
        log_q = self.data["zero_by_q"]
        position = np.hstack([*coordinates, log_q, layout.rough_log_numbers.ravel(), layout.rough_log_fishing.ravel()])
        rows = layout.of_surveys
        at_unit_q = self.structure.equations(self.values(position), self.inputs, np).log_surveys()
        gaps = np.log(np.maximum(rows["value"], rows["least"]).to_numpy()) - at_unit_q
        first_q = len(position) - layout.cells.size - layout.fishing_states.size - len(log_q)
        keys = self.data["q_of_row"]
        position[first_q : first_q + len(log_q)] = np.bincount(keys, gaps) / np.bincount(keys)
        return position

    def start(self, rng: np.random.Generator) -> Floats:
        return self._first_guess.copy()

    @cached_property
    def states(self) -> States:
        """The coordinates of each year's log N and log F."""
        cells, fishing = self.layout.cells, self.layout.fishing_states
        first = len(self._first_guess) - cells.size - fishing.size
        reach = 1
        if "recruitment_bend" in self.structure.named:  # Recruits then depend on the spawners of their birth.
            reach = max(int(self.layout.data.ages[0]) + ("recruitment_autocorrelation" in self.structure.named), 1)
        return States(first + np.hstack([cells, cells.size + fishing]), reach)

    def marginal(self, density: Density) -> Marginal:
        return Marginal(density, self.states, len(self._first_guess))

    def whitening(self, density: Density, pilot: Pilot) -> Whitening:
        """Find it once for all the attempts."""
        if "_whitening" not in vars(self):
            try:
                vars(self)["_whitening"] = ByLaplace.of(self.marginal(density), self._first_guess)
            except NoMode:
                vars(self)["_whitening"] = super().whitening(density, pilot)
        return vars(self)["_whitening"]

    def without_priors(self) -> Self:
        """Give the likelihood alone, as a density in the same coordinates."""
        return replace(self, data={**self.data, "prior_weight": np.array(0.0)})


def _coordinate_of(parameter: Parameter, value: Floats) -> Floats:
    if _is_share(parameter):
        lower, upper = parameter.prior.support()
        return special.logit((value - lower) / (upper - lower))
    return np.log(value) if parameter.positive else value


def given_mortality(data: AgeData) -> float:
    """Give the mean M over the years and the ages of Fbar, to which a prior on it refers."""
    first, last = data.fbar_ages
    return float(data.natural_mortality[:, (data.ages >= first) & (data.ages <= last)].mean())


def make_target(data: AgeData, priors: Mapping[str, Prior], options: Options) -> AgeTarget:
    layout = Layout(data, options)
    layout.check()
    if "natural_mortality" in priors and not given_mortality(data) > 0:
        raise InputError("the natural mortality is zero at the ages of Fbar. Check it.")
    priors = {name: prior for name, prior in priors.items() if name != "steepness"}
    usual_numbers = np.exp(layout.rough_log_numbers.mean(axis=0))
    if options.recruitment_form != RANDOM_WALK:
        priors["recruitment_level"] = LogNormal(median=float(usual_numbers[0]), log_sd=3)
    if options.recruitment_form not in (RANDOM_WALK, "constant"):
        priors["recruitment_bend"] = LogNormal(median=0.5, log_sd=1)
    named = {}
    for name, prior in sorted(priors.items()):
        size = len(layout.groups[_DIMS[name]]) if name in _DIMS else 1
        is_off = prior == Fixed(value=0) and name != "fishing_correlation"
        if size and not is_off:
            unit = given_mortality(data) if name == "natural_mortality" else None
            named[name] = Parameter.of(
                name,
                prior,
                positive=name not in SIGNED and prior != Fixed(value=0),
                dim=_DIMS.get(name),
                size=size,
                unit=unit,
            )
    numbers = layout.numbers() | {
        "zero_by_state": np.zeros(layout.fishing_states.size),
        "usual_ssb": np.array((usual_numbers * data.stock_weight * data.maturity).sum(axis=1).mean()),
        "prior_weight": np.array(1.0),
        "least_sd": np.array(_LEAST_SD if options.is_pooled else 0.0),
    }
    return AgeTarget(AgeStructure(named, options.recruitment_form, options.is_pooled), numbers, layout.coords, layout)
