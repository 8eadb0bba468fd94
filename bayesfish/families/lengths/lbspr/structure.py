"""The posterior of LBSPR: growth-type groups at equilibrium, with F/M and selectivity that walk through the years.

The groups stand still, one in each length cell, and L_inf moves their weights. The density is then smooth in L_inf.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.data.lengths import LengthData
from bayesfish.families.lengths.hordyk import numbers_by_group, ogive
from bayesfish.families.lengths.life_history import Priors
from bayesfish.families.lengths.options import Options
from bayesfish.families.lengths.samples import Samples, expected_shares, log_likelihoods
from bayesfish.families.lengths.structure import (
    LengthStructure,
    LengthTarget,
    joint_growth,
    maturity_width,
    over_a_cell,
    parameters_of,
)
from bayesfish.inference.posterior.arrays import add_at, running_totals
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values

# The groups reach this far either side of where L_inf may lie, as a share of it.
_REACH = 0.42


def lbspr_model(variant: "LbsprStructure", builder: Builder) -> None:
    """Add LBSPR to the current PyMC model. `Equilibrium` has each line in full."""
    import pymc as pm
    import pytensor.tensor as pt

    data = builder.inputs

    # Priors: the life history, and the yearly steps of log F/M and log SL50
    values = variant.add_priors(builder)
    values |= {name: variant.add_states(pm.Normal, name, data) for name in ("fishing_steps", "selectivity_steps")}

    # Process: in each year, the catch at length of a stock at equilibrium
    stock = variant.equations(values, data, pt)

    # Observations: Dirichlet-multinomial samples of that catch
    pm.Potential("lengths", log_likelihoods(stock.shares(), stock.biology["concentration"], data, pt))

    # Derived quantities
    pm.Deterministic("yearly_f_over_m", stock.f_over_m, dims="year")


@dataclass(frozen=True)
class Equilibrium:
    """Vectors run by year and then by length cell, or by year, group and cell. NumPy may add axes for the draws."""

    biology: Values
    values: Values
    data: Values
    xp: Any

    def _walk(self, name: str) -> Tensor:
        """Give the factor by which each year departs from the geometric mean."""
        path = running_totals(self.values[f"{name}_steps"] * self.data["root_of_gap"], self.xp)[..., 1:]
        return self.xp.exp(self.biology[f"{name}_sd"] * (path - path.mean(axis=-1)[..., None]))

    @cached_property
    def f_over_m(self) -> Tensor:
        return self.biology["mean_f_over_m"] * self._walk("fishing")

    @cached_property
    def sl50(self) -> Tensor:
        return self.biology["mean_sl50"] * self._walk("selectivity")

    @cached_property
    def selectivity(self) -> Tensor:
        half = self.sl50[..., self.data["year_of_cell"]]
        return ogive(
            self.data["length_of_cell"], half, over_a_cell(self.biology["selectivity_width"], self.xp), self.xp
        )

    @cached_property
    def z_over_k(self) -> Tensor:
        return self.biology["m_over_k"] * (1 + self.f_over_m[..., self.data["year_of_cell"]] * self.selectivity)

    @cached_property
    def recruits(self) -> Tensor:
        """Each group's share of the recruits: their own L_inf is normal about the stock's."""
        scores = (self.data["asymptotes"] / self.biology["L_inf"] - 1) / self.biology["length_cv"]
        weights = self.data["group_widths"] * self.xp.exp(-(scores**2) / 2) + 1e-12
        return weights / weights.sum(axis=-1)[..., None]

    def shares(self) -> Tensor:
        """A group's numbers fall by exp(-Z t) in the time t that it takes to grow through a cell."""
        data, xp = self.data, self.xp
        died = running_totals(self.z_over_k[..., data["cell_of_passage"]] * data["k_times_duration"], xp)
        survival = xp.exp(died[..., data["first_passage"]] - died[..., 1:])
        passed = self.recruits[..., data["group_of_passage"]] * survival
        leaving = add_at(0 * data["is_first_cell"], data["cell_of_passage"], passed, xp)
        entering = data["is_first_cell"] + leaving[..., data["cell_before"]] * (1 - data["is_first_cell"])
        caught = self.selectivity * (entering - leaving) / self.z_over_k
        by_class = add_at(data["zero_by_count"], data["count_of_cell"], caught, xp)
        return expected_shares(by_class, self.values["departures"], data, xp)

    def spr(self) -> Floats:
        """Give the eggs per recruit over those with no fishing, by draw and year. Large groups mature larger."""
        biology, edges, asymptotes = self.biology, self.data["cell_edges"], self.data["asymptotes"]
        lengths = (edges[:-1] + edges[1:]) / 2
        relative = lengths / (asymptotes / biology["L_inf"])[..., None]
        mature = ogive(relative, biology["L50"][..., None], maturity_width(biology, np)[..., None])
        eggs = mature * lengths ** biology["fecundity_power"][..., None]

        def total(z_over_k: Floats) -> Floats:
            return (numbers_by_group(edges, asymptotes, self.recruits, z_over_k) * eggs).sum(axis=(-2, -1))

        by_year = np.split(self.z_over_k, self.f_over_m.shape[-1], axis=-1)
        return np.stack([total(each) for each in by_year], axis=-1) / total(biology["m_over_k"])[..., None]


