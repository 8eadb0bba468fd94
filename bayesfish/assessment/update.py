"""From the last assessment to this one: what changed, and what each change did to the advice."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.assessment import changes
from bayesfish.assessment.catch_options import Terms
from bayesfish.assessment.previous import Previous
from bayesfish.assessment.review import Assessment
from bayesfish.diagnostics.comparison.pooling import ensemble
from bayesfish.errors import InputError, recorded, warn
from bayesfish.families.stock import Fishing
from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.refits import settings_of
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.populations import population_of
from bayesfish.management.years import after_years
from bayesfish.version import __version__

logger = logging.getLogger(__name__)

OURS = "changes in bayesfish"


@dataclass(frozen=True)
class Update:
    """``bridge`` has a row for each step from the old advice to the new, and ``forecast`` one for each new year."""

    previous: Previous
    changes: pd.DataFrame
    bridge: pd.DataFrame
    forecast: pd.DataFrame

    @property
    def is_of_another_version(self) -> bool:
        return self.previous.version != __version__


def check_alike(previous: Previous, data: Any) -> None:
    """Refuse an earlier assessment that is not of these data, before any work is done."""
    old = previous.lead.data
    if type(old) is not type(data) or not len(data.catch):
        raise InputError("the previous assessment had another kind of data, so there is no bridge from it.")
    if old.catch_years[-1] > data.catch_years[-1]:
        raise InputError(f"the previous assessment has catches to {old.catch_years[-1]}, later than these. Swap them.")
    ratios = (pd.Series(data.catch, data.catch_years) / pd.Series(old.catch, old.catch_years)).dropna()
    if not 0.1 < ratios.median() < 10:
        raise InputError("the previous catches are of other years, another stock or another unit. Check the folder.")


def update_of(previous: Previous, assessment: Assessment, cores: int | None) -> Update:
    new = assessment.lead_fit
    behind = {name: assessment.fits[name] for name in assessment.behind}
    found = [changes.in_the_data(previous.lead.data, new.data), changes.in_the_models(previous.members, behind)]
    rules = [", ".join(map(str, terms.rules)) or "none" for terms in (previous.terms, assessment.terms)]
    versions = previous.version, __version__
    own = [("rule", "rule", np.nan, *rules), ("version", "bayesfish", np.nan, *versions)]
    found.append(pd.DataFrame([row for row in own if row[-1] != row[-2]], columns=found[0].columns))
    table = pd.concat([each.astype(object) for each in found], ignore_index=True).astype({"year": "Int64"})
    bridge = pd.DataFrame(_steps(previous, assessment, table, cores))
    bridge.insert(3, "change", bridge["catch"].diff())
    return Update(previous, table, bridge, _forecast(previous.lead, new))


def _steps(
    previous: Previous, assessment: Assessment, changed: pd.DataFrame, cores: int | None
) -> Iterator[dict[str, Any]]:
    """Change one thing at a time. A step in which nothing changed is left out, but for the last."""
    old, new, terms = previous.lead, assessment.lead_fit, previous.terms
    kinds, last_year = set(changed["change"]), int(old.data.catch_years[-1])
    as_given = _terms_as_given(previous)
    if (advice := previous.advice) is None:
        yield _step("the last fit, under the ICES rule", old, as_given)
    else:
        yield _step("the last advice", old, as_given) | {"year": int(advice["year"]), "catch": advice["catch"]}
    if "version" in kinds:
        yield _step(OURS, _refitted(previous, old.data, None, cores) or old, as_given)
    is_same_model = not kinds & {"model", "setting", "prior"}
    if kinds & {"revised", "added", "removed"} and (fit := _refitted(previous, new.data, last_year, cores)):
        yield _step("revised data", fit, as_given)
    if new.data.catch_years[-1] > last_year or "new year" in kinds:
        fit = new if is_same_model else _refitted(previous, new.data, None, cores)
        if fit is not None:
            yield _step("new years of data", fit, terms)
    if not is_same_model:
        ours = f", and {OURS}" if "version" in kinds else ""
        yield _step(f"models and priors{ours}", new, terms)
    yield _step("rule and interim catch" if assessment.terms != terms else "the new advice", new, assessment.terms)


def _terms_as_given(previous: Previous) -> Terms:
    """A folder does not say whether its interim catch was stated, so take the reading that gives its advice."""
    usual, advice, old = previous.terms, previous.advice, previous.lead
    if advice is None:
        return usual
    years = int(advice["year"]) - int(old.data.catch_years[-1]) - 1
    stated = replace(usual, interim_catch=[advice["interim_catch"]] * years)
    readings = [usual, stated] if years == 1 else [stated]
    return min(readings, key=lambda terms: abs(terms.advised_catch(old, population_of(old)) - advice["catch"]))


def _step(name: str, fit: Fit, terms: Terms) -> dict[str, Any]:
    catch = terms.advised_catch(fit, population_of(fit))
    status = {name: float(np.median(fit.pooled(name))) for name in ("b_over_b_msy", "harvest_over_harvest_msy", "msy")}
    return {"step": name, "year": terms.advice_year(fit), "catch": catch} | status | {"converged": fit.converged}


def _refitted(previous: Previous, data: Any, last_year: int | None, cores: int | None) -> Fit | None:
    """Fit the earlier models as they were, with their weights, to the new data up to a year."""
    fits: dict[str, Fit] = {}
    try:
        with recorded([], repeat=False):
            for name, member in previous.members.items():
                logger.info("%s: refitting for the bridge.", name)
                model = workings_of(member.model).for_later_years(member.data)
                model, part = (model, data) if last_year is None else workings_of(model).until(data, last_year)
                fits[name] = model.fit(part, cores=cores, progressbar=False, **settings_of(member))
            return _pooled(fits, previous.weights)
    except InputError as error:
        warn(f"The bridge lacks a step, since the earlier model cannot be fitted to these data: {error}")
        return None


def _pooled(fits: Mapping[str, Fit], weights: Mapping[str, float]) -> Fit:
    return ensemble(fits, weights) if len(fits) > 1 else next(iter(fits.values()))


def _forecast(old: Fit, new: Fit) -> pd.DataFrame:
    """Run the old fit on under the catches that were then taken, and set its B/B_MSY beside today's estimate."""
    estimates, stock = new.yearly().loc["b_over_b_msy", "median"], population_of(old)
    catches = pd.Series(new.data.catch, new.data.catch_years).loc[old.data.catch_years[-1] + 1 :]
    rng, rows = np.random.default_rng([old.sampling["random_seed"], 5]), []
    for year, catch in catches.items():
        rows.append({"year": year} | quantiles(stock.biomass / stock.b_msy) | {"now": estimates[year], "catch": catch})
        stock = after_years(stock, [stock.present_fishing() if np.isnan(catch) else Fishing(catch)], rng)
    return pd.DataFrame(rows, columns=["year", "median", "lower", "upper", "now", "catch"])
