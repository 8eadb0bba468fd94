"""Status and advice under the assumptions that a review panel would question."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesfish.advice.catch_options import Terms
from bayesfish.data import headers
from bayesfish.errors import InputError, warn
from bayesfish.inference import refits
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.posterior.draws import pooled, quantiles
from bayesfish.posterior.importance import largest_k, smoothed
from bayesfish.posterior.parameters import Floats
from bayesfish.priors import Fixed
from bayesfish.risk.populations import population_of, projectable_model
from bayesfish.sampler.ahead import Queue
from bayesfish.statespace.capabilities import SeveralIndices
from bayesfish.statespace.population import Population
from bayesfish.support.quiet import quietly

logger = logging.getLogger(__name__)

BASE = "as assessed"
CREEP = 0.02
# Each assumption, and the priors that may stand for it.
_PRIORS = {
    "initial biomass": ("initial_depletion",),
    "productivity": ("harvest_msy", "r"),
    "process error": ("process_sd",),
}
_SIDES = {"lower": -1, "higher": 1}
_FACTOR_ON_FIXED = 1.5
_STATUS = ("b_over_b_msy", "harvest_over_harvest_msy", "msy")


@dataclass(frozen=True)
class _Outcome:
    draws: dict[str, Floats]
    stock: Population
    sound: bool = True


def sensitivity(lead: Fit, member: Fit, terms: Terms, *, refit: bool, cores: int | None) -> pd.DataFrame:
    """Priors are shifted by reweighting the `lead`. What needs a refit is tried on one `member` of it.

    ``change`` is that of the advice from the same model's base.
    """
    rows = [_row(BASE, lead, "posterior", _as_it_is(lead), terms)]
    for subject, names in _PRIORS.items():
        for side, sign in _SIDES.items():
            if (outcome := _reweighted(lead, names, sign)) is not None:
                rows.append(_row(f"{side} {subject}", lead, "reweighted", outcome, terms))
    variants = list(_variants(member)) if refit and refits.can_refit(member) else []
    if variants and member is not lead:
        rows.append(_row(f"{BASE}, by {member.model.name}", member, "posterior", _as_it_is(member), terms))
    for name, model, data in variants:
        logger.info("%s: refitting with %s.", member.model.name, name)
        found = refits.variant(member, model, data, cores)
        stock = projectable_model(model).population(data, found.posterior, None)
        rows.append(_row(name, member, "refitted", _Outcome(_draws(found.posterior), stock, found.converged), terms))
    table = pd.DataFrame(rows)
    base = table["advice"].where(table["method"] == "posterior").ffill()
    table.insert(4, "change", np.where(table["advice"] == base, 0, table["advice"] / base - 1))
    return table


def begin_refits(member: Fit, queue: Queue) -> None:
    """Start those that `sensitivity` will need."""
    if not refits.can_refit(member):
        return
    with quietly():
        for _, model, data in reversed(list(_variants(member))):
            refits.begin_variant(member, model, data, queue)


def most_telling(table: pd.DataFrame) -> pd.Series | None:
    """The assumption that moves the advice most, among those with a sound result."""
    moved = table[table["sound"] & (table["change"] != 0)]
    return moved.loc[moved["change"].abs().idxmax()] if len(moved) else None


def _draws(posterior: xr.Dataset) -> dict[str, Floats]:
    return {name: pooled(posterior, name) for name in _STATUS}


def _as_it_is(fit: Fit) -> _Outcome:
    return _Outcome(_draws(fit.draws["posterior"].to_dataset()), population_of(fit), fit.converged)


def _row(assumption: str, fit: Fit, method: str, outcome: _Outcome, terms: Terms) -> dict[str, Any]:
    row: dict[str, Any] = {"assumption": assumption, "model": fit.model.name, "method": method}
    row |= {"advice": terms.advised_catch(fit, outcome.stock)}
    row |= {f"{name}_{key}": value for name, draws in outcome.draws.items() for key, value in quantiles(draws).items()}
    return row | {
        "p_overfished": np.mean(outcome.draws["b_over_b_msy"] <= 1),
        "p_overfishing": np.mean(outcome.draws["harvest_over_harvest_msy"] >= 1),
        "sound": outcome.sound,
    }


def _reweighted(fit: Fit, names: tuple[str, ...], sign: int) -> _Outcome | None:
    """Each member's prior is moved by one of its sds, and the members keep their weights."""
    by_member = []
    for model, posterior in fit.members():
        priors = workings_of(model).priors_in_use(fit.data)
        name = next((each for each in names if each in priors and each in posterior), None)
        if name is None or isinstance(priors[name], Fixed) or not priors[name].is_proper():
            return None
        try:
            scores = special.ndtri(priors[name].at_least(0.0).cdf(pooled(posterior, name)).clip(1e-9, 1 - 1e-9))
        except InputError as error:
            warn(f"{model.name}: the sensitivity to the prior on {name} is not found: {error}")
            return None
        by_member.append(special.log_softmax(sign * scores) + np.log(len(scores)))
    log_weights, k = smoothed(np.concatenate(by_member))
    sound = fit.converged and k <= largest_k(len(log_weights))
    edges = np.cumsum(np.exp(log_weights))
    chosen = np.searchsorted(edges, (np.arange(len(edges)) + 0.5) * edges[-1] / len(edges))
    whole = _as_it_is(fit)
    return _Outcome({name: each[chosen] for name, each in whole.draws.items()}, whole.stock.take(chosen), bool(sound))


def _variants(fit: Fit) -> Iterator[tuple[str, Model[Any], Any]]:
    workings = workings_of(fit.model)
    data = fit.data
    for subject, names in _PRIORS.items():
        for name in names:
            if isinstance(prior := fit.model.priors.get(name), Fixed):
                for side, sign in _SIDES.items():
                    moved = Fixed(value=float(prior.quantile(0.5)) * _FACTOR_ON_FIXED**sign)
                    yield f"{side} {subject}", workings.changed(priors={name: moved}), data
    if rates := [name for name in data.index_names if not headers.names_a_survey(name)]:
        yield f"catchability creeping by {CREEP:.0%} a year", fit.model, data.without_creep(CREEP, rates)
    if len(data.index_names) < 2 or not isinstance(workings, SeveralIndices):
        return
    for index in data.index_names:
        try:
            model, part = workings.without(data, index, fit.model.name)
        except InputError:  # Too little would be left to fit.
            continue
        yield f"{index} left out", model, part
