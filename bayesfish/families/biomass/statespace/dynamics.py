"""What any dynamics must say of one year, and the one rule by which a stock collapses.

Depletion is biomass over K, and a removal is a catch over K. ``xp`` is NumPy, PyTensor or, for single
numbers, `math`, so that the equations are written once for fitting, classical estimates and projection.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from bayesfish.families.stock import Fishing
from bayesfish.inference.posterior.parameters import Floats, Tensor, smooth_positive_part
from bayesfish.inference.posterior.recurrence import recur
from bayesfish.priors import Prior

_CROWDING_ONSET = 1.2

KINDS: dict[str, type["Dynamics"]] = {}
"""Every kind of dynamics that has been imported, by its name."""


class Step(NamedTuple):
    """One year without process error, in shares of carrying capacity.

    Attributes
    ----------
    left : array
        The depletion at its end. It is zero or less if the stock cannot supply the catch.
    mean : array
        The depletion that the fishery met, and that a catch rate sees.
    removal : array
        The catch over carrying capacity.
    """

    left: Tensor
    mean: Tensor
    removal: Tensor

    @property
    def rate(self) -> Tensor:
        """The harvest rate, which in continuous time is F."""
        return self.removal / self.mean

    @property
    def collapsed(self) -> Tensor:
        """Whether the stock could not supply the catch."""
        return self.left <= 0


class Linear(NamedTuple):
    """This holds the logs of a year's final and mean depletion, and their slopes in the log of its start."""

    end: Tensor
    end_slope: Tensor
    mean: Tensor
    mean_slope: Tensor


