"""The length samples as both models see them: in classes of a useful width, with a Dirichlet-multinomial likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayesfish.data.lengths import LengthData, divided, length_at
from bayesfish.errors import InputError
from bayesfish.inference.posterior.arrays import add_at
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values, rounded

MOST_FISH = 200.0
"""Fish of one haul are alike in length, so no year's sample is worth more independent fish than this."""
# The lasting departures of the log catch at length from the model's curve: their sd, and correlation between classes.
DEPARTURE_SD, DEPARTURE_CORRELATION = 0.1, 0.7
_FURTHEST_SCORE = 2.5
_TAIL = 0.005
_CLASSES_TO_THE_LARGEST = 30
_CELLS_TO_L_INF = 14
_LEAST_CLASSES = 4
_LEAST_SHARE = 1e-5
# Beyond this concentration nothing changes but the rounding errors of the log-gammas, in which a sampler can stick.
_MULTINOMIAL = 1e7


@dataclass(frozen=True)
class Samples:
    """The first and the last class are open, and hold the tails. All lengths here are over the ``scale``."""

    data: LengthData

    @cached_property
    def scale(self) -> float:
        return length_at(0.5, self.data)

    @cached_property
    def _cuts(self) -> list[int]:
        """The places among the data's edges of the limits between classes."""
        data = self.data
        least, most = length_at(_TAIL, data), length_at(1 - _TAIL, data)
        narrowest = length_at(0.99, data) / _CLASSES_TO_THE_LARGEST
        first = max(int(np.searchsorted(data.edges, least, side="right")) - 1, int(data.edges[0] == 0))
        cuts = [first]
        for place in range(first + 1, len(data.edges) - data.plus_bin):
            if data.edges[cuts[-1]] < most and data.edges[place] - data.edges[cuts[-1]] >= narrowest:
                cuts.append(place)
        if len(cuts) < _LEAST_CLASSES:
            raise InputError(f"nearly all the fish are in under {_LEAST_CLASSES} length classes. Give finer ones.")
        return cuts

    @property
    def limits(self) -> Floats:
        return rounded(self.data.edges[self._cuts] / self.scale)

    @cached_property
    def shares(self) -> Floats:
        """The fish by year and class, as shares of each year's."""
        below = np.pad(np.cumsum(self.data.counts, axis=1), [(0, 0), (1, 0)])
        return rounded(np.diff(below[:, self._cuts] / below[:, -1:], prepend=0, append=1))

    @property
    def sizes(self) -> Floats:
        return rounded(np.minimum(self.data.sample_sizes, MOST_FISH))

    @property
    def middles(self) -> Floats:
        """The open classes are taken to be as wide as their neighbours."""
        limits = self.limits
        ends = max(2 * limits[0] - limits[1], 0), 2 * limits[-1] - limits[-2]
        edges = np.concatenate([ends[:1], limits, ends[1:]])
        return (edges[:-1] + edges[1:]) / 2

    def cell_edges(self, l_inf: float, longest: float) -> Floats:
        """Give the model's own grid, which divides the classes where they are wide, and goes on to the `longest`."""
        width = l_inf / _CELLS_TO_L_INF
        stops = np.concatenate([[0], self.limits, [max(longest, self.limits[-1] + 2 * width)]])
        return rounded(divided(stops, np.ceil(np.diff(stops) / width - 1e-6).astype(int)))

    def class_of(self, lengths: Floats) -> Any:
        return np.searchsorted(self.limits, lengths)

    def inputs(self) -> dict[str, Any]:
        years, classes = np.indices(self.shares.shape).reshape(2, -1)
        counts = (self.shares * self.sizes[:, None]).ravel()
        seen = np.flatnonzero(counts > 0)
        usual = self.shares.mean(axis=0)
        gaps = self.middles - usual @ self.middles
        scores = np.clip(gaps / np.sqrt(usual @ gaps**2), -_FURTHEST_SCORE, _FURTHEST_SCORE)
        return {
            "shift_of_count": scores[classes],
            "spread_of_count": (scores[classes] ** 2 - 1) / 2,
            "sample_of_count": years,
            "class_of_count": classes,
            "zero_by_count": np.zeros(len(counts)),
            "zero_by_class": np.zeros(self.shares.shape[1]),
            "sample_sizes": self.sizes,
            "seen": seen,
            "sample_of_seen": years[seen],
            "seen_counts": counts[seen],
        }


def expected_shares(caught: Tensor, departures: Tensor, data: Values, xp: Any) -> Tensor:
    """Turn the catch by sample and class into shares of each sample. None is zero, so no stray fish is impossible."""
    caught = caught * xp.exp(departures)[..., data["class_of_count"]]
    totals = add_at(0 * data["sample_sizes"], data["sample_of_count"], caught, xp)
    return caught / totals[..., data["sample_of_count"]] + _LEAST_SHARE


def log_likelihoods(shares: Tensor, concentration: Tensor, data: Values, xp: Any) -> Tensor:
    """Give each sample's Dirichlet-multinomial log density, less its constant. Counts need not be whole."""
    concentration = xp.minimum(concentration, _MULTINOMIAL)
    log_gamma = special.gammaln if xp is np else xp.gammaln
    weights = concentration * shares[..., data["seen"]]
    by_class = log_gamma(data["seen_counts"] + weights) - log_gamma(weights)
    by_sample = add_at(0 * data["sample_sizes"], data["sample_of_seen"], by_class, xp)
    return by_sample + log_gamma(concentration) - log_gamma(data["sample_sizes"] + concentration)


def effective_sizes(sizes: Floats | float, concentration: Floats) -> Floats:
    """Give the number of independent fish that would tell as much as each sample."""
    return sizes * (1 + concentration) / (sizes + concentration)
