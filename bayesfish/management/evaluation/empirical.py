"""ICES's rules that need only an index. Arrays are by replicate, and an index has its years along the last axis."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.arguments import check_number

_TRIGGER = 1.4
_BUFFER_YEARS = 3


@dataclass(frozen=True)
class Reference:
    """This holds what a rule freezes when first used: the lowest index, and a harvest rate as catch over index."""

    lowest_index: float
    harvest: float


@dataclass(frozen=True, kw_only=True)
class Empirical(ABC):
    multiplier: float = 0.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                check_number(f"the rule's {name}", value, at_least=0)

    @abstractmethod
    def advice(self, last: Floats, index: Floats, reference: Reference, decision: int, interval: int) -> Floats:
        """Give the advised catch. `last` is the last advice, and `decision` counts the earlier ones."""


@dataclass(frozen=True, kw_only=True)
class TwoOverThree(Empirical):
    """The two-over-three rule scales the last advice by the trend of the index.

    ``buffer``, usually 0.8 if it is used, follows the limits on change, and comes at most once in three years.
    """

    multiplier: float = 1.0
    buffer: float = 1.0

    def advice(self, last: Floats, index: Floats, reference: Reference, decision: int, interval: int) -> Floats:
        is_due = decision % -(-_BUFFER_YEARS // interval) == 0
        return last * np.clip(self.multiplier * trend(index), 0.8, 1.2) * (self.buffer if is_due else 1)


@dataclass(frozen=True, kw_only=True)
class Safeguarded(Empirical):
    """A safeguarded rule cuts its advice when the index is below a trigger.

    ``trigger`` is a value of the index, in place of 1.4 times its lowest.
    """

    trigger: float | None = None

    def safeguarded(self, advice: Floats, last: Floats, index: Floats, reference: Reference) -> Floats:
        """Limit the change in the advice. Below the trigger, cut it in proportion instead."""
        trigger = _TRIGGER * reference.lowest_index if self.trigger is None else self.trigger
        safeguard = index[..., -1] / np.maximum(trigger, index[..., -1])
        return np.where(safeguard < 1, advice * safeguard, np.clip(advice, 0.7 * last, 1.2 * last))


@dataclass(frozen=True, kw_only=True)
class Rb(Safeguarded):
    def advice(self, last: Floats, index: Floats, reference: Reference, decision: int, interval: int) -> Floats:
        return self.safeguarded(last * trend(index) * self.multiplier, last, index, reference)


@dataclass(frozen=True, kw_only=True)
class Chr(Safeguarded):
    """The chr rule keeps a constant harvest rate. ``harvest`` is a target catch over index, in place of the past's."""

    harvest: float | None = None

    def advice(self, last: Floats, index: Floats, reference: Reference, decision: int, interval: int) -> Floats:
        harvest = reference.harvest if self.harvest is None else self.harvest
        return self.safeguarded(index[..., -1] * harvest * self.multiplier, last, index, reference)


EMPIRICAL = {"two_over_three": TwoOverThree, "rb": Rb, "chr": Chr}


def trend(index: Floats) -> Floats:
    """Give the mean of an index's last two values over that of the three before."""
    return index[..., -2:].mean(axis=-1) / index[..., -5:-2].mean(axis=-1)
