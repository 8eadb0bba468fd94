"""Pool the draws of several fits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayesfish.diagnostics.comparison.ranking import Fits, compare, named
from bayesfish.errors import InputError, about, warn
from bayesfish.inference.families import model_from
from bayesfish.inference.fit import Fit, library_versions
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.draws import SAMPLE_DIMS, labelled, pooled
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of
from bayesfish.priors.parsing import split_label
from bayesfish.support.arguments import check_choice, check_number
from bayesfish.support.text import listed

Weights: TypeAlias = str | Mapping[str, float] | pd.Series | pd.DataFrame

# In front of the name of what the members need for their projections, and that means nothing once pooled.
_OWN = "member_"


class Ensemble(Fit):
    """A fit whose draws come from several members in proportion to their weights, as `ensemble` returns it.

    It has the methods of a `Fit`, and keeps the quantities that mean the same in all members. Its `data`, the options
    of its `model` and its classical estimates are those of the heaviest member that has classical estimates. Its R-hat
    and effective sample sizes are those of the weakest member, and it has converged only if every member with weight
    has.
    """

    @property
    def weights(self) -> pd.Series:
        """The weight of each member, as a series indexed by `model`. They add up to one."""
        return pd.Series(self.sampling["weights"], name="weight").rename_axis("model")

    def is_ensemble(self) -> bool:
        """Tell whether the draws come from several models.

        Returns
        -------
        bool
            True for an `Ensemble`.
        """
        return True

    def members(self) -> list[tuple[Model[Any], xr.Dataset]]:
        """Give each model behind the draws, with its own part of the posterior.

        Returns
        -------
        list of tuple
            A model and an `xarray.Dataset` for each. A single fit has one pair.
        """
        posterior = self.draws["posterior"].to_dataset()
        found = []
        for number, model in enumerate(self._models):
            own = posterior.isel(draw=posterior["member"].to_numpy()[0] == number)
            if own.sizes["draw"]:
                names = [str(name) for name in own if str(name).startswith(_OWN) and not own[name].isnull().all()]
                found.append((model, own.rename({name: name.removeprefix(_OWN) for name in names})))
        return found

    @cached_property
    def _models(self) -> list[Model[Any]]:
        return [model_from(specification) for specification in self.sampling["models"].values()]

    def probabilities(self) -> pd.Series:
        """Give the weighted mean of the members' probabilities.

        Returns
        -------
        pandas.Series
            Indexed by `event`, for the events that all the members report.
        """
        return pd.Series(self.sampling["probabilities"], name="probability", dtype=float).rename_axis("event")

    def quantities(self, group: str = "posterior") -> dict[str, Any]:
        # Each member's shape is a constant or its own estimate, and says nothing once pooled.
        """Give the draws behind each row of the summary.

        Parameters
        ----------
        group : str, default "posterior"
            The group of `draws`: "posterior", or for a single fit "prior".

        Returns
        -------
        dict of str to numpy.ndarray
            For each quantity, its values by chain and draw.
        """
        return {name: draws for name, draws in super().quantities(group).items() if name != "shape"}


def ensemble(fits: Fits, weights: Weights = "stacking", *, name: str = "ensemble") -> Ensemble:
    """Pool several fits of one stock into an ensemble, which is summarised, projected and saved like one fit.

    The members must be of one family. Production models need the same catch years, and the others the same table. With
    weights of your own, production models may differ in their indices or their catches, but not both.

    Parameters
    ----------
    fits : dict of str to Fit, or list of Fit
        The fits by name, or in a list if their models have different names.
    weights : str, dict, pandas.Series or pandas.DataFrame, default "stacking"
        "stacking", which runs `compare`; the table that `compare` gave; "equal"; or a weight for each name.
    name : str, default "ensemble"
        The name in tables and file names.

    Returns
    -------
    Ensemble
        The pooled draws.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> faster = bf.read_model("jabba", priors={"r": bf.LogNormal.between(0.2, 0.8)})
    >>> fits = {"default": fit, "faster": faster.fit(data, draws=500, random_seed=1)}
    >>> bf.ensemble(fits, {"default": 1, "faster": 3}).weights.to_dict()
    {'default': 0.25, 'faster': 0.75}
    """
    members = named(fits, "ensemble")
    _check_alike(members)
    shares = _shares(members, weights)
    members = {key: fit for key, fit in members.items() if shares[key] > 0}
    lead = max(members, key=lambda key: (_has_classical(members[key]), shares[key]))
    heaviest = members[lead]
    posterior = _mixed(members, shares, heaviest)
    mix = listed(f"{key} ({shares[key]:.0%})" for key in members)
    notes = [f"This is an ensemble of {mix}. The classical estimates are those of {lead}."]
    notes += workings_of(heaviest.model).mixing_notes(list(members.values()))
    notes += [about(key, note) for key, fit in members.items() for note in fit.notes]
    chances = pd.DataFrame({key: fit.probabilities() for key, fit in members.items()}).dropna()
    classical = heaviest.classical()
    kept = {str(variable).removeprefix(_OWN) for variable in posterior}
    classical = classical[[split_label(quantity)[0] in kept for quantity in classical.index]]
    # The diagnostics of a mixture mean nothing, so it shows those of its weakest member.
    weakest = min(members.values(), key=lambda fit: (fit.converged, fit.convergence.least_ess))
    return Ensemble(
        model=workings_of(heaviest.model).changed(name=name),
        data=heaviest.data,
        draws=xr.DataTree.from_dict({"posterior": posterior}),
        sampling={
            "random_seed": heaviest.sampling["random_seed"],
            "weights": shares.to_dict(),
            "classical_of": lead,
            "models": {key: workings_of(fit.model).stored() for key, fit in members.items()},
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
    workings = workings_of(first.model)
    for name, other in others:
        reason: str | None = "they are of different families, whose quantities differ in meaning"
        if type(workings_of(other.model)) is type(workings):
            reason = workings.obstacle_to_mixing(first, other)
        if reason:
            raise InputError(
                f"{first_name} and {name} cannot be mixed: {reason}. Set them side by side with scenarios."
            )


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


def evenly_spaced(count: int, size: int) -> NDArray[np.int64]:
    """Give the places of the draws that an ensemble takes from a member."""
    return np.arange(count) * size // max(count, 1)


def _mixed(members: Mapping[str, Fit], shares: pd.Series, heaviest: Fit) -> xr.Dataset:
    """Pool evenly spaced draws of each member in turn as one chain, with the variables that mean the same in all."""
    posteriors = [fit.draws["posterior"].to_dataset() for fit in members.values()]
    sizes = [each.sizes["chain"] * each.sizes["draw"] for each in posteriors]
    counts = np.diff(np.round(np.cumsum([0, *shares[list(members)]]) * max(sizes))).astype(int)
    model = heaviest.draws["posterior"].to_dataset()
    workings = workings_of(heaviest.model)
    of_pymc = {
        *workings.target(heaviest.data).structure.latent,
        *(key for key in model if str(key).endswith("_relative")),
    }
    left_out = {*workings.not_comparable(list(members.values())), *of_pymc}

    def drawn(name: str) -> Floats:
        """Pool the members' draws of one variable, with NaN for a member that lacks it."""
        parts = [
            pooled(each, name)[evenly_spaced(count, size)] if name in each else np.full(count, np.nan)
            for each, size, count in zip(posteriors, sizes, counts, strict=True)
        ]
        return np.concatenate(parts)[None]

    variables = {}
    for key, variable in model.data_vars.items():
        dims = tuple(map(str, variable.dims[len(SAMPLE_DIMS) :]))
        if key not in left_out and all(
            key in each and each[key].dims == variable.dims and all(each[dim].equals(model[dim]) for dim in dims)
            for each in posteriors
        ):
            variables[str(key)] = dims, drawn(str(key))
    if not any(name in variables for name in workings.reported()):
        raise InputError("these fits have no quantity in common. Set them side by side with scenarios.")
    for fit, posterior in zip(members.values(), posteriors, strict=True):
        for name in workings_of(fit.model).needed_by_member():
            if name in posterior and name not in variables:
                variables[_OWN + name] = (), drawn(name)
    mixed = labelled(variables, {str(dim): model[dim].to_numpy() for dim in model.coords}, (1, int(counts.sum())))
    return mixed.assign(member=(SAMPLE_DIMS, np.repeat(np.arange(len(counts)), counts)[None]))
