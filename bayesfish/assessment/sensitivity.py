"""Status and advice with each prior moved, and under the other assumptions that a review panel would question."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesfish.assessment.catch_options import Terms
from bayesfish.data.parsing import headers
from bayesfish.diagnostics.checks.learning import against_priors
from bayesfish.diagnostics.comparison.pooling import evenly_spaced
from bayesfish.errors import InputError
from bayesfish.families.capabilities import HasAges, SeveralIndices
from bayesfish.families.stock import Stock
from bayesfish.inference import refits
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.draws import pooled, quantiles
from bayesfish.inference.posterior.importance import pareto_k_limit, smoothed
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.populations import population_of, projectable_model
from bayesfish.priors import Fixed
from bayesfish.priors.parsing import split_label
from bayesfish.priors.subjects import subject_of

logger = logging.getLogger(__name__)

BASE = "as assessed"
CREEP = 0.02
_SIDES = {"lower": -1, "higher": 1}
_FACTOR_ON_FIXED = 1.5
_CLOSER_FACTORS = dict.fromkeys(("L_inf", "L50", "L95", "b", "fecundity_power", "steepness"), 1.1)
_STATUS = ("b_over_b_msy", "harvest_over_harvest_msy", "msy")


@dataclass(frozen=True)
class _Outcome:
    draws: dict[str, Floats]
    stock: Stock
    sound: bool = True


@dataclass(frozen=True)
class _Variant:
    """A variant is a model and data under another assumption. ``prior`` names the fixed value moved, if one was."""

    assumption: str
    model: Model[Any]
    data: Any
    prior: str | None = None


@dataclass(frozen=True)
class _ShiftedPrior:
    """A shifted is a prior to shift, with the normal scores of each member's draws under it.

    A member's ``scores`` have a row for each element, or none.
    """

    prior: str
    scores: list[Floats]

    @property
    def variance_left(self) -> float:
        """The share of the prior's variance that the posterior still has."""
        by_member = [(own.var(axis=1).mean(), own.shape[1]) for own in self.scores if own.size]
        return float(np.average([variance for variance, _ in by_member], weights=[count for _, count in by_member]))


def sensitivity(
    lead: Fit, member: Fit, terms: Terms, *, refit: bool, cores: int | None, members: Sequence[Fit] = ()
) -> pd.DataFrame:
    """Tabulate status and advice under shifted priors and other assumptions.

    Priors are shifted by reweighting the `lead`. What needs a refit is tried on one `member` of it.
    An ensemble comes with the `members` that have draws in it, in order.
    ``change`` is that of the advice from the same model's base.
    """
    base = _as_it_is(lead)
    moved: list[list[dict[str, Any]]] = [
        [
            _row(f"{side} {subject}", lead, "reweighted", _reweighted(base, shifted, sign), terms)
            | {"prior": shifted.prior, "variance_left": shifted.variance_left}
            for side, sign in _SIDES.items()
        ]
        for subject, shifted in _priors_to_shift(lead, members or [lead]).items()
    ]
    moved.sort(key=lambda pair: -abs(pair[0]["advice"] - pair[1]["advice"]))
    rows = [_row(BASE, lead, "posterior", base, terms), *(row for pair in moved for row in pair)]
    variants = list(_variants(member)) if refit and refits.can_refit(member) else []
    if variants and member is not lead:
        rows.append(_row(f"{BASE}, by {member.model.name}", member, "posterior", _as_it_is(member), terms))
    for variant in variants:
        logger.info("%s: refitting with %s.", member.model.name, variant.assumption)
        found = refits.variant(member, variant.model, variant.data, cores)
        stock = projectable_model(variant.model).population(variant.data, found.posterior, None)
        outcome = _Outcome(_draws(found.posterior), stock, found.converged)
        rows.append(_row(variant.assumption, member, "refitted", outcome, terms) | {"prior": variant.prior})
    table = pd.DataFrame(rows)
    advice = table["advice"].where(table["method"] == "posterior").ffill()
    table.insert(4, "change", np.where(table["advice"] == advice, 0, table["advice"] / advice - 1))
    return table


def most_influential(table: pd.DataFrame) -> pd.Series | None:
    """Find the assumption that moves the advice most, among those with a sound result."""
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
        "prior": None,
        "variance_left": np.nan,
    }


def _priors_to_shift(lead: Fit, members: Sequence[Fit]) -> dict[str, _ShiftedPrior]:
    """Gather by subject every proper prior that any member has."""
    counts = [own.sizes["chain"] * own.sizes["draw"] for _, own in lead.members()]
    to_shift: dict[str, _ShiftedPrior] = {}
    for place, (fit, count) in enumerate(zip(members, counts, strict=True)):
        for against in against_priors(fit):
            # Indices that share a prior move together.
            name = against.prior if against.prior in fit.model.priors else split_label(against.prior)[0]
            shifted = to_shift.setdefault(
                subject_of(name).words, _ShiftedPrior(name, [np.empty((0, each)) for each in counts])
            )
            kept = against.scores[evenly_spaced(count, len(against.scores))]
            shifted.scores[place] = np.vstack([shifted.scores[place], kept])
    return to_shift


def _reweighted(whole: _Outcome, shifted: _ShiftedPrior, sign: int) -> _Outcome:
    """Reweight the draws so that each member's prior moves by one of its sds. The members keep their weights."""
    by_member = [special.log_softmax(sign * own.sum(axis=0)) + np.log(own.shape[1]) for own in shifted.scores]
    log_weights, k = smoothed(np.concatenate(by_member))
    sound = whole.sound and k <= pareto_k_limit(len(log_weights))
    edges = np.cumsum(np.exp(log_weights))
    chosen = np.searchsorted(edges, (np.arange(len(edges)) + 0.5) * edges[-1] / len(edges))
    return _Outcome({name: each[chosen] for name, each in whole.draws.items()}, whole.stock.take(chosen), bool(sound))


def _variants(fit: Fit) -> Iterator[_Variant]:
    workings = workings_of(workings_of(fit.model).for_refits(fit))
    data = fit.data
    yield from _with_fixed_values_moved(fit)
    rates = [name for name in data.index_names if not headers.names_a_survey(name)]
    if rates and not isinstance(workings, HasAges):
        yield _Variant(f"catchability creeping by {CREEP:.0%} a year", fit.model, data.without_creep(CREEP, rates))
    if len(data.index_names) < 2 or not isinstance(workings, SeveralIndices):
        return
    for index in data.index_names:
        try:
            model, part = workings.without(data, index, fit.model.name)
        except InputError:  # Too little would be left to fit.
            continue
        yield _Variant(f"{index} left out", model, part)


def _with_fixed_values_moved(fit: Fit) -> Iterator[_Variant]:
    workings = workings_of(workings_of(fit.model).for_refits(fit))
    for name, prior in workings.priors_in_use(fit.data).items():
        if not isinstance(prior, Fixed) or prior.value == 0:
            continue
        for side, sign in _SIDES.items():
            moved = Fixed(value=prior.value * _CLOSER_FACTORS.get(name, _FACTOR_ON_FIXED) ** sign, times=prior.times)
            try:
                model = workings.changed(priors={name: moved})
                workings_of(model).prepare(fit.data)
            except InputError:  # As for the shape of a named curve, or a correlation past 1.
                continue
            yield _Variant(f"{side} {subject_of(name).words}", model, fit.data, name)
