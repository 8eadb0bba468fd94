"""The self-regenerating, age-structured stock of Laurec, Fonteneau & Champagnat."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, located
from bayesfish.families.recruitment.curves import Recruiter
from bayesfish.families.recruitment.life_history import LifeHistory
from bayesfish.families.recruitment.reference_points import effort_leaving, nominal_effort, with_life_history
from bayesfish.families.recruitment.tables import recruitment_model
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.monte_carlo import MAX_YEARS
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.simulation import stock_recruitment
from bayesfish.management.simulation.cohorts import virgin_stock
from bayesfish.management.simulation.start import Start, checked_start
from bayesfish.management.simulation.stock_recruitment import StockRecruitment
from bayesfish.support.arguments import call_with, check_choice, check_count, check_grid, check_number

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

NOISES = ("recruitment", "catchability", "both", "none")
_LAUREC_SCHEDULE = ({"years": 10, "share": 0}, {"years": 10, "share": 0.5}, {"years": 50, "share": 1})


@dataclass(frozen=True)
class Phase:
    """A phase is a number of years at a share of the effort under study, or at an effort of its own."""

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
    """An age-structured stock to `simulate`, `project` or `evaluate`.

    `read_stock` makes one from a TOML file with the same keys.

    Parameters
    ----------
    life_history : LifeHistory or dict
        Weight, fecundity, natural mortality and catchability at age.
    recruitment : StockRecruitment or Fit
        A given curve, or the fit of a `RecruitmentModel`. With a fit, each run has one posterior draw's curve, virgin
        stock and noise, and the curve stays the median or the mean as it was fitted. The past variation of any
        covariates joins the noise.
    name : str, default "stock"
        The name in tables and figures.
    noise : {"recruitment", "catchability", "both", "none"}, default "recruitment"
        What varies at random from year to year.
    catchability_sd : float, default 0
        The sd of the log of the yearly factor on catchability, whose mean is one.
    noise_correlation : float, default 0
        The correlation between a year's catchability and the recruitment that it spawns.
    density_dependence : float, default 0
        d in the factor (virgin biomass / biomass)^d on catchability. Biomass is that of the fished ages.
    schedule : list of dict, optional
        Phases from the start on, each with a share of the effort under study or an effort of its own:
        `{"years": 10, "share": 0.5}` or `{"years": 30, "effort": 300}`. Years are counted from the first with a share
        of 1. By default a virgin stock has 10 years unfished, 10 at half the effort and 50 at all of it, and any other
        has those 50 alone.
    start : float, list of float or "fit", optional
        The stock at first. By default the virgin equilibrium.

        - A depletion, such as 0.3: that share of the virgin spawners, with the ages that steady fishing would leave.
        - A list: those numbers at age.
        - "fit": the recruitment fit's last year classes, after the steady fishing that leaves its last spawners.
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
        """Check the schedule, and give the phases that apply.

        Returns
        -------
        list of Phase
            Each has its `years`, and a `share` or an `effort`.
        """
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
        """Give maximum sustainable yield, the critical effort and the other reference points, without noise.

        Returns
        -------
        pandas.DataFrame
            Indexed by `quantity`, as for a `RecruitmentModel` with a life history. `critical_effort` is the largest
            with an equilibrium; it is infinite if enough fish spawn before they can be caught. `classical` is from the
            given curve, or from a fit's least squares. A fit adds `median`, `lower` and `upper`.
        """

        def of(recruiter: Recruiter) -> dict[str, Any]:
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
        """Find every equilibrium without noise, extinction included.

        For a fit they are those of the least-squares curve, and there are none if that is at a boundary.

        Parameters
        ----------
        effort : float or list of float
            The constant efforts, in the unit of the catchability.

        Returns
        -------
        pandas.DataFrame
            A row for each, with `effort`, `spawners`, `recruits` and `catch`. It is `stable` if `growth_of_deviations`,
            the largest eigenvalue's modulus, is below 1.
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


def equilibria_at(recruiter: Recruiter, life: LifeHistory, density_dependence: float, effort: float) -> list[list[Any]]:
    """List the equilibria under an effort, from the largest stock down.

    Each has effort, spawners, recruits, catch, stability, and the growth of deviations.
    """
    from scipy.optimize import brentq

    curve = recruiter.curve
    unfished = life.spawners_per_recruit(0.0)

    def effective(spawners: Floats) -> Floats:
        """Give the fishing that holds the stock at this size."""
        return effort_leaving(life, 1 / np.maximum(curve.per_spawner(spawners), 1e-300))

    def room(spawners: Floats) -> Floats:
        """Give a number that is positive where the stock would grow under this effort."""
        bearable = nominal_effort(curve, life, density_dependence, spawners, effective(spawners))
        return bearable - effort + np.minimum(curve.per_spawner(spawners) * unfished - 1, 0) + (0 if effort else 1e-12)

    virgin = float(curve.equilibrium(unfished)[0])
    grid = virgin * np.append(np.geomspace(1e-12, 1e-3, 500), np.linspace(1.1e-3, 1.001, 4000))
    crossings = np.flatnonzero(np.diff(room(grid) > 0))
    roots = [brentq(lambda s: room(np.array([s]))[0], grid[i], grid[i + 1], xtol=virgin * 1e-18) for i in crossings]
    rows = []
    for spawners in (*reversed(roots), 0.0):
        recruits = curve.recruits(np.array([spawners]))
        waiting = life.recruitment_age - 1
        classes = waiting + len(life.weight)
        unfished_stock = virgin_stock(life, recruiter, density_dependence, classes + 1).without_noise()
        step = 1e-7 * recruits[0] if spawners else 1e-24 * max(unfished_stock.numbers[0, 0], 1e-30)
        per_recruit = np.append(np.ones(waiting), life.numbers_per_recruit(float(effective(np.array([spawners]))[0])))
        # The first run stays at the equilibrium, and each other is nudged in one year class.
        nudged = per_recruit[:, None] * recruits + step * np.eye(classes, classes + 1, 1)
        before = replace(unfished_stock, waiting=nudged[:waiting], numbers=nudged[waiting:])
        after = before.fished(before.under_effort(effort, 1, np.zeros(1)), None)
        assert after.waiting is not None
        moved = np.vstack([after.waiting, after.numbers])
        jacobian = (moved[:, 1:] - moved[:, :1]) / step
        growth = float(np.abs(np.linalg.eigvals(jacobian)).max())
        rows.append([effort, spawners, recruits[0], after.last_catch[0], growth < 1, growth])
    return rows
