"""All that projections, catch options, the closed loop and the extinction simulation ask of a stock."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayesfish.inference.posterior.parameters import Floats, Tensor

# Fishing at exactly the MSY rate is not overfishing, whatever the rounding.
_SLACK = 1 + 1e-6


class Fishing(NamedTuple):
    """A year's fishing is an ``amount`` to catch, or else a harvest rate.

    If an effort gave the rate, ``catchability_shock`` is the standard normal deviate of that year's catchability.
    """

    amount: Tensor
    is_rate: bool = False
    catchability_shock: Tensor = None


@dataclass(frozen=True)
class Precaution:
    """These are ICES's points for a stock with ages. ``highest_rate`` is F_p05, which caps F_MSY in its rule."""

    b_lim: Floats
    b_trigger: Floats
    highest_rate: float


class Stock(ABC):
    """This is a set of possible stocks at the start of a year. Each array has one entry for each run."""

    biomass: Floats
    """The biomass on which status is judged: the total, or that of the spawners."""
    capacity: Floats
    """That biomass in the unfished stock."""
    last_catch: Floats
    last_rate: Floats
    effort_msy: Floats
    precaution: Precaution | None = None

    @property
    @abstractmethod
    def b_msy(self) -> Floats: ...

    @property
    @abstractmethod
    def harvest_msy(self) -> Floats: ...

    @property
    @abstractmethod
    def msy(self) -> Floats: ...

    @property
    @abstractmethod
    def largest_rate(self) -> float:
        """The heaviest harvest rate that has a meaning."""

    @abstractmethod
    def catch_at(self, rate: Floats | float) -> Floats:
        """Give what this harvest rate would catch in the coming year."""

    @abstractmethod
    def fished(self, fishing: Fishing, rng: Any) -> Self:
        """Give the stocks a year on. One that cannot supply the catch gives what it can."""

    @abstractmethod
    def under_effort(self, effort: float, years_on: int, shock: Floats) -> Fishing:
        """Give the harvest rate of this effort, so many years after the last catch. `shock` is standard normal."""

    @abstractmethod
    def take(self, runs: NDArray[np.int64]) -> "Stock":
        """Select these runs, which must be in order."""

    @abstractmethod
    def without_noise(self) -> Self: ...

    @abstractmethod
    def known(self) -> "Stock":
        """Make every run the typical one, which leaves only the noise of the future."""

    @abstractmethod
    def scaled(self, factor: Floats) -> Self:
        """Multiply the abundance, and leave the reference points as they are."""

    @classmethod
    def joined(cls, parts: Sequence[Any]) -> "Stock":
        """Put the runs of an ensemble's members end to end."""
        (only,) = parts
        return only

    @property
    def overfishing_rate(self) -> Floats:
        return self.harvest_msy

    @property
    def caveats(self) -> list[str]:
        """What a reader of a projection must be told."""
        return []

    def overfishing(self, fishing: Fishing) -> NDArray[np.bool_]:
        rate = self.overfishing_rate
        if fishing.is_rate:
            return (fishing.amount > rate * _SLACK) & (self.biomass > 0)
        is_possible = np.isfinite(rate)  # With a large refuge, no rate is too high.
        return is_possible & (fishing.amount > self.catch_at(np.where(is_possible, rate, 0)) * _SLACK)

    def present_fishing(self) -> Fishing:
        """Give the harvest rate of the year before."""
        return Fishing(np.minimum(self.last_rate, self.largest_rate), is_rate=True)

    def mean_biomass(self, after: Self) -> Floats:
        """Give the mean biomass during the year that leads to `after`."""
        return (self.biomass + after.biomass) / 2

    # What only some stocks have.

    @property
    def has_fleet(self) -> bool:
        """Whether the stock has a fleet, whose effort moves by itself."""
        return False

    def under_open_access(self, shock: Floats) -> Fishing:
        """Give the harvest rate that the fleet comes to by itself."""
        raise NotImplementedError("This stock has no fleet.")

    def has(self, number: str) -> bool:
        """Tell whether the dynamics have such a number, which `changed` can set."""
        return False

    def changed(self, **numbers: float) -> Self:
        """Set these numbers of the dynamics in every run."""
        return self
