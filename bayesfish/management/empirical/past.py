"""The real data from which a rule takes its reference points, and what it then freezes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError
from bayesfish.families.lengths import indicators
from bayesfish.inference.posterior.parameters import Floats


@dataclass(frozen=True)
class Past:
    """``catch`` and ``index`` are by year, with NaN for a gap. The index runs to the last catch, or a year beyond.

    ``life_history`` has any of L_inf, k and m_over_k. In a closed loop, ``pressure`` is the true F/F_MSY by year.
    """

    catch: pd.Series
    index: pd.Series
    lengths: LengthData | None = None
    life_history: Mapping[str, float] = field(default_factory=dict)
    pressure: pd.Series | None = None

    @staticmethod
    def series_of(data: FisheryData, place: int) -> tuple[pd.Series, pd.Series]:
        index = pd.Series(data.index[:, place], data.years)
        is_ahead = np.isfinite(index.iloc[-1])
        return pd.Series(data.catch, data.catch_years), index if is_ahead else index.iloc[: len(data.catch)]

    def known_lengths(self, rule: str) -> LengthData:
        if self.lengths is None:
            raise InputError(f"the rule {rule} needs lengths, from --lengths or a fit to them. Without them, use rb.")
        return self.lengths

    def mean_lengths(self, lc: float) -> pd.Series:
        """Give by year the mean length from Lc upward, without the years that have no such fish."""
        assert self.lengths is not None
        means = pd.Series(indicators.mean_length(self.lengths.lengths, self.lengths.counts, lc), self.lengths.years)
        if means.isna().all():
            raise InputError(f"no fish is as long as Lc, {lc:g}. Give it in the unit of the lengths.")
        return means.dropna()


@dataclass(frozen=True)
class Reference:
    """This holds what a rule freezes when first used. What it has no use for is NaN.

    The mean length starts from ``lc``, and ``mean_lc`` is the one behind ``l_f_equals_m``.
    """

    lowest_index: float = np.nan
    loss_year: float = np.nan
    trigger: float = np.nan
    lc: float = np.nan
    mean_lc: float = np.nan
    l_f_equals_m: float = np.nan
    harvest: float = np.nan
    target_years: tuple[int, ...] = ()
    multiplier: float = np.nan


@dataclass(frozen=True)
class Evidence:
    """This is what a rule sees, by replicate. The index has consecutive years on its last axis, with NaN for a gap.

    ``years_on`` counts from the rule's first advice, which holds for ``interval`` years.
    """

    last_advice: Floats
    index: Floats
    mean_length: Floats | None = None
    years_on: int = 0
    interval: int = 2

    def mean_index(self, first: int, last: int) -> Floats:
        """Average what the index has from `first` to `last` years before its latest. Nothing is interpolated."""
        window = self.index[..., ::-1][..., last : first + 1]
        if not np.isfinite(window).any(axis=-1).all():
            years = f"its last {first + 1} years" if last == 0 else f"the {first - last + 1} years before its last two"
            raise InputError(f"the index has no value in {years}, so the rule can give no advice.")
        return np.nanmean(window, axis=-1)

    def latest_index(self, years: int) -> Floats:
        """Give the mean of the last years. If the very last survey was missed, the one before is the latest."""
        was_missed = years == 1 and np.isnan(self.index[..., -1]).all()
        return self.mean_index(years - 1 + int(was_missed), 0)
