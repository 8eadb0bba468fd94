"""What each number that a user types means, and the objection to one that cannot mean that.

The command line refuses on an objection. Python and model files only warn, and so can state any number.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final

from bayesfish.support.text import digits

_UNIT_FACTORS = (1e3, 1e-3, 1e6, 1e-6)
# Of the largest catch.
_TINY = 0.05
_FAR_ABOVE = 2.0


@dataclass(frozen=True)
class Ratio:
    """A ratio is a number with no unit, or a yearly rate. Beyond its bounds, per cent has been confused with shares."""

    words: str
    most: float
    least: float = -math.inf


@dataclass(frozen=True)
class Amount:
    """An amount is in the unit of the catch. Its numbers here are multiples of the largest catch."""

    least: float
    usual: float
    most: float


_OF_K = Ratio("a share of K", 2)
_OF_B_MSY = Ratio("a multiple of B_MSY", 5)
_OF_F_MSY = Ratio("a multiple of F_MSY", 10)
_RATE = Ratio("a rate per year", 3)
_LOG_SD = Ratio("a standard deviation on the log scale", 3)
_FACTOR = Ratio("a factor on the advice", 5)
_SHARE = Ratio("a share", 1)

OF_PRIORS: Final[Mapping[str, Ratio | Amount]] = {
    "depletion": _OF_K,
    "initial_depletion": _OF_K,
    "b_over_b_msy": _OF_B_MSY,
    "harvest_over_harvest_msy": _OF_F_MSY,
    "fishing_level": _OF_F_MSY,
    "b_msy_over_k": _SHARE,
    "r": _RATE,
    "harvest_msy": _RATE,
    "msy_over_k": _RATE,
    "initial_fishing_mortality": _RATE,
    "natural_mortality": Ratio("a rate per year", 8),
    "catchability_creep": Ratio("a share per year", 0.5),
    "process_sd": _LOG_SD,
    "observation_sd": _LOG_SD,
    "catch_sd": _LOG_SD,
    "fishing_sd": _LOG_SD,
    "msy": Amount(0.01, 0.7, 200),
    "K": Amount(0.1, 8, 1000),
}
OF_RULES: Final[Mapping[str, Ratio]] = {
    "target": Ratio("a multiple of F_MSY", 5),
    "trigger": _OF_B_MSY,
    "limit": _OF_B_MSY,
    "percentile": Ratio("a percentile", math.inf, least=1),
    "multiplier": _FACTOR,
    "buffer": _FACTOR,
}
OF_OPTIONS: Final[Mapping[str, Ratio | Amount]] = {
    "catch": Amount(0, 1, 100),
    "interim_catch": Amount(0, 1, 20),
    "last_advice": Amount(0.002, 1, 20),
    "discard_rate": _SHARE,
    "discard_survival": _SHARE,
    "msy_share": Ratio("a multiple of MSY", 10),
    "harvest_rate": _RATE,
    "max_change": Ratio("a share", 5),
    "extinction": Ratio("a share of K", 1),
    "max_risk": Ratio("a probability", 1),
    "implementation_sd": _LOG_SD,
    "estimation_sd": _LOG_SD,
}


def objection(
    meaning: Ratio | Amount | None, typed: Sequence[float], judged: float, largest_catch: float | None = None
) -> str | None:
    """Say why the `typed` numbers are not to be believed, and their likely intent. `judged` stands for them all."""
    if isinstance(meaning, Ratio):
        return _to_ratio(meaning, typed, judged)
    if meaning is None or largest_catch is None or meaning.least <= judged / largest_catch <= meaning.most:
        return None
    side = "above" if judged > largest_catch else "below"
    factor = min(_UNIT_FACTORS, key=lambda each: abs(math.log(each * max(judged, 1e-300) / largest_catch)))
    return (
        f"this is far {side} the largest catch, {digits(largest_catch)}, and must be in the same unit. "
        f"Did you mean {_as_typed(typed, factor)}?"
    )


def _to_ratio(meaning: Ratio, typed: Sequence[float], judged: float) -> str | None:
    if meaning.least <= judged <= meaning.most:
        return None
    factor = 0.01 if judged > meaning.most else 100
    cause = f"{_as_typed(typed, 1)} is too {'large' if factor < 1 else 'small'} for {meaning.words}."
    if meaning.least <= judged * factor <= meaning.most:
        return f"{cause} Did you mean {_as_typed(typed, factor)}?"
    return f"{cause} Give a number up to {meaning.most:g}." if factor < 1 else cause


def as_one_number(meaning: Ratio | Amount | None, typed: Sequence[float], largest_catch: float | None) -> int | None:
    """Join two typed numbers as if their comma marked thousands, where that suits the catches better."""
    if not isinstance(meaning, Amount) or largest_catch is None:
        return None
    usual = meaning.usual * largest_catch
    for thousands, rest in pairwise(typed):
        is_written_so = thousands in range(1, 1000) and rest in range(100, 1000)
        joined = int(1000 * thousands + rest)
        if is_written_so and thousands < _TINY * usual and joined < 10 * usual:
            return joined
    return None


def warning_on_advice(catch: float, largest_catch: float) -> str | None:
    if not catch > _FAR_ABOVE * largest_catch:
        return None
    return (
        f"A catch of {digits(catch)} is {catch / largest_catch:.1f} times the largest ever taken, so the data cannot "
        "show that the stock would bear it. Check the rule, the priors and their units."
    )


def _as_typed(numbers: Sequence[float], factor: float) -> str:
    return ",".join(f"{each * factor:.10g}" for each in numbers)
