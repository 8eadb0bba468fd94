"""Find the best point of a likelihood, and the edge of its confidence region.

For a stock that was fished down, the good values of K lie in a valley beside a cliff: a millionth less
and the stock dies. Neither a simplex nor a finite difference works there. So, for each curve on a grid,
K is searched as the log of its margin over the least K that survives, in which the valley is wide.
If K is fixed, r takes its place.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.optimize import elementwise

from bayesfish.posterior.parameters import Floats
from bayesfish.production.observation_error import ObservationErrorLikelihood

_GRID = {0: 1, 1: 41, 2: 15}
_ZOOMS = 5
_REACHES = (2.0, 0.7)
_LEAST_MARGIN = -30.0
_SCAN = 36
_SECTIONS = 8
_PASSES = 16


@dataclass(frozen=True)
class Profile:
    """``region`` holds accepted points, among them those on its edge."""

    best: Floats
    region: Floats


def search(likelihood: ObservationErrorLikelihood, allowance: float) -> Profile:
    """The region is where the cost is within `allowance` of its least."""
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
    ceiling = float(likelihood.cost(best)) + allowance
    region = np.vstack([best, valley.within(ceiling)])
    # A grid stops short of the region's ends, so finer ones are laid around them.
    at_limit = bool((np.abs(likelihood.limits.T - best) < 0.01).any())
    for reach in _REACHES if len(box) and not at_limit else ():
        outer = region[:, : len(box)]
        ends = outer[np.append(outer.argmin(axis=0), outer.argmax(axis=0))]
        around = np.vstack([end + _grid(reach * step[:, None] * [-1, 1], 7) for end in ends])
        region = np.vstack([region, _Valley(likelihood, around.clip(*limits.T)).within(ceiling)])
    return Profile(best, region)


def _grid(box: Floats, count: int) -> Floats:
    axes = np.meshgrid(*(np.linspace(low, high, count) for low, high in box))
    return np.reshape(axes, (len(box), count ** len(box))).T


def _polish(likelihood: ObservationErrorLikelihood, start: Floats) -> Floats:
    if not len(start):
        return start
    start = start.clip(*likelihood.limits.T)
    inward = np.where(start + 0.01 > likelihood.limits[:, 1], -0.01, 0.01)
    options = {"initial_simplex": np.vstack([start, start + np.diag(inward)]), "maxfev": 1000}
    options |= {"xatol": 1e-6, "fatol": 1e-6}
    return optimize.minimize(likelihood.cost, start, method="Nelder-Mead", bounds=likelihood.limits, options=options).x


class _Valley:
    """For each curve, the best K. ``floor`` holds those points and ``costs`` their costs."""

    def __init__(self, likelihood: ObservationErrorLikelihood, curves: Floats) -> None:
        self.likelihood = likelihood
        self.curves = curves
        self.floor = curves
        if likelihood.has_cliff:
            self._rows = np.arange(len(curves), dtype=float)
            self._cliff = self._least_surviving()
            widest = np.log(np.expm1(np.maximum(likelihood.limits[-1, 1] - self._cliff, 1e-6)))
            self._scan = np.linspace(_LEAST_MARGIN, widest, _SCAN)
            self._scanned = self._cost(self._scan, self._rows)
            lowest = self._scanned.argmin(axis=0)
            columns = np.arange(len(curves))
            bracket = tuple(self._scan[lowest.clip(1, _SCAN - 2) + side, columns] for side in (-1, 0, 1))
            found = elementwise.find_minimum(
                self._cost, bracket, args=(self._rows,), tolerances={"xatol": 1e-4}, maxiter=30
            )
            self._margin = np.where(found.f_x <= self._scanned.min(axis=0), found.x, self._scan[lowest, columns])
            self.floor = self._points(self._margin, self._rows)
        self.costs = likelihood.cost(self.floor) * np.ones(len(curves))

    def _least_surviving(self) -> Floats:
        low, high = (np.full(len(self.curves), end) for end in self.likelihood.limits[-1])
        curves = np.repeat(self.curves, _SECTIONS - 1, axis=0)
        rows = np.arange(len(self.curves))
        # Cutting into many sections at once takes fewer passes over the years than halving does.
        for _ in range(_PASSES):
            cuts = np.linspace(low, high, _SECTIONS + 1, axis=1)
            alive = self.likelihood.survives(np.column_stack([curves, cuts[:, 1:-1].ravel()])).reshape(len(rows), -1)
            dead = np.where(alive.all(axis=1), 0, _SECTIONS - 1 - alive[:, ::-1].argmin(axis=1))
            low = cuts[rows, dead]
            high = cuts[rows, dead + 1]
        return high

    def _points(self, margin: Floats, rows: Floats) -> Floats:
        margin, rows = (np.ravel(each) for each in np.broadcast_arrays(margin, rows))
        chosen = rows.astype(int)
        return np.column_stack([self.curves[chosen], self._cliff[chosen] + np.log1p(np.exp(margin))])

    def _cost(self, margin: Floats, rows: Floats) -> Floats:
        return self.likelihood.cost(self._points(margin, rows)).reshape(np.shape(margin))

    def within(self, ceiling: float) -> Floats:
        """The floor where it is under the ceiling, and the points on either side where the cost reaches it."""
        inside = self.costs <= ceiling
        if not self.likelihood.has_cliff or not inside.any():
            return self.floor[inside]
        rows = np.tile(self._rows[inside], 2)
        ends = self._scan[[0, -1]][:, inside].ravel()
        edge = elementwise.find_root(
            lambda margin, rows: self._cost(margin, rows) - ceiling,
            tuple(np.sort([ends, np.tile(self._margin[inside], 2)], axis=0)),
            args=(rows,),
            tolerances={"xatol": 1e-4},
        )
        return np.vstack([self.floor[inside], self._points(np.where(edge.success, edge.x, ends), rows)])
