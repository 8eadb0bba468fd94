"""The true stocks of a closed loop, with the data that they have given so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.data.read_fishery import read_fishery
from bayesfish.errors import ConvergenceWarning, InputError, about, located, warn
from bayesfish.families.ages.monitoring import SurveyMonitoring
from bayesfish.families.capabilities import HasAges
from bayesfish.families.monitoring import Monitoring
from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.families import FORMAT, model_from
from bayesfish.inference.fit import Fit
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.monte_carlo import spread_over
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of
from bayesfish.management.empirical.past import Past
from bayesfish.management.projections.populations import population_of, projectable_model
from bayesfish.management.simulation.age_structured import AgeStructuredStock
from bayesfish.management.simulation.given import possible_stocks
from bayesfish.management.years import Thresholds, run_years

_PAST_YEARS = 25
_HEAVIEST_PAST = 1.5
_SURVEY_SD = 0.2


@dataclass(frozen=True)
class Truth:
    """This holds the true stocks of a closed loop, with the data that they have given so far.

    ``stocks`` and ``monitoring`` have a run for each replicate, and ``pressure`` is the past's median F/F_MSY.
    ``model`` is the assessment unless another is asked for.
    """

    title: str
    in_words: str
    stocks: Stock
    monitoring: Monitoring
    data: FisheryData
    pressure: Floats
    model: Model[Any]
    lengths: LengthData | None = None
    life_history: Mapping[str, float] = field(default_factory=dict)

    def past(self, index: int) -> Past:
        pressure = pd.Series(self.pressure, self.data.catch_years)
        return Past(*Past.series_of(self.data, index), self.lengths, self.life_history, pressure)


def truth_of(source: Fit | AgeStructuredStock, replicates: int, seed: int) -> Truth:
    if isinstance(source, AgeStructuredStock):
        return _with_a_simulated_past(source, replicates, seed)
    return _of_fit(source, replicates)


def usual_assessment(source: Fit | AgeStructuredStock) -> Model[Any]:
    """Give a fit's own model, or an ensemble's heaviest. A stock with ages is assessed by a production model."""
    if isinstance(source, AgeStructuredStock) or isinstance(workings_of(source.model), HasAges):
        return model_from({"format": FORMAT, "family": "production", "curve": "schaefer"})
    return max(source.members(), key=lambda member: member[1].sizes["draw"])[0]


def _of_fit(fit: Fit, replicates: int) -> Truth:
    stocks = population_of(fit)
    with located(fit.model.name):
        if not fit.data.index_names:
            raise InputError("this fit has no index, so no new data can be simulated. Use project.")
        parts = [projectable_model(model).monitoring(fit.data, posterior) for model, posterior in fit.members()]
    if not fit.converged:
        warn(about(fit.model.name, "the fit has NOT CONVERGED, so do not use this evaluation."), ConvergenceWarning)
    workings, posterior = workings_of(fit.model), fit.draws["posterior"].to_dataset()
    runs = spread_over(len(stocks.biomass), replicates)
    lengths = fit.data if isinstance(fit.data, LengthData) else None
    known = ("L_inf", "k", "m_over_k") if lengths else ()
    return Truth(
        title=fit.title(),
        in_words=f"draws of {fit.model.name}",
        stocks=stocks.take(runs),
        monitoring=Monitoring.joined(parts).take(runs),
        data=workings.as_fishery(fit.data, posterior) if isinstance(workings, HasAges) else fit.data,
        pressure=_past_pressure(fit),
        model=usual_assessment(fit),
        lengths=lengths,
        life_history={name: float(np.median(fit.pooled(name))) for name in known},
    )


def _past_pressure(fit: Fit) -> Floats:
    if "yearly_harvest_over_harvest_msy" in fit.draws["posterior"]:
        return np.median(fit.pooled("yearly_harvest_over_harvest_msy"), axis=0)
    return fit.data.effort[: len(fit.data.catch)] / np.median(population_of(fit, "effort_msy").effort_msy)


class _OnePast:
    """This generator gives every run the same noise."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def standard_normal(self, shape: tuple[int, ...]) -> Floats:
        return np.broadcast_to(self._rng.standard_normal((1, *shape[1:])), shape)


def _with_a_simulated_past(given: AgeStructuredStock, replicates: int, seed: int) -> Truth:
    """Fish the stock ever harder, and survey its exploitable biomass. Runs that differ give their median as data."""
    start = possible_stocks(given, replicates)
    rng = np.random.default_rng([seed, 4])
    pressure = np.linspace(0, _HEAVIEST_PAST, _PAST_YEARS + 1)[1:]

    def fishing_in(year: int, stock: Stock) -> Fishing:
        return Fishing(pressure[year] * np.median(stock.harvest_msy), is_rate=True)

    past = list(run_years(start, range(_PAST_YEARS), fishing_in, _OnePast(rng), Thresholds()))
    per_fish = np.ones((replicates, 1, 1)) * (start.schedules.catch_weight * start.schedules.selectivity).T
    monitoring = SurveyMonitoring.of_surveys(per_fish, np.ones((1, 1)), sd=_SURVEY_SD)
    table = pd.DataFrame(
        {
            "year": year.year + 1,
            "catch": np.median(year.catch),
            "survey": np.median(monitoring.seen(year.before, year.after, 0, rng.standard_normal(1))),
        }
        for year in past
    )
    in_words = (
        f"runs of {given.name}, after {_PAST_YEARS} simulated years in which F rose evenly to "
        f"{_HEAVIEST_PAST:g} times F_MSY"
    )
    data = replace(read_fishery(table), name=given.name)
    return Truth(given.name, in_words, past[-1].after, monitoring, data, pressure, usual_assessment(given))
