"""The parameters are coordinates, and the states are measured from what they and the data then imply.

The model is made linear about a reference path, which gives the states a normal distribution. Its standard scores
are the coordinates. So the sds and the autocorrelations mix freely, whether an index is nearly exact or all noise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Floats, Point, Tensor
from bayesfish.production.coordinates.shared import Coordinates
from bayesfish.production.observations import Observations
from bayesfish.statespace.dynamics import Linear
from bayesfish.statespace.smoothing import Residuals, path_at

# Typical numbers, which shape the reference path alone.
_INDEX_SD = 0.2
_PROCESS_SD = 0.15
_FISHING_SD = 0.22
_DEPLETION = 0.5
# However small the process error, the reference path is no more exact than this.
_REFERENCE_SD = 0.07
_OFFSET_SCALE = 0.1


@dataclass(frozen=True)
class StatesLast(Coordinates):
    @property
    def target_accept(self) -> float:
        """These posteriors have long, curved tails. Smaller steps at once cost less than a retry would."""
        return 0.95

    def guides(self, seen: Observations) -> dict[str, Any]:
        path, log_scales = self._smoothed(seen)
        steps = np.arange(seen.state_count - 1)
        return super().guides(seen) | {
            "start_states": path,
            "reference_log_scale": log_scales,
            "steps": steps,
            "spanned": ((steps >= seen.year.min()) & (steps < seen.year.max())).astype(float),
            "follows_on": np.append(0.0, (np.diff(seen.year) == 1) & (np.diff(seen.index) == 0)),
            "catch_change": seen.catch_change,
            **{f"{q.name}_median_guess": q.prior.quantile(0.5) for q in self.q if q.prior.is_proper()},
        }

    def _smoothed(self, seen: Observations) -> tuple[Floats, Floats]:
        """The log depletion that a random walk would fit to the data, and the log of q K that goes with it."""
        count = seen.state_count
        unit = np.eye(count + len(seen.q_groups.labels))
        changes = np.diff(unit[:count], axis=0)
        equations = [
            (unit[seen.year] + unit[count + seen.q_group], seen.log_index, np.full(len(seen.year), _INDEX_SD)),
            (changes, np.zeros(count - 1), np.full(count - 1, _PROCESS_SD)),
            (unit[:count].mean(axis=0, keepdims=True), np.log([_DEPLETION]), np.full(1, 0.01)),
        ]
        if "fishing_sd" in self.named:
            sd = _change_sd(_FISHING_SD, seen.catch_change, np)
            equations.append((changes[seen.fished_on], seen.catch_change, sd))
        design, targets, sds = (np.concatenate(each) for each in zip(*equations, strict=True))
        weighted = design.T / sds**2
        best = np.round(np.linalg.solve(weighted @ design, weighted @ targets), 6)
        return best[:count], best[count:]

    def read(self, point: Point) -> None:
        inputs = point.inputs
        xp = point.xp
        self.read_leading(point)
        anchored = any(q.prior.is_proper() for q in self.q)
        reference = inputs["start_states"] + (self._read_anchored(point) if anchored else self._read_floating(point))
        scores = point.take(inputs["start_states"].shape[0])
        path, log_slopes = path_at(scores, self._residuals(reference, point), xp)
        point.stretch(log_slopes)
        self.place_states(reference + path, point)

    def _read_floating(self, point: Point) -> Tensor:
        """Read the curve and each q, and give the level of the reference path. It stands in for the first q."""
        inputs = point.inputs
        xp = point.xp
        noise = self.noise(point.values, inputs)
        level = point.take()[..., None]
        lasting_variance = noise.sd**2 * (1 + noise.persistence) / (1 - noise.persistence)
        weight = inputs["spanned"] / xp.sqrt(lasting_variance + _REFERENCE_SD**2)
        self.place_by_regression(inputs["start_states"] + level, lambda column: weight * column, point)
        others = point.take(inputs["reference_log_scale"].shape[0] - 1)
        log_q = self._matching_log_q(level, point) + xp.concatenate([0 * level, _OFFSET_SCALE * others], axis=-1)
        for group, q in enumerate(self.q):
            point.place(q, (log_q if q.dim else log_q[..., group]) - xp.log(q.input(inputs, "to_inner")))
        return level

    def _read_anchored(self, point: Point) -> Tensor:
        """The same where something is known of a q, which with K then sets the level."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
        if not self.productivity.fixed:
            point.place(self.productivity, xp.log(inputs["productivity_guess"]) + point.take())
        known = [(group, q) for group, q in enumerate(self.q) if q.prior.is_proper()]
        for _, q in known:
            if not q.fixed:
                point.place(q, xp.log(q.input(inputs, "median_guess")) + _OFFSET_SCALE * point.take_for(q))
        group, anchor = known[0]
        log_anchor = xp.log(anchor.inner(values, inputs))
        log_capacity = inputs["reference_log_scale"][group] - (log_anchor[..., 0] if anchor.dim else log_anchor)
        if not self.size.fixed:
            self.place_size(log_capacity + point.take(), point)
        level = log_capacity[..., None] - xp.log(self.capacity(values, inputs, xp))
        matching = self._matching_log_q(level, point)
        for group, q in enumerate(self.q):
            if not q.prior.is_proper():
                point.place(
                    q, matching[..., group] + _OFFSET_SCALE * point.take() - xp.log(q.input(inputs, "to_inner"))
                )
        return level

    def _matching_log_q(self, level: Tensor, point: Point) -> Tensor:
        capacity = self.capacity(point.values, point.inputs, point.xp)
        return point.inputs["reference_log_scale"] - level - point.xp.log(capacity)

    def _residuals(self, reference: Tensor, point: Point) -> list[Residuals]:
        """Every term of the density that bears on the states, as linear in their distance from the reference."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
        years = inputs["catch"].shape[0]
        starts = reference[..., :years]
        ends = xp.concatenate([reference[..., 1:], reference[..., -1:]], axis=-1)[..., :years]
        line = self.dynamics(values, inputs, xp).linearised(starts, ends, self.fishing(values, inputs, xp).amount)
        parts = [
            *self._of_process(reference, ends, line, point),
            self._of_indices(reference, starts, ends, line, point),
        ]
        if "fishing_sd" in self.named:
            year = inputs["fished_on"]
            weight = 1 / _change_sd(self.get("fishing_sd", values, inputs), inputs["catch_change"], xp)
            gap = inputs["catch_change"] - line.mean[..., year + 1] + line.mean[..., year]
            slopes = line.mean_slope[..., year], line.mean_slope[..., year + 1]
            parts.append(Residuals(year, 0 * weight, -weight * slopes[0], weight * slopes[1], weight * gap))
        return parts

    def _of_process(self, reference: Tensor, ends: Tensor, line: Linear, point: Point) -> list[Residuals]:
        inputs = point.inputs
        xp = point.xp
        noise = self.noise(point.values, inputs)
        steps = inputs["steps"]
        weight = 1 / xp.sqrt(inputs["initial_variance"] + noise.sd**2)
        gap = inputs["initial_guess"] - reference[..., :1]
        later = Residuals.persisting(
            year=steps,
            own=-line.end_slope[..., steps] / noise.sd,
            later=(1 + 0 * steps) / noise.sd,
            target=(line.end - ends)[..., steps] / noise.sd,
            previous=xp.maximum(steps - 1, 0),
            persistence=noise.persistence * xp.minimum(steps, 1),
            xp=xp,
        )
        return [Residuals(steps[:1], 0 * weight, weight, 0 * weight, weight * gap), later]

    def _of_indices(self, reference: Tensor, starts: Tensor, ends: Tensor, line: Linear, point: Point) -> Residuals:
        inputs = point.inputs
        values = point.values
        xp = point.xp
        year = inputs["year"]
        share = inputs["timing"]
        sees_mean = inputs["sees_mean"]
        fished = xp.minimum(year, inputs["catch"].shape[0] - 1)
        seen = (
            reference[..., year] + share * (ends - starts)[..., fished] + sees_mean * (line.mean - starts)[..., fished]
        )
        errors = self.index_errors(seen + xp.log(self.capacity(values, inputs, xp)), values, inputs, xp)
        weight = inputs.get("kept", 1) / errors.sd
        persistence = 0.0
        if "observation_autocorrelation" in self.named:
            persistence = self.get("observation_autocorrelation", values, inputs) * inputs["follows_on"]
        return Residuals.persisting(
            year=year,
            own=weight * (1 - share + sees_mean * (line.mean_slope[..., fished] - 1)),
            later=weight * share,
            target=weight * (inputs["log_index"] - errors.mean),
            previous=inputs["previous"],
            persistence=persistence,
            xp=xp,
        )


def _change_sd(fishing_sd: Tensor, catch_change: Tensor, xp: Any) -> Tensor:
    """A leap in the catch is mostly one in fishing, as the heavy tails of those changes allow."""
    return xp.sqrt(fishing_sd**2 + catch_change**2 / 4)
