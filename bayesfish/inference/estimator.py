"""A base for small models of one table: named parameters, and one likelihood for its rows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.inference.classical.estimates import blank, classical_table
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.draws import Variables
from bayesfish.inference.posterior.groups import arviz_groups, prior_values
from bayesfish.inference.posterior.parameters import Floats, Parameter, Tensor, Values, check_prior
from bayesfish.inference.posterior.target import Structure, Target
from bayesfish.inference.workings import Workings
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.inference.workings.specification import Specified
from bayesfish.priors import Fixed, Prior
from bayesfish.priors.parsing import as_priors
from bayesfish.support.arguments import check_choice

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit
    from bayesfish.inference.posterior.likelihoods import Likelihood

Rows = dict[str, list[Any]]


@dataclass(frozen=True)
class Equations(Structure):
    """Equations define a small model by its named parameters and one likelihood.

    Subclasses see each parameter by name in the user's units, with a last axis even if it is a scalar.
    """

    named: Mapping[str, Parameter]
    variant: str = ""

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    def in_users_units(self, values: Values, inputs: Values) -> dict[str, Tensor]:
        scaled = {name: each.inner(values, inputs) * inputs[f"{name}_unit"] for name, each in self.named.items()}
        return {name: value if self.named[name].dim else value[..., None] for name, value in scaled.items()}

    def define(self, builder: Builder) -> None:
        import pytensor.tensor as pt

        inputs = builder.inputs
        values = builder.add(self.parameters)
        self.observe(self.in_users_units(values, inputs), inputs, pt)

    def observe(self, p: Values, inputs: Values, xp: Any) -> None:
        self.likelihood(p, inputs, xp).observe("observed", inputs["observed"])

    @abstractmethod
    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood: ...

    @abstractmethod
    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        """Give each reported quantity with the dimension of its last axis, which is None if that has one element."""


@dataclass(frozen=True, eq=False)
class EstimatorTarget(Target):
    """This is the posterior of a small model of one table.

    ``observed`` and ``against`` name the observations and what they are plotted against, which is ``x``.
    """

    structure: Equations
    observed: str
    against: str
    x: Floats
    notes: list[str] = field(default_factory=list)
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Slot:
    """A slot describes a parameter that a model may have. With no default, its prior must be given."""

    default: Prior | None
    signed: bool = False
    may_be_zero: bool = False
    at_most: float | None = None


@dataclass(frozen=True)
class Slots:
    """This holds the parameters that a method may have, and a model's priors on them."""

    slots: Mapping[str, Slot]
    priors: Mapping[str, Prior]

    def parameters(
        self, names: Mapping[str, tuple[str, int] | None], units: Mapping[str, float] | None = None, **priors: Prior
    ) -> tuple[dict[str, Parameter], dict[str, Floats]]:
        """Give the named parameters, each a scalar or with a dimension and size, and the inputs with their units."""
        units = units or {}
        priors = dict(self.priors) | priors
        named = {}
        if lacking := [name for name in names if name not in priors]:
            example = f"--set \"priors.{lacking[0]}={{dist='fixed',value=...}}\""
            raise InputError(f"this method needs a value or a prior for {', '.join(lacking)}, as in {example}.")
        for name, slot in self.slots.items():
            if name not in names and self.priors.get(name, slot.default) != slot.default:
                raise InputError(f"prior on {name}: with these data the model has no such parameter. Remove it.")
        for name, shape in names.items():
            dim, size = shape or (None, 1)
            signed = name not in self.slots or self.slots[name].signed
            named[name] = Parameter.of(
                name, priors[name], positive=not signed, dim=dim, size=size, unit=units.get(name)
            )
        return named, {f"{name}_unit": np.asarray(units.get(name, 1.0), dtype=float) for name in named}

    def median(self, name: str) -> float:
        return float(self.priors[name].quantile(0.5))


class Estimator(Model[Measurements]):
    method: str

    def __init__(
        self,
        method: str,
        name: str | None,
        slots: Mapping[str, Slot],
        priors: Mapping[str, Any] | None,
        **attributes: Any,
    ) -> None:
        given = as_priors(priors)
        for key, prior in given.items():
            slot = slots[check_choice(f"prior of {method}", key, slots)]
            if not (slot.may_be_zero and prior == Fixed(value=0)):
                scale = getattr(slot.default, "times", None)
                check_prior(key, prior, scales=[scale] if scale else [], positive=not slot.signed)
            if slot.at_most is not None and prior.support()[1] > slot.at_most:
                raise InputError(
                    f"prior on {key}: it is a share, and cannot be above {slot.at_most:g}. Use a beta prior."
                )
        defaults = {key: slot.default for key, slot in slots.items() if slot.default is not None}
        super().__init__(method if name is None else name, defaults | given, method=method, **attributes)


class EstimatorWorkings(Workings[Specified, Measurements, EstimatorTarget]):
    data_type = Measurements
    reader = "read_measurements"
    quantity_names: ClassVar[tuple[str, ...]]
    fits_a_curve: ClassVar[bool] = False
    """Whether the fitted values lie on one smooth line."""

    def priors_in_use(self, data: Measurements) -> Mapping[str, Prior]:
        used = {each.name for each in self.target(data).structure.parameters}
        return {name: prior for name, prior in self.model.priors.items() if name in used}

    @abstractmethod
    def classical_rows(self, target: EstimatorTarget) -> Rows: ...

    def classical(self, data: Measurements) -> pd.DataFrame:
        rows = self.classical_rows(self.target(data))
        return classical_table(rows or {self.quantity_names[0]: blank("none")})

    def reported(self) -> tuple[str, ...]:
        return self.quantity_names

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        (variable,) = map(str, fit.draws["observed_data"].data_vars)
        ((against, x),) = fit.draws["constant_data"].data_vars.items()
        return ObservationLabels((variable,), variable, str(against), x.to_numpy())

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return () if fit.is_ensemble() else ("measurement_fit",)

    def groups(
        self, target: EstimatorTarget, data: Measurements, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        import xarray as xr

        equations = target.structure
        inputs = target.inputs
        coords = target.coords

        def describe(drawn: dict[str, Floats], _: tuple[int, ...], is_posterior: bool) -> tuple[Variables, Likelihood]:
            p = equations.in_users_units(drawn, inputs)
            likelihood = equations.likelihood(p, inputs, np)
            variables = {
                name: ((dim,), each) if dim else ((), each[..., 0])
                for name, (dim, each) in equations.quantities(p, inputs).items()
            }
            return variables | ({"fitted": (("observation",), likelihood.centre)} if is_posterior else {}), likelihood

        observed = target.observed, "observation", inputs["observed"]
        groups = arviz_groups(values, prior_values(equations.parameters, rng), describe, observed, coords, rng)
        against = xr.Dataset({target.against: ("observation", target.x.copy())}, {"observation": coords["observation"]})
        return groups | {"constant_data": against}
