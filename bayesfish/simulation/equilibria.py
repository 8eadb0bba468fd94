"""The equilibria of an age-structured stock without noise, and their stability."""

from typing import Any

import numpy as np

from bayesfish.posterior.parameters import Floats
from bayesfish.recruitment.life_history import LifeHistory
from bayesfish.recruitment.reference_points import effort_leaving, nominal_effort
from bayesfish.simulation.cohorts import Cohorts
from bayesfish.simulation.stock_recruitment import Recruiter


def equilibria_at(recruiter: Recruiter, life: LifeHistory, density_dependence: float, effort: float) -> list[list[Any]]:
    """From the largest stock down: effort, spawners, recruits, catch, stability, and the growth of deviations."""
    from scipy.optimize import brentq

    curve = recruiter.curve
    unfished = life.spawners_per_recruit(0.0)

    def effective(spawners: Floats) -> Floats:
        """The fishing that holds the stock at this size."""
        return effort_leaving(life, 1 / np.maximum(curve.per_spawner(spawners), 1e-300))

    def room(spawners: Floats) -> Floats:
        """Positive where the stock would grow under this effort."""
        bearable = nominal_effort(curve, life, density_dependence, spawners, effective(spawners))
        return bearable - effort + np.minimum(curve.per_spawner(spawners) * unfished - 1, 0) + (0 if effort else 1e-12)

    virgin = float(curve.equilibrium(unfished)[0])
    grid = virgin * np.append(np.geomspace(1e-12, 1e-3, 500), np.linspace(1.1e-3, 1.001, 4000))
    crossings = np.flatnonzero(np.diff(room(grid) > 0))
    roots = [brentq(lambda s: room(np.array([s]))[0], grid[i], grid[i + 1], xtol=virgin * 1e-18) for i in crossings]
    rows = []
    for spawners in (*reversed(roots), 0.0):
        recruits = curve.recruits(np.array([spawners]))
        cohorts = Cohorts(life, recruiter, density_dependence, life.recruitment_age + len(life.weight))
        step = 1e-7 * recruits[0] if spawners else 1e-24 * max(cohorts.numbers[0, 0], 1e-30)
        cohorts.settle(recruits, float(effective(np.array([spawners]))[0]))
        # The first run stays at the equilibrium, and each other is nudged in one age.
        cohorts.numbers[:, 1:] += step * np.eye(len(cohorts.numbers))
        catch = cohorts.advance(cohorts.spawners(), effort, None)
        jacobian = (cohorts.numbers[:, 1:] - cohorts.numbers[:, :1]) / step
        growth = float(np.abs(np.linalg.eigvals(jacobian)).max())
        rows.append([effort, spawners, recruits[0], catch[0], growth < 1, growth])
    return rows
