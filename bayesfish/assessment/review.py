"""All that follows the fits of one stock: checks, ranks, an ensemble, advice and scenarios."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.assessment.catch_options import Terms, catch_options
from bayesfish.assessment.sensitivity import sensitivity
from bayesfish.assessment.usual_models import USUAL_MODELS, are_usual, usual_weights
from bayesfish.data.ages import AgeData
from bayesfish.data.fishery import largest_catch
from bayesfish.data.lengths import LengthData
from bayesfish.diagnostics.checks.acceptance import acceptance
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.diagnostics.checks.running import MAX_PEELS, check
from bayesfish.diagnostics.comparison.pooling import Ensemble, checked_weights, ensemble
from bayesfish.diagnostics.comparison.ranking import compare, same_observations
from bayesfish.diagnostics.comparison.side_by_side import side_by_side
from bayesfish.errors import InputError, Note, about, cause_of, located, recorded, warn
from bayesfish.families.biomass.statespace.kobe import rate_symbol
from bayesfish.families.capabilities import HasAges, SeveralIndices
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.monte_carlo import MAX_YEARS
from bayesfish.inference.refits import can_peel, settings_of
from bayesfish.inference.sampling import check_cores
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.limits import OWN_LIMIT, Limit, limit_of
from bayesfish.management.projections.policies import (
    LARGEST_AMOUNT,
    ON_AN_ASSESSMENT,
    OPEN_ACCESS,
    Interim,
    Rule,
)
from bayesfish.management.projections.populations import levels_of, population_of
from bayesfish.management.projections.projecting import PRESENT_F, USUAL_YEARS, project
from bayesfish.management.projections.projection import Projection
from bayesfish.management.projections.rule_text import parsed
from bayesfish.support.arguments import check_choice, check_count, check_flag, check_grid, check_numbers
from bayesfish.support.meanings import warning_on_advice

logger = logging.getLogger(__name__)

ENSEMBLE = "ensemble"
NO_RULE = "none"
_SHARES = (0, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5)
_TWINS = 0.05
_RANKING = ["rank", "elpd", "elpd_se", "difference", "difference_se", "weight", "verdict", "points", "pareto_k"]

Models = Mapping[str, Model[Any]]


@dataclass(frozen=True)
class Plan:
    """A plan says what an assessment does beyond the usual. See `write_report`."""

    catch: Sequence[float] | None = None
    years: int | None = None
    peels: int | None = None
    refits: bool = True
    weights: str | Mapping[str, float] | None = None
    leave_out: Sequence[str] = ()
    cores: int | None = None
    rule: Sequence[Rule] | None = None
    interim_catch: Sequence[float] | None = None
    limit: float | str | Limit | None = None
    title: str | None = None

    @property
    def terms(self) -> Terms:
        rules = self.rule
        if rules is not None and NO_RULE in rules:
            if len(rules) > 1:
                raise InputError("the rule none stands alone. Leave out it, or the others.")
            rules = ()
        given: dict[str, Any] = {"rules": rules, "interim_catch": self.interim_catch, "limit": self.limit}
        return Terms(**{name: value for name, value in given.items() if value is not None})

    def for_stock_of(self, fit: Fit) -> "Plan":
        """Settle the limit, which for a stock with ages is its own B_lim."""
        if self.limit is not None or not isinstance(workings_of(fit.model), HasAges):
            return self
        return replace(self, limit=OWN_LIMIT)

    def peels_of(self, fit: Fit) -> int | None:
        return self.peels if self.refits and can_peel(fit) else 0

    def check(self, models: Models, data: Any, members: list[str] | None = None) -> None:
        """Refuse what cannot be done, before any work is. The `members` are those that may be pooled."""
        members = members or _of_leading_family(models)
        levels = {level for model in models.values() for level in levels_of(model)}
        if (self.catch is not None and "catch" not in levels) or (self.years is not None and not levels):
            raise InputError("none of these models can be projected that way. Leave out --catch and --years.")
        if self.terms != Terms() and "catch" not in levels:
            raise InputError("none of these models gives catch advice. Leave out --rule, --interim-catch and --limit.")
        for rule in self.terms.rules:
            if isinstance(rule, str):
                parsed(rule, ON_AN_ASSESSMENT)
        with located("--limit"):
            limit_of(self.limit, ())
        if self.interim_catch is not None:
            interim = check_numbers("--interim-catch", self.interim_catch, at_least=0, at_most=LARGEST_AMOUNT)
            if len(interim) >= (self.years or USUAL_YEARS):
                raise InputError("the interim catches fill all the years, and leave none for advice. Add years.")
            Interim.after(data, interim)
        if self.catch is not None:
            check_grid("--catch", self.catch, at_least=0, at_most=LARGEST_AMOUNT)
        if self.years is not None:
            check_count("--years", self.years, 1, MAX_YEARS)
        check_cores(self.cores)
        if self.peels is not None and check_count("--peels", self.peels, 0, MAX_PEELS):
            if not check_flag("refits", self.refits):
                raise InputError("peels are refits. Leave out one of the two options.")
            if all(workings_of(model).last_year(data) is None for model in models.values()):
                raise InputError("none of these models has yearly observations to peel. Leave out --peels.")
        if len(members) > 1 and ENSEMBLE in map(str.casefold, models):
            raise InputError(f"the name {ENSEMBLE!r} is taken, by the models pooled. Rename that model.")
        if self.weights is not None and len(members) < 2:
            raise InputError("weights need two or more models of one family. Leave them out.")
        if isinstance(self.weights, str):
            check_choice("weights", self.weights, ("stacking", "equal"))
        elif self.weights is not None:
            checked_weights(members, self.weights)
        self.variants(models, data)

    def variants(self, models: Models, data: Any) -> dict[str, tuple[Model[Any], Any]]:
        """Give by the name of each scenario the first production model and the data, without one index."""
        if not self.leave_out:
            return {}
        candidates = ((name, workings_of(model)) for name, model in models.items())
        name, workings = next(
            ((name, each) for name, each in candidates if isinstance(each, SeveralIndices)), ("", None)
        )
        if workings is None:
            raise InputError("leaving an index out needs a production model. Leave out --leave-out.")
        each = list(self.leave_out) == ["each"] and "each" not in data.index_names
        found = {}
        for index in data.index_names if each else self.leave_out:
            with located(f"--leave-out {index}"):
                label = f"{name} without {index}"
                model, part = found[label] = workings.without(data, index, label)
                workings_of(model).prepare(part)
        return found


@dataclass
class Assessment:
    """An assessment holds the fits of one stock and all that follows from them.

    ``projections`` covers the fits, the ensemble and the ``variants``. ``notes`` are the warnings of this work.
    """

    fits: dict[str, Fit]
    checks: dict[str, Checks] = field(default_factory=dict)
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame)
    ensemble: Ensemble | None = None
    variants: dict[str, Fit] = field(default_factory=dict)
    projections: dict[str, Projection] = field(default_factory=dict)
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    advice: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    plan: Plan = field(default_factory=Plan)

    @property
    def terms(self) -> Terms:
        return self.plan.terms

    @property
    def everything(self) -> dict[str, Fit]:
        return self.fits | ({} if self.ensemble is None else {ENSEMBLE: self.ensemble}) | self.variants

    @property
    def lead(self) -> str:
        """The name of the fit on which the advice rests."""
        return ENSEMBLE if self.ensemble is not None else _members(self.fits)[0]

    @property
    def lead_fit(self) -> Fit:
        return self.everything[self.lead]

    @property
    def catch_unit(self) -> str | None:
        return self.lead_fit.data.units.get("catch")

    @property
    def rate_symbol(self) -> str:
        return rate_symbol(self.lead_fit)

    @property
    def behind(self) -> list[str]:
        """The names of the fits that have a part in the advice, the heaviest first."""
        if self.ensemble is None:
            return [self.lead]
        weights = self.ensemble.weights.sort_values(ascending=False, kind="stable")
        return list(weights[weights > 0].index)

    def acceptance(self) -> pd.DataFrame:
        """Judge by ICES's seven points each fit that has a status, by ``model`` and ``point``."""
        judged = {name: fit for name, fit in self.fits.items() if workings_of(fit.model).has_status}
        tables = {name: acceptance(fit, self.checks[name]) for name, fit in judged.items()}
        return pd.concat(tables, names=["model"]) if tables else pd.DataFrame()

    @property
    def of_other_kinds(self) -> dict[str, Fit]:
        members = _of_leading_family({name: fit.model for name, fit in self.fits.items()})
        return {name: fit for name, fit in self.fits.items() if name not in members}

    @property
    def excess(self) -> str | None:
        """The warning that comes first, if a rule advises far more than was ever caught."""
        if self.advice.empty or not self.terms.rules:
            return None
        advised = self.advice["catch"].iloc[: len(self.terms.rules)].max()
        return warning_on_advice(advised, largest_catch(self.lead_fit.data))

    @property
    def cautions(self) -> list[Note]:
        data_notes = dict.fromkeys(note for fit in self.fits.values() for note in fit.data.notes)
        of_fits = (about(name, note) for name, fit in self.fits.items() for note in fit.cautions())
        return list(dict.fromkeys(map(Note.of, [*filter(None, [self.excess]), *data_notes, *of_fits, *self.notes])))