@dataclass(frozen=True)
class LbsprStructure(LengthStructure):
    states = {  # noqa: RUF012 - A constant of the class.
        "departures": ("length_class", "zero_by_class"),
        "fishing_steps": ("year", "sample_sizes"),
        "selectivity_steps": ("year", "sample_sizes"),
    }

    def define(self, builder: Builder) -> None:
        lbspr_model(self, builder)

    def equations(self, values: Values, inputs: Values, xp: Any) -> Equilibrium:
        return Equilibrium(self.biology(values, inputs), values, inputs, xp)


def make_target(data: LengthData, priors: Priors, options: Options) -> LengthTarget:
    priors.check(data)
    samples = Samples(data)
    low, middle, high = priors.in_use["L_inf"].quantile([0.005, 0.5, 0.995]) / samples.scale
    edges = samples.cell_edges(middle, (1 + _REACH) * high)
    growth = joint_growth(priors, options.growth_correlation)
    inputs = samples.inputs() | growth | _cells(samples, edges, (1 - _REACH) * min(low, samples.limits[-1]))
    inputs["root_of_gap"] = np.sqrt(np.diff(data.years, prepend=data.years[0]))
    coords = {"year": data.years.tolist(), "length_class": (samples.middles * samples.scale).tolist()}
    return LengthTarget(
        LbsprStructure(parameters_of(priors, samples, {}), bool(growth)), inputs, coords, samples, priors
    )


def _cells(samples: Samples, edges: Floats, least_asymptote: float) -> dict[str, Any]:
    """Number each year's cells, and each passage of a group through a cell below its own."""
    lengths = (edges[:-1] + edges[1:]) / 2
    years, classes = samples.shares.shape
    year, cell = np.indices((years, len(lengths))).reshape(2, -1)
    own_cells = np.flatnonzero((lengths > least_asymptote) & (edges[:-1] > 0))
    asymptotes = lengths[own_cells]
    is_passed = np.broadcast_to(np.arange(len(lengths)) < own_cells[:, None], (years, len(own_cells), len(lengths)))
    in_year, group, through = np.nonzero(is_passed)
    return {
        "cell_edges": edges,
        "asymptotes": asymptotes,
        "group_widths": np.diff(edges)[own_cells],
        "year_of_cell": year,
        "length_of_cell": lengths[cell],
        "is_first_cell": 1.0 * (cell == 0),
        "cell_before": np.maximum(np.arange(len(cell)) - 1, 0),
        "count_of_cell": year * classes + samples.class_of(lengths)[cell],
        "cell_of_passage": in_year * len(lengths) + through,
        "group_of_passage": group,
        "first_passage": np.arange(len(through)) - through,
        "k_times_duration": np.log((asymptotes[group] - edges[through]) / (asymptotes[group] - edges[through + 1])),
    }
