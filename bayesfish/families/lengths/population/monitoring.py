"""How a stock that is known by its lengths would go on being sampled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesfish.families.ages.monitoring import SurveyMonitoring
from bayesfish.families.ages.stock import AgedStock
from bayesfish.families.lengths import draws
from bayesfish.families.lengths.indicators import POOLED_YEARS
from bayesfish.families.lengths.population.structure import PopulationTarget
from bayesfish.families.lengths.samples import effective_sizes
from bayesfish.families.stock import Stock
from bayesfish.inference.posterior.parameters import Floats


@dataclass(frozen=True)
class LengthMonitoring(SurveyMonitoring):
    """``caught_per_fish`` is by run, age and the data's length class; ``sample_size`` counts independent fish."""

    caught_per_fish: Floats
    sample_size: Floats

    def length_sample(self, before: Stock, after: Stock, rng: Any) -> Floats:
        assert isinstance(before, AgedStock)
        mortality = before.schedules.natural_mortality + before.schedules.selectivity * after.last_rate
        mean_numbers = before.numbers * -np.expm1(-mortality) / mortality + 1e-100
        caught = np.einsum("ar,rac->rc", mean_numbers, self.caught_per_fish)
        expected = self.sample_size * caught / caught.sum(axis=1, keepdims=True)
        # The counts may fall below zero, which keeps their mean length unbiased.
        return expected + np.sqrt(expected) * rng.standard_normal(expected.shape)


def monitoring_of(target: PopulationTarget, values: draws.Drawn) -> LengthMonitoring:
    """Future samples are as large as the recent ones."""
    stock, samples, layout = target.structure.equations(values, target.inputs, np), target.samples, target.layout
    by_run = np.ones((len(values["departures"]), 1))
    mean, sd = (each[..., None] for each in stock.lengths_of_the_year)
    below = special.ndtr((samples.data.edges[:-1] / samples.scale - mean) / sd)
    lengths = samples.data.middles / samples.scale
    selected = stock.selectivity_at(lengths) * np.exp(values["departures"][:, samples.class_of(lengths)])
    per_fish = stock.seen_per_fish * by_run
    per_fish = per_fish.reshape(len(by_run), -1, len(layout.ages)) * np.exp(values["log_q"])[..., None]
    latest_se = layout.index_values.groupby("index")["se"].last().to_numpy()
    of_indices = SurveyMonitoring.of_surveys(
        per_fish * layout.index_units[:, None],
        layout.fishery.index,
        sd=np.hypot(stock.biology["observation_sd"], latest_se),
        share=0.5,
    )
    return LengthMonitoring(
        **vars(of_indices),
        caught_per_fish=np.diff(below, append=1) * selected[:, None],
        sample_size=by_run * effective_sizes(samples.sizes[-POOLED_YEARS:].mean(), stock.biology["concentration"]),
    )
