"""What an index sees, and how its values stray from that. Neither knows how the stock moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.families.biomass.statespace.dynamics import Step
from bayesfish.families.biomass.statespace.history import History
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.draws import normal_log_density
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM
from bayesfish.inference.posterior.parameters import Floats, Tensor


@dataclass(frozen=True)
class IndexDesign:
    """A design has each observation's ``year``, and whether it sees that year's mean biomass or else when it is taken.

    ``sees_mean`` (1 or 0) and ``share`` (of the year gone by) are None if they would be 0 throughout.
    An index follows this ``power`` of what it sees; None stands for 1.
    One that is ``ahead`` (1 or 0) is taken during the year after the last, whose fishing is assumed to be the same.
    """

    year: Tensor
    sees_mean: Tensor | None
    share: Tensor | None
    power: Tensor | None = None
    ahead: Tensor | None = None

    def where(self, chosen: NDArray[Any]) -> "IndexDesign":
        return IndexDesign(*(None if each is None else each[..., chosen] for each in vars(self).values()))

    def log_depletion(self, history: History) -> Tensor:
        """Give the log depletion that each observation sees.

        One taken within a year has that share of the year's process error.
        """
        xp = history.dynamics.xp
        seen = history.states[..., self.year]
        # On 1 January after the last catch there is a state, but no step.
        fished = xp.minimum(self.year, history.starts.shape[-1] - 1)
        if self.share is not None:
            starts = seen
            dynamics = history.dynamics.at(fished)
            errors = history.errors[..., xp.minimum(self.year, history.errors.shape[-1] - 1)]
            if self.ahead is None:
                steps = Step(*(part[..., fished] for part in _by_year(history)))
            else:
                steps = dynamics.step(starts, history.fishing._replace(amount=history.fishing.amount[..., fished]))
                errors = errors * (1 - self.ahead)
            seen = seen + dynamics.log_depletion_at(self.share, starts, steps) - starts + self.share * errors
        if self.sees_mean is not None:
            seen = seen + self.sees_mean * (xp.log(history.steps.mean) - history.starts)[..., fished]
        return seen if self.power is None else self.power * seen


def _by_year(history: History) -> list[Tensor]:
    return [part + 0 * history.starts for part in history.steps]


@dataclass(frozen=True)
class IndexErrors:
    """This is the distribution of log observations about their ``mean``.

    Each standardised error has the correlation ``persistence`` with that of the observation in the position
    ``previous``; both are None if errors are independent. With heavy tails, ``sd`` is the scale of Student's t.
    """

    mean: Tensor
    sd: Tensor
    persistence: Tensor | None = None
    previous: Tensor | None = None
    heavy_tailed: bool = False

    def given_previous(self, observed: Tensor, xp: Any = np) -> tuple[Tensor, Tensor]:
        """Give the centre and the scale of each observation, once the one before it in its series is known."""
        if self.persistence is None:
            return self.mean, self.sd
        before = ((observed - self.mean) / self.sd)[..., self.previous]
        return self.mean + self.sd * self.persistence * before, self.sd * ar1.innovation_sd(self.persistence, xp)

    def log_density(self, observed: Floats) -> Floats:
        """Give the log density of each observation, given the one before. Their sum is the joint log density."""
        return self._log_density(observed, *self.given_previous(observed))

    def left_out(self, observed: Floats) -> Floats:
        """Give the log density of each observation, given all the others. The one after it then tells of it too."""
        densities = self.log_density(observed)
        if self.persistence is None or self.previous is None:
            return densities
        later = np.flatnonzero(self.previous != np.arange(len(self.previous)))
        skipped = self.previous[later]
        across = self.persistence[..., later] * self.persistence[..., skipped]
        before = ((observed - self.mean) / self.sd)[..., self.previous[skipped]]
        sd = self.sd[..., later]
        without = self._log_density(
            observed[later], self.mean[..., later] + sd * across * before, sd * ar1.innovation_sd(across)
        )
        densities[..., skipped] += densities[..., later] - without
        return densities

    def _log_density(self, observed: Floats, centre: Floats, scale: Floats) -> Floats:
        if not self.heavy_tailed:
            return normal_log_density(observed, centre, scale)
        from scipy import stats

        return stats.t.logpdf(observed, HEAVY_TAIL_FREEDOM, centre, scale)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...] | None = None) -> Floats:
        shape = shape or np.broadcast_shapes(np.shape(self.mean), np.shape(self.sd))
        errors = rng.standard_t(HEAVY_TAIL_FREEDOM, shape) if self.heavy_tailed else rng.standard_normal(shape)
        if self.persistence is not None and self.previous is not None:
            errors = errors * ar1.innovation_sd(self.persistence)
            for place, before in enumerate(self.previous):
                errors[..., place] += self.persistence[..., place] * errors[..., before]
        return self.mean + self.sd * errors

    def observe(self, name: str, observed: Tensor, kept: Tensor) -> Tensor:
        """Add the likelihood to the current PyMC model. A joint density leaves out observations that are not `kept`."""
        import pymc as pm

        labels = {"observed": observed, "dims": "observation", "shape": observed.shape}
        if self.persistence is None:
            kind, arguments = self._distribution(self.mean, self.sd)
            return kind(name, **arguments, **labels)

        def logp(value: Tensor, mean: Tensor, sd: Tensor, persistence: Tensor, previous: Tensor) -> Tensor:
            kind, arguments = self._distribution(
                *IndexErrors(mean, sd, persistence, previous).given_previous(value, pm.math)
            )
            return (kept * pm.logp(kind.dist(**arguments), value)).sum(axis=-1)

        def random(*numbers: Any, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
            mean, sd, persistence, previous = numbers
            errors = IndexErrors(mean, sd, persistence, previous.reshape(-1), self.heavy_tailed)
            return errors.draw(rng, (*(size or ()), mean.shape[-1]))

        numbers = self.mean, self.sd, self.persistence, self.previous
        return pm.CustomDist(name, *numbers, logp=logp, random=random, signature="(n),(n),(n),(n)->(n)", **labels)

    def _distribution(self, centre: Tensor, scale: Tensor) -> tuple[Any, dict[str, Tensor]]:
        import pymc as pm

        arguments = {"mu": centre, "sigma": scale}
        return (pm.StudentT, arguments | {"nu": HEAVY_TAIL_FREEDOM}) if self.heavy_tailed else (pm.Normal, arguments)


def links(series: NDArray[np.int64], year: NDArray[np.int64], kept: NDArray[np.bool_]) -> dict[str, NDArray[Any]]:
    """Link each observation, in order of series and year, to the last kept one before it, with the years since."""
    places = np.arange(len(series))
    latest_kept = np.maximum.accumulate(np.where(kept, places, -1))
    previous = np.append(-1, latest_kept)[:-1]
    has_previous = (previous >= 0) & (series[previous] == series)
    return {
        "previous": np.where(has_previous, previous, places),
        "has_previous": has_previous.astype(float),
        "years_since": np.where(has_previous, year - year[previous], 1.0),
    }
