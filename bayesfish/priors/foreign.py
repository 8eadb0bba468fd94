"""Any scalar PyMC distribution as a prior, written down without pickle where that is possible."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.errors import InputError
from bayesfish.priors.base import Prior
from bayesfish.support.quiet import quietly

_CHECKED_AT = (0.1, 0.5, 0.9)
_DRAWS = 20_000


class PyMCPrior(Prior):
    """This prior wraps ``pm.Gamma.dist(...)`` and the like.

    The ``recipe`` names the distribution and its parameters. ``checks`` holds its log density at a
    few points, which shows whether the installed PyMC still reads the recipe the same way.
    """

    kind = "pymc"
    description: str
    recipe: dict[str, Any] | None
    checks: list[list[float]]

    def __init__(
        self,
        *,
        description: str,
        recipe: dict[str, Any] | None,
        checks: list[list[float]],
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        super().__init__({})
        vars(self).update(description=description, recipe=recipe, checks=checks, lower=lower, upper=upper)

    @classmethod
    def wrap(cls, distribution: Any) -> "PyMCPrior":
        with quietly():
            import pymc as pm

            if distribution.name is not None or distribution.ndim or not distribution.dtype.startswith("float"):
                raise InputError(
                    "a PyMC prior must be one continuous number made with .dist(), "
                    "such as pm.Gamma.dist(alpha=4, beta=10)."
                )
            try:
                sample = _draw(distribution)
                points = np.quantile(sample, _CHECKED_AT)
                checks = [points.tolist(), pm.logp(distribution, points).eval(mode="FAST_COMPILE").tolist()]
            except (NotImplementedError, ValueError) as error:
                raise InputError(f"a PyMC prior needs draws and a density, and this has not: {error}") from None
            recipe = _recipe_of(distribution)
            if recipe is not None and _rebuild(recipe, checks) is None:
                recipe = None
            lower, upper = _support_of(distribution, sample)
        name = recipe["name"] if recipe else distribution.owner.op.name or "distribution"
        description = f"PyMC {name} (median {points[1]:.3g}, 80% from {points[0]:.3g} to {points[2]:.3g})"
        prior = cls(description=description, recipe=recipe, checks=checks, lower=lower, upper=upper)
        vars(prior).update(distribution=distribution, _sample=sample)
        return prior

    @cached_property
    def distribution(self) -> Any:
        with quietly():
            rebuilt = None if self.recipe is None else _rebuild(self.recipe, self.checks)
        if rebuilt is None:
            raise InputError(
                f"the prior {self} cannot be rebuilt from a file. The saved draws are whole; "
                "to fit again, make the model in Python with that distribution."
            )
        return rebuilt

    @cached_property
    def _sample(self) -> NDArray[np.float64]:
        with quietly():
            return _draw(self.distribution)

    def quantile(self, probability: Any) -> NDArray[np.float64]:
        """Give quantiles, from the three that were saved if the distribution cannot be rebuilt.

        Those are enough to lay out a saved fit for its figures.
        """
        if self.recipe is None and "distribution" not in vars(self):
            return np.interp(probability, _CHECKED_AT, self.checks[0])
        return super().quantile(probability)

    def support(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    def log_density(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        with quietly():
            import pymc as pm

            return pm.logp(self.distribution, value).eval(mode="FAST_COMPILE")

    def _cdf(self, value: Any) -> Any:
        return np.searchsorted(self._sample, value, side="right") / _DRAWS

    def _inverse_cdf(self, probability: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.clip(np.interp(probability, np.linspace(0, 1, _DRAWS), self._sample), *self.support())

    def form(self) -> str | None:
        return None if self.recipe is None else repr(self.recipe)

    def to_dict(self) -> dict[str, Any]:
        written = {"description": self.description, "recipe": self.recipe, "checks": self.checks}
        return super().to_dict() | written

    def __repr__(self) -> str:
        return self.description


def _draw(distribution: Any) -> NDArray[np.float64]:
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size

    return np.sort(pm.draw(change_dist_size(distribution, _DRAWS), random_seed=0, mode="FAST_COMPILE"))


def _support_of(distribution: Any, sample: NDArray[np.float64]) -> tuple[float | None, float | None]:
    """Find the ends of the support, where PyMC's own transform sends the two infinities."""
    import pytensor.tensor as pt
    from pymc.distributions.transforms import _default_transform

    transform = _default_transform(distribution.owner.op, distribution)
    if transform is None:
        return (0.0 if sample[0] > 0 else None), None
    far = (transform.backward(pt.constant(np.float64(end)), *distribution.owner.inputs) for end in (-800, 800))
    low, high = sorted(float(end.eval(mode="FAST_COMPILE")) for end in far)
    if (low, high) == (-800, 800):
        return None, None
    return (low if math.isfinite(low) else None), (high if math.isfinite(high) else None)


def _recipe_of(distribution: Any) -> dict[str, Any] | None:
    import pymc as pm
    from pymc.distributions import continuous
    from pymc.pytensorf import rvs_in_graph

    node = distribution.owner
    for name in continuous.__all__:
        if type(node.op) is getattr(getattr(pm, name, None), "rv_type", None):
            parameters = node.op.dist_params(node)
            if any(parameter.ndim for parameter in parameters) or rvs_in_graph(parameters):
                return None
            # As text, because JSON has no infinity and an open bound is one.
            values = [repr(float(parameter.eval(mode="FAST_COMPILE"))) for parameter in parameters]
            return {"name": name, "parameters": values}
    return None


def _rebuild(recipe: dict[str, Any], checks: list[list[float]]) -> Any | None:
    import pymc as pm
    from pymc.distributions import continuous

    if recipe["name"] not in continuous.__all__:
        return None
    try:
        rebuilt = getattr(pm, recipe["name"]).rv_op(*map(np.float64, recipe["parameters"]))
        density = pm.logp(rebuilt, np.array(checks[0])).eval(mode="FAST_COMPILE")
    except (TypeError, ValueError):
        return None
    return rebuilt if np.allclose(density, checks[1], rtol=1e-5, atol=1e-5) else None
