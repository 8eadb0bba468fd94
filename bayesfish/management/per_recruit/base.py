"""What can be asked of any per-recruit model.

Arrays run over draws on their last axis, and the first draw is the classical case.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, warn
from bayesfish.families.recruitment.curves import maximiser
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.per_recruit.inputs import InputDraws
from bayesfish.support.arguments import check_grid, check_number, check_numbers
from bayesfish.support.text import digits, notebook_html, share_text

_HEAVIEST = 30.0
_LIGHTEST = 1e-4
_MAX_CELLS = 200_000_000

Seasons = Sequence[Sequence[float]]


def described(values: Floats) -> dict[str, Any]:
    return quantiles(values[..., 1:], axis=-1) | {"classical": values[..., 0]}


class PerRecruit(ABC):
    """This is the base of the per-recruit models.

    ``fishing`` stands for the model's own measure of fishing, which is named by ``fishing_name``.
    """

    fishing_name: ClassVar[str]

    name: str
    random_seed: int
    _sampler: InputDraws
    fishing_levels: Floats
    capture_ages: Floats
    _youngest: Floats
    _oldest: Floats
    _age_at_maturity: Floats | None

    @abstractmethod
    def _yield(self, fishing: Floats | float, age: Floats | float, closed: Seasons = ()) -> Floats: ...

    @abstractmethod
    def _numbers_caught(self, fishing: Floats | float, age: Floats | float) -> Floats:
        """Give the share of the recruits that are ever caught."""

    @abstractmethod
    def _biomass(self, fishing: Floats | float, age: Floats | float, older_than: Floats) -> Floats:
        """Give the mean biomass of the fish above an age."""

    @abstractmethod
    def biomass_at_age(self) -> pd.DataFrame:
        """Give the biomass that is left of one recruit at each age, under the present fishing."""

    def _check_accuracy(self, fishing: Floats | float, age: Floats | float) -> None:  # noqa: B027
        """Warn if the model's approximations fail under this fishing."""

    def _own_quantities(self) -> dict[str, Floats]:
        return {}

    def summary(self, *, spawning_ratio: float = 0.4) -> pd.DataFrame:
        """Give the present state and the reference points.

        Parameters
        ----------
        spawning_ratio : float, default 0.4
            The target for spawning biomass over its unfished value.

        Returns
        -------
        pandas.DataFrame
            Indexed by `quantity`, with `median`, the 95% limits `lower` and `upper`, and `classical`. A reference point
            that does not exist is infinite. In `YieldByInterval`, `effort` takes the place of `fishing_mortality` in
            these names:

            - `yield_per_recruit`, `biomass_per_recruit`, `fishing_mortality`, `age_at_capture`: at present.
            - `catch_per_recruit`, `mean_weight`: the present catch in numbers, and the mean weight of its fish.
            - `fishing_mortality_max`: F_max, the first peak of the yield.
            - `fishing_mortality_0_1`: F_0.1, where the slope of the yield is a tenth of its first.
            - `best_age_at_capture`: at the present fishing.
            - `spawning_biomass_per_recruit`, `spawning_ratio`, and `fishing_mortality_spr`, which gives the target
              ratio. They need `age_at_maturity`.
            - `exploitation_rate`, `reduced_yield`: for `YieldPerRecruit` alone.
        """
        target = check_number("spawning_ratio", spawning_ratio, above=0, below=1)
        fishing = self.fishing_levels
        age = self.capture_ages
        maturity = self._age_at_maturity
        prefix = self.fishing_name
        values = {
            "yield_per_recruit": self._yield(fishing, age),
            "biomass_per_recruit": self._biomass(fishing, age, self._youngest),
        }
        values |= {prefix: fishing, "age_at_capture": age} | self._own_quantities()
        if maturity is not None:
            unfished = self._biomass(0.0, age, maturity)
            values["spawning_biomass_per_recruit"] = self._biomass(fishing, age, maturity)
            values["spawning_ratio"] = values["spawning_biomass_per_recruit"] / unfished
            values[f"{prefix}_spr"] = self._first(lambda level: self._biomass(level, age, maturity) / unfished - target)
        values |= self._optima | {"catch_per_recruit": self._numbers_caught(fishing, age)}
        with np.errstate(invalid="ignore"):
            values["mean_weight"] = values["yield_per_recruit"] / values["catch_per_recruit"]
        self._check_accuracy(fishing, age)
        absent = np.isinf(values[f"{prefix}_max"][1:]).mean()
        if absent:
            warn(f"{prefix}_max does not exist in {share_text(absent)} of the draws: the yield only rises there.")
        if np.isnan(values["yield_per_recruit"][0]):
            values = {name: np.append(np.nan, each[1:]) for name, each in values.items()}
        return (
            pd.DataFrame.from_dict({name: described(each) for name, each in values.items()}, orient="index")
            .astype(float)
            .rename_axis("quantity")
        )

    @cached_property
    def _optima(self) -> dict[str, Floats]:
        age = self.capture_ages
        prefix = self.fishing_name
        first_slope = self._yield(1e-7, age) / 1e-7

        def slope(level: Floats) -> Floats:
            return (self._yield(level * 1.00001, age) - self._yield(level * 0.99999, age)) / (2e-5 * level)

        return {
            # The margin is for rounding: a yield that has levelled off has not peaked.
            f"{prefix}_max": self._first(lambda level: slope(level) + 1e-9 * first_slope),
            f"{prefix}_0_1": self._first(lambda level: slope(level) - first_slope / 10),
            "best_age_at_capture": maximiser(
                lambda each: self._yield(np.maximum(self.fishing_levels, _LIGHTEST), each), self._youngest, self._oldest
            ),
        }

    def _first(self, falling: Callable[[Floats], Floats]) -> Floats:
        """Find the least fishing at which a function, positive at first, reaches zero, or infinity if it never does."""
        levels = np.geomspace(_LIGHTEST, _HEAVIEST, 60)
        reached = falling(levels[:, None] * np.ones_like(self.fishing_levels)) <= 0
        first = reached.argmax(axis=0)
        low = levels[np.maximum(first - 1, 0)]
        high = levels[first]
        for _ in range(24):
            middle = (low + high) / 2
            low, high = np.where(falling(middle) > 0, (middle, high), (low, middle))
        return np.where(reached.any(axis=0), high, np.inf)

    def grid(
        self, fishing: Sequence[float] | None = None, age_at_capture: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """Give the yield per recruit at each level of fishing and age at first capture.

        Parameters
        ----------
        fishing : list of float, optional
            Fishing mortalities per year, or for `YieldByInterval` multiples of the present effort. By default 36, from
            zero to well above the present.
        age_at_capture : list of float, optional
            In years. By default 31, from the youngest age on.

        Returns
        -------
        pandas.DataFrame
            Indexed by the level of fishing and `age_at_capture`, with `median`, the 95% limits `lower` and `upper`, and
            `classical`.
        """
        now = np.median(self.fishing_levels[1:])
        age = np.median(self.capture_ages[1:])
        youngest = np.median(self._youngest[1:])
        oldest = np.median(self._oldest[1:])
        if fishing is None:
            fishing = np.linspace(0, max(3.5 * now, 1.5), 36).tolist()
        if age_at_capture is None:
            best = np.median(self._optima["best_age_at_capture"][1:])
            age_at_capture = np.linspace(
                youngest, min(oldest, youngest + 2.2 * max(age - youngest, best - youngest, 1)), 31
            ).tolist()
        levels = check_grid("fishing", fishing, at_least=0, at_most=1e9)
        ages = np.array(check_grid("age_at_capture", age_at_capture, at_least=0))
        if len(levels) * len(ages) * len(self.fishing_levels) > _MAX_CELLS:
            raise InputError(f"the grid times the draws is over {_MAX_CELLS:,}. Ask for fewer.")
        self._check_accuracy(max(levels), ages.min())
        tables = {level: pd.DataFrame(described(self._yield(level, ages[:, None])), ages) for level in levels}
        return pd.concat(tables, names=[self.fishing_name, "age_at_capture"])

    def change(self, *, effort: float = 1.0, age_at_capture: float | None = None, closed: Seasons = ()) -> pd.Series:
        """Compare the yield after a change of effort, mesh or season with the present one, draw by draw.

        Parameters
        ----------
        effort : float, default 1
            A multiple of the present effort.
        age_at_capture : float, optional
            The age, in years, that a new mesh would give.
        closed : list of pairs, optional
            For `YieldByInterval`, closed seasons as shares of the year of age: `[[0, 0.2]]` shuts the first fifth of
            each. Their effort is lost.

        Returns
        -------
        pandas.Series
            The new yield over the present one: its `median`, the 95% limits `lower` and `upper`, and `classical`; and
            `p_gain`, the probability that it is higher.
        """
        fishing = self.fishing_levels * check_number("effort", effort, at_least=0, at_most=1e6)
        age = (
            self.capture_ages if age_at_capture is None else check_number("age_at_capture", age_at_capture, at_least=0)
        )
        before = self._yield(self.fishing_levels, self.capture_ages)
        after = self._yield(fishing, age, _seasons(closed))
        self._check_accuracy(np.maximum(fishing, self.fishing_levels), age)
        if not (before[1:] > 0).any():
            raise InputError("nothing is caught at present, so there is no yield to compare with. Use grid.")
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(after == before, 1.0, after / before)
        return pd.Series(described(ratio) | {"p_gain": np.mean(ratio[1:] > 1 + 1e-12)}, dtype=float)

    def _draw_maturity(self, given: Any) -> None:
        self._age_at_maturity = None if given is None else self._sampler("age_at_maturity", given, at_least=0)

    @property
    def source_fits(self) -> list[Any]:
        """The fits whose draws are among the model's inputs."""
        return [fit for fit, _ in self._sampler.fits.values()]

    def _repr_html_(self) -> str:
        shown = self.summary()[["median", "lower", "upper", "classical"]].map(digits)
        return notebook_html(repr(self).strip("<>"), [], shown)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.name}: {self._sampler.count:,} draws>"


def _seasons(closed: Seasons) -> list[list[float]]:
    given = closed if isinstance(closed, list | tuple | np.ndarray) else [[0]]
    seasons = sorted(check_numbers("a closed season", each, at_least=0, at_most=1) for each in given)
    ends = [end for each in seasons for end in each]
    if any(len(each) != 2 for each in seasons) or ends != sorted(ends):
        raise InputError(f"closed must be separate pairs of shares of the year, such as [[0.0, 0.2]], not {closed!r}.")
    return seasons
