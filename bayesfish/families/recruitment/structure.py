"""The form of a recruitment model's posterior, and the coordinates in which it is sampled.

Inside, spawners are divided by their maximum, recruits per spawner by their geometric mean, and each
covariate is standardised.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayesfish.families.recruitment.curves import RecruitmentCurve, noise_sd
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, Values
from bayesfish.inference.posterior.target import Structure


@dataclass(frozen=True)
class RecruitmentStructure(Structure):
    """`named` holds the parameters that this variant has; alpha is the last."""

    kind: str
    curve_is_mean: bool
    covariate_count: int
    named: Mapping[str, Parameter]

    @property
    def parameters(self) -> Sequence[Parameter]:
        return tuple(self.named.values())

    @property
    def latent(self) -> dict[str, str]:
        return {f"log_{name}": "year" for name in ("spawners", "recruits") if f"{name}_error_sd" in self.named}

    def define(self, builder: Builder) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        inputs = builder.inputs
        values = builder.add(self.parameters)
        by_year = {"dims": "year", "shape": inputs["log_recruits"].shape}
        if "spawners_error_sd" in self.named:
            median, log_sd, error_sd = (
                self.get(name, values, inputs) for name in ("spawners_median", "spawners_log_sd", "spawners_error_sd")
            )
            true = values["log_spawners"] = pm.Normal("log_spawners", pt.log(median), log_sd, **by_year)
            pm.Normal("log_relative_spawners", true, error_sd, observed=inputs["log_spawners"], **by_year)

        mean, sd = self.process(values, inputs, pt)
        persistence = self.persistence(values, inputs)
        error_sd = self.get("recruits_error_sd", values, inputs)
        name, observed = (
            ("log_relative_recruits", inputs["log_recruits"]) if error_sd is None else ("log_recruits", None)
        )
        if persistence is None:
            true = pm.Normal(name, mean, sd, observed=observed, **by_year)
        else:
            true = pm.CustomDist(
                *(name, mean, sd, persistence),
                logp=partial(_autocorrelated_density, inputs.get("kept", 1) if error_sd is None else 1),
                random=_autocorrelated_draws,
                support_point=lambda _variable, _size, mean, *_: mean,
                signature="(n),(n),(n)->(n)",
                observed=observed,
                **by_year,
            )
        if error_sd is not None:
            pm.Normal("log_relative_recruits", true, error_sd, observed=inputs["log_recruits"], **by_year)

    def get(self, name: str, values: Values, inputs: Values) -> Tensor | None:
        """Give a parameter in inner units, with an axis to meet the pairs; None if this variant lacks it."""
        return self.named[name].inner(values, inputs)[..., None] if name in self.named else None

    def log_spawners(self, values: Values, inputs: Values) -> Tensor:
        return values["log_spawners"] if "spawners_error_sd" in self.named else inputs["log_spawners"]

    def process(
        self, values: Values, inputs: Values, xp: Any, log_alpha: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Give the mean and sd of each pair's true log recruits, before autocorrelation."""
        if log_alpha is None:
            log_alpha = xp.log(self.get("alpha", values, inputs))
        log_spawners = self.log_spawners(values, inputs)
        spawners = xp.exp(log_spawners)
        beta, delta, sd, low_stock_sd = (
            self.get(name, values, inputs) for name in ("beta", "delta", "recruitment_sd", "low_stock_sd")
        )
        mean = (
            log_alpha + log_spawners + RecruitmentCurve(self.kind, 1, beta, delta, xp).log_density_dependence(spawners)
        )
        for i in range(self.covariate_count):
            mean = mean + self.get(f"effect_{i}", values, inputs) * inputs[f"covariate_{i}"]
        sd = noise_sd(sd, low_stock_sd, spawners) * xp.ones_like(spawners)
        return (mean - sd**2 / 2 if self.curve_is_mean else mean), sd

    def persistence(self, values: Values, inputs: Values) -> Tensor | None:
        """Give the correlation of each residual with the one before it, across any gap in the years."""
        correlation = self.get("autocorrelation", values, inputs)
        return None if correlation is None else inputs["has_previous"] * correlation ** inputs["years_since"]

    def read(self, point: Point) -> None:
        inputs = point.inputs
        values = point.values
        xp = point.xp
        point.read(self.parameters[:-1])
        count = inputs["log_recruits"].shape[0]
        if "spawners_error_sd" in self.named:
            usual = xp.log(self.get("spawners_median", values, inputs)), self.get("spawners_log_sd", values, inputs)
            seen = inputs["log_spawners"], self.get("spawners_error_sd", values, inputs)
            values["log_spawners"] = _between(usual, seen, count, point)
        alpha = self.named["alpha"]
        if not alpha.fixed:
            # Given the rest, the data pin alpha down, so it is measured from their estimate of it.
            mean, sd = self.process(values, inputs, xp, log_alpha=0.0)
            error_sd = self.get("recruits_error_sd", values, inputs)
            weight = 1 / (sd**2 if error_sd is None else sd**2 + error_sd**2)
            total = weight.sum(axis=-1) + inputs["alpha_weight"]
            weighted_sum = (weight * (inputs["log_recruits"] - mean)).sum(axis=-1) + inputs["alpha_weight"] * inputs[
                "alpha_guess"
            ]
            point.add_log_jacobian(-xp.log(total) / 2)
            point.place(
                alpha, weighted_sum / total + point.take() / xp.sqrt(total) - xp.log(alpha.input(inputs, "to_inner"))
            )
        if "recruits_error_sd" in self.named:
            seen = inputs["log_recruits"], self.get("recruits_error_sd", values, inputs)
            values["log_recruits"] = _between(self.process(values, inputs, xp), seen, count, point)

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw a starting position in the order of `read`, for `count` pairs."""
        latent = sum(name in self.named for name in ("spawners_error_sd", "recruits_error_sd"))
        centred = rng.normal(0, 0.3, latent * count + (not self.named["alpha"].fixed))
        return np.hstack([*(each.start(rng) for each in self.parameters[:-1] if not each.fixed), centred])


def _between(first: tuple[Tensor, Tensor], second: tuple[Tensor, Tensor], count: Tensor, point: Point) -> Tensor:
    """Read a true value on which two normals bear, measured from their combined mean in their combined sd.

    This suits both a large and a small observation error, where either usual form would make a funnel.
    """
    (mean, sd) = first
    (other_mean, other_sd) = second
    share = sd**2 / (sd**2 + other_sd**2)
    combined_sd = other_sd * point.xp.sqrt(share) * point.xp.ones_like(other_mean)
    point.add_log_jacobian(point.xp.log(combined_sd))
    return mean + share * (other_mean - mean) + combined_sd * point.take(count)


def given_previous(
    log_recruits: Tensor, mean: Tensor, sd: Tensor, persistence: Tensor | None, xp: Any
) -> tuple[Tensor, Tensor]:
    """Give the mean and sd of each log recruitment once the one before it is known."""
    if persistence is None:
        return mean, sd
    residual = (log_recruits - mean) / sd
    previous = xp.concatenate([residual[..., :1], residual[..., :-1]], axis=-1)
    return mean + sd * persistence * previous, sd * ar1.innovation_sd(persistence, xp)


def draw_log_recruits(mean: Floats, sd: Floats, persistence: Floats | None, shocks: Floats) -> Floats:
    residuals = shocks.copy()
    if persistence is not None:
        for i in range(1, shocks.shape[-1]):
            residuals[..., i] = ar1.following(residuals[..., i - 1], persistence[..., i], shocks[..., i])
    return mean + sd * residuals


def _autocorrelated_density(kept: Tensor, value: Tensor, mean: Tensor, sd: Tensor, persistence: Tensor) -> Tensor:
    import pymc as pm
    import pytensor.tensor as pt

    return (kept * pm.logp(pm.Normal.dist(*given_previous(value, mean, sd, persistence, pt)), value)).sum(axis=-1)


def _autocorrelated_draws(
    mean: Floats, sd: Floats, persistence: Floats, *, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Floats:
    return draw_log_recruits(mean, sd, persistence, rng.standard_normal((*(size or ()), mean.shape[-1])))
