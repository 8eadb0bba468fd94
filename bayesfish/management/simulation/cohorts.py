"""Numbers at age in many runs at once, and one year in their life."""

import numpy as np

from bayesfish.families.recruitment.life_history import LifeHistory, fate
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.simulation.stock_recruitment import Recruiter

# Spawners and biomass are held above this share of their virgin level, so that nothing is divided by zero.
_TRACE = 1e-30


class Cohorts:
    """``numbers`` is ages by runs, and starts at the virgin equilibrium.

    Its first rows are fish that are spawned but not yet recruited, if recruits are older than one.
    """

    def __init__(self, life: LifeHistory, recruiter: Recruiter, density_dependence: float, runs: int) -> None:
        self.life = life
        self.recruiter = recruiter
        self.density_dependence = density_dependence
        self._waiting = life.recruitment_age - 1
        self._fecundity = np.array(life.fecundity)
        self.virgin_spawners = recruiter.curve.equilibrium(life.spawners_per_recruit(0.0))
        self.numbers = np.empty((self._waiting + len(life.weight), runs))
        self.settle(recruiter.curve.recruits(self.virgin_spawners), 0.0)
        self._least_spawners = np.maximum(_TRACE * self.virgin_spawners, 1e-100)
        self._virgin_biomass = self._biomass()
        # Ages of one mortality and catchability share their exponentials.
        kinds = np.column_stack([life.natural_mortality, life.catchability])
        self._kinds, self._kind_of_age = np.unique(kinds, axis=0, return_inverse=True)
        self._weight_by_kind = (self._kind_of_age == np.arange(len(self._kinds))[:, None]) * np.array(life.weight)

    def settle(self, recruits: Floats, effective_effort: float) -> None:
        """Take the age structure that constant recruitment and fishing lead to."""
        per_recruit = np.append(np.ones(self._waiting), self.life.numbers_per_recruit(effective_effort))
        self.numbers[:] = per_recruit[:, None] * recruits

    def spawners(self) -> Floats:
        return self._fecundity @ self.numbers[self._waiting :]

    def _biomass(self) -> Floats:
        return self.life.exploited_weight @ self.numbers[self._waiting :]

    def advance(self, spawners: Floats, effort: Floats | float, residual: Floats | None) -> Floats:
        """Spawn, fish and age. Returns the weight caught."""
        if self.density_dependence:
            left = self._biomass() / np.maximum(self._virgin_biomass, 1e-300)
            effort = effort * np.maximum(left, _TRACE) ** -self.density_dependence
        survival, caught = fate(self._kinds[:, :1], self._kinds[:, 1:] * effort)
        numbers = self.numbers
        recruited = self.numbers[self._waiting :]
        catch = (caught * (self._weight_by_kind @ recruited)).sum(axis=0)
        for age in range(len(recruited) - 1, 0, -1):
            np.multiply(recruited[age - 1], survival[self._kind_of_age[age - 1]], out=recruited[age])
        numbers[1 : self._waiting + 1] = numbers[: self._waiting]
        numbers[0] = self.recruiter.recruits(np.maximum(spawners, self._least_spawners), residual) * (spawners > 0)
        return catch
