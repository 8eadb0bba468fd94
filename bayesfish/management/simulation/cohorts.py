"""Make numbers at age of a life history and a recruitment curve."""

from dataclasses import replace

import numpy as np

from bayesfish.families.ages.stock import AgedStock, Gear, Schedules
from bayesfish.families.recruitment.curves import Recruiter
from bayesfish.families.recruitment.life_history import LifeHistory
from bayesfish.inference.posterior.parameters import Floats


def virgin_stock(life: LifeHistory, recruiter: Recruiter, density_dependence: float, runs: int) -> AgedStock:
    """Make the unfished stock. Its harvest rate is the F of the age that is caught most."""
    catchability = float(np.max(life.catchability))
    at_age = life.natural_mortality, np.divide(life.catchability, catchability), life.weight, life.fecundity
    mortality, selectivity, weight, fecundity = np.array(at_age)[..., None]
    schedules = Schedules(mortality, selectivity, weight, fecundity)
    spawners = recruiter.curve.equilibrium(life.spawners_per_recruit(0.0)) + np.zeros(runs)
    recruits = recruiter.curve.recruits(spawners)
    numbers = life.numbers_per_recruit(0.0)[:, None] * recruits
    unfished = schedules.exploitable_biomass(numbers) if density_dependence else None
    return AgedStock(
        numbers=numbers,
        waiting=waiting_classes(life, recruits),
        schedules=schedules,
        recruiter=recruiter,
        capacity=spawners,
        last_catch=np.zeros(runs),
        last_rate=np.zeros(runs),
        gear=Gear(catchability, density_dependence=density_dependence, unfished_biomass=unfished),
    )


def waiting_classes(life: LifeHistory, recruits: Floats) -> Floats:
    return np.ones((life.recruitment_age - 1, 1)) * recruits


def with_numbers(stock: AgedStock, life: LifeHistory, numbers: Floats) -> AgedStock:
    """Give the stock with these numbers at age.

    The year classes that have not recruited yet are those that the curve expects of these spawners.
    """
    moved = replace(stock, numbers=numbers + np.zeros_like(stock.numbers))
    return replace(moved, waiting=waiting_classes(life, stock.recruiter.curve.recruits(moved.biomass)))
