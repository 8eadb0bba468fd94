"""A stock with ages as a production model would see it: catches in weight, and the biomass of each survey."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.data.read_fishery import read_fishery
from bayesfish.errors import recorded
from bayesfish.families.ages.hindcasts import survey_biomass
from bayesfish.families.ages.history import RECENT_YEARS, History
from bayesfish.families.ages.monitoring import SurveyMonitoring
from bayesfish.families.ages.structure import AgeTarget
from bayesfish.inference.posterior.parameters import Floats

_MOST_PERSISTENCE = 0.8


def _indices(target: AgeTarget) -> pd.DataFrame:
    """Give the surveys' biomass by year, to the one after the last catch.

    One of a single age tells of recruits, and is a last resort.
    """
    data = target.layout.data
    table = survey_biomass(target).pivot_table("observed", "x", "series", sort=False)
    table = table.reindex(data.years[: len(data.catch_years) + 1])
    of_biomass = [survey.name for survey in data.surveys if len(survey.ages) != 1 and survey.name in table]
    return table[of_biomass or list(table)].dropna(axis=1, thresh=3)


def fishery_of(target: AgeTarget, history: History) -> FisheryData:
    """A year with no catch at age gets the fitted catch."""
    data, indices = target.layout.data, _indices(target)
    catch = np.where(np.isnan(data.catch), np.median(history.catch, axis=0), data.catch)
    table = indices.assign(catch=pd.Series(catch, data.catch_years)).rename_axis(index="year", columns=None)
    with recorded([], repeat=False):
        fishery = read_fishery(table, columns={"catch": "catch", "index": list(indices)}, units=data.units)
    return replace(fishery, name=data.name, notes=())


def monitoring_of(target: AgeTarget, history: History, q: Floats) -> SurveyMonitoring:
    """Each survey's error has the mean, sd and persistence of its past errors in biomass. `q` is by draw."""
    layout, data, indices = target.layout, target.layout.data, _indices(target).iloc[: history.last + 1]
    surveys = [next(survey for survey in data.surveys if survey.name == name) for name in indices]
    years = slice(history.last + 1)
    per_fish, summaries = [], []
    for survey in surveys:
        keys = layout.of_surveys.query("series == @survey.name").drop_duplicates("age")
        places = layout.catchabilities.get_indexer(pd.MultiIndex.from_frame(keys[["series", "q_age"]]))
        weights = np.zeros_like(history.numbers)
        for age, place in zip(keys["age"], places, strict=True):
            of_one = data.stock_weight[:, [age - data.ages[0]]] if len(keys) > 1 else 1.0
            weights += q[:, place, None, None] * layout.per_fish(survey, age) * of_one
        alive = history.numbers * np.exp(-survey.timing * (history.fishing + history.natural))
        errors = np.log(indices[survey.name].to_numpy() / (weights * alive).sum(axis=-1)[:, years])
        per_fish.append(weights[:, -RECENT_YEARS:].mean(axis=1))
        summaries.append(_summary_of(errors[:, indices[survey.name].notna()]))
    mean, sd, persistence, last = np.moveaxis(np.array(summaries), 0, -1)
    return SurveyMonitoring.of_surveys(
        np.stack(per_fish, axis=1) * np.exp(mean)[..., None],
        indices.to_numpy(),
        sd=sd,
        persistence=persistence,
        last_error=last,
        share=np.array([survey.timing for survey in surveys]),
    )


def _summary_of(errors: Floats) -> list[Floats]:
    """Give each draw's mean, sd, lag-1 correlation, and last error in sds."""
    mean, sd = errors.mean(axis=1), errors.std(axis=1)
    scores = (errors - mean[:, None]) / sd[:, None]
    persistence = (scores[:, 1:] * scores[:, :-1]).mean(axis=1).clip(0, _MOST_PERSISTENCE)
    return [mean, sd, persistence, scores[:, -1]]
