"""What the posteriors of both length models share: their parameters, and the coordinates in which they are sampled."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayesfish.families.lengths.life_history import Priors, completed
from bayesfish.families.lengths.options import SHARES
from bayesfish.families.lengths.samples import DEPARTURE_CORRELATION, DEPARTURE_SD, Samples
from bayesfish.inference.laplace.modes import ByModes
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, Values, smooth_positive_part
from bayesfish.inference.posterior.target import Length, Structure, Target
from bayesfish.inference.posterior.whitening import Density, Pilot, Whitening
from bayesfish.priors import Fixed

_LENGTHS = ("L_inf", "L50", "L95", "sl50", "mean_sl50", "selectivity_width")
_WIDTH_OF_A_STEP = 0.03
_OF_STATES = ("recruitment_sd", "fishing_sd", "selectivity_sd", "sampling_sd")


@dataclass(frozen=True)
class LengthStructure(Structure):
    """``states`` has for each latent variable its dimension, and an input of its length."""

    named: Mapping[str, Parameter]
    has_joint_growth: bool
    states: ClassVar[Mapping[str, tuple[str, str]]]

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    @property
    def latent(self) -> dict[str, str]:
        return {name: dim for name, (dim, _) in self.states.items()}

    def biology(self, values: Values, inputs: Values) -> dict[str, Tensor]:
        """Give the parameters and what follows from them, in inner units, each with a last axis."""
        inner = {name: each.inner(values, inputs) for name, each in self.named.items()}
        return completed({name: value if self.named[name].dim else value[..., None] for name, value in inner.items()})

    @abstractmethod
    def equations(self, values: Values, inputs: Values, xp: Any) -> Any:
        """Give the model's equations at these values. They have the expected `shares` of each sample."""

    def add_priors(self, builder: Builder) -> dict[str, Tensor]:
        """Add the parameters, and the lasting departures of the catch at length from its curve."""
        import pymc as pm

        data = builder.inputs
        values = builder.add(self.parameters)
        if self.has_joint_growth:
            pm.Potential("growth_correlation", _log_copula(values, data))
        departures = values["departures"] = self.add_states(pm.Flat, "departures", data)
        pm.Potential("smooth_departures", log_density_of_ar1(departures / DEPARTURE_SD, DEPARTURE_CORRELATION))
        return values

    def add_states(self, distribution: Any, name: str, data: Values) -> Tensor:
        dim, like = self.states[name]
        return distribution(name, dims=dim, shape=data[like].shape)

    def read(self, point: Point) -> None:
        for each in self.parameters:
            if each.name in SHARES and not each.fixed:
                point.place_between(each, point.take_for(each))
            else:
                point.read([each])
        for name, (_, like) in self.states.items():
            point.values[name] = point.take(point.inputs[like].shape[0])


def log_density_of_ar1(scores: Tensor, correlation: float) -> Tensor:
    """Give that of a series of standard normals with this lag-1 correlation, less its constant."""
    return -(scores[0] ** 2 + ((scores[1:] - correlation * scores[:-1]) ** 2).sum() / (1 - correlation**2)) / 2


def _log_copula(values: Values, data: Values) -> Tensor:
    """Give the term that turns the separate lognormals of L_inf and k into a joint one."""
    import pytensor.tensor as pt

    first, second = (pt.log(values[name] / data[f"{name}_median"]) / data[f"{name}_log_sd"] for name in ("L_inf", "k"))
    correlation = data["growth_correlation"]
    return (second**2 - (second - correlation * first) ** 2 / (1 - correlation**2)) / 2


def maturity_width(biology: Values, xp: Any) -> Tensor:
    """Give L95 less L50. Their priors may overlap, and maturity then comes at about one length."""
    return over_a_cell(smooth_positive_part(biology["L95"] - biology["L50"], _WIDTH_OF_A_STEP, xp), xp)


def over_a_cell(width: Tensor, xp: Any) -> Tensor:
    """Widen an ogive as averaging over a length cell would. A knife edge would make the density jump at each cell."""
    return xp.sqrt(width**2 + _WIDTH_OF_A_STEP**2)


@dataclass(frozen=True, eq=False)
class LengthTarget(Target):
    structure: LengthStructure
    samples: Samples
    priors: Priors

    target_accept = 0.95
    usual_length = Length(draws=600, tune=150)
    needs_whitening = True
    gradient_budget = 8e5

    def first_states(self) -> dict[str, Floats]:
        return {name: np.zeros(len(self.coords[dim])) for name, dim in self.structure.latent.items()}

    def start(self, rng: np.random.Generator) -> Floats:
        return np.hstack([*map(_middle_coordinate, self._estimated), *self.first_states().values()])

    @property
    def _estimated(self) -> list[Parameter]:
        return [each for each in self.structure.parameters if not each.fixed]

    def coordinates_of(self, names: Collection[str]) -> NDArray[np.bool_]:
        """Mark these parameters among the coordinates of all of them."""
        return np.hstack([np.full(each.unit.size, each.name in names) for each in self._estimated])

    def whitening(self, density: Density, pilot: Pilot) -> Whitening:
        """Find it once for all the attempts."""
        if "_whitening" not in vars(self):
            # The stock's size comes last. The catches fix it once F is known, so it goes with the states.
            is_sd = self.coordinates_of(_OF_STATES)[~self.coordinates_of(["unfished_biomass"])]
            vars(self)["_whitening"] = ByModes.of(density, self.start(np.random.default_rng(0)), is_sd, pilot)
        return vars(self)["_whitening"]


def _middle_coordinate(parameter: Parameter) -> Floats:
    middle = np.full(parameter.unit.size, parameter.prior.quantile(0.5))
    if parameter.name not in SHARES:
        return np.log(middle)
    lower, upper = parameter.prior.support()
    return special.logit((middle - lower) / (upper - lower))


def parameters_of(
    priors: Priors, samples: Samples, units: Mapping[str, float], indices: int = 0
) -> dict[str, Parameter]:
    """Lengths are sampled in the user's unit, and computed with as multiples of the median length."""
    named = {}
    for name, prior in sorted(priors.in_use.items()):
        unit = samples.scale if name in _LENGTHS else units.get(name)
        if name in SHARES:
            prior = prior.at_least(SHARES[name]).at_most(1)
        if name != "observation_sd":
            named[name] = Parameter.of(name, prior, unit=unit, positive=prior != Fixed(value=0))
        elif indices:
            named[name] = Parameter.of(name, prior, dim="index", size=indices)
    return named


def joint_growth(priors: Priors, correlation: float) -> dict[str, Floats]:
    """Give the input of the joint prior on growth; none if there is no such prior, or no use for k."""
    return {"growth_correlation": np.array(correlation)} if correlation and "k" in priors.in_use else {}
