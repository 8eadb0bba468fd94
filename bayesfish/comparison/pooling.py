"""Pool the draws of several fits."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.comparison.ranking import Fits, compare, named
from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, warn
from bayesfish.inference.fit import Fit, library_versions
from bayesfish.posterior.draws import SAMPLE_DIMS, labelled, pooled
from bayesfish.production.tables import production_model
from bayesfish.support.arguments import check_choice, check_number
from bayesfish.support.text import listed

Weights: TypeAlias = str | Mapping[str, float] | pd.Series | pd.DataFrame

# The same name means another thing under another curve.
_OF_THE_CURVE = ("alpha", "beta", "delta", "max_effort_over_effort_msy")


class Ensemble(Fit):
    """What `ensemble` returns: a fit whose draws come from its members, in proportion to their weights.

    ``data``, the options of ``model`` and the classical estimates are those of the heaviest member
    that has classical estimates.
    """

    _format = 2

    @property
    def weights(self) -> pd.Series:
        """By member. They add up to one."""
        return pd.Series(self.sampling["weights"], name="weight").rename_axis("model")

    def is_ensemble(self) -> bool:
        return True

    def probabilities(self) -> pd.Series:
        """The weighted mean of the members' probabilities."""
        return pd.Series(self.sampling["probabilities"], name="probability", dtype=float).rename_axis("event")

    def quantities(self, group: str = "posterior") -> dict[str, Any]:
        # Each member's shape is a constant or its own estimate, and says nothing once pooled.
        return {name: draws for name, draws in super().quantities(group).items() if name != "shape"}


def ensemble(fits: Fits, weights: Weights = "stacking", *, name: str = "ensemble") -> Ensemble:
    """Mix fits of one family to one stock. The result is summarised, projected and saved like a single fit.

    Parameters
    ----------
    weights : "stacking", which runs `compare`; the table that `compare` gave; "equal"; or a weight for each name.
        Weights of your own may also mix fits to different indices.
    """
    members = named(fits, "ensemble")
    _check_alike(members)
    shares = _shares(members, weights)
    members = {key: fit for key, fit in members.items() if shares[key] > 0}
    lead = max(members, key=lambda key: (_has_classical(members[key]), shares[key]))
    heaviest = members[lead]
    posterior = _mixed(members, shares, heaviest)
    mix = listed(f"{key} ({shares[key]:.0%})" for key in members)
    notes = [f"This mixes {mix}. The classical estimates are those of {lead}."]
    if heaviest.model.family == "production" and "effort_msy" not in posterior:
        notes.append("The members use different indices, so there is no common effort_msy.")
    if heaviest.model.family == "production" and len({fit.data.catch.tobytes() for fit in members.values()}) > 1:
        notes.append(
            "The members of the ensemble were fitted to different catches. Make sure that they are of one stock."
        )
        warn(notes[-1])
    notes += [f"{key}: {note}" for key, fit in members.items() for note in fit.notes]
    chances = pd.DataFrame({key: fit.probabilities() for key, fit in members.items()}).dropna()
    classical = heaviest.classical()
    classical = classical[[quantity.split("[")[0] in posterior for quantity in classical.index]]
    # The diagnostics of a mixture mean nothing, so it shows those of its weakest member.
    weakest = min(members.values(), key=lambda fit: (fit.converged, fit.convergence.least_ess))
    return Ensemble(
        model=heaviest.model._named(name),
        data=heaviest.data,
        draws=xr.DataTree.from_dict({"posterior": posterior}),
        sampling={
            "random_seed": heaviest.sampling["random_seed"],
            "weights": shares.to_dict(),
            "models": {key: fit.model.to_dict() for key, fit in members.items()},
            "probabilities": (chances @ shares[chances.columns]).to_dict(),
        },
        versions=library_versions(),
        notes=tuple(notes),
        convergence=weakest.convergence,
        classical=classical.assign(method=f"of {lead}: " + classical["method"]),
    )


def _has_classical(fit: Fit) -> bool:
    return bool(fit.classical()["estimate"].reindex(list(fit.key_quantities())).notna().any())


