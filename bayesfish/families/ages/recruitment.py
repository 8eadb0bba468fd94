"""Draw a recruitment curve for each draw of an assessment, from its own spawners and recruits."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayesfish.families.recruitment.curves import Recruiter, RecruitmentCurve
from bayesfish.inference.posterior.parameters import Floats, Tensor
from bayesfish.priors import Prior

KINDS = ("ricker", "beverton_holt", "hockey_stick")
# The range of 1 / beta, in the largest spawning biomass seen. A stick that never bent would have no MSY.
_NARROWEST, _WIDEST = 0.02, {"ricker": 4.0, "beverton_holt": 4.0, "hockey_stick": 1.0}
_GRID = 60
_FINE_GRID = 400
_MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True)
class Curves(RecruitmentCurve):
    """Each draw has its own kind of curve. ``which`` is its place in `KINDS`.

    Beyond ``most_spawners``, recruitment stays as it is there.
    """

    which: Floats = field(kw_only=True)
    most_spawners: Floats | float = field(default=np.inf, kw_only=True)

    def _of_each_kind(self, method: str, argument: Tensor) -> Floats:
        results = [getattr(RecruitmentCurve(kind, self.alpha, self.beta), method)(argument) for kind in KINDS]
        return np.choose(np.round(self.which).astype(int), results)

    def log_density_dependence(self, spawners: Tensor) -> Tensor:
        return self._of_each_kind("log_density_dependence", spawners)

    def recruits(self, spawners: Floats) -> Floats:
        return super().recruits(np.minimum(spawners, self.most_spawners))

    def equilibrium(self, spawners_per_recruit: Floats | float) -> Floats:
        return self._of_each_kind("equilibrium", spawners_per_recruit)


class Candidates(NamedTuple):
    """Each array is by candidate curve and draw. The curve is that of the median, and ``sd`` that about it."""

    which: Floats
    beta: Floats
    log_alpha: Floats
    sd: Floats
    autocorrelation: Floats
    log_weight: Floats


def recruiter_of(which: Floats, alpha: Floats, beta: Floats, sd: Floats, autocorrelation: Floats) -> Recruiter:
    """Make recruitment about curves that give its mean."""
    return Recruiter(Curves("mixed", alpha, beta, which=which), sd, None, autocorrelation)


def steepness_of(compensation: Floats) -> Floats:
    """Give Beverton and Holt's steepness for the ratio of the highest recruits per spawner to those unfished."""
    return compensation / (4 + compensation)


def drawn_recruiter(
    spawners: Floats, recruits: Floats, unfished: Floats, steepness: Prior, rng: np.random.Generator
) -> Recruiter:
    """Draw each draw's kind of curve and its parameters from their posterior, on a grid that is shifted at random.

    `unfished` is the spawners per recruit with no fishing, and the pairs are by draw and year.
    """
    places = (np.arange(_GRID)[:, None] + rng.random(len(spawners))) / _GRID
    found = _candidates(spawners, recruits, places)
    count = spawners.shape[1] - 1
    spread = found.sd * np.sqrt((1 + found.autocorrelation) / (1 - found.autocorrelation) / count)
    log_alpha = found.log_alpha + spread * rng.standard_normal(spread.shape)
    slope = steepness_of(np.exp(log_alpha + found.sd**2 / 2) * unfished).clip(1e-9, 1 - 1e-9)
    with np.errstate(all="ignore"):
        log_prior = np.where(slope > 0.2, steepness.log_density(slope) + np.log(slope * (1 - slope)), -np.inf)
    log_weights = (
        found.log_weight - np.log1p(-found.autocorrelation) + np.maximum(np.nan_to_num(log_prior, nan=-1e3), -1e3)
    )
    chosen = (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=0)
    sd = found.sd * np.sqrt(count / rng.chisquare(max(count - 2, 3), len(spawners)))
    # The doubt about the sd widens the noise, and leaves the mean of the curve as it was weighed.
    return _chosen(found._replace(log_alpha=log_alpha + (found.sd**2 - sd**2) / 2, sd=sd), chosen)


def best_recruiter(spawners: Floats, recruits: Floats) -> Recruiter:
    """Choose the curve of least squares, with no prior."""
    found = _candidates(spawners, recruits, np.linspace(0, 1, _FINE_GRID)[:, None])
    return _chosen(found, found.log_weight.argmax(axis=0))


def _chosen(found: Candidates, places: np.ndarray) -> Recruiter:
    which, beta, log_alpha, sd, autocorrelation, _ = (each[places, np.arange(len(places))] for each in found)
    return recruiter_of(which, np.exp(log_alpha + sd**2 / 2), beta, sd, autocorrelation)


def _candidates(spawners: Floats, recruits: Floats, places: Floats) -> Candidates:
    """Fit log alpha and AR(1) residuals for each kind of curve and each beta. `places` run from 0 to 1."""
    log_ratios = np.log(recruits / spawners)
    rows = []
    for which, kind in enumerate(KINDS):
        for place in places:
            beta = 1 / (spawners.max(axis=1) * _NARROWEST * (_WIDEST[kind] / _NARROWEST) ** place)
            gaps = log_ratios - RecruitmentCurve(kind, 1, beta[:, None]).log_density_dependence(spawners)
            log_alpha = gaps.mean(axis=1)
            residuals = gaps - log_alpha[:, None]
            later, earlier = residuals[:, 1:], residuals[:, :-1]
            correlation = ((later * earlier).sum(axis=1) / (earlier**2).sum(axis=1)).clip(0, _MOST_AUTOCORRELATION)
            kept = 1 - correlation**2
            squares = ((later - correlation[:, None] * earlier) ** 2).sum(axis=1) + kept * residuals[:, 0] ** 2
            sd = np.sqrt(squares / gaps.shape[1] / kept)
            log_weight = (np.log(kept) - (gaps.shape[1] - 1) * np.log(squares)) / 2
            rows.append([which + 0 * beta, beta, log_alpha, sd, correlation, log_weight])
    return Candidates(*np.moveaxis(np.array(rows), 1, 0))
