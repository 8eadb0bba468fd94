"""How the stocks of a population would go on being observed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.stock import Stock
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM
from bayesfish.inference.posterior.parameters import Floats

_LAPSED_AFTER = 3


@dataclass(frozen=True)
class Monitoring:
    """This says how a stock's indices will be observed.

    Each array is by run and index, but ``catch_sd``, which has one column.
    An index is ``at_b_msy`` times (B / B_MSY)^``power``, with ``creep`` and an error of median one. It sees the year's
    mean biomass if ``sees_mean`` is 1, and else the biomass when this ``share`` of the year has gone by.
    ``last_error`` is in sds. ``at_b_msy`` is NaN for an index that is no longer taken.
    """

    at_b_msy: Floats
    sd: Floats
    sees_mean: Floats
    share: Floats
    power: Floats
    creep: Floats
    persistence: Floats
    last_error: Floats
    heavy_tailed: Floats
    catch_sd: Floats

    @classmethod
    def of(cls, at_b_msy: Floats, index: Floats, **given: Floats | float) -> "Monitoring":
        """Make a monitoring in which what is not given is zero, and the power one. `index` is the data's, by year."""
        last_years = np.where(np.isfinite(index), np.arange(len(index))[:, None], 0).max(axis=0)
        lapsed = last_years <= last_years.max(initial=0) - _LAPSED_AFTER
        numbers = {each.name: 0.0 for each in fields(cls)} | {"power": 1.0} | given
        arrays = {name: value + np.zeros_like(at_b_msy) for name, value in numbers.items()}
        return cls(**arrays | {"at_b_msy": np.where(lapsed, np.nan, at_b_msy), "catch_sd": arrays["catch_sd"][:, :1]})

    @classmethod
    def joined(cls, parts: Sequence["Monitoring"]) -> "Monitoring":
        return type(parts[0])(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))

    def take(self, runs: NDArray[np.int64]) -> "Monitoring":
        return type(self)(*(values[runs] for values in vars(self).values()))

    def errors_after(self, previous: Floats, shocks: Floats, spread: Floats) -> Floats:
        """Give the next year's index errors, in sds.

        The `shocks` are standard normal, and `spread` is chi-squared with the heavy tails' freedom.
        """
        shocks = shocks * np.where(self.heavy_tailed, np.sqrt(HEAVY_TAIL_FREEDOM / spread), 1)
        return ar1.following(previous, self.persistence, shocks)

    def seen(self, before: Stock, after: Stock, years_on: int, errors: Floats) -> Floats:
        """Give the indices of the year between two states of the stocks. The `errors` are in sds."""
        return self.expected(before, after, years_on) * np.exp(self.sd * errors)

    def length_sample(self, before: Stock, after: Stock, rng: Any) -> Floats:
        """Give by run the fish in each length class of a sample of that year's catch."""
        raise NotImplementedError("This stock has no lengths.")

    def expected(self, before: Stock, after: Stock, years_on: int) -> Floats:
        biomasses = before.biomass, before.mean_biomass(after), after.biomass
        start, mean, end = (np.maximum(each / before.b_msy, 1e-6)[:, None] for each in biomasses)
        status = np.where(self.sees_mean, mean, start * (end / start) ** self.share)
        return self.at_b_msy * status**self.power * (1 + self.creep) ** years_on