def _of_leading_family(models: Models) -> list[str]:
    """Name the models of the leading family: one that takes catches if there is one, then one that takes effort."""
    leader = max(models.values(), key=lambda model: ("catch" in levels_of(model), bool(levels_of(model))))
    return [name for name, model in models.items() if type(workings_of(model)) is type(workings_of(leader))]


def _members(fits: Mapping[str, Fit]) -> list[str]:
    """Name the fits of the leading family whose catches go on longest. The usual models come in a fixed order."""
    names = _of_leading_family({name: fit.model for name, fit in fits.items()})
    if levels_of(fits[names[0]].model):
        latest = max(_last_year(fits[name]) for name in names)
        names = [name for name in names if _last_year(fits[name]) == latest]
    return list(USUAL_MODELS) if are_usual(names) else names


def _last_year(fit: Fit) -> int:
    return int(fit.data.catch_years[-1])


def _warn_of_earlier_fits(fits: Mapping[str, Fit], members: list[str]) -> None:
    for name in _of_leading_family({name: fit.model for name, fit in fits.items()}):
        if name not in members:
            warn(
                f"The catches of {name} end in {_last_year(fits[name])}, so it has no part in the advice. "
                f"That rests on the data to {_last_year(fits[members[0]])}."
            )


def review(fits: Mapping[str, Fit], plan: Plan, ready: Callable[[str, Any], None] = lambda *_: None) -> Assessment:
    """Check, rank, pool and project the fits of one stock, and give advice.

    `ready` is told of each set of checks, projection and ensemble as soon as it exists.
    """
    models = {name: fit.model for name, fit in fits.items()}
    members = {name: fits[name] for name in _members(fits)}
    base = next(iter(members.values()))
    plan.check(models, base.data, list(members))
    plan = plan.for_stock_of(base)
    result = Assessment(dict(fits), plan=plan)
    catches = _usual_catches(list(members.values())) if plan.catch is None else plan.catch

    def add_projection(name: str, fit: Fit, *, drawn: bool = True) -> None:
        if (projection := _project(fit, catches, plan)) is not None:
            result.projections[name] = projection
            if drawn:
                ready(name, projection)

    with recorded(result.notes):
        _warn_of_earlier_fits(fits, list(members))
        for name, fit in fits.items():
            add_projection(name, fit)
        result.comparison = _ranked(fits, plan)
        result.ensemble = _mixture(members, result.comparison, plan)
        lead = result.lead_fit
        heaviest = fits[result.behind[0]]
        advises = "catch" in levels_of(lead.model)
        if result.ensemble is not None:
            ready(ENSEMBLE, result.ensemble)
            add_projection(ENSEMBLE, result.ensemble)
        for name, fit in fits.items():
            result.checks[name] = check(fit, peels=plan.peels_of(fit), cores=plan.cores)
            ready(name, result.checks[name])
        for name, (model, data) in plan.variants(models, base.data).items():
            logger.info("Fitting %s.", name)
            result.variants[name] = model.fit(data, cores=plan.cores, **settings_of(base))
            add_projection(name, result.variants[name], drawn=False)
        if advises:
            result.advice = catch_options(lead, plan.terms)
            result.sensitivity = sensitivity(
                lead, heaviest, plan.terms, refit=plan.refits, cores=plan.cores, members=_with_draws_in(lead, members)
            )
    result.scenarios = side_by_side(result.everything, result.projections)
    return result