@dataclass(frozen=True, kw_only=True)
class Dynamics(ABC):
    """How a stock that follows a Pella-Tomlinson curve moves through a year. Subclass it for new dynamics.

    A new kind is a frozen dataclass with a `name`, `under_catch` and `under_rate`. Any further field is a positive
    parameter, whose default prior stands in `priors`. Fields are arrays or PyTensor variables, so use arithmetic,
    `abs`, and the `exp`, `expm1`, `log`, `log1p` and `sqrt` of `self.xp`. Depletion is biomass over carrying capacity.

    Parameters
    ----------
    r : array
        The intrinsic rate of growth, per year.
    shape : array
        That of the curve: 2 is Schaefer's, and 1 is Fox's.
    low_stock_limit : array, optional
        Below this depletion, production weakens in proportion. By default it never does.
    high_stock_limit : array, optional
        Above this depletion, crowding adds to the deaths. By default it never does.
    xp : module, optional
        The library that does the arithmetic. By default NumPy.
    """

    name: ClassVar[str]
    priors: ClassVar[Mapping[str, Prior]] = {}
    largest_rate: ClassVar[float] = 1.0
    """The heaviest harvest rate that has a meaning."""
    floor: ClassVar[float] = 1e-5
    """Where a likelihood holds the depletion of a collapsed stock, so that it has a logarithm."""
    mean_in_words: ClassVar[str] = "the year's mean biomass"
    """What a catch rate sees."""
    caveats: ClassVar[tuple[str, ...]] = ()
    """What a reader of a projection must be told."""

    r: Tensor
    shape: Tensor
    low_stock_limit: Tensor | None = None
    high_stock_limit: Tensor | None = None
    xp: Any = np

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls

    @abstractmethod
    def under_catch(self, log_depletion: Tensor, removal: Tensor) -> Step:
        """Move the stock through a year with a given catch.

        Parameters
        ----------
        log_depletion : array
            The log of biomass over carrying capacity, at the start of the year.
        removal : array
            The year's catch over carrying capacity.

        Returns
        -------
        Step
            The year, without process error.
        """

    @abstractmethod
    def under_rate(self, log_depletion: Tensor, rate: Tensor) -> Step:
        """Move the stock through a year at a given harvest rate.

        Parameters
        ----------
        log_depletion : array
            The log of biomass over carrying capacity, at the start of the year.
        rate : array
            The harvest rate, per year.

        Returns
        -------
        Step
            The year, without process error.
        """

    def at(self, years: Any) -> Self:
        """Select some of the years, if `r` is given for each.

        Parameters
        ----------
        years : int, slice or array
            Their places on the last axis of `r`.

        Returns
        -------
        Dynamics
            Those of these years.
        """
        length = self.r.shape[-1:] if self.xp is np else self.r.type.shape[-1:]
        return self if length in ((), (1,)) else replace(self, r=self.r[..., years])

    def step(self, log_depletion: Tensor, fishing: Fishing) -> Step:
        """Move the stock through a year, by `under_catch` or `under_rate`.

        Parameters
        ----------
        log_depletion : array
            The log of biomass over carrying capacity, at the start of the year.
        fishing : Fishing
            An `amount`, and whether it `is_rate` or a removal.

        Returns
        -------
        Step
            The year, without process error.
        """
        advance = self.under_rate if fishing.is_rate else self.under_catch
        return advance(log_depletion, fishing.amount)

    def log_median(self, step: Step) -> Tensor:
        """Give the log of next year's median depletion.

        Parameters
        ----------
        step : Step
            The year, without process error.

        Returns
        -------
        array
            Held smoothly above the log of `floor`.
        """
        return self.xp.log(self.floor + smooth_positive_part(step.left - self.floor, self.floor / 2, self.xp))

    def log_depletion_at(self, share: Tensor, log_depletion: Tensor, step: Step) -> Tensor:
        """Give the log depletion within a year. By default it lies on the line from its start to its end.

        Parameters
        ----------
        share : array
            The share of the year gone by.
        log_depletion : array
            The log of biomass over carrying capacity, at the start of the year.
        step : Step
            The year, without process error.

        Returns
        -------
        array
            The log depletion at that time.
        """
        return (1 - share) * log_depletion + share * self.log_median(step)

    def log_catch_elasticity(self, log_depletion: Tensor, step: Step) -> Tensor:
        """Give the log of d ln(catch) / d ln(rate).

        Parameters
        ----------
        log_depletion : array
            The log of biomass over carrying capacity, at the start of the year.
        step : Step
            The year, without process error.

        Returns
        -------
        array
            By default zero: the catch is in proportion to the rate.
        """
        return 0 * log_depletion

    def growth(self, log_depletion: Tensor) -> Tensor:
        """Give the surplus production for each unit of biomass.

        Parameters
        ----------
        log_depletion : array
            The log of biomass over carrying capacity.

        Returns
        -------
        array
            The rate, per year.
        """
        on_the_curve = (
            -self._effective_r(log_depletion) * self.xp.expm1(self._exponent * log_depletion) / self._exponent
        )
        return on_the_curve - self._crowding_mortality(log_depletion)

    @property
    def harvest_msy(self) -> Tensor:
        """The harvest rate that gives maximum sustainable yield."""
        return self.r / self.shape

    @property
    def depletion_msy(self) -> Tensor:
        """The biomass that gives maximum sustainable yield, over carrying capacity."""
        return self.xp.exp(-self.xp.log1p(self._exponent) / self._exponent)

    @property
    def overfishing_rate(self) -> Tensor:
        """The harvest rate above which more fishing yields less."""
        return self.harvest_msy

    def fishing_mortality(self, rate: Floats) -> Floats:
        """Convert a harvest rate to an instantaneous fishing mortality.

        Parameters
        ----------
        rate : numpy.ndarray
            The harvest rate.

        Returns
        -------
        numpy.ndarray
            Per year. By default the rate itself.
        """
        return rate

    def under_noise(self, variance: Floats | float) -> tuple[Floats, Floats]:
        """Find the best constant harvest rate under independent noise with mean one.

        To first order in the variance. These are the formulas of continuous time.

        Parameters
        ----------
        variance : float or numpy.ndarray
            That of the yearly noise.

        Returns
        -------
        rate : numpy.ndarray
            The harvest rate.
        share : numpy.ndarray
            Its mean catch, over the maximum sustainable yield without noise.
        """
        rate = self.harvest_msy - (self.shape - 1) * variance / 4
        return rate, 1 - self.shape * variance / (4 * self.harvest_msy)

    def linearised(self, start: Tensor, end: Tensor, removal: Tensor) -> "Linear":
        """Approximate a year by a line, for the sampler. A poor guess slows it, and no more.

        Parameters
        ----------
        start, end : array
            The log depletion at the start and at the end of the year.
        removal : array
            The year's catch over carrying capacity.

        Returns
        -------
        Linear
            The logs of the year's end and of its mean, and their slopes in the log of its start.
        """
        middle = (start + end) / 2
        growth = self.growth(middle)
        rate = removal * self.xp.exp(-middle)
        feedback = rate + self._exponent * growth - self.r
        gain = 1 / (1 - feedback / 2 + feedback**2 / 12)
        change = gain * (growth - rate + feedback * (start - middle))
        return Linear(start + change, 1 + gain * feedback, start + change / 2, 1 + gain * feedback / 2)

    def as_regression(self, start: Tensor, end: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Approximate a year as change = growth - removal * impact + error.

        The sampler's coordinates rest on it. A poor one makes sampling slower, and never wrong.

        Parameters
        ----------
        start, end : array
            The log depletion at the start and at the end of the year.

        Returns
        -------
        tuple of array
            The change, the growth and the impact.
        """
        kept = self.xp.exp(start - end)
        return 1 - kept, self.growth(start) * kept, self.xp.exp(-end)

    @cached_property
    def _exponent(self) -> Tensor:
        return nudged_from_zero(self.shape - 1)

    def _effective_r(self, log_depletion: Tensor) -> Tensor:
        if self.low_stock_limit is None:
            return self.r
        share = self.xp.exp(log_depletion) / self.low_stock_limit
        return self.r * (share + 1 - abs(share - 1)) / 2

    def _crowding_mortality(self, log_depletion: Tensor) -> Tensor:
        """Give the extra mortality of a stock above its high limit.

        Above K the curve pulls back only in proportion to r, which a run of good years can outdo without end.
        This rate sets in smoothly, and never takes the stock below the limit within a year.
        """
        if self.high_stock_limit is None:
            return 0.0
        gap = log_depletion - self.xp.log(self.high_stock_limit)
        excess = (gap + abs(gap)) / 2
        return excess**3 / (_CROWDING_ONSET**2 + excess**2)


def nudged_from_zero(divisor: Tensor) -> Tensor:
    """Move a divisor just off zero, which gives a formula's limit there to nine digits, with no branch."""
    return divisor + 2e-9 * (abs(divisor) < 1e-9)


def numbers_of(part: Any) -> dict[str, Tensor]:
    """Give the parameters of some dynamics or some noise, by name."""
    values = {each.name: getattr(part, each.name) for each in fields(part) if each.name != "xp"}
    return {name: value for name, value in values.items() if value is not None}


def run_forward(dynamics: Dynamics, log_first: Tensor, fishing: Fishing, errors: Tensor) -> Tensor:
    """Give the log depletion at the start of each year and after the last. Years run along every last axis."""
    numbers = numbers_of(dynamics)

    def year(log_depletion: Tensor, amount: Tensor, error: Tensor, *values: Tensor) -> list[Tensor]:
        now = replace(dynamics, **dict(zip(numbers, values, strict=True)))
        step = now.step(log_depletion, Fishing(amount, fishing.is_rate))
        return [now.log_median(step) + error]

    (states,) = recur(year, [log_first], [fishing.amount, errors, *numbers.values()], dynamics.xp)
    return states
