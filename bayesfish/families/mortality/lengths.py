"""Beverton and Holt's mean length, solved for total mortality or for the length at first capture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.mortality.setup import Setup
from bayesfish.inference.classical.estimates import blank, delta_method
from bayesfish.inference.estimator import Equations, EstimatorTarget, Rows, Slot
from bayesfish.inference.posterior.likelihoods import Likelihood, NormalError
from bayesfish.inference.posterior.parameters import Floats, Point, Values, smooth_positive_part
from bayesfish.priors import LogNormal, Uniform

_GIVEN = {name: Slot(None) for name in ("total_mortality", "length_at_capture", "L_inf", "k")}
MORTALITY_SLOTS = _GIVEN | {"total_mortality": Slot(LogNormal(median=0.6, log_sd=1.2))}
CAPTURE_SLOTS = _GIVEN | {"length_at_capture": Slot(Uniform(lower=0, upper=1, times="mean_length"))}
_MIN_FISH = 10


@dataclass(frozen=True)
class LengthEquations(Equations):
    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        mortality = p["total_mortality"]
        k = p["k"]
        mean = (k * p["L_inf"] + mortality * p["length_at_capture"]) / (k + mortality)
        return NormalError(mean * xp.ones_like(inputs["error"]), inputs["error"])

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        return {name: (None, each) for name, each in p.items()}

    def read(self, point: Point) -> None:
        """The unknown is measured from the value that fits the mean exactly, or else it would lie on a thin ridge."""
        inputs = point.inputs
        xp = point.xp
        unknown = self.named[self.variant]
        point.read(each for each in self.parameters if each is not unknown)
        if unknown.fixed:
            return
        p = {
            name: each.inner(point.values, inputs) * inputs[f"{name}_unit"]
            for name, each in self.named.items()
            if each is not unknown
        }
        mean = inputs["observed"][0]
        least = inputs["error"][0]

        growth = p["k"] * smooth_positive_part(p["L_inf"] - mean, least, xp)
        exact = (
            growth / smooth_positive_part(mean - p["length_at_capture"], least, xp)
            if self.variant == "total_mortality"
            else smooth_positive_part(mean - growth / p["total_mortality"], least, xp)
        )
        scale = inputs[f"{self.variant}_unit"] * unknown.input(inputs, "to_inner")
        point.place(unknown, xp.log(exact / scale) + point.take() / 100)


def lay_out(setup: Setup, data: Measurements) -> EstimatorTarget:
    rows, notes = data.complete("length", also=["count"])
    unknown = "total_mortality" if setup.method == "mean_length" else "length_at_capture"
    setup.parameters(dict.fromkeys(_GIVEN))
    largest = setup.median("L_inf")
    counts = rows["count"] if "count" in rows else np.ones(len(rows))
    if unknown == "total_mortality":
        first = setup.median("length_at_capture")
        if first >= largest:
            raise InputError(
                f"the length at capture, {first:g}, is not below L_inf, {largest:g}. Check both, and their units."
            )
        counts = counts * (rows["length"] >= first)
        notes.append(f"Lengths used: the {counts.sum():,.0f} fish from {first:g} on.")
    fish = float(counts.sum())
    if fish < _MIN_FISH or np.ptp(rows.loc[np.asarray(counts > 0), "length"].to_numpy()) == 0:
        raise InputError(
            f"too few observations: at least {_MIN_FISH} fish of differing lengths are needed. "
            "Give each fish, or counts by length."
        )
    mean = np.average(rows["length"], weights=counts)
    if mean >= largest:
        raise InputError(f"the mean length, {mean:g}, is not below L_inf, {largest:g}. Check L_inf, and its units.")
    error = np.sqrt(np.average((rows["length"] - mean) ** 2, weights=counts) / (fish - 1))
    named, units = setup.parameters(
        dict.fromkeys(sorted(_GIVEN, key=lambda name: name == unknown)), {"length_at_capture": mean}
    )
    notes += (
        ["Each length is taken as the middle of its class. Lower limits would bias the result."]
        if "count" in rows
        else []
    )
    notes.append("The fish are taken as independent. Schools and raised counts make the intervals too narrow.")
    numbers = units | {"observed": np.array([mean]), "error": np.array([error])}
    return EstimatorTarget(
        LengthEquations(named, unknown), numbers, {"observation": [0]}, "mean_length", "fish", np.array([fish]), notes
    )


def classical(setup: Setup, target: EstimatorTarget) -> Rows:
    unknown = target.structure.variant
    k = setup.median("k")
    largest = setup.median("L_inf")

    def solve(mean: Floats) -> dict[str, float]:
        if unknown == "total_mortality":
            return {unknown: k * (largest - mean[0]) / (mean[0] - setup.median("length_at_capture"))}
        return {unknown: mean[0] - k * (largest - mean[0]) / setup.median("total_mortality")}

    rows = delta_method(
        solve,
        target.data["observed"],
        np.diag(target.data["error"] ** 2),
        int(target.x[0]) - 1,
        "Beverton-Holt mean length",
    )
    return (
        rows if rows[unknown][0] > 0 else {unknown: blank("none: the fish are too small for this growth and mortality")}
    )