def _with_draws_in(lead: Fit, members: Mapping[str, Fit]) -> list[Fit]:
    if not isinstance(lead, Ensemble):
        return [lead]
    weighed = [members[name] for name in lead.sampling["models"]]
    return [weighed[number] for number in np.unique(lead.pooled("member"))]


def _usual_catches(fits: Sequence[Fit]) -> list[float]:
    """Choose the catches to project for every production model: the last catch, and round numbers around MSY."""
    dynamic = [fit for fit in fits if "catch" in levels_of(fit.model)]
    if not dynamic:
        return []
    msy = np.median([np.median(fit.pooled("msy")) for fit in dynamic])
    last = float(f"{dynamic[0].data.catch[np.isfinite(dynamic[0].data.catch)][-1]:.3g}")
    rounds = {float(f"{share * msy:.2g}") for share in _SHARES}
    return sorted({each for each in rounds if abs(each - last) > _TWINS * last} | {last})


def _project(fit: Fit, catches: Sequence[float], plan: Plan) -> Projection | None:
    years = plan.years or USUAL_YEARS
    if "catch" in levels_of(fit.model):
        # The policies start in the advice year.
        interim: Any = PRESENT_F if plan.interim_catch is None else plan.interim_catch
        years = max(years, plan.terms.interim(fit).years + 1)
        limit: Any = plan.terms.limit_point
        rule: Any = plan.rule if plan.terms.rules else None
        return project(fit, catch=catches, rule=rule, interim_catch=interim, years=years, limit=limit)
    if "effort" in levels_of(fit.model):
        efforts = {float(f"{share * fit.data.effort[len(fit.data.catch) - 1]:.3g}") for share in _SHARES}
        rule = OPEN_ACCESS if population_of(fit).has_fleet else None
        return project(fit, effort=sorted(efforts), rule=rule, years=years, limit=plan.limit)  # type: ignore[arg-type]
    return None


