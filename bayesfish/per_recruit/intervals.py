"""Ricker's yield per recruit: rates and weights that change from one interval of age to the next."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.data.measurements import Measurements, read_measurements
from bayesfish.data.table import Source
from bayesfish.errors import InputError, call_with, check_choice, check_numbers, located
from bayesfish.growth.model import share_of_full_length
from bayesfish.inference.parameters import Floats
from bayesfish.mortality.split import check_intervals
from bayesfish.per_recruit.base import PerRecruit, Seasons, described
from bayesfish.per_recruit.inputs import Input, Sampler, is_pair

_MAX_INTERVALS = 500


class YieldByInterval(PerRecruit):
    """Ricker's model. Its measure of fishing is ``effort``, a multiple of the table's fishing mortality.

    Every input other than the table may be a number, a prior, a fit, or a pair of a fit and a quantity's name.

    Parameters
    ----------
    intervals : a table of age_from, age_to, fishing_mortality, natural_mortality, weight_start and weight_end.
        Rates are per year. Natural mortality is apparent, and is negative while fish come onto the grounds.
    method : "exponential", "arithmetic" (mean number times mean weight) or "mean_biomass".
    fishing_mortality, natural_mortality : in place of that column: one input for all the intervals, or a list.
    fishing_factor, natural_factor : multiply those rates, which is a simple way to make a column uncertain.
    growth : in place of the weights, a mapping of ``W_inf``, ``k``, ``t0`` and ``b``.
    age_at_capture : by default, the first age of the table.
    age_at_maturity : gives the spawning biomass and ratio.
    """

    _fishing_name = "effort"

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
        self._method = check_choice("method", method, ("exponential", "arithmetic", "mean_biomass"))
        data = intervals if isinstance(intervals, Measurements) else read_measurements(intervals)
        draw = self._sampler = Sampler(draws, random_seed)
        self.name, self.random_seed = data.name if name is None else str(name), draw.seed
        rates = {"fishing_mortality": fishing_mortality, "natural_mortality": natural_mortality}
        weights = ["weight_start", "weight_end"] * (growth is None)
        with located(data.name):
            rows = _checked(data, [role for role, given in rates.items() if given is None], weights)
        self._starts, self._ends = rows["age_from"].to_numpy(), rows["age_to"].to_numpy()

        def by_interval(role: str, **limits: float) -> Floats:
            given = rows[role].tolist() if rates[role] is None else rates[role]
            if is_pair(given) or not isinstance(given, list | tuple):
                return np.tile(draw(role, given, **limits), (len(rows), 1))
            if len(given) != len(rows):
                raise InputError(
                    f"{role} has {len(given)} values, but there are {len(rows)} intervals. Give one for each."
                )
            return np.array([draw(role, each, **limits) for each in given])

        def from_growth(W_inf: Input, k: Input, t0: Input = 0.0, b: Input = 3.0) -> list[Floats]:
            full, rate, origin, power = (
                draw("W_inf", W_inf, above=0),
                draw("k", k, above=0),
                draw("t0", t0),
                draw("b", b, above=0),
            )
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
        self._fishing, self._youngest, self._oldest = (
            np.full(draw.count + 1, each) for each in (1.0, self._starts[0], self._ends[-1])
        )
        first = self._starts[0] if age_at_capture is None else age_at_capture
        self._age_at_capture = draw("age_at_capture", first, at_least=0, below=self._ends[-1])
        self._draw_maturity(age_at_maturity)
        if self._age_at_maturity is not None and (self._age_at_maturity >= self._ends[-1]).any():
            raise InputError("age_at_maturity must be below the last age of the table in every draw.")

    def _walk(
        self, effort: Floats | float, age: Floats | float, closed: Seasons = ()
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each interval: its fishing mortality, its biomass-years, and the biomass at its end."""
        alive: Floats | float = 1.0
        seasons = _seasons(closed)
        for i, (start, end) in enumerate(zip(self._starts, self._ends, strict=True)):
            # An interval that is open for only a part of its length is fished for that share of its rate.
            first = np.clip(age, start, end)
            share = (_open_time(end, seasons) - _open_time(first, seasons)) / (end - start)
            fishing = effort * self._fishing_rates[i] * share
            loss, before, after = (
                (fishing + self._natural_rates[i]) * (end - start),
                self._weights[0][i],
                self._weights[1][i],
            )
            survival = np.exp(-loss)
            if self._method == "exponential":
                mean = before * special.exprel(np.log(after / before) - loss)
            else:
                mean = (
                    (1 + survival) * (before + after) / 4
                    if self._method == "arithmetic"
                    else (before + survival * after) / 2
                )
            yield fishing, alive * mean * (end - start), alive * survival * after
            alive = alive * survival

    def _yield(self, fishing: Floats | float, age: Floats | float, closed: Seasons = ()) -> Floats:
        return np.asarray(sum(rate * biomass for rate, biomass, _ in self._walk(fishing, age, closed)))

    def _biomass(self, fishing: Floats | float, age: Floats | float, older_than: Floats) -> Floats:
        shares = np.clip((self._ends[:, None] - older_than) / (self._ends - self._starts)[:, None], 0, 1)
        return np.asarray(
            sum(share * biomass for share, (_, biomass, _) in zip(shares, self._walk(fishing, age), strict=True))
        )

    def biomass_at_age(self) -> pd.DataFrame:
        ends = [biomass for _, _, biomass in self._walk(self._fishing, self._age_at_capture)]
        table = described(np.array([self._weights[0][0] * self._fishing, *ends]))
        return pd.DataFrame(table, pd.Index([self._starts[0], *self._ends], name="age"))


def _checked(data: Measurements, rates: list[str], weights: list[str]) -> pd.DataFrame:
    roles = ["age_from", "age_to", *rates, *weights]
    rows = data._complete(*roles)[0].sort_values("age_from")
    for role in roles:
        data._refuse(data.to_frame()[role].isna(), role, "it is blank. Give it.")
    for role in weights:
        data._refuse(rows[role] == 0, role, "a weight must be above zero. Correct it.")
    if len(rows) > _MAX_INTERVALS:
        raise InputError(f"there are over {_MAX_INTERVALS} intervals. Join some.")
    check_intervals(data, rows, "age_from", "age_to")
    data._refuse(
        rows["age_from"] > rows["age_to"].shift() + 1e-9, "age_from", "there is a gap before this interval. Fill it."
    )
    return rows


def _seasons(closed: Seasons) -> list[list[float]]:
    seasons = sorted(check_numbers("a closed season", each, at_least=0, at_most=1) for each in closed)
    ends = [0.0, *(end for each in seasons for end in each)]
    if any(len(each) != 2 for each in seasons) or ends != sorted(ends):
        raise InputError(f"closed must be separate pairs of shares of the year, such as [[0.0, 0.2]], not {closed!r}.")
    return seasons


def _open_time(age: Floats | float, seasons: list[list[float]]) -> Floats:
    """The time from age zero that lies outside the closed seasons."""
    years, part = np.divmod(age, 1)
    return np.asarray(age - sum(years * (end - start) + np.clip(part, start, end) - start for start, end in seasons))
