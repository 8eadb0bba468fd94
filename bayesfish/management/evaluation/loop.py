"""The closed loop: observe, assess, advise, fish and step, for some of the replicates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.fishery import FisheryData
from bayesfish.families.lengths import indicators
from bayesfish.families.monitoring import Monitoring
from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.model import Model
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.likelihoods import HEAVY_TAIL_FREEDOM
from bayesfish.inference.posterior.monte_carlo import mean_one
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.empirical.past import Evidence, Past
from bayesfish.management.empirical.rules import Empirical, Rfb
from bayesfish.management.evaluation.assessing import assessed
from bayesfish.management.projections import policies
from bayesfish.management.projections.futures import streams
from bayesfish.management.projections.limits import Limit
from bayesfish.management.projections.policies import Moment
from bayesfish.management.years import Thresholds, Year, after_years, run_years

# No fleet takes more of a stock in a year than this share of the heaviest rate that has a meaning.
_CEILING = 0.9
_ESTIMATION_PERSISTENCE = 0.4
_RECORDED = ("biomass", "catch", "overfishing", "green", "below_limit")

Paths = dict[str, NDArray[Any]]
"""The results of a closed loop, each an array by replicate and year."""


@dataclass(frozen=True)
class World:
    """The world is all that the rules have in common. ``truth`` and ``monitoring`` have a run for each replicate.

    With an ``estimation_sd`` there are no refits. Otherwise ``model`` assesses; ``first`` is its first fit.
    The empirical rules know the ``past``, and start from ``last_advice``. Limits on change start from ``last_tac``.
    """

    truth: Stock
    monitoring: Monitoring
    data: FisheryData
    model: Model[Any]
    first: Stock | None
    past: Past | None
    limit: Limit
    index: int
    years: int
    interval: int
    interim_catch: list[float]
    last_advice: float
    last_tac: float
    max_change: tuple[float, float]
    implementation_sd: float
    estimation_sd: float | None
    seed: int

    @property
    def lag(self) -> int:
        return len(self.interim_catch)

    @property
    def first_year(self) -> int:
        return int(self.data.catch_years[-1]) + 1

    @property
    def decisions(self) -> range:
        """The steps at which a new TAC starts."""
        return range(self.lag, self.years, self.interval)

    def refits_for(self, rule: Any) -> bool:
        return self.estimation_sd is None and not isinstance(rule, Empirical)


class _CommonRandomNumbers:
    """This generator draws for all the replicates and keeps some.

    Each then meets the same noise, however they are shared out.
    """

    def __init__(self, rng: np.random.Generator, total: int, chosen: NDArray[np.int64]) -> None:
        self._rng, self._total, self._chosen = rng, total, chosen

    def standard_normal(self, shape: tuple[int, ...]) -> Floats:
        return self._rng.standard_normal((self._total, *shape[1:]))[self._chosen]


class Loop:
    def __init__(self, world: World, rule: Any, replicates: NDArray[np.int64], scale: float = 1.0) -> None:
        """Set up the closed loop for these replicates. `scale` multiplies what a function advises."""
        self._world = world
        self._rule = rule
        self._scale = scale
        self._replicates = replicates
        self._monitoring = world.monitoring.take(replicates)
        self._stocks = [world.truth.take(replicates)]
        count = len(replicates)
        self._tac = np.zeros((count, world.years))
        self._tac[:, : world.lag] = world.interim_catch
        self._reported = np.zeros((count, world.years))
        self._indices = np.zeros((count, world.years, len(world.data.index_names)))
        self._put_in_real_surveys()
        self._length_samples: list[Floats] = []
        self._misjudged = np.zeros((count, world.years))
        self._failed = np.zeros((count, world.years))

    def run(self) -> Paths:
        world = self._world
        environment, fleet, sampler, observer, assessor = (
            _CommonRandomNumbers(rng, len(world.truth.biomass), self._replicates) for rng in streams(world.seed, 5)
        )
        runs = self._replicates.shape
        errors = self._monitoring.last_error
        misjudged = assessor.standard_normal(runs)

        def fishing_in(step: int, stock: Stock) -> Fishing:
            if step in world.decisions:
                self._tac[:, step:] = self._next_tac(step)[:, None]
            wanted = self._tac[:, step]
            if step >= world.lag and world.implementation_sd:
                wanted = wanted * mean_one(world.implementation_sd, fleet.standard_normal(runs))
            return Fishing(np.minimum(wanted, stock.catch_at(_CEILING * min(3, stock.largest_rate))))

        for step in range(world.years):
            misjudged = ar1.following(misjudged, _ESTIMATION_PERSISTENCE, assessor.standard_normal(runs))
            self._misjudged[:, step] = misjudged
        start = self._stocks[0]
        thresholds = Thresholds(limit=world.limit.biomass(start))
        recorded: dict[str, list[Floats]] = {name: [] for name in _RECORDED}
        for year in run_years(start, range(world.years), fishing_in, environment, thresholds):
            self._stocks.append(year.after)
            errors = self._observe(year, errors, observer)
            if isinstance(self._rule, Rfb):
                self._length_samples.append(self._monitoring.length_sample(year.before, year.after, sampler))
            for name, values in recorded.items():
                values.append(getattr(year, name).astype(float))
        paths = {name: np.column_stack(values) for name, values in recorded.items()}
        return paths | {"tac": self._tac, "failed": self._failed}

    def _observe(self, year: Year, errors: Floats, rng: _CommonRandomNumbers) -> Floats:
        monitoring = self._monitoring
        step = year.year
        shocks = rng.standard_normal((*errors.shape, 2 + int(HEAVY_TAIL_FREEDOM)))
        errors = monitoring.errors_after(errors, shocks[..., 0], (shocks[..., 2:] ** 2).sum(axis=-1))
        self._indices[:, step] = monitoring.seen(year.before, year.after, step + 1, errors)
        self._put_in_real_surveys()
        self._reported[:, step] = year.catch * np.exp(monitoring.catch_sd[:, 0] * shocks[:, 0, 1])
        return errors

    def _put_in_real_surveys(self) -> None:
        """A survey that was taken in the year after the last catch needs no simulating."""
        data = self._world.data
        for real in data.index[len(data.catch) :]:
            self._indices[:, 0] = np.where(np.isfinite(real), real, self._indices[:, 0])

    def _next_tac(self, step: int) -> Floats:
        world = self._world
        last = self._tac[:, step - 1] if step > world.lag else np.full(len(self._tac), world.last_tac)
        if isinstance(self._rule, Empirical):
            advice = self._from_the_data(self._rule, step, last if step > world.lag else world.last_advice + 0 * last)
        else:
            advice = self._scale * (
                self._from_refits(step) if world.refits_for(self._rule) else self._from_estimates(step)
            )
            advice = np.where(np.isnan(advice), last, advice)
        down, up = world.max_change
        # A TAC of zero could never grow under a limit.
        return np.where(last > 0, np.clip(advice, (1 - down) * last, (1 + up) * last), advice)

    def _from_the_data(self, rule: Empirical, step: int, last_advice: Floats) -> Floats:
        """An index that is now a year ahead of the catches stays so, if the lag leaves time for that."""
        world, past = self._world, self._world.past
        assert past is not None
        reference, known = rule.reference(past), step - world.lag
        ahead = len(past.index) - len(past.catch) if world.lag or not known else 0
        real = np.tile(past.index.iloc[: len(past.catch)], (len(last_advice), 1))
        index = np.hstack([real, self._indices[:, : known + ahead, world.index]])
        mean_length = None
        if isinstance(rule, Rfb) and past.lengths is not None:
            mean_length = past.mean_lengths(reference.lc).iloc[-1] + 0 * last_advice
            if known:
                mean_length = indicators.mean_length(
                    past.lengths.lengths, self._length_samples[known - 1], reference.lc
                )
                # Where next to no fish reach Lc, the mean of those few is at it.
                mean_length = np.nan_to_num(mean_length, nan=0).clip(reference.lc, past.lengths.lengths[-1])
        return rule.steps(Evidence(last_advice, index, mean_length, known, world.interval), reference)["advice"]

    def _seen_by(self, step: int) -> Mapping[str, Floats]:
        """Give each index by replicate and year, as far as it is known when this step's TAC is set."""
        data = self._world.data
        real = np.broadcast_to(
            data.index[: len(data.catch)], (len(self._replicates), len(data.catch), data.index.shape[1])
        )
        whole = np.concatenate([real, self._indices[:, : step - self._world.lag]], axis=1)
        return dict(zip(data.index_names, np.moveaxis(whole, -1, 0), strict=True))

    def _from_estimates(self, step: int) -> Floats:
        """Advise with no refit, from the biomass at the end of the data, with error, and the true reference points."""
        world = self._world
        known = step - world.lag
        belief = self._stocks[known]
        policy = policies.from_rule(self._rule, 1, belief)
        # The first ICES advice comes from the real posterior, whose spread is the error already.
        sd = 0 if policy.ices and not known else world.estimation_sd or 0
        belief = belief.scaled(np.exp(sd * self._misjudged[:, known])).without_noise()
        belief = after_years(belief, map(Fishing, self._tac[:, known:step].T), np.random.default_rng(0))
        now = Moment(
            belief, self._stocks[0], world.first_year + step, step + 1, known, np.zeros(1), self._seen_by(step)
        )
        return policy.catches(now)

    def _from_refits(self, step: int) -> Floats:
        """Advise each replicate from a refit of the model, or give NaN where the assessment failed."""
        world = self._world
        known = step - world.lag
        seen = self._seen_by(step)
        advice = np.full(len(self._replicates), np.nan)
        for place, replicate in enumerate(self._replicates):
            seed = int(np.random.SeedSequence([world.seed, 3, replicate, step]).generate_state(1)[0])
            data = world.data.followed_by(self._reported[place, :known], self._indices[place, :known])
            belief = assessed(world.model, data, seed) if known else world.first
            if belief is None:
                self._failed[place, step] = 1
                continue
            rng = np.random.default_rng(seed if known else world.seed)
            belief = after_years(belief, map(Fishing, self._tac[place, known:step]), rng)
            own = {name: values[place] for name, values in seen.items()}
            advice[place] = policies.from_rule(self._rule, 1, belief).advice(belief, world.first_year + step, own)
        return advice
