"""The posterior of the length-based population: its PyMC function, and its coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data.lengths import LengthData
from bayesfish.families.lengths.life_history import Priors
from bayesfish.families.lengths.options import Options
from bayesfish.families.lengths.population.equations import RECRUITMENT_AUTOCORRELATION, Population
from bayesfish.families.lengths.population.layout import CATCH_SD, Layout
from bayesfish.families.lengths.samples import log_likelihoods
from bayesfish.families.lengths.structure import (
    LengthStructure,
    LengthTarget,
    joint_growth,
    log_density_of_ar1,
    parameters_of,
)
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM
from bayesfish.inference.posterior.parameters import Floats, Point, Tensor, Values
from bayesfish.inference.posterior.target import Length

# Few stocks were below this depletion when their catches began. Otherwise any growing fishery could be a recovery.
_LOW_START = 0.15
# The level of the walk cancels out of F, so any sd would do.
_SD_OF_THE_LEVEL = 0.1


def length_based_model(variant: "PopulationStructure", builder: Builder) -> None:
    """Add the length-based population to the current PyMC model. `Population` has each line in full."""
    import pymc as pm
    import pytensor.tensor as pt

    data = builder.inputs

    def observe(name: str, mean: Tensor, sd: Tensor) -> None:
        pm.Normal(f"observed_{name}", mean, sd, observed=data[name], shape=mean.shape)

    # Priors; how each sample strays; and the unknown log F, log recruits and log q
    values = variant.add_priors(builder)
    values |= {name: variant.add_states(pm.Normal, name, data) for name in ("shifts", "spreads")}
    values |= {name: variant.add_states(pm.Flat, name, data) for name in variant.states if name not in values}
    stock = variant.equations(values, data, pt)
    biology = stock.biology
    pm.Potential("rare_start", -2 * pt.log1p((_LOW_START / (stock.initial_spr * stock.initial_recruits)) ** 2))

    # Process: log F walks, and may jump; recruits stray from Beverton and Holt's curve; cohorts die at F + M
    steps = pm.StudentT.dist(HEAVY_TAIL_FREEDOM, sigma=biology["fishing_sd"])
    pm.Potential("fishing", pm.logp(steps, values["fishing_walk"][1:] - values["fishing_walk"][:-1]))
    pm.Potential("level_of_the_walk", -(stock.level_of_the_walk**2) / (2 * _SD_OF_THE_LEVEL**2))
    residuals = log_density_of_ar1(stock.recruitment_residuals(), RECRUITMENT_AUTOCORRELATION)
    pm.Potential("recruitment", residuals - values["log_recruits"].shape[0] * pt.log(biology["recruitment_sd"]))

    # Observations: Baranov's catch and each index are lognormal, and the lengths Dirichlet-multinomial
    observe("log_catches", pt.log(stock.catches[data["years_with_catch"]]), CATCH_SD)
    pm.Potential("lengths", log_likelihoods(stock.shares(), biology["concentration"], data, pt))
    if variant.has_index:
        observe("log_index", stock.log_indices[data["row_of_value"]], stock.index_sds())

    # Derived quantities
    pm.Deterministic("yearly_depletion", stock.depletion[:-1], dims="year")


@dataclass(frozen=True)
class PopulationStructure(LengthStructure):
    @property
    def has_index(self) -> bool:
        return "observation_sd" in self.named

    @property
    def states(self) -> Mapping[str, tuple[str, str]]:  # type: ignore[override]
        return {
            "departures": ("length_class", "zero_by_class"),
            "shifts": ("sample", "sample_sizes"),
            "spreads": ("sample", "sample_sizes"),
            "fishing_walk": ("year", "is_fished"),
            "log_recruits": ("cohort", "mean_of_cohort"),
        } | ({"log_q": ("index", "zero_by_index")} if self.has_index else {})

    def define(self, builder: Builder) -> None:
        length_based_model(self, builder)

    def equations(self, values: Values, inputs: Values, xp: Any) -> Population:
        return Population(self.biology(values, inputs), values, inputs, xp)

    def read(self, point: Point) -> None:
        """Most cohorts are never seen, so the sampler moves each in sds of recruitment."""
        super().read(point)
        sd, scores = self.biology(point.values, point.inputs)["recruitment_sd"], point.values["log_recruits"]
        point.values["log_recruits"] = sd * scores - sd**2 / 2
        point.add_log_jacobian(point.xp.log(sd) + 0 * scores)


@dataclass(frozen=True, eq=False)
class PopulationTarget(LengthTarget):
    structure: PopulationStructure
    layout: Layout

    path_depth = 6
    target_accept = 0.97
    usual_length = Length(draws=450, tune=100)

    def first_states(self) -> dict[str, Floats]:
        """Start with F in step with the catches, and never above the level of its prior by much."""
        logs = np.interp(
            np.arange(len(self.data["is_fished"])), self.data["years_with_catch"], self.data["log_catches"]
        )
        return super().first_states() | {"fishing_walk": np.minimum(logs - logs @ self.data["share_of_catch"], 1)}


def make_target(data: LengthData, priors: Priors, options: Options) -> PopulationTarget:
    layout = Layout(data, priors, options.follows)
    layout.check()
    named = parameters_of(priors, layout.samples, {"unfished_biomass": layout.catch_unit}, len(data.index_names))
    growth = joint_growth(priors, options.growth_correlation)
    structure = PopulationStructure(named, bool(growth))
    return PopulationTarget(structure, layout.inputs() | growth, layout.coords, layout.samples, priors, layout)