def _ranked(fits: Mapping[str, Fit], plan: Plan) -> pd.DataFrame:
    """Rank every fit within its ``group``, which is the like models of the same observations."""
    groups: list[dict[str, Fit]] = []
    reasons: dict[str, str] = {}
    for name, fit in fits.items():
        reasons[name] = "there is no other model of its kind"
        for group in groups:
            other, first = next(iter(group.items()))
            if _are_rivals(fit.model, first.model):
                try:
                    same_observations({other: first, name: fit})
                except InputError as error:
                    reasons[name] = reasons[other] = cause_of(error)
                else:
                    group[name] = fit
                    break
        else:
            groups.append({name: fit})
    tables = []
    for number, group in enumerate(groups, start=1):
        table = pd.DataFrame({"verdict": [f"not ranked: {reasons[name]}" for name in group]}, list(group))
        if len(group) > 1:
            try:
                table = compare(group, refits=plan.refits, cores=plan.cores)
            except InputError as error:
                table["verdict"] = f"not ranked: {error}"
        tables.append(table.reindex(columns=[*_RANKING, "refits", "doubtful", "method"]).assign(group=number))
        tables[-1]["first_year"] = table.get("first_year", np.nan)
    return pd.concat(tables).rename_axis("model")


def _are_rivals(model: Model[Any], other: Model[Any]) -> bool:
    """Tell whether two models answer the same question.

    Models of one family do, and so do any that follow a stock through time.
    """
    return type(workings_of(model)) is type(workings_of(other)) or bool(levels_of(model) and levels_of(other))


def _mixture(members: dict[str, Fit], ranks: pd.DataFrame, plan: Plan) -> Ensemble | None:
    first = next(iter(members.values()))
    if len(members) < 2 or (plan.weights is None and isinstance(first.data, AgeData | LengthData)):
        return None
    weights: Any = plan.weights
    if weights is None and are_usual(members):
        weights = usual_weights(members)
    try:
        if weights in (None, "stacking"):
            own = ranks.loc[list(members)]
            alone_in_group = own["group"].nunique() == 1 and np.isclose(own["weight"].sum(), 1)
            weights = own if alone_in_group else compare(members, refits=plan.refits, cores=plan.cores)
            if plan.weights is None and weights["doubtful"].any():
                warn("Some scores are unsound, so the ensemble has equal weights in place of stacking weights.")
                weights = "equal"
        return ensemble(members, weights)
    except InputError as error:
        if plan.weights is not None:
            raise
        warn(f"There is no ensemble, so the report leads with {next(iter(members))}: {error}")
        return None
