"""The state from which a simulated stock sets out, if it is not the virgin one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayesfish.errors import InputError
from bayesfish.families.ages.stock import AgedStock
from bayesfish.families.recruitment.life_history import LifeHistory
from bayesfish.families.recruitment.reference_points import effort_leaving
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.simulation.cohorts import with_numbers
from bayesfish.management.simulation.stock_recruitment import StockRecruitment
from bayesfish.support.arguments import check_choice, check_number, check_numbers

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

Start: TypeAlias = float | Sequence[float] | str | None

# A fit whose spawners no fishing could make of its recruits, within this factor, is of another life history.
_TOLERATED_MISMATCH = 3


def checked_start(start: Any, life: LifeHistory, recruitment: StockRecruitment | Fit) -> Start:
    if start is None:
        return None
    if isinstance(start, str):
        check_choice("word", start, ["fit"])
        if isinstance(recruitment, StockRecruitment):
            raise InputError("the recruitment is a given curve, and no fit. Give a depletion, or numbers at age.")
        _at_end_of(recruitment, life)
        return start
    if np.ndim(start) == 0:
        return check_number("a depletion (spawners over virgin spawners)", start, above=0, at_most=1)
    numbers = tuple(check_numbers("a number at age", start, at_least=0, at_most=1e30))
    if len(numbers) != len(life.weight) or not any(numbers):
        raise InputError(f"it needs a number of fish for each of the {len(life.weight)} ages, not all zero.")
    return numbers


def moved_to(start: Start, virgin: AgedStock, life: LifeHistory, recruitment: Any) -> AgedStock:
    if start is None:
        return virgin
    if isinstance(start, float):
        # The ages of a stock that steady fishing has brought this low.
        spawners = start * virgin.capacity
        effort = effort_leaving(life, 1 / np.maximum(virgin.recruiter.curve.per_spawner(spawners), 1e-300))
        at_age = life.numbers_per_recruit(effort).T * spawners / life.spawners_per_recruit(effort)
        return replace(with_numbers(virgin, life, at_age), last_rate=effort * virgin.gear.catchability)
    at_age = _at_end_of(recruitment, life) if isinstance(start, str) else np.array(start)
    return with_numbers(virgin, life, at_age[:, None])


def _at_end_of(fit: Fit, life: LifeHistory) -> Floats:
    """Give the numbers at age in a fit's last year with spawners.

    They are its year classes, after the steady fishing that leaves those spawners.
    """
    pairs = fit.data.to_frame()
    if not fit.data.dated:
        raise InputError("the fit's table has no years, so it has no end. Give a depletion, or numbers at age.")
    spawners = pairs["spawners"].dropna()
    spawned = spawners.index[-1] - life.recruitment_age - np.arange(len(life.weight))
    known = pairs["recruits"].dropna()
    recruits = np.exp(np.interp(spawned, known.index, np.log(known)))

    efforts = life.by_effort[0]
    numbers = life.numbers_per_recruit(efforts) * recruits
    mismatch = spawners.iloc[-1] / (numbers @ np.array(life.fecundity))
    best = np.abs(np.log(mismatch)).argmin()
    if not 1 / _TOLERATED_MISMATCH < mismatch[best] < _TOLERATED_MISMATCH:
        raise InputError(
            f"under this life history, no fishing turns the fit's last recruits into its {spawners.iloc[-1]:g} "
            f"spawners of {spawners.index[-1]}. Check that fecundity is in the units of the fit's spawners."
        )
    return numbers[best] * mismatch[best]
