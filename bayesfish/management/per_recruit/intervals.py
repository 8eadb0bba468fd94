"""Ricker's yield per recruit: rates and weights that change from one interval of age to the next."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.data.measurements import Measurements, read_measurements
from bayesfish.data.parsing.table import Source
from bayesfish.errors import InputError, located, warn
from bayesfish.families.growth import share_of_full_length
from bayesfish.families.mortality.split import check_intervals
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.per_recruit.base import PerRecruit, Seasons, described
from bayesfish.management.per_recruit.inputs import Input, InputDraws, is_pair, with_partner
from bayesfish.support.arguments import call_with, check_choice, check_number

_MAX_INTERVALS = 500
_MAX_AGE = 300
# Of one fish alive at the start, from its two weights, its survival, and the log of the change in its biomass.
_MEAN_BIOMASS: dict[str, Callable[[Floats, Floats, Floats, Floats], Floats]] = {
    "exponential": lambda before, after, survival, change: before * special.exprel(change),
    "arithmetic": lambda before, after, survival, change: (1 + survival) * (before + after) / 4,
    "mean_biomass": lambda before, after, survival, change: (before + survival * after) / 2,
}


class _Step(NamedTuple):
    interval: int
    start: Floats | float
    fishing: Floats
    biomass_years: Floats
    biomass_at_end: Floats
    fish_years: Floats


class YieldByInterval(PerRecruit):
    """Ricker's yield per recruit, with rates and weights that change from one interval of age to the next.

    Its measure of fishing is `effort`, a multiple of the table's fishing mortality. Every input other than the table
    may be a number, a prior, a fit, or a pair of a fit and a quantity's name. A mesh or a season may cut an interval in
    two.

    Parameters
    ----------
    intervals : path, pandas.DataFrame or Measurements
        A table of `age_from`, `age_to`, `fishing_mortality` (or `f`), `natural_mortality` (or `m`), `weight_start` and
        `weight_end`. Ages are in years and rates per year. Fishing mortality is zero in a closed season. Natural
        mortality is apparent, and is negative while fish come onto the grounds.
    method : {"exponential", "arithmetic", "mean_biomass"}, default "exponential"
        How biomass is averaged within an interval. "arithmetic" is mean number times mean weight. The last two fail
        under heavy fishing, and warn when they are 10% off.
    fishing_mortality, natural_mortality : input or list, optional
        In place of that column: one input for all the intervals, or one for each.
    fishing_factor, natural_factor : input, default 1
        They multiply those rates, which is a simple way to make a whole column uncertain.
    growth : dict, optional
        In place of the weights, the inputs `W_inf`, `k`, `t0` and `b`.
    age_at_capture : input, optional
        In years. By default, the first age of the table.
    age_at_maturity : input, optional
        In years. It gives the spawning biomass and ratio.
    name : str, optional
        The name in tables and figures. By default the table's.
    draws : int, default 4000
        How many values to draw of each uncertain input.
    random_seed : int, optional
        Fixes the random numbers. By default a new seed is chosen.
    """

    fishing_name = "effort"

    def __init__(
        self,
        intervals: Source | Measurements,
        *,
        method: str = "exponential",
        fishing_mortality: Input = None,
        natural_mortality: Input = None,
        fishing_factor: Input = 1.0,
        natural_factor: Input = 1.0,
        growth: Mapping[str, Input] | None = None,
        age_at_capture: Input = None,
        age_at_maturity: Input = None,
        name: str | None = None,
        draws: int = 4000,
        random_seed: int | None = None,
    ) -> None:
        self._method = check_choice("method", method, _MEAN_BIOMASS)
        data = intervals if isinstance(intervals, Measurements) else read_measurements(intervals)
        draw = self._sampler = InputDraws(draws, random_seed)
        self.name = data.name if name is None else str(name)
        self.random_seed = draw.seed
        rates = {"fishing_mortality": fishing_mortality, "natural_mortality": natural_mortality}
        weights = ["weight_start", "weight_end"] if growth is None else []
        with located(data.name):
            rows = _checked(data, [role for role, given in rates.items() if given is None], weights)
        self._starts = rows["age_from"].to_numpy()
        self._ends = rows["age_to"].to_numpy()

        def by_interval(role: str, **limits: float) -> Floats:
            given = rows[role].tolist() if rates[role] is None else rates[role]
            if is_pair(given) or not isinstance(given, list | tuple | np.ndarray | pd.Series):
                return np.tile(draw(role, given, **limits), (len(rows), 1))
            if len(given) != len(rows):
                raise InputError(
                    f"{role} has {len(given)} values, but there are {len(rows)} intervals. Give one for each."
                )
            return np.array([draw(role, each, **limits) for each in given])

        def from_growth(W_inf: Input, k: Input, t0: Input = None, b: Input = 3.0) -> list[Floats]:
            full = draw("W_inf", W_inf, above=0)
            rate = draw("k", k, above=0)
            origin = draw("t0", with_partner("t0", t0, k, 0.0))
            power = draw("b", b, above=0)
            return [
                full * np.maximum(share_of_full_length(ages[:, None], rate, origin), 1e-6) ** power
                for ages in (self._starts, self._ends)
            ]

        self._fishing_rates = by_interval("fishing_mortality", at_least=0) * draw(
            "fishing_factor", fishing_factor, at_least=0
        )
        self._natural_rates = by_interval("natural_mortality") * draw("natural_factor", natural_factor, at_least=0)
        if growth is not None and not isinstance(growth, Mapping):
            raise InputError("growth must map W_inf, k, t0 and b to their inputs.")
        with located("growth"):
            self._weights = [rows[role].to_numpy()[:, None] for role in weights] or call_with(from_growth, growth or {})
        self.fishing_levels, self._youngest, self._oldest = (
            np.full(draw.count + 1, each) for each in (1.0, self._starts[0], self._ends[-1])
        )
        first = self._starts[0] if age_at_capture is None else age_at_capture
        self.capture_ages = draw("age_at_capture", first, at_least=0, below=self._ends[-1])
        self._draw_maturity(age_at_maturity)
        if self._age_at_maturity is not None and (self._age_at_maturity >= self._ends[-1]).any():
            raise InputError("age_at_maturity must be below the last age of the table in every draw.")

    def _walk(
        self,
        effort: Floats | float,
        age: Floats | float,
        *,
        closed: Seasons = (),
        cut_at: Floats | None = None,
        method: str | None = None,
    ) -> Iterator[_Step]:
        """Follow one recruit. Intervals are cut where a season, the mesh or `cut_at` falls inside them."""
        alive: Floats | float = 1.0
        cuts = [age] if cut_at is None else [np.minimum(age, cut_at), np.maximum(age, cut_at)]
        for i, span in enumerate(zip(self._starts, self._ends, strict=True)):
            growth = np.log(self._weights[1][i] / self._weights[0][i]) / (span[1] - span[0])
            for low, high, is_open in _by_season(*span, closed):
                edges: list[Floats | float] = [low, *(np.clip(each, low, high) for each in cuts), high]
                for start, end in pairwise(edges):
                    if not np.any(years := end - start):
                        continue
                    fishing = effort * self._fishing_rates[i] * (is_open & (start >= age))
                    loss = (fishing + self._natural_rates[i]) * years
                    before, after = (self._weights[0][i] * np.exp(growth * (each - span[0])) for each in (start, end))
                    survival = np.exp(-loss)
                    mean = _MEAN_BIOMASS[method or self._method](before, after, survival, growth * years - loss)
                    fish_years = alive * special.exprel(-loss) * years
                    yield _Step(i, start, fishing, alive * mean * years, alive * survival * after, fish_years)
                    alive = alive * survival

    def _yield(self, fishing: Floats | float, age: Floats | float, closed: Seasons = ()) -> Floats:
        return _caught(self._walk(fishing, age, closed=closed))

    def _numbers_caught(self, fishing: Floats | float, age: Floats | float) -> Floats:
        return np.asarray(sum(step.fishing * step.fish_years for step in self._walk(fishing, age)))

    def _biomass(self, fishing: Floats | float, age: Floats | float, older_than: Floats) -> Floats:
        steps = self._walk(fishing, age, cut_at=older_than)
        return np.asarray(sum(step.biomass_years * (step.start >= older_than) for step in steps))

    def _check_accuracy(self, fishing: Floats | float, age: Floats | float) -> None:
        if self._method != "exponential":
            exact = _caught(self._walk(fishing, age, method="exponential"))[1:].mean()
            if abs(self._yield(fishing, age)[1:].mean() - exact) > 0.1 * exact:
                warn(
                    f"At an effort of {np.median(fishing):.3g} the {self._method} method is over 10% off: "
                    "too many fish die within an interval. Use the exponential method, or shorter intervals."
                )

    def biomass_at_age(self, effort: float = 1.0) -> pd.DataFrame:
        """Give the biomass that is left of one recruit at each age.

        Parameters
        ----------
        effort : float, default 1
            A multiple of the present effort. At 0 the table shows when an unfished year class weighs most.

        Returns
        -------
        pandas.DataFrame
            Indexed by `age` in years, with `median`, the 95% limits `lower` and `upper`, and `classical`.
        """
        fishing = self.fishing_levels * check_number("effort", effort, at_least=0, at_most=1e6)
        ends = {step.interval: step.biomass_at_end for step in self._walk(fishing, self.capture_ages)}
        table = described(np.array([self._weights[0][0] * self.fishing_levels, *ends.values()]))
        return pd.DataFrame(table, pd.Index([self._starts[0], *self._ends], name="age"))


def _caught(steps: Iterator[_Step]) -> Floats:
    return np.asarray(sum(step.fishing * step.biomass_years for step in steps))


def _by_season(start: float, end: float, closed: Seasons) -> Iterator[tuple[float, float, bool]]:
    """Split an interval of age at the closed seasons, and tell whether each part is open."""
    edges = {year + edge for year in range(int(start), int(end) + 1) for season in closed for edge in season}
    inside = sorted(edge for edge in edges if start + 1e-9 < edge < end - 1e-9)
    for low, high in pairwise([start, *inside, end]):
        yield low, high, not any(first < (low + high) / 2 % 1 < last for first, last in closed)


def _checked(data: Measurements, rates: list[str], weights: list[str]) -> pd.DataFrame:
    roles = ["age_from", "age_to", *rates, *weights]
    rows = data.complete(*roles)[0].sort_values("age_from")
    for role in roles:
        data.refuse(data.to_frame()[role].isna(), role, "it is blank. Give it.")
    for role in weights:
        data.refuse(rows[role] == 0, role, "a weight must be above zero. Correct it.")
    if len(rows) > _MAX_INTERVALS:
        raise InputError(f"there are over {_MAX_INTERVALS} intervals. Join some.")
    data.refuse(rows["age_to"] > _MAX_AGE, "age_to", "ages are in years. Convert it.")
    check_intervals(data, rows, "age_from", "age_to")
    data.refuse(
        rows["age_from"] > rows["age_to"].shift() + 1e-9, "age_from", "there is a gap before this interval. Fill it."
    )
    return rows
