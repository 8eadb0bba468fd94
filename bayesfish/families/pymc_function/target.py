"""A finished PyMC model as a posterior for our samplers. Imports PyMC.

If it extends a model that we built, that part keeps its family's coordinates, in which it mixes far better, and its
family's graph, which is far smaller. Each other variable has PyMC's own transform.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import clone_replace, graph_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorConstant

from bayesfish.errors import InputError
from bayesfish.inference.posterior.parameters import Floats, Point, Tensor, Values
from bayesfish.inference.posterior.target import GivenDensity, Length, Target
from bayesfish.inference.sampler.engines import MOST_LOW_RANK
from bayesfish.inference.sampler.graph import BUILT, as_value_of, log_density
from bayesfish.support.text import listed

MODE = "FAST_COMPILE"
"""What runs once for each draw takes less time in plain Python than it would take to compile."""
# Beyond this many coordinates, a dense matrix costs more than the gradients that it saves.
_MOST_WHITENED = 3000


@dataclass(frozen=True, eq=False)
class ModelDensity(GivenDensity):
    """This is the log density of a user's PyMC ``model``.

    ``base`` is the target of the model of ours that it extends, if any, and has the ``base_names``.
    """

    model: pm.Model
    base: Target | None = None
    base_names: frozenset[str] = frozenset()

    @property
    def parts(self) -> tuple[type, ...]:
        return (pm.Model,)

    @cached_property
    def inherited(self) -> list[Tensor]:
        """The free variables that are the base's."""
        return [each for each in self.model.free_RVs if each.name in self.base_names]

    @cached_property
    def added(self) -> list[Tensor]:
        return [each for each in self.model.free_RVs if each not in self.inherited]

    @cached_property
    def initial(self) -> list[Floats]:
        """PyMC's initial point for each added variable, on the scale of its transform."""
        point = self.model.initial_point(random_seed=0) if self.added else {}
        return [np.asarray(point[self.model.rvs_to_values[each].name], dtype=float) for each in self.added]

    @cached_property
    def inherited_size(self) -> int:
        return len(self.base.start(np.random.default_rng(0))) if self.base else 0

    def log_density(self, position: Tensor) -> tuple[Tensor, Values]:
        placeholder, density, containers = self.graph
        return graph_replace(density, {placeholder: position}), containers

    @cached_property
    def graph(self) -> tuple[Tensor, Tensor, Values]:
        """A position, the log density there, and the containers of its inputs."""
        model = self.model
        position = pt.dvector()
        of_base, of_added = position[: self.inherited_size], position[self.inherited_size :]
        terms = [each for each in (*model.basic_RVs, *model.potentials) if each.name not in self.base_names]
        added_density = model.logp(terms) if terms else pt.constant(0.0)
        if self.base is None:
            return position, clone_replace(added_density, self.split(of_added)), {}
        base_density, containers = log_density(self.base, of_base)
        # Our compiler takes vectors of numbers as inputs, and not as constants.
        vectors = [each for each in graph_inputs([added_density]) if _is_vector_of_numbers(each)]
        lifted = {each: _container(each, f"added_input_{place}") for place, each in enumerate(vectors)}
        inherited = self.transformed(self._inherited_values(self.base, of_base, containers))
        added_density = clone_replace(added_density, lifted | inherited | self.split(of_added))
        return position, base_density + added_density, {**containers, **{each.name: each for each in lifted.values()}}

    def _inherited_values(self, base: Target, position: Tensor, inputs: Values) -> Values:
        point = Point(position, inputs, pt)
        base.structure.read(point)
        return {each.name: as_value_of(each, point.values[each.name]) for each in self.inherited}

    def split(self, position: Tensor) -> dict[Tensor, Tensor]:
        """Give each added variable's value variable its part of their coordinates."""
        parts = {}
        start = 0
        for variable, initial in zip(self.added, self.initial, strict=True):
            part = position[start : start + initial.size] if initial.ndim else position[start]
            value_variable = self.model.rvs_to_values[variable]
            shaped = part.reshape(initial.shape) if initial.ndim > 1 else part
            parts[value_variable] = value_variable.type.filter_variable(pt.specify_shape(shaped, initial.shape))
            start += initial.size
        return parts

    def transformed(self, values: Values) -> dict[Tensor, Tensor]:
        """Give these variables' value variables, which are on the scales of their transforms."""
        given = {self.model[name]: self.model[name].type.filter_variable(value) for name, value in values.items()}
        found = {}
        for variable, value in given.items():
            if (transform := self.model.rvs_to_transforms[variable]) is not None:
                value = clone_replace(transform.forward(value, *variable.owner.inputs), given)
            value_variable = self.model.rvs_to_values[variable]
            found[value_variable] = value_variable.type.filter_variable(value)
        return found


