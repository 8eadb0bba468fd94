"""Whether the draws can be trusted, and what to do if not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.quiet import quietly
from bayesfish.support.text import notebook_html


@dataclass(frozen=True)
class Standard:
    """A standard sets the convergence diagnostics that a run must reach. ``divergences`` is a count."""

    r_hat: float
    ess: int
    divergences: int


STRICT = Standard(r_hat=1.01, ess=400, divergences=0)


@dataclass(frozen=True, eq=False)
class Convergence:
    """This holds the convergence diagnostics of a run.

    ``table`` has r_hat, ess_bulk and ess_tail for each reported quantity that is not a constant.
    """

    table: pd.DataFrame
    divergences: int
    suspect: str | None
    standard: Standard = STRICT

    @property
    def least_ess(self) -> float:
        return float(self.table[["ess_bulk", "ess_tail"]].fillna(0).to_numpy().min(initial=np.inf))

    @property
    def mixed(self) -> bool:
        return self.least_ess >= self.standard.ess and bool((self.table["r_hat"] <= self.standard.r_hat).all())

    @property
    def nearly_mixed(self) -> bool:
        """Whether the chains are so near to mixing that twice the draws should do."""
        return self.least_ess >= 0.6 * self.standard.ess and bool(
            (self.table["r_hat"] <= 2 * self.standard.r_hat - 1).all()
        )

    @property
    def diverged(self) -> bool:
        return self.divergences > self.standard.divergences

    @property
    def converged(self) -> bool:
        return self.mixed and not self.diverged

    def _repr_html_(self) -> str:
        if self.converged:
            return notebook_html("Converged", [], self.table.round(3))
        return notebook_html("NOT CONVERGED", [self.verdict()], self.table.round(3))

    def verdict(self) -> str:
        """Say what fell short, and the remedy."""
        return f"{self.finding()} Remedy: {self.remedy()}"

    def remedy(self) -> str:
        remedies = ([] if self.mixed else ["ask for more draws"]) + (["raise target_accept"] if self.diverged else [])
        return f"{' and '.join(remedies)}; if that fails, narrow the prior of the quantity named."

    def finding(self) -> str:
        faults = []
        r_hat = self.table["r_hat"].fillna(np.inf)
        if r_hat.max() > self.standard.r_hat:
            faults.append(f"R-hat of {r_hat.idxmax()} is {r_hat.max():.3f} (at most {self.standard.r_hat})")
        if self.least_ess < self.standard.ess:
            slowest = self.table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1).idxmin()
            faults.append(f"{slowest} has {int(self.least_ess)} effective draws (at least {self.standard.ess})")
        if self.diverged:
            faults.append(f"{self.divergences} of the draws diverged, at unusual values of {self.suspect}")
        return f"NOT CONVERGED: {'; '.join(faults)}. Do not use these numbers."


def diagnose(quantities: Mapping[str, Floats], diverging: np.ndarray, standard: Standard = STRICT) -> Convergence:
    with quietly():
        varying = {
            name: _finite(draws)
            for name, draws in quantities.items()
            if not np.allclose(draws, draws.flat[0], rtol=1e-12, atol=0)
        }
        rows = [_diagnostics(draws.reshape(diverging.shape)) for draws in varying.values()]
    table = pd.DataFrame(rows, list(varying), ["r_hat", "ess_bulk", "ess_tail"], dtype=float)
    suspect = None
    if diverging.any() and varying:
        ranks = {name: np.mean(draws < np.median(draws[diverging])) for name, draws in varying.items()}
        suspect = max(ranks, key=lambda name: abs(ranks[name] - 0.5))
    return Convergence(table, int(diverging.sum()), suspect, standard)


def _diagnostics(draws: Floats) -> list[float]:
    """Give ArviZ's rank-normalised R-hat, bulk ESS and tail ESS."""
    from arviz_stats.base import array_stats

    return [
        float(array_stats.rhat(draws)),
        float(array_stats.ess(draws, method="bulk")),
        float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
    ]


def _finite(draws: Floats) -> Floats:
    """Replace infinite draws by finite ones beyond all the others, in a random order. The diagnostics use ranks."""
    infinite = np.isinf(draws)
    if not infinite.any():
        return draws
    beyond = np.abs(draws[~infinite]).max(initial=1) * np.random.default_rng(0).uniform(2, 3, draws.shape)
    return np.where(infinite, np.sign(draws) * beyond, draws)
