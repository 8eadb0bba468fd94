"""A set of possible stocks at the end of their data, and one more year in their life."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.biomass.statespace.catchability import Catchability
from bayesfish.families.biomass.statespace.dynamics import Dynamics, Step, numbers_of
from bayesfish.families.biomass.statespace.fleet import Fleet
from bayesfish.families.biomass.statespace.noise import ProcessNoise
from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.posterior.parameters import Floats

Part = TypeVar("Part", Dynamics, ProcessNoise, Catchability, Fleet)

_GONE = 1e-30
# No stock yields this many times its K, and asking for more would only lose digits.
_LARGEST_REMOVAL = 1e3
_PARTS = ("noise", "catchability", "fleet")


@dataclass(frozen=True)
class Population(Stock):
    """A population is a set of possible stocks, each of which is one biomass.

    ``dynamics`` has one entry for each block of runs: those of an ensemble's members may be of different kinds.
    ``biomass`` is at the start of the coming year, and ``error`` is the process error in it.
    ``last_rate`` is the harvest rate of the year before.
    """

    dynamics: tuple[Dynamics, ...]
    noise: ProcessNoise
    capacity: Floats
    biomass: Floats
    error: Floats
    last_catch: Floats
    last_rate: Floats
    effort_msy: Floats
    catchability: Catchability = field(default_factory=Catchability)
    fleet: Fleet = field(default_factory=Fleet)

    def each(self, quantity: Callable[[Dynamics], Floats]) -> Floats:
        """Give a quantity of the dynamics, for every run."""
        return np.concatenate([quantity(own) for own in self.dynamics], axis=-1)

    def by_dynamics(self, values: Floats) -> list[Floats]:
        """Split these values into the part that goes with each of the dynamics."""
        ends = accumulate((len(own.r) for own in self.dynamics), initial=0)
        return [values[start:end] for start, end in pairwise(ends)]

    @property
    def harvest_msy(self) -> Floats:
        return self.each(lambda own: own.harvest_msy)

    @property
    def b_msy(self) -> Floats:
        return self.capacity * self.each(lambda own: own.depletion_msy)

    @property
    def msy(self) -> Floats:
        return self.b_msy * self.harvest_msy

    @property
    def overfishing_rate(self) -> Floats:
        return self.each(lambda own: own.overfishing_rate)

    @property
    def largest_rate(self) -> float:
        return min(own.largest_rate for own in self.dynamics)

    @property
    def caveats(self) -> list[str]:
        return list(dict.fromkeys(caveat for own in self.dynamics for caveat in own.caveats))

    @property
    def has_fleet(self) -> bool:
        return bool(np.all(self.fleet.response))

    def step(self, fishing: Fishing) -> Step:
        """Step through the coming year, under a catch in the user's units or a rate.

        A stock that is gone yields nothing.
        """
        alive = self.biomass > _GONE * self.capacity
        log_depletion = np.log(np.where(alive, self.biomass / self.capacity, 1))
        amount = fishing.amount if fishing.is_rate else np.minimum(fishing.amount / self.capacity, _LARGEST_REMOVAL)
        parts = map(self.by_dynamics, np.broadcast_arrays(log_depletion, amount))
        steps = [
            own.step(start, Fishing(part, fishing.is_rate))
            for own, start, part in zip(self.dynamics, *parts, strict=True)
        ]
        return Step(*(np.where(alive, np.concatenate(parts, axis=-1), 0) for parts in zip(*steps, strict=True)))

    def catch_at(self, rate: Floats | float) -> Floats:
        return self.capacity * self.step(Fishing(rate, is_rate=True)).removal

    def mean_biomass(self, after: Self) -> Floats:
        return self.capacity * self.step(Fishing(after.last_catch)).mean

    def under_effort(self, effort: float, years_on: int, shock: Floats) -> Fishing:
        nominal = effort / self.effort_msy * self.harvest_msy * np.exp(self.catchability.sd * shock)
        depletion_msy = self.b_msy / self.capacity

        def rate_at(depletion: Floats) -> Floats:
            log_status = np.log(np.maximum(depletion, _GONE) / depletion_msy)
            return nominal * np.exp(self.catchability.log_factor(log_status, years_on))

        rate = rate_at(self.biomass / self.capacity)
        if np.any(self.catchability.power != 1):
            # Catchability follows the year's mean biomass, which in turn follows the rate.
            largest = self.largest_rate
            for _ in range(4):
                rate = rate_at(self.step(Fishing(np.minimum(rate, largest), is_rate=True)).mean)
            rate = np.minimum(rate, largest)
        return Fishing(rate, is_rate=True)

    def under_open_access(self, shock: Floats) -> Fishing:
        log_growth = self.fleet.log_growth(self.biomass) + self.fleet.sd * shock
        return Fishing(np.minimum(self.last_rate * np.exp(np.minimum(log_growth, 50)), self.largest_rate), is_rate=True)

    def fished(self, fishing: Fishing, rng: Any) -> Self:
        """Give the stocks a year on. One that cannot supply the catch gives what it has, and is gone for good."""
        step = self.step(fishing)
        asked = self.capacity * step.removal if fishing.is_rate else fishing.amount
        catch = np.where(step.collapsed, self.capacity * (step.removal + step.left), asked)
        error = self.noise.following(self.error, rng)
        biomass = self.capacity * np.maximum(step.left, 0) * np.exp(error)
        rate = step.removal / np.maximum(step.mean, _GONE)
        return replace(self, biomass=biomass, error=error, last_catch=np.maximum(catch, 0), last_rate=rate)

    def has(self, number: str) -> bool:
        return all(number in numbers_of(own) for own in self.dynamics)

    def changed(self, **numbers: float) -> Self:
        dynamics = [
            replace(own, **{name: np.full_like(own.r, value) for name, value in numbers.items()})
            for own in self.dynamics
        ]
        return replace(self, dynamics=tuple(dynamics))

    def scaled(self, factor: Floats) -> Self:
        return replace(self, biomass=self.biomass * factor)

    def without_noise(self) -> Self:
        """Give the stocks with no new process error. What persists of the last one still fades away."""
        return replace(
            self,
            noise=replace(self.noise, sd=np.zeros_like(self.noise.sd), offset=None),
            catchability=replace(self.catchability, sd=0.0),
            fleet=replace(self.fleet, sd=0.0),
        )

    def known(self) -> "Population":
        """Give every run the median MSY, harvest at MSY, shape and status, and the commonest kind of dynamics.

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
            capacity=b_msy / dynamics.depletion_msy,
            biomass=b_msy * typical(self.biomass / self.b_msy),
            error=typical(self.error),
            last_catch=typical(self.last_catch),
            last_rate=typical(self.last_rate),
            effort_msy=typical(self.effort_msy),
            **{name: _mapped(getattr(self, name), typical) for name in _PARTS},
        )

    def take(self, runs: NDArray[np.int64]) -> "Population":
        dynamics = []
        first = 0
        for own in self.dynamics:
            places = runs[(runs >= first) & (runs < first + len(own.r))] - first
            first += len(own.r)
            if len(places):
                dynamics.append(_taken(own, places))
        arrays = {name: values[runs] for name, values in _arrays(self).items()}
        parts = {name: _taken(getattr(self, name), runs) for name in _PARTS}
        return Population(tuple(dynamics), **arrays, **parts)

    @classmethod
    def joined(cls, parts: Sequence["Population"]) -> "Population":
        def end_to_end(name: str) -> Any:
            """Join the members' numbers for one part of the model. A number that a member lacks is zero there."""
            numbers = [numbers_of(getattr(part, name)) for part in parts]
            found = {
                key: np.concatenate(
                    [own.get(key, 0) + 0 * part.capacity for own, part in zip(numbers, parts, strict=True)]
                )
                for key in set().union(*numbers)
            }
            return replace(getattr(parts[0], name), **found)

        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _arrays(parts[0])
        }
        dynamics = _as_one([own for part in parts for own in part.dynamics])
        return Population(dynamics, **arrays, **{name: end_to_end(name) for name in _PARTS})


def _as_one(parts: Sequence[Dynamics]) -> tuple[Dynamics, ...]:
    """Join dynamics into one block if they differ only in their numbers, since one steps faster than several."""
    first = parts[0]
    names = numbers_of(first).keys()
    if any(type(own) is not type(first) or numbers_of(own).keys() != names for own in parts):
        return tuple(parts)
    numbers = {
        name: np.concatenate([np.broadcast_to(getattr(own, name), own.r.shape) for own in parts]) for name in names
    }
    return (replace(first, **numbers),)


def _arrays(population: Population) -> dict[str, Any]:
    return {name: value for name, value in vars(population).items() if isinstance(value, np.ndarray)}


def _mapped(part: Part, function: Callable[[Floats], Any]) -> Part:
    return replace(part, **{name: function(values) for name, values in numbers_of(part).items()})


def _taken(part: Part, places: NDArray[np.int64]) -> Part:
    return _mapped(part, lambda values: values[places] if np.ndim(values) else values)
