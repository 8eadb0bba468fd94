"""ICES's rules that need no model. They serve real data and the closed loop alike, so their arrays are by replicate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bayesfish.errors import InputError
from bayesfish.families.lengths import indicators
from bayesfish.families.lengths.life_history import check_unit
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.empirical.past import Evidence, Past, Reference
from bayesfish.support.arguments import check_number
from bayesfish.support.text import year_list

SLOW_GROWTH, FASTEST_FOR_RFB, FASTEST_FOR_CHR = 0.2, 0.32, 0.45
_TRIGGER_FACTOR = 1.4
_BUFFER_YEARS = 3
_MAY_BE_ZERO = ("multiplier", "buffer", "trigger", "harvest")
_WHOLE = ("loss_year", "index_years", "first_year", "last_year")

Steps = dict[str, Floats]
"""Each step of a calculation in order, down to the ``advice``."""


@dataclass(frozen=True, kw_only=True)
class Empirical(ABC):
    usual_interval: ClassVar[int] = 2

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                check_number(f"the rule's {name}", value, at_least=0, above=None if name in _MAY_BE_ZERO else 0)
                if name in _WHOLE and value % 1:
                    raise InputError(f"the rule's {name} must be a whole number, not {value:g}.")

    def reference(self, past: Past) -> Reference:
        return Reference()

    @abstractmethod
    def steps(self, evidence: Evidence, reference: Reference) -> Steps: ...

    def _refuse_both(self, given: str, *needless: str) -> None:
        for name in needless:
            if getattr(self, given) is not None and getattr(self, name) is not None:
                raise InputError(f"with {given} given, {name} has no use. Keep one.")


def _trend(evidence: Evidence) -> Steps:
    recent, earlier = evidence.mean_index(1, 0), evidence.mean_index(4, 2)
    return {"index_a": recent, "index_b": earlier, "r": recent / earlier}


def _limited(wanted: Floats, last: Floats, shares: tuple[float, float], applies: Floats | bool = True) -> Steps:
    advice = np.where(applies, np.clip(wanted, shares[0] * last, shares[1] * last), wanted)
    return {"advice_before_limit": wanted, "limit_applied": 1.0 * (advice != wanted), "advice": advice}


@dataclass(frozen=True, kw_only=True)
class TwoOverThree(Empirical):
    """The two-over-three rule scales the last advice by the trend of the index.

    ``buffer``, usually 0.8 if it is used, follows the limits on change, and comes at most once in three years.
    """

    multiplier: float = 1.0
    buffer: float = 1.0

    def steps(self, evidence: Evidence, reference: Reference) -> Steps:
        steps, last = _trend(evidence), evidence.last_advice
        steps |= {"m": self.multiplier + 0 * last} | _limited(last * steps["r"] * self.multiplier, last, (0.8, 1.2))
        is_due = evidence.years_on // evidence.interval % -(-_BUFFER_YEARS // evidence.interval) == 0
        limited, buffer = steps.pop("advice"), (self.buffer if is_due else 1) + 0 * last
        return steps | {"buffer": buffer, "advice": buffer * limited}


@dataclass(frozen=True, kw_only=True)
class Safeguarded(Empirical):
    """A safeguarded rule limits the change in its advice. Below a trigger, it cuts it in proportion instead.

    The ``trigger`` is a value of the index: by default ``trigger_factor``, 1.4, times that of ``loss_year``, its
    lowest. The latest index is the mean of ``index_years``.
    """

    multiplier: float | None = 0.5
    trigger: float | None = None
    trigger_factor: float | None = None
    loss_year: float | None = None
    index_years: float = 1

    def reference(self, past: Past) -> Reference:
        self._refuse_both("trigger", "trigger_factor", "loss_year")
        multiplier = np.nan if self.multiplier is None else self.multiplier
        if self.trigger is not None:
            return Reference(trigger=self.trigger, multiplier=multiplier)
        values = past.index.dropna()
        year = int(self.loss_year or values.idxmin())
        if year not in values.index:
            raise InputError(f"the index has no value in {year}. Choose a loss_year from {year_list(values.index)}.")
        trigger = (self.trigger_factor or _TRIGGER_FACTOR) * values[year]
        return Reference(values[year], year, trigger, multiplier=multiplier)

    def _safeguarded(self, wanted: Floats, evidence: Evidence, reference: Reference) -> Steps:
        index = evidence.latest_index(int(self.index_years))
        safeguard = index / np.maximum(reference.trigger, index)
        steps = {"index": index, "b": safeguard, "m": reference.multiplier + 0 * index}
        wanted = wanted * safeguard * reference.multiplier
        return steps | _limited(wanted, evidence.last_advice, (0.7, 1.2), safeguard == 1)


@dataclass(frozen=True, kw_only=True)
class Rb(Safeguarded):
    def steps(self, evidence: Evidence, reference: Reference) -> Steps:
        steps = _trend(evidence)
        return steps | self._safeguarded(evidence.last_advice * steps["r"], evidence, reference)


@dataclass(frozen=True, kw_only=True)
class OnLengths(Safeguarded):
    """``lc`` is the length at first capture, and ``l_f_equals_m`` the mean length above it that F = M would leave."""

    lc: float | None = None
    l_f_equals_m: float | None = None

    def _with_lengths(self, reference: Reference, past: Past, rule: str) -> Reference:
        """Lc is that of the last five years together. The reference length takes the mean of each year's own."""
        data = past.known_lengths(rule)
        recent = data.counts[-indicators.POOLED_YEARS :]
        lc = self.lc or float(indicators.length_at_first_capture(data.lengths, recent.sum(axis=0)))
        mean_length = past.mean_lengths(lc).median()
        if not lc > mean_length / 5:
            raise InputError(f"Lc is {lc:g}, where the fish average {mean_length:.3g}. Give it in their unit.")
        if self.l_f_equals_m is not None:
            if not lc < self.l_f_equals_m < 3 * mean_length:
                raise InputError(f"l_f_equals_m must be above Lc, {lc:g}, and in the unit of the lengths.")
            return replace(reference, lc=lc, l_f_equals_m=self.l_f_equals_m)
        if "L_inf" not in past.life_history:
            raise InputError(f"the rule {rule} needs L_inf. Give it as --prior L_inf=58.5 (priors= in Python).")
        l_inf = past.life_history["L_inf"]
        check_unit(l_inf, data)
        mean_lc = self.lc or float(indicators.length_at_first_capture(data.lengths, recent).mean())
        m_over_k = past.life_history.get("m_over_k", indicators.USUAL_M_OVER_K)
        length = float(indicators.length_at_f_equal_m(mean_lc, l_inf, m_over_k))
        return replace(reference, lc=lc, mean_lc=mean_lc, l_f_equals_m=length)


