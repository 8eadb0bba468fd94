"""ArviZ's groups for a model with one vector of observations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.inference.posterior.draws import PRIOR_DRAWS, Variables, labelled
from bayesfish.inference.posterior.parameters import Floats, Parameter

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.posterior.likelihoods import Likelihood

Describe = Callable[[dict[str, Floats], tuple[int, ...], bool], tuple[Variables, "Likelihood"]]
"""A function that gives the quantities and the observations' distribution.

It takes draws, their shape, and whether they are the posterior's.
"""


def prior_values(parameters: Iterable[Parameter], rng: np.random.Generator) -> dict[str, Floats]:
    """Draw from the prior of each parameter. An improper prior has no draws."""
    return {each.variable: each.draw(rng, (1, PRIOR_DRAWS)) for each in parameters if each.prior.is_proper()}


def arviz_groups(
    posterior: dict[str, Floats],
    prior: dict[str, Floats],
    describe: Describe,
    observed: tuple[str, str, np.ndarray],
    coords: Mapping[str, Any],
    rng: np.random.Generator,
) -> dict[str, xr.Dataset]:
    """Make ArviZ's groups. `observed` is the name of the observations, their dimension and their values."""
    import xarray as xr

    name, dim, values = observed
    groups = {"observed_data": xr.Dataset({name: (dim, values.copy())}, {dim: coords[dim]})}
    for group, drawn in (("posterior", posterior), ("prior", prior)):
        samples = next(iter(drawn.values())).shape[:2]
        with np.errstate(over="ignore", under="ignore"):
            variables, likelihood = describe(drawn, samples, group == "posterior")
            arrays = {f"{group}_predictive": likelihood.draw(rng, (*samples, len(values)))}
        if group == "posterior":
            arrays["log_likelihood"] = likelihood.log_density(values)
        groups[group] = labelled(variables, coords, samples)
        groups |= {key: labelled({name: ((dim,), each)}, coords, samples) for key, each in arrays.items()}
    return groups