def _check_alike(members: Mapping[str, Fit]) -> None:
    (first_name, first), *others = members.items()
    for name, other in others:
        reason = None
        if other.model.family != first.model.family:
            reason = "they are of different families, whose quantities differ in meaning"
        elif first.model.family == "production":
            catches = first.data.catch, other.data.catch
            if not np.array_equal(first.data.catch_years, other.data.catch_years):
                reason = "their catches cover different years, so their status is for different years"
            elif not 0.2 < np.nansum(catches[0]) / np.nansum(catches[1]) < 5:
                reason = "their catches seem to be of different stocks, or in different units"
            elif not np.array_equal(*catches, equal_nan=True) and not _share_an_index(first.data, other.data):
                reason = "they have neither their catches nor an index in common, and seem to be different stocks"
            elif len({production_model(each)._options.low_stock_limit for each in (first, other)}) > 1:
                reason = "they differ in low_stock_limit, which a projection takes as one number"
        elif not first.data.to_frame().equals(other.data.to_frame()):
            reason = "they were fitted to different tables"
        if reason:
            raise InputError(
                f"{first_name} and {name} cannot be mixed: {reason}. Set them side by side with scenarios."
            )


def _share_an_index(first: FisheryData, second: FisheryData) -> bool:
    count = len(first.catch)
    pairs = product(first.index[:count].T, second.index[:count].T)
    same_effort = (
        first.effort is not None and second.effort is not None and np.array_equal(first.effort, second.effort, True)
    )
    return same_effort or any(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def _shares(members: dict[str, Fit], weights: Weights) -> pd.Series:
    if isinstance(weights, str):
        stacking = check_choice("weights", weights, ("stacking", "equal")) == "stacking"
        weights = compare(members) if stacking else dict.fromkeys(members, 1)
    if isinstance(weights, pd.DataFrame) and "weight" in weights:
        if "doubtful" in weights and weights["doubtful"].any():
            warn("These stacking weights rest on unsound scores. Compare with refits, or use equal weights.")
        weights = weights["weight"]
    return checked_weights(list(members), weights)


def checked_weights(names: list[str], weights: object) -> pd.Series:
    if not isinstance(weights, Mapping | pd.Series):
        raise InputError(f'weights must be "stacking", "equal" or a number for each name, not {weights!r}.')
    given = {check_choice("name in weights", key, names): each for key, each in weights.items()}
    if lacking := [name for name in names if name not in given]:
        raise InputError(f"there is no weight for {listed(lacking)}. Give one, or 0 to leave it out.")
    shares = pd.Series({name: check_number(f"the weight of {name}", given[name], at_least=0) for name in names})
    if not shares.any():
        raise InputError("every weight is 0. Give at least one above it.")
    return shares / shares.sum()


def _mixed(members: Mapping[str, Fit], shares: pd.Series, heaviest: Fit) -> xr.Dataset:
    """One chain: evenly spaced draws of each member in turn. It has the variables that mean the same in all."""
    posteriors = [fit.draws["posterior"].to_dataset() for fit in members.values()]
    sizes = [each.sizes["chain"] * each.sizes["draw"] for each in posteriors]
    counts = np.diff(np.round(np.cumsum([0, *shares[list(members)]]) * max(sizes))).astype(int)
    model = heaviest.draws["posterior"].to_dataset()
    unlike: list[str] = []
    if len({getattr(fit.model, "curve", None) for fit in members.values()}) > 1:
        unlike += _OF_THE_CURVE
    if heaviest.model.family == "production":
        stocks = [fit.data for fit in members.values()]
        if len({(data.index_names, data.index.tobytes()) for data in stocks}) > 1:
            unlike += ["q", "observation_sd"]
        if len(set(map(_unit_of_effort, stocks))) > 1:
            unlike += ["effort_msy"]
    variables = {}
    for key, variable in model.data_vars.items():
        dims = tuple(map(str, variable.dims[len(SAMPLE_DIMS) :]))
        if key not in unlike and all(
            key in each and each[key].dims == variable.dims and all(each[dim].equals(model[dim]) for dim in dims)
            for each in posteriors
        ):
            parts = [
                pooled(each, str(key))[np.arange(count) * size // max(count, 1)]
                for each, size, count in zip(posteriors, sizes, counts, strict=True)
            ]
            variables[str(key)] = dims, np.concatenate(parts)[None]
    if not any(name in variables for name in heaviest.model._reported()):
        raise InputError("these fits have no quantity in common. Set them side by side with scenarios.")
    mixed = labelled(variables, {str(dim): model[dim].to_numpy() for dim in model.coords}, (1, int(counts.sum())))
    return mixed.assign(member=(SAMPLE_DIMS, np.repeat(np.arange(len(counts)), counts)[None]))


def _unit_of_effort(data: FisheryData) -> bytes:
    """The numbers that give effort_msy its unit."""
    return (data.index if data.effort is None or data.effort_index is None else data.effort).tobytes()
