"""How much of a stock a unit of effort takes, where that is not a constant."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Tensor


@dataclass(frozen=True)
class Catchability:
    """Catchability changes relative to q, which is its value at B_MSY in the last year of the catches.

    Attributes
    ----------
    power : a catch rate is in proportion to this power of biomass. Under 1 it is hyperstable.
    creep : the share by which fishing power grows in a year.
    sd : of the log of a random yearly factor, whose median is one.
    log_level : the log of a further factor.
    """

    power: Tensor = 1.0
    creep: Tensor = 0.0
    sd: Tensor = 0.0
    log_level: Tensor = 0.0

    def log_factor(self, log_b_over_b_msy: Tensor, years_on: Tensor, xp: Any = np) -> Tensor:
        """Give the log factor on q, without its random part. `years_on` counts from the last year of the catches."""
        return self.log_level + (self.power - 1) * log_b_over_b_msy + years_on * xp.log1p(self.creep)
