"""The equations of the age-structured model, for NumPy and PyTensor alike. docs/ages.md has them in symbols.

Every array is a plain vector, numbered by `Layout`. Under NumPy it may have leading axes for the draws.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from bayesfish.families.ages.options import RANDOM_WALK
from bayesfish.families.recruitment.curves import RecruitmentCurve
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.arrays import add_at, end_to_end
from bayesfish.inference.posterior.parameters import Tensor, Values, softplus

_FIRST_YEAR_SD = 5.0
_LOG_USUAL_F = -1.6
_SHARPNESS_OF_THE_STICK = 10
# The logistic distribution with this slope is within 0.01 of the standard normal.
_LOGISTIC_SLOPE = 1.7


class Errors(NamedTuple):
    """Each ``error`` is normal about zero with its ``sd``, independently of all the others."""

    error: Tensor
    sd: Tensor


@dataclass(frozen=True)
class Equations:
    """``parameters`` has those of this variant by name, each with a last axis."""

    log_numbers: Tensor
    log_fishing: Tensor
    log_q: Tensor
    parameters: Values
    recruitment: str
    data: Values
    xp: Any

    def at(self, values: Tensor, places: str) -> Tensor:
        return values[..., self.data[places]]

    # The stock, by cell

    @cached_property
    def fishing(self) -> Tensor:
        return self.at(self.xp.exp(self.log_fishing), "state_of_cell") * self.data["is_fished"]

    @cached_property
    def natural(self) -> Tensor:
        return self.data["natural_mortality"] * self.parameters.get("natural_mortality", 1.0)

    @cached_property
    def total(self) -> Tensor:
        return self.fishing + self.natural

    @cached_property
    def ssb(self) -> Tensor:
        data = self.data
        before = data["f_before_spawning"] * self.fishing + data["m_before_spawning"] * self.natural
        spawners = data["fecundity"] * self.xp.exp(self.log_numbers - before)
        return add_at(data["zero_by_year"], data["year_of_cell"], spawners, self.xp)

    # The process

    def first_year(self) -> Errors:
        """Give the gaps between the first year's states and rough guesses, which hardly hold them."""
        numbers = self.at(self.log_numbers, "first_cells") - self.data["first_log_numbers"]
        fishing = self.at(self.log_fishing, "first_states") - _LOG_USUAL_F
        return Errors(end_to_end([numbers, fishing], self.xp), _FIRST_YEAR_SD)

    def fishing_errors(self) -> Errors:
        """Give the errors of the random walk in log F, whose steps are AR(1) across the ages."""
        sd = self.at(self.parameters["fishing_sd"], "fishing_sd_group")
        steps = (self.at(self.log_fishing, "later_states") - self.at(self.log_fishing, "earlier_states")) / sd
        correlation = self.parameters["fishing_correlation"] * self.data["has_younger_step"]
        new = steps - correlation * self.at(steps, "younger_step")
        return Errors(sd * new, sd * ar1.innovation_sd(correlation, self.xp))

    def recruitment_errors(self) -> Errors:
        """Give the errors of log recruits, which walk at random, or stray from a curve as an AR(1)."""
        deviations = self.at(self.log_numbers, "recruit_cells") - self._log_expected_recruits()
        persistence = (
            1.0 if self.recruitment == RANDOM_WALK else self.parameters.get("recruitment_autocorrelation", 0.0)
        )
        return Errors(deviations[..., 1:] - persistence * deviations[..., :-1], self.parameters["recruitment_sd"])

    def _log_expected_recruits(self) -> Tensor:
        if self.recruitment == RANDOM_WALK:
            return 0.0
        xp = self.xp
        level = xp.log(self.parameters["recruitment_level"])
        if self.recruitment == "constant":
            return level
        spawners = self.at(self.ssb, "spawning_year") / (self.parameters["recruitment_bend"] * self.data["usual_ssb"])
        if self.recruitment == "hockey_stick":
            return level - softplus(-_SHARPNESS_OF_THE_STICK * xp.log(spawners), xp) / _SHARPNESS_OF_THE_STICK
        return (
            level + xp.log(spawners) + RecruitmentCurve(self.recruitment, 1, 1, xp=xp).log_density_dependence(spawners)
        )

    def survival_errors(self) -> Errors:
        """Give the errors of log numbers about last year's survivors. The plus group also keeps its own."""
        survivors = self.xp.exp(self.log_numbers - self.total)
        expected = self.at(survivors, "year_before") + self.data["is_plus_group"] * self.at(
            survivors, "same_age_before"
        )
        return Errors(
            self.at(self.log_numbers, "survivor_cells") - self.xp.log(expected), self.parameters["survival_sd"]
        )

    def catchability_steps(self) -> Errors:
        return Errors(self.at(self.log_q, "older_q") - self.at(self.log_q, "younger_q"), self.data["q_step_sd"])

    # The observations: the catches, and then the surveys

    def log_catches(self) -> Tensor:
        """Give Baranov's catch."""
        total = self.at(self.total, "catch_cells")
        caught = self.at(self.fishing, "catch_cells") / total * (1 - self.xp.exp(-total))
        return self.at(self.log_numbers, "catch_cells") + self.xp.log(caught)

    def log_surveys(self) -> Tensor:
        """Give q times the fish that are alive when a survey is taken, over the ages that each value counts."""
        data = self.data
        fishing, natural = (self.at(each, "term_cell") for each in (self.fishing, self.natural))
        died = data["term_share_of_f"] * fishing + data["term_share_of_m"] * natural
        alive = data["term_weight"] * self.xp.exp(self.at(self.log_numbers, "term_cell") - died)
        totals = add_at(data["zero_by_survey_row"], data["term_row"], alive, self.xp)
        return self.at(self.log_q, "q_of_row") + self.xp.log(totals)

    @cached_property
    def log_medians(self) -> Tensor:
        return end_to_end([self.log_catches(), self.log_surveys()], self.xp)

    @cached_property
    def sds(self) -> Tensor:
        """The log-sd of each value. Its log may be a parabola in age, above a floor."""
        given = self.parameters
        sds = self.at(end_to_end([given["catch_sd"], given["observation_sd"]], self.xp), "sd_group")
        age = self.data["relative_age"]
        shapes = {"observation_sd_slope": age, "observation_sd_curvature": age * age}
        changes = [self.at(given[name], "series_by_age") * shape for name, shape in shapes.items() if name in given]
        shaped = sds * self.xp.exp(sum(changes)) if changes else sds
        return self.xp.sqrt(shaped**2 + self.data["least_sd"] ** 2)

    @cached_property
    def across_ages(self) -> Tensor:
        """The correlation of each observation's error with that of the next younger in its series and year."""
        if "age_correlation" not in self.parameters:
            return 0.0 * self.data["has_younger"]
        log_correlation = self.at(self.xp.log(self.parameters["age_correlation"]), "correlated_series")
        return self.data["has_younger"] * self.xp.exp(self.data["age_gap"] * log_correlation)

    @cached_property
    def across_years(self) -> Tensor:
        """The correlation of each observation's error with that of its age in the year before."""
        if "year_correlation" not in self.parameters:
            return 0.0 * self.data["has_earlier"]
        return self.data["has_earlier"] * self.at(self.parameters["year_correlation"], "survey")

    def observations(self) -> tuple[Tensor, Tensor]:
        """Give the mean and sd of each log observation, given the younger and the earlier of its series."""
        median, sd = (self.at(each, "observed_rows") for each in (self.log_medians, self.sds))
        errors = (self.data["log_observed"] - median) / sd
        ages, years = self.across_ages, self.across_years
        carried = ages * self.at(errors, "younger")
        carried = carried + years * (self.at(errors, "earlier") - ages * self.at(errors, "earlier_and_younger"))
        return median + sd * carried, sd * self.xp.sqrt((1 - ages**2) * (1 - years**2))

    def log_chances_of_zeros(self) -> Tensor:
        """Give the log probability that each zero lay below the least value ever seen at its age."""
        excess = (self.at(self.log_medians, "zero_rows") - self.data["log_least"]) / self.at(self.sds, "zero_rows")
        return -softplus(_LOGISTIC_SLOPE * excess, self.xp)
