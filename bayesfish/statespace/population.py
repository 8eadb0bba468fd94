"""A set of possible stocks at the end of their data, and one more year in their life."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from bayesfish.posterior.parameters import Floats
from bayesfish.statespace.dynamics import Dynamics, Fishing, Step, numbers_of
from bayesfish.statespace.noise import ProcessNoise

Part = TypeVar("Part", Dynamics, ProcessNoise)

_GONE = 1e-30
# No stock yields this many times its K, and asking for more would only lose digits.
_LARGEST_REMOVAL = 1e3


@dataclass(frozen=True)
class Population:
    """Each array has one entry for each run.

    ``dynamics`` has one entry for each stretch of runs: those of an ensemble's members may be of different kinds.
    ``biomass`` is at the start of the coming year, and ``error`` is the process error in it.
    """

    dynamics: tuple[Dynamics, ...]
    noise: ProcessNoise
    capacity: Floats
    biomass: Floats
    error: Floats
    last_catch: Floats
    effort_msy: Floats

    def each(self, quantity: Callable[[Dynamics], Floats]) -> Floats:
        """A quantity of the dynamics, for every run."""
        return np.concatenate([quantity(own) for own in self.dynamics], axis=-1)

    def by_stretch(self, values: Floats) -> list[Floats]:
        """The part of these values that goes with each of the dynamics."""
        return np.split(values, np.cumsum([len(own.r) for own in self.dynamics])[:-1])

    @property
    def harvest_msy(self) -> Floats:
        return self.each(lambda own: own.harvest_msy)

    @property
    def b_msy(self) -> Floats:
        return self.capacity * self.each(lambda own: own.depletion_msy)

    @property
    def msy(self) -> Floats:
        return self.b_msy * self.harvest_msy

    def step(self, fishing: Fishing) -> Step:
        """The coming year. Fishing is a catch in the user's units, or a rate. A stock that is gone yields nothing."""
        alive = self.biomass > _GONE * self.capacity
        log_depletion = np.log(np.where(alive, self.biomass / self.capacity, 1))
        amount = fishing.amount if fishing.is_rate else np.minimum(fishing.amount / self.capacity, _LARGEST_REMOVAL)
        stretches = map(self.by_stretch, np.broadcast_arrays(log_depletion, amount))
        steps = [
            own.step(start, Fishing(part, fishing.is_rate))
            for own, start, part in zip(self.dynamics, *stretches, strict=True)
        ]
        return Step(*(np.where(alive, np.concatenate(parts, axis=-1), 0) for parts in zip(*steps, strict=True)))

    def catch_at(self, rate: Floats | float) -> Floats:
        """What this harvest rate would catch in the coming year."""
        return self.capacity * self.step(Fishing(rate, is_rate=True)).removal

    def overfishing(self, fishing: Fishing) -> NDArray[np.bool_]:
        """Fishing at exactly the MSY rate is not overfishing."""
        rate = self.each(lambda own: own.overfishing_rate)
        if fishing.is_rate:
            return (fishing.amount > rate * (1 + 1e-9)) & (self.biomass > 0)
        return fishing.amount > self.catch_at(rate) * (1 + 1e-9)

    def fished(self, fishing: Fishing, rng: np.random.Generator) -> Self:
        """A year on. A stock that cannot supply the catch gives what it has, and is gone for good."""
        step = self.step(fishing)
        asked = self.capacity * step.removal if fishing.is_rate else fishing.amount
        catch = np.where(step.collapsed, self.capacity * (step.removal + step.left), asked)
        error = self.noise.following(self.error, rng)
        biomass = self.capacity * np.maximum(step.left, 0) * np.exp(error)
        return replace(self, biomass=biomass, error=error, last_catch=np.maximum(catch, 0))

    def has(self, number: str) -> bool:
        """Whether the dynamics have such a number, which `changed` can set."""
        return all(number in numbers_of(own) for own in self.dynamics)

    def changed(self, **numbers: float) -> Self:
        """With these numbers of the dynamics set in every run."""
        dynamics = [
            replace(own, **{name: np.full_like(own.r, value) for name, value in numbers.items()})
            for own in self.dynamics
        ]
        return replace(self, dynamics=tuple(dynamics))

    def calm(self) -> Self:
        """With no new process error. What persists of the last one still fades away."""
        return replace(self, noise=replace(self.noise, sd=np.zeros_like(self.noise.sd)))

    def known(self) -> "Population":
        """Every run with the median MSY, harvest at MSY, shape and status, and the commonest kind of dynamics.

        The medians of r and K would not do: they are so correlated that together they may describe no likely stock.
        """

        def typical(values: Floats) -> Floats:
            return np.full(len(self.biomass), np.median(values))

        commonest = max(self.dynamics, key=lambda own: len(own.r))
        shape = typical(self.each(lambda own: own.shape))
        r = typical(self.each(lambda own: own.r / own.shape)) * shape
        dynamics = replace(_mapped(commonest, typical), r=r, shape=shape)
        b_msy = typical(self.msy) / dynamics.harvest_msy
        return Population(
            dynamics=(dynamics,),
            noise=_mapped(self.noise, typical),
            capacity=b_msy / dynamics.depletion_msy,
            biomass=b_msy * typical(self.biomass / self.b_msy),
            error=typical(self.error),
            last_catch=typical(self.last_catch),
            effort_msy=typical(self.effort_msy),
        )

    def take(self, runs: NDArray[np.int64]) -> "Population":
        """These runs, which must be in order."""
        dynamics = []
        first = 0
        for own in self.dynamics:
            places = runs[(runs >= first) & (runs < first + len(own.r))] - first
            first += len(own.r)
            if len(places):
                dynamics.append(_taken(own, places))
        arrays = {name: values[runs] for name, values in _arrays(self).items()}
        return Population(tuple(dynamics), _taken(self.noise, runs), **arrays)


def joined(parts: Sequence[Population]) -> Population:
    """The runs of several fitted populations, end to end."""
    noise = ProcessNoise(
        np.concatenate([part.noise.sd for part in parts]),
        np.concatenate([np.broadcast_to(part.noise.persistence, part.noise.sd.shape) for part in parts]),
    )
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _arrays(parts[0])}
    return Population(tuple(own for part in parts for own in part.dynamics), noise, **arrays)


def _arrays(population: Population) -> dict[str, Floats]:
    return {name: value for name, value in vars(population).items() if isinstance(value, np.ndarray)}


def _mapped(part: Part, function: Callable[[Floats], Any]) -> Part:
    return replace(part, **{name: function(values) for name, values in numbers_of(part).items()})


def _taken(part: Part, places: NDArray[np.int64]) -> Part:
    return _mapped(part, lambda values: values[places])
