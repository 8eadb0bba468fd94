"""The equations of the length-based population, for NumPy and PyTensor alike. docs/lengths.md has them in symbols.

Every array is a plain vector, numbered by `Layout`. Under NumPy it may have leading axes for the draws.
Ages count from the time at which a fish's length would be zero. Recruits are multiples of the unfished mean.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayesfish.families.lengths.hordyk import ogive
from bayesfish.families.lengths.samples import expected_shares
from bayesfish.families.lengths.structure import maturity_width, over_a_cell
from bayesfish.inference.posterior.arrays import add_at, end_to_end, matrix_product, running_totals
from bayesfish.inference.posterior.parameters import Tensor, Values, smooth_positive_part
from bayesfish.inference.posterior.recurrence import recur

RECRUITMENT_AUTOCORRELATION = 0.4
# A dome falls from 5% to 95% of its depth over twice this share of L_inf.
_WIDTH_OF_THE_DOME = 0.2
_MOST_STEEPNESS = 0.999


def _total(values: Tensor) -> Tensor:
    return values.sum(axis=-1)[..., None]


@dataclass(frozen=True)
class Population:
    biology: Values
    values: Values
    data: Values
    xp: Any

    def at(self, values: Tensor, places: str) -> Tensor:
        return values[..., self.data[places]]

    # Growth: the chance of each length cell at each age

    @cached_property
    def _still_to_grow(self) -> Tensor:
        """The share of L_inf that each age lacks at the start of the year. The plus group has its unfished mean."""
        k, natural, xp = self.biology["k"], self.biology["natural_mortality"], self.xp
        of_plus_group = xp.expm1(-natural) / xp.expm1(-natural - k)
        return xp.exp(-k * self.data["age"]) * (1 + self.data["is_plus_group"] * (of_plus_group - 1))

    def _sd(self, mean: Tensor, variance_from_growth: Tensor) -> Tensor:
        return self.xp.sqrt((self.biology["length_cv"] * mean) ** 2 + variance_from_growth + 1e-6)

    @cached_property
    def lengths_of_the_year(self) -> tuple[Tensor, Tensor]:
        """The mean and the sd by age. Fish are caught all year, while they grow."""
        l_inf, k = self.biology["L_inf"], self.biology["k"]
        gain = -l_inf * self._still_to_grow * self.xp.expm1(-k)
        return l_inf - gain / k, self._sd(l_inf - gain / k, gain**2 / 12)

    def _key(self, mean: Tensor, sd: Tensor) -> Tensor:
        scores = (self.data["length_of_edge"] - self.at(mean, "age_of_edge")) / self.at(sd, "age_of_edge")
        below = (special.erf if self.xp is np else self.xp.erf)(scores / np.sqrt(2)) / 2
        return self.at(below, "upper_edge") - self.at(below, "lower_edge")

    @cached_property
    def key_at_the_start(self) -> Tensor:
        mean = self.biology["L_inf"] * (1 - self._still_to_grow)
        return self._key(mean, self._sd(mean, 0.0))

    @cached_property
    def key_of_the_year(self) -> Tensor:
        return self._key(*self.lengths_of_the_year)

    def _by_age(self, key: Tensor, by_length: Tensor) -> Tensor:
        return add_at(0 * self.data["age"], self.data["age_of_key"], key * self.at(by_length, "cell_of_key"), self.xp)

    # One fish, by length and then by age

    def _power_of_length(self, name: str) -> Tensor:
        return self.xp.exp(self.biology[name] * self.xp.log(self.data["lengths"] / self.biology["L_inf"]))

    @cached_property
    def selectivity_at_length(self) -> Tensor:
        return self.selectivity_at(self.data["lengths"])

    def selectivity_at(self, lengths: Tensor) -> Tensor:
        """A logistic rise, and then a logistic fall by the share `dome`, halfway from SL95 to L_inf."""
        biology = self.biology
        rise = ogive(lengths, biology["sl50"], over_a_cell(biology["selectivity_width"], self.xp), self.xp)
        halfway = (biology["sl50"] + biology["selectivity_width"] + biology["L_inf"]) / 2
        return rise * (1 - biology["dome"] * ogive(lengths, halfway, _WIDTH_OF_THE_DOME * biology["L_inf"], self.xp))

    @cached_property
    def selected(self) -> Tensor:
        return self._by_age(self.key_of_the_year, self.selectivity_at_length) + 1e-12

    @cached_property
    def catch_weight(self) -> Tensor:
        weights = self.selectivity_at_length * self._power_of_length("b")
        return self._by_age(self.key_of_the_year, weights) / self.selected

    @cached_property
    def stock_weight(self) -> Tensor:
        return self._by_age(self.key_at_the_start, self._power_of_length("b"))

    @cached_property
    def fecundity(self) -> Tensor:
        """It is scaled to be the weight of a mature fish at L_inf."""
        mature = ogive(self.data["lengths"], self.biology["L50"], maturity_width(self.biology, self.xp), self.xp)
        eggs = self._by_age(self.key_at_the_start, mature * self._power_of_length("fecundity_power"))
        return eggs * (self.data["age"] > 0)

    # One recruit

    def _survivors(self, total_mortality: Tensor) -> Tensor:
        alive = self.xp.exp(-running_totals(total_mortality, self.xp)[..., :-1])
        return alive / (1 - self.data["is_plus_group"] * self.xp.exp(-total_mortality))

    @cached_property
    def unfished(self) -> Tensor:
        return self._survivors(self.biology["natural_mortality"] + 0 * self.data["age"])

    @cached_property
    def unfished_spawners(self) -> Tensor:
        return _total(self.unfished * self.fecundity)

    @cached_property
    def unfished_recruits(self) -> Tensor:
        return self.biology["unfished_biomass"] / _total(self.unfished * self.stock_weight)

    @cached_property
    def selectivity(self) -> Tensor:
        """It averages one over the unfished biomass, so that a given F takes a like catch whatever its shape."""
        biomass = self.unfished * self.stock_weight
        return self.selected * _total(biomass) / _total(biomass * self.selected)

    @cached_property
    def compensation(self) -> Tensor:
        """Beverton and Holt's highest recruits per spawner, over those of the unfished stock."""
        steepness = _MOST_STEEPNESS * self.biology["steepness"]
        return 4 * steepness / (1 - steepness)

    # The stock, by year and age. It runs one year past the catches, at their last F.

    @cached_property
    def level_of_the_walk(self) -> Tensor:
        return _total(self.values["fishing_walk"] * self.data["share_of_catch"])

    @cached_property
    def rates(self) -> Tensor:
        """F by year. Its geometric mean over M, with each year weighed by its catch, is `fishing_over_m`."""
        level = self.biology["fishing_over_m"] * self.biology["natural_mortality"]
        return level * self.xp.exp(self.values["fishing_walk"] - self.level_of_the_walk) * self.data["is_fished"]

    @cached_property
    def initial_rate(self) -> Tensor:
        return self.biology["initial_fishing"] * self.at(self.rates, "first_years").mean(axis=-1)[..., None]

    @cached_property
    def _initial_survivors(self) -> Tensor:
        return self._survivors(self.biology["natural_mortality"] + self.initial_rate * self.selectivity)

    @cached_property
    def initial_spr(self) -> Tensor:
        return _total(self._initial_survivors * self.fecundity) / self.unfished_spawners

    @cached_property
    def initial_recruits(self) -> Tensor:
        """The mean recruitment at equilibrium with the fishing before the first catch. It bends short of zero."""
        return smooth_positive_part((self.compensation - 1 / self.initial_spr) / (self.compensation - 1), 0.05, self.xp)

    @cached_property
    def fishing(self) -> Tensor:
        return self.at(self.rates, "rate_of_cell") * self.at(self.selectivity, "age_of_cell")

    @cached_property
    def mortality(self) -> Tensor:
        return self.fishing + self.biology["natural_mortality"]

    @cached_property
    def numbers(self) -> Tensor:
        """Each cohort dies at the rate Z = F + M, and the plus group keeps its own survivors."""
        xp, natural = self.xp, self.biology["natural_mortality"]
        earlier = natural + self.initial_rate * self.selectivity
        died = running_totals(self.at(end_to_end([earlier, self.mortality], xp), "steps_of_cohorts"), xp)
        log_survival = self.at(died, "birth_of_cell") - self.at(died, "step_of_cell")
        of_cohorts = xp.exp(self.at(self.values["log_recruits"], "cohort_of_cell") + log_survival)
        oldest = (self.initial_recruits * self._initial_survivors * xp.exp(-earlier))[..., -1]
        sequences = [self.at(of_cohorts, "plus_cells"), xp.exp(-self.at(self.mortality, "plus_cells"))]
        (kept,) = recur(lambda kept, new, survival: [(kept + new) * survival], [oldest], sequences, xp)
        return of_cohorts + self.data["is_plus_cell"] * self.at(kept, "year_of_cell")

    @cached_property
    def mean_numbers(self) -> Tensor:
        return self.numbers * -self.xp.expm1(-self.mortality) / self.mortality

    def by_year(self, by_cell: Tensor) -> Tensor:
        return add_at(self.data["zero_by_year"], self.data["year_of_cell"], by_cell, self.xp)

    @cached_property
    def depletion(self) -> Tensor:
        return self.by_year(self.numbers * self.at(self.fecundity, "age_of_cell")) / self.unfished_spawners

    def recruitment_residuals(self) -> Tensor:
        """Give each cohort's gap in sds from its median: that of the years before, and then Beverton and Holt's."""
        on_the_curve = self.compensation * self.depletion / (1 + (self.compensation - 1) * self.depletion)
        means = self.at(end_to_end([self.initial_recruits, on_the_curve], self.xp), "mean_of_cohort")
        sd = self.biology["recruitment_sd"]
        return (self.values["log_recruits"] - self.xp.log(means)) / sd + sd / 2

    # The observations

    @cached_property
    def catches(self) -> Tensor:
        by_cell = self.fishing * self.mean_numbers * self.at(self.catch_weight, "age_of_cell")
        return self.unfished_recruits * self.by_year(by_cell)[..., :-1]

    def shares(self) -> Tensor:
        """Where and how the fleet fished moves the mean and the spread of each year's sample."""
        data = self.data
        chances = self.key_of_the_year * self.at(self.selectivity_at_length, "cell_of_key")
        by_class = add_at(data["zero_by_age_and_class"], data["age_and_class_of_key"], chances, self.xp)
        caught = matrix_product(self.at(self.mean_numbers, "sampled_cells"), by_class, data, self.xp)
        shifted = self.at(self.values["shifts"], "sample_of_count") * data["shift_of_count"]
        spread = self.at(self.values["spreads"], "sample_of_count") * data["spread_of_count"]
        caught = caught * self.xp.exp(self.biology["sampling_sd"] * (shifted + spread))
        return expected_shares(caught, self.values["departures"], data, self.xp)

    @cached_property
    def seen_per_fish(self) -> Tensor:
        """What a fish adds to each index, by index and age."""
        kinds = self.selectivity * self.catch_weight, self.selectivity, self.stock_weight, self.fecundity
        return self.at(end_to_end(kinds, self.xp), "kind_of_index")

    @cached_property
    def log_indices(self) -> Tensor:
        """The log median of each index in each year, by index and then year."""
        terms = self.at(self.mean_numbers, "cell_of_term") * self.at(self.seen_per_fish, "fish_of_term")
        totals = add_at(self.data["zero_by_row"], self.data["row_of_term"], terms, self.xp)
        return self.at(self.values["log_q"], "index_of_row") + self.xp.log(totals)

    def index_sds(self) -> Tensor:
        return self.xp.sqrt(self.data["index_se"] ** 2 + self.at(self.biology["observation_sd"], "index_of_value") ** 2)
