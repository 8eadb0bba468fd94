"""The times at which a model needs its productivity and its catchability, and the covariate at those times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.fishery import FisheryData
from bayesfish.data.parsing import headers
from bayesfish.errors import InputError
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.text import listed

_LONGEST_REACH = 1.0


@dataclass(frozen=True, eq=False)
class Timeline:
    """``times`` are ``step`` years apart. Each observation has its time, and the name of its index or else ""."""

    data: FisheryData
    times: Floats
    step: float
    observed_at: Floats
    indices: NDArray[np.str_]

    @cached_property
    def covariate(self) -> Floats:
        """The covariate at the ``times``, on lines between its values, each at the middle of its interval or year."""
        names = self.data.covariate_names
        if not names:
            raise InputError(f"the table has no covariate. Name its column with {headers.how_to_declare('covariate')}.")
        if len(names) > 1:
            raise InputError(f"productivity can follow one covariate, and the table has {listed(names)}. Keep one.")
        rows = self.data.to_records().query("kind == 'covariate'").sort_values("time")
        times = (rows["time"] + rows["length"].fillna(1) / 2).to_numpy()
        years = self.data.catch_years
        if times[0] > years[0] + _LONGEST_REACH or times[-1] < years[-1] + 1 - _LONGEST_REACH:
            raise InputError(f"{names[0]} must have values in {years[0]} and in {years[-1]}. Give them.")
        if np.ptp(rows["value"]) == 0:
            raise InputError(f"{names[0]} never changes, so its effect cannot be estimated. Leave it out.")
        return np.interp(self.times, times, rows["value"])

    @property
    def covariate_sd(self) -> float:
        return float(self.covariate.std())

    @property
    def covariate_origin(self) -> float:
        """The covariate's value of no effect: zero if it is an anomaly, and otherwise its mean."""
        return 0.0 if self.covariate.min() <= 0 <= self.covariate.max() else float(self.covariate.mean())
