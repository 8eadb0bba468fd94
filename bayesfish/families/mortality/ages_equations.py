"""The model of numbers at age.

In each group (a sample, a cohort or a year) log abundance falls from the group's own level by the
mortality that has accumulated with age. The methods differ in the groups, and in whether Z changes with age.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.estimator import Equations
from bayesfish.inference.posterior.likelihoods import Counts, Likelihood, LogNormalError, NormalError
from bayesfish.inference.posterior.parameters import Floats, Point, Tensor, Values


@dataclass(frozen=True)
class AgeEquations(Equations):
    """``variant`` is what was observed: a count, a rate, or total_mortality itself."""

    def mortality(self, p: Values, inputs: Values) -> Tensor:
        if "age_sd" not in p:
            return p["total_mortality"]
        return p["total_mortality"] + p["trend"] * inputs["centred_age"] + p["age_sd"] * p["age_effect"]

    def read(self, point: Point) -> None:
        """Each term of the hierarchy moves in units of its rough conditional spread, about its conditional mean.

        Centred terms diverge where the data are few, and non-centred ones where they are many.
        """
        if "age_sd" not in self.named:
            return super().read(point)
        named = self.named
        inputs = point.inputs
        xp = point.xp
        error = named["overdispersion" if self.variant == "count" else "observation_sd"]
        point.read([error, named["age_sd"]])
        spread = error.inner(point.values, inputs)[..., 0][..., None]
        age_sd = named["age_sd"].inner(point.values, inputs)[..., None]
        noise = inputs["guess_sampling_variance"] + inputs["guess_leverage"] * spread**2
        variance = noise + age_sd**2
        left = inputs["guess"]

        def place(name: str, centre: Tensor, scale: Tensor) -> None:
            point.add_log_jacobian(xp.log(scale))
            point.place(named[name], centre + scale * point.take_for(named[name]))

        for name, slope in (("total_mortality", 1.0), ("trend", inputs["centred_age"])):
            if not named[name].fixed:
                weight = inputs[f"{name}_precision"]
                precision = weight + (slope**2 / variance).sum(axis=-1)
                total = weight * inputs[f"{name}_centre"] + (slope * left / variance).sum(axis=-1)
                place(name, total / precision, precision**-0.5)
            left = left - named[name].inner(point.values, inputs)[..., None] * slope
        place("age_effect", age_sd * left / variance, xp.sqrt(noise / variance))
        if "level" in named:
            place("level", 0.0, xp.sqrt(inputs["level_sampling_variance"] + spread**2))
        return None

    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        mortality = self.mortality(p, inputs)
        spread = p["overdispersion" if self.variant == "count" else "observation_sd"][..., inputs["error_of_row"]]
        if self.variant == "total_mortality":
            return NormalError(mortality[..., inputs["class_of_row"]], spread)
        rows = inputs["term_row"]
        classes = inputs["term_class"]
        years = inputs["term_years"]
        if xp is np:
            design = np.zeros((mortality.shape[-1], len(inputs["typical"])))
            design[classes, rows] = years
            accumulated = mortality @ design
        else:
            accumulated = xp.zeros_like(inputs["typical"])[rows].inc(mortality[classes] * years)
        centre = inputs["typical"] * xp.exp(p["level"][..., inputs["group_of_row"]] - accumulated)
        return (Counts if self.variant == "count" else LogNormalError)(centre, spread)

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        mortality = self.mortality(p, inputs)
        error = "overdispersion" if self.variant == "count" else "observation_sd"
        result = {
            name: ("class" if each.shape[-1] > 1 else None, each)
            for name, each in (("total_mortality", mortality), (error, p[error]))
        }
        if "age_sd" in p:
            ages = inputs["centred_age"]
            result["mean_total_mortality"] = None, mortality.mean(axis=-1, keepdims=True)
            result["trend"] = None, (mortality @ ages / (ages @ ages))[..., None]
            result["age_sd"] = None, p["age_sd"]
        return result
