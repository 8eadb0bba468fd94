"""The equilibrium models in PyMC."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesfish.equilibrium.points import MIN_PER_PERIOD
from bayesfish.equilibrium.structure import EquilibriumStructure
from bayesfish.posterior import pymc_priors
from bayesfish.posterior.parameters import Floats, Tensor


def define(structure: EquilibriumStructure, inputs: Mapping[str, Tensor]) -> None:
    values = pymc_priors.add_variables(structure.parameters, inputs)
    sd, observed, line = structure.observation_sd.inner(values, inputs), inputs["log_cpue"], inputs["line"]
    labels = {"observed": observed, "dims": "year", "shape": observed.shape}
    if structure.virgin_cpue.relative:
        pm.Deterministic(
            "virgin_cpue", structure.virgin_cpue.inner(values, inputs) * inputs["virgin_cpue_unit"], dims="line"
        )
    if not structure.change_is_unknown:
        pm.Normal("log_relative_cpue", structure.log_cpue(values, inputs, pt, line), sd, **labels)
        return

    def logp(value: Tensor, before: Tensor, after: Tensor, sd: Tensor) -> Tensor:
        """The change year is summed out, under a uniform prior."""
        kept = inputs.get("kept", 1)
        terms = pt.concatenate([kept * pm.logp(pm.Normal.dist(mean, sd), value) for mean in (before, after)])
        totals = inputs["split_count"][inputs["split_of_term"]].inc(terms[inputs["term"]])
        return totals.max() + pt.log(pt.mean(pt.exp(totals - totals.max())))

    def random(
        before: Floats, after: Floats, sd: Floats, *, rng: np.random.Generator, size: tuple[int, ...] | None
    ) -> Floats:
        count = before.shape[-1]
        first = rng.integers(MIN_PER_PERIOD, count - MIN_PER_PERIOD + 1, (*(size or ()), 1))
        return rng.normal(np.where(np.arange(count) >= first, after, before), np.asarray(sd)[..., None])

    means = [structure.log_cpue(values, inputs, pt, 0 * line + each) for each in (0, 1)]
    pm.CustomDist("log_relative_cpue", *means, sd, logp=logp, random=random, signature="(n),(n),()->(n)", **labels)
