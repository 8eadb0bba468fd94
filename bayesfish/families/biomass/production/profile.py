"""Find the best point of a likelihood, and the edge of its confidence region.

For a stock that was fished down, the good values of K lie in a valley beside a cliff: a millionth less
and the stock dies. Neither a simplex nor a finite difference works there. So, for each curve on a grid,
K is searched as the log of its margin over the least K that survives, in which the valley is wide.
If K is fixed, r takes its place.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.optimize import elementwise

from bayesfish.families.biomass.production.observation_error import ObservationErrorLikelihood
from bayesfish.inference.posterior.parameters import Floats

AT_A_LIMIT = 0.01
_GRID = {0: 1, 1: 41, 2: 15}
_ZOOMS = 5
_REACHES = (2.0, 0.7)
_LEAST_MARGIN = -30.0
_SCAN = 36
_FINEST_CUT = 3e-14
_LEAST_SECTIONS = 8
# A pass over the years takes little longer for this many points than for one.
_POINTS_IN_A_PASS = 600
# Stocks that fall this low differ in nothing that is reported, so the cliff need not be placed among them.
_ALL_BUT_GONE = 1e-5


@dataclass(frozen=True)
class Profile:
    """A profile has the ``best`` point, and a ``region`` of accepted points that include those on its edge.

    A best point at a limit stands alone.
    """

    best: Floats
    region: Floats


def search(likelihood: ObservationErrorLikelihood, allowance: float) -> Profile:
    """Find the best point, and the region where the negative log likelihood is within `allowance` of its least."""
    limits = box = likelihood.limits[: -1 if likelihood.has_cliff else None]
    count = _GRID[len(box)]
    for _ in range(_ZOOMS):
        valley = _Valley(likelihood, _grid(box, count))
        accepted = valley.curves[valley.costs <= valley.costs.min() + allowance]
        step = np.diff(box)[:, 0] / max(count - 1, 1)
        closer = np.column_stack([accepted.min(axis=0) - step, accepted.max(axis=0) + step]).clip(
            limits[:, :1], limits[:, 1:]
        )
        if (np.diff(closer) > 0.7 * np.diff(box)).all():
            break
        box = closer
    best = _polish(likelihood, valley.floor[valley.costs.argmin()])
    if (np.abs(likelihood.limits.T - best) < AT_A_LIMIT).any():
        return Profile(best, best[None])
    ceiling = float(likelihood.cost(best)) + allowance
    region = np.vstack([best, valley.floor_under(ceiling)])
    valleys = [valley]
    # A grid stops short of the region's ends, so finer ones are laid around them.
    for reach in _REACHES if len(box) else ():
        outer = region[:, : len(box)]
        ends = outer[np.append(outer.argmin(axis=0), outer.argmax(axis=0))]
        around = np.vstack([end + _grid(reach * step[:, None] * [-1, 1], 7) for end in ends])
        valleys.append(_Valley(likelihood, _distinct(around.clip(*limits.T))))
        region = np.vstack([region, valleys[-1].floor_under(ceiling)])
    if likelihood.has_cliff:
        sides = _Sides(*map(np.concatenate, zip(*(each.sides(ceiling) for each in valleys), strict=True)))
        region = np.vstack([region, _edge(likelihood, sides, ceiling)])
    return Profile(best, region)


def _grid(box: Floats, count: int) -> Floats:
    axes = np.meshgrid(*(np.linspace(low, high, count) for low, high in box))
    return np.reshape(axes, (len(box), count ** len(box))).T


def _distinct(points: Floats) -> Floats:
    """Give the distinct points, in their order."""
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def _polish(likelihood: ObservationErrorLikelihood, start: Floats) -> Floats:
    if not len(start):
        return start
    start = start.clip(*likelihood.limits.T)
    inward = np.where(start + 0.01 > likelihood.limits[:, 1], -0.01, 0.01)
    options = {"initial_simplex": np.vstack([start, start + np.diag(inward)]), "maxfev": 1000}
    options |= {"xatol": 1e-6, "fatol": 1e-6}
    return optimize.minimize(likelihood.cost, start, method="Nelder-Mead", bounds=likelihood.limits, options=options).x


def _beyond(cliffs: Floats, margins: Floats) -> Floats:
    """Give the points that have the curves of the `cliffs`, and a K that is larger by these log margins."""
    return np.column_stack([cliffs[:, :-1], cliffs[:, -1] + np.log1p(np.exp(margins))])


def _cliffs(likelihood: ObservationErrorLikelihood, curves: Floats) -> tuple[Floats, Floats]:
    """Find, for each curve, the point with the least K that survives, and the least log margin worth trying."""
    low, high = (np.full(len(curves), end) for end in likelihood.limits[-1])
    least_margin = np.full(len(curves), _LEAST_MARGIN)
    unsettled = np.arange(len(curves))
    width = high[0] - low[0]
    # Cutting into many sections at once takes fewer passes over the years than halving does.
    while len(unsettled) and width > _FINEST_CUT:
        sections = max(_POINTS_IN_A_PASS // len(unsettled), _LEAST_SECTIONS)
        width /= sections
        cuts = np.linspace(low[unsettled], high[unsettled], sections + 1, axis=1)
        points = np.column_stack([np.repeat(curves[unsettled], sections - 1, axis=0), cuts[:, 1:-1].ravel()])
        left = likelihood.least_left(points).reshape(len(cuts), -1)
        places = np.arange(1, sections)
        dead = np.where(left <= 0, places, 0).max(axis=1)
        low[unsettled], high[unsettled] = (cuts[np.arange(len(cuts)), dead + side] for side in (0, 1))
        # With two such cuts above the dead one, a margin of less than a section changes nothing.
        is_settled = ((places > dead[:, None]) & (left < _ALL_BUT_GONE)).sum(axis=1) >= 2
        least_margin[unsettled[is_settled]] = max(np.log(width), _LEAST_MARGIN)
        unsettled = unsettled[~is_settled]
    return np.column_stack([curves, high]), least_margin


class _Sides(NamedTuple):
    """These margins over some cliffs bracket the region's edge.

    The cost is under a ceiling at the inner, and over it at the outer if anywhere.
    """

    cliffs: Floats
    inner: Floats
    outer: Floats


def _edge(likelihood: ObservationErrorLikelihood, sides: _Sides, ceiling: float) -> Floats:
    """Find the points where the cost reaches the ceiling, or give the outer ones if it does not."""
    if not len(sides.cliffs):
        return sides.cliffs
    found = elementwise.find_root(
        lambda margins, rows: likelihood.cost(_beyond(sides.cliffs[rows.astype(int)], margins)) - ceiling,
        tuple(np.sort([sides.inner, sides.outer], axis=0)),
        args=(np.arange(len(sides.cliffs)),),
        tolerances={"xatol": 1e-4},
    )
    return _beyond(sides.cliffs, np.where(found.success, found.x, sides.outer))


class _Valley:
    """A valley has the best K for each curve. ``floor`` holds those points and ``costs`` their costs."""

    def __init__(self, likelihood: ObservationErrorLikelihood, curves: Floats) -> None:
        self.likelihood = likelihood
        self.curves = curves
        if not likelihood.has_cliff:
            self.floor = curves
            self.costs = likelihood.cost(curves) * np.ones(len(curves))
            return
        self._cliffs, least = _cliffs(likelihood, curves)
        widest = np.log(np.expm1(np.maximum(likelihood.limits[-1, 1] - self._cliffs[:, -1], 1e-6)))
        self._scan = np.linspace(_LEAST_MARGIN, widest, _SCAN).clip(least, widest)
        self._scanned = self._costs_of_scan()
        rows = np.arange(len(curves))
        lowest = self._scanned.argmin(axis=0)
        bracket = tuple(self._scan[lowest.clip(1, _SCAN - 2) + side, rows] for side in (-1, 0, 1))
        found = elementwise.find_minimum(
            self._cost, bracket, args=(rows,), tolerances={"xatol": 1e-4, "fatol": 1e-8}, maxiter=30
        )
        is_better = found.f_x <= self._scanned[lowest, rows]
        self._margin = np.where(is_better, found.x, self._scan[lowest, rows])
        self.costs = np.where(is_better, found.f_x, self._scanned[lowest, rows])
        self.floor = _beyond(self._cliffs, self._margin)

    def _cost(self, margins: Floats, rows: NDArray[Any]) -> Floats:
        """Give the cost at these margins. The search opens with points of the scan, whose costs are known."""
        rows = rows.astype(int)
        is_scanned = self._scan[:, rows] == margins
        if is_scanned.any(axis=0).all():
            return self._scanned[is_scanned.argmax(axis=0), rows]
        return self.likelihood.cost(_beyond(self._cliffs[rows], margins))

    def _costs_of_scan(self) -> Floats:
        """Give the cost at each margin of the scan. It begins with repeats of its least margin, which is tried once."""
        is_new = np.diff(self._scan, axis=0, prepend=-np.inf) > 0
        costs = np.zeros_like(self._scan)
        costs[is_new] = self.likelihood.cost(_beyond(self._cliffs[np.nonzero(is_new)[1]], self._scan[is_new]))
        return np.where(is_new, costs, costs[0])

    def floor_under(self, ceiling: float) -> Floats:
        return self.floor[self.costs <= ceiling]

    def sides(self, ceiling: float) -> _Sides:
        """Bracket the ceiling on each side of the floor under it, by the last margin known to be under and the next."""
        inside = self.costs <= ceiling
        scan = self._scan[:, inside]
        accepted = np.where(self._scanned[:, inside] <= ceiling, scan, self._margin[inside])
        low = np.minimum(accepted.min(axis=0), self._margin[inside])
        high = np.maximum(accepted.max(axis=0), self._margin[inside])
        below = np.where(scan < low, scan, scan[0]).max(axis=0)
        above = np.where(scan > high, scan, scan[-1]).min(axis=0)
        return _Sides(np.tile(self._cliffs[inside], (2, 1)), np.append(low, high), np.append(below, above))
