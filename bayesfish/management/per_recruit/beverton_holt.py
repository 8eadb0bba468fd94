"""Beverton and Holt's yield per recruit: constant rates, knife-edge capture, and von Bertalanffy growth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from bayesfish.errors import InputError, warn
from bayesfish.families.growth import share_of_full_length
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.per_recruit.base import PerRecruit, Seasons, described
from bayesfish.management.per_recruit.inputs import Input, InputDraws, with_partner
from bayesfish.support.arguments import check_grid, check_number
from bayesfish.support.text import share_text

_TOLERATED = 0.2


def tail_integral(rate: Floats, left_to_grow: Floats, k: Floats, b: Floats) -> Floats:
    """Give the integral over t > 0 of exp(-rate t) (1 - x exp(-k t))^b, where x is `left_to_grow`."""
    x = left_to_grow
    if np.all(b == 3):
        return 1 / rate - 3 * x / (rate + k) + 3 * x**2 / (rate + 2 * k) - x**3 / (rate + 3 * k)
    p = rate / k
    q = b + 1
    regularised = special.betainc(p, q, x)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        scaled = regularised * np.exp(special.betaln(p, q) - p * np.log(x))
    # Under heavy fishing x^p underflows. The same ratio is then a hypergeometric series that converges fast.
    lost = regularised < 1e-250
    if lost.any():
        p, q, x = (np.broadcast_to(each, lost.shape)[lost] for each in (p, q, x))
        scaled[lost] = (1 - x) ** (q - 1) * special.hyp2f1(1 - q, 1, p + 1, x / (x - 1)) / p
    return scaled / k


class YieldPerRecruit(PerRecruit):
    """Beverton and Holt's yield per recruit, with constant rates and knife-edge capture.

    Weight is W_inf (1 - exp(-k (age - t0)))^b, for any b. Every input may be a number, a prior, a fit that has a
    quantity of that name, or a pair such as `(fit, "natural_mortality[2.5-3.5]")`. Inputs from one fit keep their
    correlation, and all others are independent. Ages are in years.

    Parameters
    ----------
    k : input
        The von Bertalanffy growth rate, per year.
    natural_mortality : input
        Per year.
    fishing_mortality, total_mortality : input, optional
        The present fishing, per year. Give one of the two.
    age_at_capture, length_at_capture : input, optional
        The first age or length that the present mesh keeps. Give one of the two.
    L_inf : input, optional
        The asymptotic length. It is needed only with `length_at_capture` or `a`.
    t0 : input, optional
        The age at length zero. By default that of the fit that gives `k`, or else 0.
    b : input, optional
        The exponent of weight on length. By default that of the fit that gives `a`, or else 3.
    W_inf, a : input, optional
        The asymptotic weight, or the coefficient that gives it as a L_inf^b. With neither, weights are shares of it.
    age_at_recruitment : input, default 0
        The age at which there is one fish.
    last_age : input, optional
        The age after which nothing is caught or counted. By default there is none.
    age_at_maturity : input, optional
        It gives the spawning biomass and ratio.
    name : str, default "stock"
        The name in tables and figures.
    draws : int, default 4000
        How many values to draw of each uncertain input.
    random_seed : int, optional
        Fixes the random numbers. By default a new seed is chosen.

    Examples
    --------
    >>> import bayesfish as bf
    >>> stock = bf.YieldPerRecruit(k=0.3, natural_mortality=0.2, fishing_mortality=0.6, age_at_capture=2, draws=100)
    >>> round(float(stock.summary().loc["exploitation_rate", "classical"]), 2)
    0.75
    """

    fishing_name = "fishing_mortality"

    def __init__(
        self,
        *,
        k: Input,
        natural_mortality: Input,
        fishing_mortality: Input = None,
        total_mortality: Input = None,
        age_at_capture: Input = None,
        length_at_capture: Input = None,
        L_inf: Input = None,
        t0: Input = None,
        b: Input = None,
        W_inf: Input = None,
        a: Input = None,
        age_at_recruitment: Input = 0.0,
        last_age: Input = None,
        age_at_maturity: Input = None,
        name: str = "stock",
        draws: int = 4000,
        random_seed: int | None = None,
    ) -> None:
        for names, given in (
            ("fishing_mortality and total_mortality", (fishing_mortality, total_mortality)),
            ("age_at_capture and length_at_capture", (age_at_capture, length_at_capture)),
        ):
            if sum(each is not None for each in given) != 1:
                raise InputError(f"give exactly one of {names}.")
        if a is not None and W_inf is not None:
            raise InputError("give W_inf or a, not both.")
        if L_inf is None and (a is not None or length_at_capture is not None):
            raise InputError("L_inf is needed with a or length_at_capture. Give it.")
        draw = self._sampler = InputDraws(draws, random_seed)
        self.name = str(name)
        self.random_seed = draw.seed
        self._k = draw("k", k, above=0, at_most=100)
        self._t0 = draw("t0", with_partner("t0", t0, k, 0.0))
        self._b = draw("b", with_partner("b", b, a, 3.0), above=0, at_most=10)
        self._natural = draw("natural_mortality", natural_mortality, above=0, at_most=100)
        full_length = np.ones(1) if L_inf is None else draw("L_inf", L_inf, above=0)
        self._full_weight = draw("W_inf", 1.0 if W_inf is None else W_inf, above=0)
        if a is not None:
            self._full_weight = draw("a", a, above=0) * full_length**self._b
        self._youngest = draw("age_at_recruitment", age_at_recruitment, at_least=0)
        self._last_age = None if last_age is None else draw("last_age", last_age, above=0)
        self._oldest = self._youngest + 6 / self._k if self._last_age is None else self._last_age
        self._draw_maturity(age_at_maturity)

        if fishing_mortality is not None:
            self.fishing_levels = draw("fishing_mortality", fishing_mortality, at_least=0, at_most=100)
        else:
            fishing = draw("total_mortality", total_mortality) - self._natural
            _few(fishing < 0, "total_mortality is below natural_mortality", "fishing is taken as zero")
            self.fishing_levels = np.maximum(fishing, 0)
        if age_at_capture is not None:
            self.capture_ages = draw("age_at_capture", age_at_capture, at_least=0)
        else:
            share = draw("length_at_capture", length_at_capture, at_least=0) / full_length
            _few(share >= 1, "length_at_capture is not below L_inf", "next to nothing is caught")
            self.capture_ages = self._t0 - np.log1p(-np.minimum(share, 1 - 1e-12)) / self._k
        age = np.median(self.capture_ages[1:])
        youngest = np.median(self._youngest[1:])
        _few(
            self.capture_ages < self._youngest,
            f"capture starts before recruitment (at about age {age:.2g}, where age_at_recruitment is {youngest:.2g})",
            "it starts at recruitment",
        )
        if self._last_age is not None:
            _few(
                self._last_age <= np.maximum(self.capture_ages, self._youngest),
                "last_age is not above the age at capture",
                "nothing is caught",
            )
            if self._age_at_maturity is not None and (self._age_at_maturity >= self._last_age).any():
                raise InputError("age_at_maturity must be below last_age in every draw.")

    def _between(self, start: Floats, end: Floats | None, mortality: Floats) -> Floats:
        """Give the biomass-years, over W_inf, from `start` to `end` of one fish alive at `start`."""
        growing = np.maximum(start, self._t0)

        def onwards(age: Floats) -> Floats:
            return np.exp(-mortality * (age - start)) * tail_integral(
                mortality, np.exp(-self._k * (age - self._t0)), self._k, self._b
            )

        return onwards(growing) if end is None else np.maximum(onwards(growing) - onwards(np.maximum(end, growing)), 0)

    def _alive_at(self, age: Floats) -> Floats:
        return self._full_weight * np.exp(-self._natural * (age - self._youngest))

    def _yield(self, fishing: Floats | float, age: Floats | float, closed: Seasons = ()) -> Floats:
        if len(closed):
            raise InputError("this model has no seasons. Use YieldByInterval.")
        age = np.maximum(age, self._youngest)
        return fishing * self._alive_at(age) * self._between(age, self._last_age, self._natural + fishing)

    def _numbers_caught(self, fishing: Floats | float, age: Floats | float) -> Floats:
        age, total = np.maximum(age, self._youngest), self._natural + fishing
        years = np.inf if self._last_age is None else np.maximum(self._last_age - age, 0)
        return np.exp(-self._natural * (age - self._youngest)) * fishing / total * -np.expm1(-total * years)

    def _biomass(self, fishing: Floats | float, age: Floats | float, older_than: Floats) -> Floats:
        first = np.maximum(older_than, self._youngest)
        age = np.maximum(age, self._youngest)
        age = age if self._last_age is None else np.minimum(age, self._last_age)
        fished_from = np.maximum(first, age)
        unfished = self._alive_at(first) * self._between(first, fished_from, self._natural)
        left = self._alive_at(fished_from) * np.exp(-fishing * (fished_from - age))
        return unfished + left * self._between(fished_from, self._last_age, self._natural + fishing)

    def _reduced(self, fishing: Floats) -> Floats:
        return fishing * self._between(
            np.maximum(self.capture_ages, self._youngest), self._last_age, self._natural + fishing
        )

    def _own_quantities(self) -> dict[str, Floats]:
        return {
            "exploitation_rate": self.fishing_levels / (self.fishing_levels + self._natural),
            "reduced_yield": self._reduced(self.fishing_levels),
        }

    def reduced_yield(self, exploitation_rate: float | Sequence[float]) -> pd.DataFrame:
        """Give Beverton's index Y', the yield over W_inf of a fish alive at first capture.

        Parameters
        ----------
        exploitation_rate : float or list of float
            Fishing mortality over total mortality, from 0 to 1.

        Returns
        -------
        pandas.DataFrame
            Indexed by `exploitation_rate`, with `median`, the 95% limits `lower` and `upper`, and `classical`.
        """
        rates = np.array(check_grid("exploitation_rate", exploitation_rate, at_least=0, at_most=1))
        fishing = self._natural * (rates / np.maximum(1 - rates, 1e-9))[:, None]
        return pd.DataFrame(described(self._reduced(fishing)), pd.Index(rates, name="exploitation_rate"))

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
        ages = np.linspace(self._youngest[1:].max(), np.median(self._oldest[1:]), 61)
        column = ages[:, None]
        fished_for = np.maximum(column - np.maximum(self.capture_ages, self._youngest), 0)
        weight = np.maximum(share_of_full_length(column, self._k, self._t0), 0) ** self._b
        return pd.DataFrame(
            described(self._alive_at(column) * np.exp(-fishing * fished_for) * weight),
            pd.Index(ages, name="age"),
        )


def _few(impossible: np.ndarray, problem: str, consequence: str) -> None:
    """Refuse what is impossible in many draws, and say what is done if it is so in a few."""
    share = impossible[1:].mean()
    if share > _TOLERATED:
        raise InputError(
            f"{problem}{(f' in {share_text(share)} of the draws' if share < 1 else '')}. Check both, and their units."
        )
    if share:
        warn(f"In {share_text(share)} of the draws {problem}; there {consequence}.")
