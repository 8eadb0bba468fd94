"""The parameters are coordinates, and the states are measured from what they and the data then imply.

The model is made linear about a reference path, which gives the states a normal distribution. Its standard scores
are the coordinates. So the sds and the autocorrelations mix freely, whether an index is nearly exact or all noise.
Each state is then bent away from the cliff below which the stock could not supply its catch. The level of the path
is measured from its `balance`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.families.biomass.production.coordinates import balance, reference_path
from bayesfish.families.biomass.production.coordinates.shared import Coordinates
from bayesfish.families.biomass.production.observations import Observations
from bayesfish.families.biomass.statespace.dynamics import Linear
from bayesfish.families.biomass.statespace.index_parameters import mean_by_q
from bayesfish.families.biomass.statespace.smoothing import Residuals, path_at
from bayesfish.inference.posterior.parameters import Point, Tensor, smooth_positive_part

_OFFSET_SCALE = 0.1
_NEARLY_EXACT = 0.07
# The bend begins a little short of the cliff, and leaves this share of each step unbent so that any state can be had.
_NEAR_THE_CLIFF = 0.9
_UNBENT = 0.05


@dataclass(frozen=True)
class StatesLast(Coordinates):
    def target_accept(self, seen: Observations) -> float:
        """Give the target acceptance rate, which is higher for noisy indices since they leave long, curved tails.

        Smaller steps at once cost less than a retry would.
        """
        return 0.94 if reference_path.roughness(seen).min() < _NEARLY_EXACT else 0.975

    def guides(self, seen: Observations) -> dict[str, Any]:
        guides = super().guides(seen)
        path, log_scales = reference_path.smoothed(seen, gradual_fishing="fishing_sd" in self.named)
        return guides | {
            "start_states": path,
            "reference_log_scale": log_scales,
            "reference_log_capacity": reference_path.log_capacity_at_unit_rate(seen, path),
            "reference_start_weight": reference_path.weight_of_start(seen, guides["initial_variance"]),
            "is_later_step": np.minimum(np.arange(seen.state_count - 1.0), 1),
            "follows_on": np.append(0.0, (np.diff(seen.year) == 1) & (np.diff(seen.index) == 0)),
            "is_fished_on": np.bincount(seen.fished_on, minlength=len(seen.catch) - 1).astype(float),
            "catch_change": np.bincount(seen.fished_on, seen.catch_change, len(seen.catch) - 1).astype(float),
            **balance.guides(seen, path, guides["initial_guess"], guides["initial_variance"]),
            **{f"{q.name}_median_guess": q.prior.quantile(0.5) for q in self.q if q.prior.is_proper()},
        }

    def read(self, point: Point) -> None:
        inputs = point.inputs
        xp = point.xp
        self.read_leading(point)
        if not self.productivity.fixed:
            point.place(self.productivity, xp.log(inputs["productivity_guess"] / self._usual(point)) + point.take())
        anchored = any(q.prior.is_proper() for q in self.q)
        reference = inputs["start_states"] + (self._read_anchored(point) if anchored else self._read_floating(point))
        start_gap = inputs["initial_guess"] - reference[..., 0]
        reference = reference + inputs["reference_start_weight"] * start_gap[..., None]
        cliff = self._cliff(reference, point)
        reference = reference + xp.log1p((cliff * xp.exp(-reference)) ** 4) / 4
        scores = point.take(inputs["start_states"].shape[0])
        path, log_slopes = path_at(scores, self._residuals(reference, point), xp)
        point.add_log_jacobian(log_slopes)
        self.place_states(reference + _bent(path, _NEAR_THE_CLIFF * cliff * xp.exp(-reference), point), point)

    def _usual(self, point: Point) -> Tensor:
        """Give the mean productivity, which the data tell best, over the present one."""
        if not self.changes.of_productivity:
            return point.xp.ones(())
        relative = self.changes.relative_productivity(point.values, point.inputs, point.xp)
        return relative.sum(axis=-1) / relative.shape[-1]

    def _cliff(self, reference: Tensor, point: Point) -> Tensor:
        """Give roughly the least depletion that could supply each year's catch."""
        xp = point.xp
        removal = self.fishing(point.values, point.inputs, xp).amount
        removal = xp.concatenate([removal, 0 * removal[..., :1]], axis=-1)[..., : reference.shape[-1]]
        growth = self.dynamics(point.values, point.inputs, xp).growth(reference)
        return removal * xp.exp(-smooth_positive_part(growth, 0.1, xp) / 2)

    def _read_floating(self, point: Point) -> Tensor:
        """Read K and each q, and give the level of the reference path, which stands in for the mean of the qs."""
        inputs = point.inputs
        xp = point.xp
        if self.size.fixed:
            level = point.take()[..., None]
        else:
            present = self.dynamics(point.values, inputs, xp)
            usual = replace(present, r=present.r * self._usual(point)[..., None])
            # The harvest rate stands in for K.
            level, log_rate = balance.read(usual, self.noise(point.values, inputs), point)
            self.place_size(inputs["reference_log_capacity"] - (level + log_rate)[..., 0], point)
        counts = inputs["q_group_counts"]
        offsets = xp.concatenate([0 * level, _OFFSET_SCALE * point.take(counts.shape[0] - 1)], axis=-1)
        mean_offset = (offsets * counts).sum(axis=-1, keepdims=True) / counts.sum()
        log_q = self._matching_log_q(level, point) + offsets - mean_offset
        for group, q in enumerate(self.q):
            point.place(q, (log_q if q.dim else log_q[..., group]) - xp.log(q.input(inputs, "to_inner")))
        return level

    def _read_anchored(self, point: Point) -> Tensor:
        """Read K and each q, and give the level of the reference path, which K and a q with a proper prior set."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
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
        if self.changes.of_catchability:
            changed = self.changes.log_catchability(point.values, point.inputs, point.xp)
            level = level + mean_by_q(changed, point.inputs, point.xp)
        return point.inputs["reference_log_scale"] - level - point.xp.log(capacity)

    def _residuals(self, reference: Tensor, point: Point) -> list[Residuals]:
        """Give every term of the density that bears on the states, as linear in their distance from the reference."""
        inputs = point.inputs
        values = point.values
        xp = point.xp
        years = inputs["catch"].shape[0]
        starts = reference[..., :years]
        ends = xp.concatenate([reference[..., 1:], reference[..., -1:]], axis=-1)[..., :years]
        removal = self.fishing(values, inputs, xp).amount
        line = self.dynamics_by_year(values, inputs, xp).linearised(starts, ends, removal)
        parts = [
            *self._of_process(reference, ends, line, point),
            self._of_indices(reference, starts, ends, line, point),
        ]
        return [*parts, self._of_fishing(line, point)] if "fishing_sd" in self.named else parts

    def _of_fishing(self, line: Linear, point: Point) -> Residuals:
        inputs = point.inputs
        sd = reference_path.change_sd(self.get("fishing_sd", point.values, inputs), inputs["catch_change"], point.xp)
        weight = inputs["is_fished_on"] / sd
        return Residuals(
            own=-weight * line.mean_slope[..., :-1],
            later=weight * line.mean_slope[..., 1:],
            target=weight * (inputs["catch_change"] - line.mean[..., 1:] + line.mean[..., :-1]),
        )

    def _of_process(self, reference: Tensor, ends: Tensor, line: Linear, point: Point) -> list[Residuals]:
        inputs = point.inputs
        xp = point.xp
        noise = self.noise(point.values, inputs)
        weight = 1 / xp.sqrt(inputs["initial_variance"] + noise.sd**2)
        first = Residuals(own=weight, target=weight * (inputs["initial_guess"] - reference[..., :1]))
        is_later = inputs["is_later_step"]
        count = is_later.shape[0]
        steps = Residuals(
            own=-line.end_slope[..., :count] / noise.sd,
            later=xp.ones_like(is_later) / noise.sd,
            target=(line.end - ends + noise.centre)[..., :count] / noise.sd,
        )

        def previous(values: Tensor) -> Tensor:
            return xp.concatenate([values[..., :1], values[..., :-1]], axis=-1)

        return [first, steps.persisting(noise.persistence * is_later, previous, xp)]

    def _of_indices(self, reference: Tensor, starts: Tensor, ends: Tensor, line: Linear, point: Point) -> Residuals:
        inputs = point.inputs
        values = point.values
        xp = point.xp
        year = inputs["year"]
        fished = xp.minimum(year, inputs["catch"].shape[0] - 1)
        share = inputs["timing"] * (1 - inputs["ahead"])
        seen = reference[..., year]
        slope = 1 - share
        if self.timed:
            seen = seen + share * (ends - starts)[..., fished]
        if self.averaged:
            seen = seen + inputs["sees_mean"] * (line.mean - starts)[..., fished]
            slope = slope + inputs["sees_mean"] * (line.mean_slope[..., fished] - 1)
        scalars = self.of_catchability(values, inputs)
        power = self.index_design(scalars, inputs).power
        power = 1.0 if power is None else power
        level = self.log_catchability(scalars, inputs, self.dynamics(values, inputs, xp))
        errors = self.index_errors(power * seen + level + xp.log(self.capacity(values, inputs, xp)), values, inputs, xp)
        weight = inputs.get("kept", 1) / errors.sd
        residuals = Residuals(
            own=weight * power * slope,
            later=weight * power * share if self.timed else None,
            target=weight * (inputs["log_index"] - errors.mean),
            year=year,
        )
        if "observation_autocorrelation" not in self.named:
            return residuals
        persistence = self.get("observation_autocorrelation", values, inputs) * inputs["follows_on"]
        return residuals.persisting(persistence, lambda each: each[..., inputs["previous"]], xp)


def _bent(path: Tensor, cliff: Tensor, point: Point) -> Tensor:
    """Bend a path so that it is that of the biomass above the cliff. Both are relative to the reference."""
    xp = point.xp
    room = 1 - cliff
    factor = xp.exp(path / room)
    biomass = cliff + room * factor
    point.add_log_jacobian(xp.log(_UNBENT + (1 - _UNBENT) * factor / biomass))
    return _UNBENT * path + (1 - _UNBENT) * xp.log(biomass)
