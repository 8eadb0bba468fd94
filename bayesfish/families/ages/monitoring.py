"""How a stock with ages would go on being surveyed."""

from dataclasses import dataclass

import numpy as np

from bayesfish.families.ages.stock import AgedStock
from bayesfish.families.monitoring import Monitoring
from bayesfish.families.stock import Stock
from bayesfish.inference.posterior.parameters import Floats


@dataclass(frozen=True)
class SurveyMonitoring(Monitoring):
    """``per_fish`` is what one fish adds to each index, by run, index and age."""

    per_fish: Floats

    @classmethod
    def of_surveys(cls, per_fish: Floats, index: Floats, **given: Floats | float) -> "SurveyMonitoring":
        return cls(**vars(Monitoring.of(np.ones(per_fish.shape[:2]), index, **given)), per_fish=per_fish)

    def expected(self, before: Stock, after: Stock, years_on: int) -> Floats:
        assert isinstance(before, AgedStock)
        schedules = before.schedules
        mortality = (schedules.natural_mortality + schedules.selectivity * after.last_rate).T[:, None]
        alive = before.numbers.T[:, None] * np.exp(-self.share[..., None] * mortality)
        # A survey that finds nothing still reports a trace.
        return self.at_b_msy * np.maximum((self.per_fish * alive).sum(axis=-1), 1e-30)
