"""Equilibrium reference points of a recruitment curve, for every draw at once.

A curve that cannot replace its spawners even unfished has an MSY, and an effort for it, of zero.
"""

import numpy as np

from bayesfish.families.recruitment.curves import RecruitmentCurve, maximiser
from bayesfish.families.recruitment.life_history import LifeHistory
from bayesfish.inference.posterior.parameters import Floats


def in_same_units(curve: RecruitmentCurve) -> dict[str, Floats]:
    """Give the reference points of fish that spawn once, counted alike as recruits and spawners: the yield is R - S."""
    virgin = curve.equilibrium(1.0)
    spawners = maximiser(lambda s: curve.recruits(s) - s, np.minimum(curve.most_productive_spawners, virgin), virgin)
    per_spawner = np.where(virgin > 0, curve.per_spawner(spawners), 1.0)
    return {
        "msy": spawners * (per_spawner - 1),
        "spawners_msy": spawners,
        "harvest_msy": 1 - 1 / per_spawner,
        "virgin_spawners": virgin,
    }


def with_life_history(curve: RecruitmentCurve, life: LifeHistory, density_dependence: float = 0.0) -> dict[str, Floats]:
    efforts, spawners_per_recruit, yield_per_recruit, _ = life.by_effort
    virgin = curve.equilibrium(spawners_per_recruit[0])
    viable = virgin > 0
    least = 1 / curve.most_per_spawner

    def catch(effort: Floats) -> Floats:
        spawners = curve.equilibrium(np.interp(effort, efforts, spawners_per_recruit))
        return curve.recruits(spawners) * np.interp(effort, efforts, yield_per_recruit)

    def nominal(effort: Floats) -> Floats:
        spawners = curve.equilibrium(np.interp(effort, efforts, spawners_per_recruit))
        return nominal_effort(curve, life, density_dependence, spawners, effort)

    # Just short of the critical effort, where a depensatory stock still has its equilibrium.
    heaviest = effort_leaving(life, least) * (1 - 1e-9)
    best = maximiser(catch, np.zeros_like(heaviest), heaviest)
    critical = nominal(maximiser(nominal, np.zeros_like(heaviest), heaviest)) if density_dependence else heaviest
    # Fish that spawn before they are caught may keep a stock going under any effort.
    unbreakable = least <= spawners_per_recruit[-1]
    spawners_msy = curve.equilibrium(np.interp(best, efforts, spawners_per_recruit))
    return {
        "msy": catch(best),
        "effort_msy": np.where(
            unbreakable & (catch(heaviest) >= catch(best) * (1 - 1e-9)),
            np.inf,
            nominal(best) if density_dependence else best,
        ),
        "spawners_msy": spawners_msy,
        "critical_effort": np.where(unbreakable, np.inf, critical),
        "virgin_spawners": virgin,
        "steepness": np.where(viable, curve.per_spawner(virgin / 5) * spawners_per_recruit[0], 1) / 5,
        "min_fecundity_per_recruit": least,
    }


def effort_leaving(life: LifeHistory, spawners_per_recruit: Floats) -> Floats:
    """Give the effective effort that leaves so many spawners per recruit."""
    efforts, by_effort, _, _ = life.by_effort
    return np.interp(-spawners_per_recruit, -by_effort, efforts)


def nominal_effort(
    curve: RecruitmentCurve, life: LifeHistory, density_dependence: float, spawners: Floats, effective: Floats
) -> Floats:
    """Give the effort that has this effect at equilibrium, if catchability grows as (virgin biomass / biomass)^d."""
    efforts, spawners_per_recruit, _, biomass_per_recruit = life.by_effort
    virgin = curve.recruits(curve.equilibrium(spawners_per_recruit[0])) * biomass_per_recruit[0]
    biomass = curve.recruits(spawners) * np.interp(effective, efforts, biomass_per_recruit)
    return effective * (biomass / np.maximum(virgin, 1e-300)) ** density_dependence