@dataclass(frozen=True, kw_only=True)
class Rfb(OnLengths):
    """The rfb rule adds the mean length to rb. Its multiplier follows from the speed of growth."""

    multiplier: float | None = None

    def reference(self, past: Past) -> Reference:
        reference = self._with_lengths(super().reference(past), past, "rfb")
        if self.multiplier is not None:
            return reference
        k = past.life_history.get("k", SLOW_GROWTH)
        if k >= FASTEST_FOR_RFB:
            raise InputError(f"rfb is for fish whose k is under {FASTEST_FOR_RFB}, and this one's is {k:.3g}. Use chr.")
        return replace(reference, multiplier=0.95 if k < SLOW_GROWTH else 0.9)

    def steps(self, evidence: Evidence, reference: Reference) -> Steps:
        assert evidence.mean_length is not None
        steps = _trend(evidence) | {"lmean": evidence.mean_length, "f": evidence.mean_length / reference.l_f_equals_m}
        return steps | self._safeguarded(evidence.last_advice * steps["r"] * steps["f"], evidence, reference)


@dataclass(frozen=True, kw_only=True)
class Chr(OnLengths):
    """The chr rule keeps a constant harvest rate, which is a catch over the index.

    That ``harvest`` is by default ``harvest_factor`` times its mean in the years whose fish were long enough, or in
    those from ``first_year`` to ``last_year``.
    """

    usual_interval = 1
    harvest: float | None = None
    harvest_factor: float | None = None
    first_year: float | None = None
    last_year: float | None = None

    def reference(self, past: Past) -> Reference:
        self._refuse_both("harvest", "harvest_factor", "first_year", "last_year", "lc", "l_f_equals_m")
        reference = super().reference(past)
        if self.harvest is not None:
            return replace(reference, harvest=self.harvest)
        rates = (past.catch / past.index).dropna()
        if self.first_year or self.last_year:
            for name in ("first_year", "last_year"):
                self._refuse_both(name, "lc", "l_f_equals_m")
            rates = rates.loc[self.first_year : self.last_year]
            lack = "none of those years has both a catch and an index"
        elif past.lengths is None and past.pressure is not None and not (self.lc or self.l_f_equals_m):
            # A closed loop with no lengths takes the years without overfishing; or, if there were none, the lightest.
            is_sound = past.pressure.reindex(rates.index) <= 1
            rates = rates[is_sound] if is_sound.any() else rates.nsmallest(1)
            lack = "no year has both a catch and an index"
        else:
            reference = self._with_lengths(reference, past, "chr")
            means = past.mean_lengths(reference.lc)
            rates = rates[rates.index.isin(means.index[means >= reference.l_f_equals_m])]
            lack = f"in no year with a catch and an index did the mean length reach {reference.l_f_equals_m:.4g}"
        if rates.empty:
            raise InputError(f"chr has no target, since {lack}. Give one as chr:harvest=H, or use another rule.")
        harvest = (self.harvest_factor or 1) * float(rates.mean())
        return replace(reference, harvest=harvest, target_years=tuple(rates.index))

    def steps(self, evidence: Evidence, reference: Reference) -> Steps:
        return self._safeguarded(evidence.latest_index(int(self.index_years)) * reference.harvest, evidence, reference)


EMPIRICAL = {"two_over_three": TwoOverThree, "rb": Rb, "rfb": Rfb, "chr": Chr}
