"""Take the draws that a user made from a built model, which may have been extended."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.errors import InputError
from bayesfish.inference.posterior.draws import SAMPLE_DIMS
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.target import Target

OUTSIDE = "outside"
"""The name that stands for the sampler in the record of a fit whose draws a user made."""
NOTE = (
    "These draws were made outside bayesfish. Whatever was added to the model is in the posterior, but not in the "
    "classical estimates, the prior draws or the checks, and it cannot be refitted."
)


def group_of(draws: Any, name: str) -> xr.Dataset | None:
    """Give one group of draws from a DataTree, or from the InferenceData of an older ArviZ."""
    try:
        group = draws[name]
    except (KeyError, TypeError, IndexError):
        return None
    group = group.to_dataset() if isinstance(group, xr.DataTree) else group
    return group.transpose(*SAMPLE_DIMS, ...) if set(SAMPLE_DIMS) <= set(getattr(group, "dims", ())) else None


def free_values(target: Target, posterior: xr.Dataset) -> dict[str, Floats]:
    values = {}
    for name, shape in target.free_shapes.items():
        if name not in posterior:
            raise InputError(
                f"the draws lack the variable {name!r}. Sample the model that this model's build gives for these data, "
                "and keep all its variables. To set a parameter, give it a Fixed prior in place of pm.do."
            )
        draws = posterior[name].to_numpy()
        if np.prod(draws.shape[2:]) != np.prod(shape) or not np.isfinite(draws).all():
            raise InputError(
                f"the draws of {name!r} are not of its size, or not finite. Build it from these same data."
            )
        values[name] = draws.reshape(*draws.shape[:2], *shape)
    return values


def check_agreement(theirs: xr.Dataset, ours: xr.Dataset) -> None:
    """Refuse a user's draws whose quantities differ from those that the model computes from them.

    Other data, other options or an intervention would make the two quietly differ.
    """
    for name in ours.data_vars:
        if name in theirs and not (
            theirs[name].shape == ours[name].shape and np.allclose(theirs[name], ours[name], rtol=1e-5, atol=0)
        ):
            raise InputError(
                f"{name!r} in the draws is not what this model makes of their other variables. Pass the model and the "
                "data that were built. To set a parameter, give it a Fixed prior in place of pm.do."
            )


def additions(theirs: xr.Dataset, ours: Mapping[Any, Any]) -> xr.Dataset:
    """Give the user's own variables, without the transformed copies that a sampler keeps."""
    names = [name for name in theirs.data_vars if name not in ours and not str(name).endswith("__")]
    return theirs[names].drop_vars(SAMPLE_DIMS, errors="ignore").drop_attrs()
