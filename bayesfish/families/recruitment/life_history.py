"""Weight, fecundity, mortality and catchability at age, and what one recruit amounts to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.arguments import call_with, check_count, check_number

MAX_AGES = 200


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """Weight, fecundity, mortality and catchability at each age, from recruitment on. There is no plus group.

    Parameters
    ----------
    weight : list of float
        That of one fish, in the unit in which the catch should come out. At most 200 ages.
    fecundity : list of float
        What one fish adds to the spawners at the start of a year, maturity included.
    natural_mortality : float or list of float
        Per year; one number, or one for each age.
    catchability : float or list of float
        Fishing mortality per unit of effort; one number, or one for each age.
    recruitment_age : int, default 1
        The years from spawning until a recruit enters the first of these ages.
    """

    weight: Sequence[float]
    fecundity: Sequence[float]
    natural_mortality: float | Sequence[float]
    catchability: float | Sequence[float]
    recruitment_age: int = 1

    def __post_init__(self) -> None:
        if not _is_list(self.weight) or not 1 <= len(self.weight) <= MAX_AGES:
            raise InputError(f"weight must be a list with one number for each of 1 to {MAX_AGES} ages.")
        ages = len(self.weight)
        for name in ("weight", "fecundity", "natural_mortality", "catchability"):
            given = getattr(self, name)
            if name != "fecundity" and not _is_list(given):
                given = [given] * ages
            if not _is_list(given) or len(given) != ages:
                found = f"{len(given)} values" if _is_list(given) else "one value"
                raise InputError(f"{name} has {found} but weight has {ages}. Give one for each age.")
            largest = 20 if name == "natural_mortality" else 1e30
            vars(self)[name] = tuple(check_number(name, each, at_least=0, at_most=largest) for each in given)
        vars(self)["recruitment_age"] = check_count("recruitment_age", self.recruitment_age, 1, 100)
        if not any(self.fecundity):
            raise InputError("fecundity is zero at every age, so the stock cannot reproduce. Check it.")
        if not np.dot(self.weight, self.catchability):
            raise InputError("no age has both a weight and a catchability, so nothing can be caught. Check them.")

    @classmethod
    def of(cls, given: Any) -> "LifeHistory":
        """Take a life history as it is, or make one from its keys.

        Parameters
        ----------
        given : LifeHistory or dict
            Such as the table of a TOML file.

        Returns
        -------
        LifeHistory
            The checked life history.
        """
        if isinstance(given, Mapping):
            return call_with(cls, given)
        if not isinstance(given, cls):
            raise InputError(f"life_history must be a LifeHistory or a table of its keys, not {given!r}.")
        return given

    def to_dict(self) -> dict[str, Any]:
        """Give the life history as plain values.

        Returns
        -------
        dict
            The arguments that make it.
        """
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def exploited_weight(self) -> Floats:
        """The weight at each age, and zero at those that cannot be caught."""
        return np.where(np.greater(self.catchability, 0), self.weight, 0.0)

    @property
    def heaviest_effort(self) -> float:
        """An effort that is enough to catch all of every age that can be caught."""
        return 20 / float(np.min(self.catchability, where=np.greater(self.catchability, 0), initial=np.inf))

    def _fate(self, effort: Floats | float) -> tuple[Floats, Floats]:
        """Give the shares that survive and that are caught at each effort, with ages on the last axis."""
        return fate(np.array(self.natural_mortality), np.multiply.outer(effort, self.catchability))

    def numbers_per_recruit(self, effort: Floats | float) -> Floats:
        """Give the share of a year class that is alive at the start of each age.

        Parameters
        ----------
        effort : float or numpy.ndarray
            The constant effort, in the unit of `catchability`.

        Returns
        -------
        numpy.ndarray
            With the ages on the last axis.
        """
        survival = self._fate(effort)[0]
        return np.cumprod(np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1), axis=-1)

    def spawners_per_recruit(self, effort: Floats | float) -> Floats:
        """Give what one recruit adds to the spawners over its life.

        Parameters
        ----------
        effort : float or numpy.ndarray
            The constant effort, in the unit of `catchability`.

        Returns
        -------
        numpy.ndarray
            A value for each effort, in the unit of `fecundity`.
        """
        return self.numbers_per_recruit(effort) @ np.array(self.fecundity)

    @cached_property
    def by_effort(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Effort, from none to the heaviest worth considering, with spawners, yield and biomass per recruit."""
        effort = np.append(0, np.geomspace(1e-5 / np.max(self.catchability), self.heaviest_effort, 12_000))
        numbers = self.numbers_per_recruit(effort)
        caught = (numbers * self._fate(effort)[1]) @ np.array(self.weight)
        return effort, numbers @ np.array(self.fecundity), caught, numbers @ self.exploited_weight


def fate(natural_mortality: Floats, fishing_mortality: Floats) -> tuple[Floats, Floats]:
    """Give the share that survives a year, and by Baranov's equation the share that is caught."""
    total = np.maximum(natural_mortality + fishing_mortality, 1e-300)
    survival = np.exp(-np.minimum(total, 100))  # Stays clear of the subnormal numbers, which are very slow.
    return survival, (1 - survival) * fishing_mortality / total


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (hasattr(value, "ndim") and value.ndim == 1)
