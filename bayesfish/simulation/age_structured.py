"""The self-regenerating, age-structured stock of Laurec, Fonteneau & Champagnat."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, located
from bayesfish.posterior.draws import quantiles
from bayesfish.posterior.monte_carlo import MAX_YEARS
from bayesfish.recruitment.life_history import LifeHistory
from bayesfish.recruitment.reference_points import with_life_history
from bayesfish.recruitment.tables import recruitment_model
from bayesfish.simulation import stock_recruitment
from bayesfish.simulation.equilibria import equilibria_at
from bayesfish.simulation.start import Start, checked_start
from bayesfish.simulation.stock_recruitment import StockRecruitment
from bayesfish.support.arguments import call_with, check_choice, check_count, check_grid, check_number

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

NOISES = ("recruitment", "catchability", "both", "none")
_LAUREC_SCHEDULE = ({"years": 10, "share": 0}, {"years": 10, "share": 0.5}, {"years": 50, "share": 1})


@dataclass(frozen=True)
class Phase:
    """So many years at a share of the effort under study, or at an effort of its own."""

    years: int
    share: float | None = None
    effort: float | None = None

    def __post_init__(self) -> None:
        check_count("years", self.years, 1, MAX_YEARS)
        if (self.share is None) == (self.effort is None):
            raise InputError("it needs exactly one of share and effort.")
        name = "share" if self.effort is None else "effort"
        check_number(name, getattr(self, name), at_least=0, at_most=1e30)


@dataclass(frozen=True, kw_only=True)
class AgeStructuredStock:
    """A stock to `simulate`. `read_stock` makes one from a TOML file with the same keys.

    Parameters
    ----------
    life_history : a `LifeHistory`.
    recruitment : a `StockRecruitment`, or the fit of a `RecruitmentModel`, whose uncertainty is then carried.
    noise : "recruitment", "catchability", "both" or "none".
    catchability_sd : of the log of the yearly factor on catchability, whose mean is one.
    noise_correlation : between a year's catchability and the recruitment that it spawns.
    density_dependence : d in the factor (virgin biomass / biomass)^d on catchability.
    start : by default the virgin equilibrium. Or a depletion, which is spawners over virgin spawners; the numbers
        at each age; or "fit", for the stock as the recruitment fit's data leave it.
    schedule : phases such as ``{"years": 10, "share": 0.5}``, from the start on. Years are counted from the first
        with a share of 1. By default a virgin stock has 10 years unfished, 10 at half the effort and 50 at all of
        it, and any other has those 50 alone.
    """

    life_history: LifeHistory
    recruitment: StockRecruitment | Fit
    name: str = "stock"
    noise: str = "recruitment"
    catchability_sd: float = 0.0
    noise_correlation: float = 0.0
    density_dependence: float = 0.0
    schedule: Sequence[Mapping[str, float]] = _LAUREC_SCHEDULE
    start: Start = None

    def __post_init__(self) -> None:
        with located("life_history"):
            life = vars(self)["life_history"] = LifeHistory.of(self.life_history)
        check_choice("noise", self.noise, NOISES)
        check_number("catchability_sd", self.catchability_sd, at_least=0, at_most=3)
        check_number("noise_correlation", self.noise_correlation, at_least=-1, at_most=1)
        check_number("density_dependence", self.density_dependence, at_least=0, at_most=1)
        self.phases()
        with located("start"):
            vars(self)["start"] = checked_start(self.start, life, self.recruitment)
        if isinstance(self.recruitment, StockRecruitment):
            curve = stock_recruitment.for_runs(self.recruitment, 1).curve
            if not curve.equilibrium(life.spawners_per_recruit(0.0))[0] > 0:
                raise InputError(
                    f"the stock dies out even unfished: a recruit gives {life.spawners_per_recruit(0.0):.3g} "
                    f"spawners, and the curve needs over {1 / curve.most_per_spawner[0]:.3g}. "
                    "Check the units of alpha and fecundity."
                )
        else:
            recruitment_model(self.recruitment)
            if self.recruitment.data.lag not in (0, life.recruitment_age):
                raise InputError(
                    f"the fit paired recruits at a lag of {self.recruitment.data.lag} years, but recruitment_age is "
                    f"{life.recruitment_age}. Set recruitment_age in life_history to the lag."
                )

    def phases(self) -> list[Phase]:
        if not isinstance(self.schedule, list | tuple) or not all(isinstance(each, Mapping) for each in self.schedule):
            raise InputError("schedule must be a list of phases, such as [{ years = 50, share = 1 }].")
        phases = []
        is_fished_at_once = self.start is not None and self.schedule is _LAUREC_SCHEDULE
        for place, each in enumerate(self.schedule[-1:] if is_fished_at_once else self.schedule, start=1):
            with located(f"schedule, phase {place}"):
                phases.append(call_with(Phase, each))
        if not any(phase.share == 1 for phase in phases):
            raise InputError("schedule has no phase with share = 1, from which the years are counted. Add one.")
        check_count("the length of the schedule", sum(phase.years for phase in phases), 1, 2 * MAX_YEARS)
        return phases

    def reference_points(self) -> pd.DataFrame:
        """Critical effort, MSY and the rest, without noise.

        ``classical`` is from the given curve, or from a fit's least squares. A fit adds its posterior beside it.
        """

        def of(recruiter: stock_recruitment.Recruiter) -> dict[str, Any]:
            return with_life_history(recruiter.curve, self.life_history, self.density_dependence)

        point = stock_recruitment.point_estimate(self.recruitment)
        columns: dict[str, Any] = {}
        if not isinstance(self.recruitment, StockRecruitment):
            draws = of(stock_recruitment.for_runs(self.recruitment, None))
            columns = pd.DataFrame({name: quantiles(each) for name, each in draws.items()}).T.to_dict("series")
        columns["classical"] = np.nan if point is None else {name: each[0] for name, each in of(point).items()}
        return pd.DataFrame(
            {name: pd.Series(each) if isinstance(each, dict) else each for name, each in columns.items()}
        ).rename_axis("quantity")

    def equilibria(self, effort: float | Sequence[float]) -> pd.DataFrame:
        """Every equilibrium without noise at each effort, extinction included, and whether it is stable.

        For a fit they are those of the least-squares curve, and there are none if that is at a boundary.
        """
        efforts = check_grid("effort", effort, at_least=0, at_most=1e30)
        point = stock_recruitment.point_estimate(self.recruitment)
        rows = (
            []
            if point is None
            else [
                row
                for each in efforts
                for row in equilibria_at(point, self.life_history, self.density_dependence, each)
            ]
        )
        return pd.DataFrame(rows, columns=["effort", "spawners", "recruits", "catch", "stable", "growth_of_deviations"])