@dataclass(frozen=True, eq=False)
class ModelTarget(Target):
    structure: ModelDensity

    @classmethod
    def of(cls, model: Any) -> "ModelTarget":
        if not isinstance(model, pm.Model):
            raise InputError(f"the function returned {type(model).__name__}. End it with: return model")
        if not model.free_RVs:
            raise InputError("the model has nothing to estimate. Give a parameter a prior.")
        if discrete := [each.name for each in model.free_RVs if not each.dtype.startswith("float")]:
            raise InputError(
                f"the sampler cannot move discrete variables: {listed(discrete)}. Sum them out of the model; "
                "or, if they stand for missing counts, leave out those rows."
            )
        target = cls(ModelDensity(model, *BUILT.get(model, ())), {}, {})
        target.check_start()
        return target

    def check_start(self) -> None:
        model = self.structure.model
        start = self.values(self.start(np.random.default_rng(0))[None, None])
        terms = [*model.basic_RVs, *model.potentials]
        densities = self.function_of_values(model.logp(terms, sum=False))(start)
        if faulty := [each.name for each, own in zip(terms, densities, strict=True) if not np.isfinite(own).all()]:
            raise InputError(
                f"the log density of {listed(faulty)} is not finite at the starting point. Look for data that the "
                "distribution cannot give, such as a zero for a lognormal; or give the parameters an initval."
            )

    @property
    def inputs(self) -> dict[str, Floats]:
        return {name: container.get_value() for name, container in self.structure.graph[2].items()}

    @property
    def may_be_translated(self) -> bool:
        """Whether our compiler may take the graph. It knows the operations of our own models, and no others."""
        return self.structure.base is not None

    @property
    def needs_whitening(self) -> bool:
        if self.structure.base:
            return self.structure.base.needs_whitening
        return MOST_LOW_RANK < len(self.start(np.random.default_rng(0))) <= _MOST_WHITENED

    @property
    def start_spread(self) -> float:
        return self.structure.base.start_spread if self.structure.base else 1.0

    @property
    def target_accept(self) -> float:
        return self.structure.base.target_accept if self.structure.base else super().target_accept

    @property
    def usual_length(self) -> Length:
        return self.structure.base.usual_length if self.structure.base else Length(draws=1000, tune=1000)

    @property
    def free_shapes(self) -> dict[str, tuple[int, ...]]:
        start = self.values(self.start(np.random.default_rng(0))[None, None])
        return {name: each.shape[2:] for name, each in start.items()}

    def start(self, rng: np.random.Generator) -> Floats:
        base = self.structure.base
        return np.hstack([base.start(rng) if base else [], *map(np.ravel, self.structure.initial)])

    def values(self, positions: Floats) -> dict[str, Floats]:
        """Give the free variables at positions by chain and draw."""
        structure = self.structure
        size = structure.inherited_size
        of_base = structure.base.values(positions[..., :size]) if structure.base else {}
        inherited = {
            each.name: of_base[each.name].reshape(*positions.shape[:2], *[-1] * each.ndim)
            for each in structure.inherited
        }
        added = _for_each_draw(self._added_values, [positions[..., size:], *inherited.values()])
        return inherited | {each.name: draws for each, draws in zip(structure.added, added, strict=True)}

    @cached_property
    def _added_values(self) -> Any:
        structure = self.structure
        position = pt.dvector()
        inherited = {each.name: each.type() for each in structure.inherited}
        values = structure.model.replace_rvs_by_values(structure.added) if structure.added else []
        outputs = clone_replace(values, structure.transformed(inherited) | structure.split(position))
        return pytensor.function([position, *inherited.values()], outputs, mode=MODE, on_unused_input="ignore")

    def function_of_values(self, outputs: Sequence[Tensor]) -> Callable[[Mapping[str, Floats]], list[Floats]]:
        """Make graphs of the model's value variables into a function of the draws of its free variables."""
        inputs = {each.name: each.type() for each in self.structure.model.free_RVs}
        outputs = clone_replace(list(outputs), self.structure.transformed(inputs))
        function = pm.pytensorf.compile(list(inputs.values()), outputs, mode=MODE, on_unused_input="ignore")
        return lambda draws: _for_each_draw(function, [draws[name] for name in inputs])


def _is_vector_of_numbers(variable: Tensor) -> bool:
    return isinstance(variable, TensorConstant) and variable.ndim == 1 and variable.data.size > 1


def _container(constant: Tensor, name: str) -> Tensor:
    return pytensor.shared(np.array(constant.data), name=name, shape=constant.type.shape)


def _for_each_draw(function: Any, arguments: Sequence[Floats]) -> list[Floats]:
    samples = arguments[0].shape[:2]
    with np.errstate(all="ignore"):
        results = [function(*(each[place] for each in arguments)) for place in np.ndindex(*samples)]
    return [np.reshape(column, (*samples, *np.shape(column[0]))) for column in zip(*results, strict=True)]
