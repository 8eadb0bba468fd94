"""Policies: each says what it wants to catch, given the state of the stock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.stock import Fishing, Stock
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.projections.rule_text import name_of, parsed
from bayesfish.support.arguments import check_grid, check_number
from bayesfish.support.text import digits, listed

_ICES_TRIGGER = 0.5
ICES_LIMIT = 0.3

LEVELS = ("catch", "effort", "harvest_rate", "msy_share")
"""The policies that take a level."""
LARGEST_AMOUNT = 1e50
OPEN_ACCESS = "open_access"


@dataclass(frozen=True)
class State:
    """A state is what a rule sees at the start of a year.

    ``policy_year`` counts from 0, and the arrays have an entry for each run.
    """

    year: int
    policy_year: int
    biomass: Floats
    last_catch: Floats
    K: Floats
    b_msy: Floats
    msy: Floats
    harvest_msy: Floats
    catch_at: Callable[[Floats | float], Floats]
    """What a harvest rate would catch this year."""
    indices: Mapping[str, Floats] = field(default_factory=dict)
    """In an evaluation: each index so far, with the years along the last axis."""

    @classmethod
    def of(cls, stock: Stock, year: int, policy_year: int) -> "State":
        arrays = stock.biomass, stock.last_catch, stock.capacity, stock.b_msy, stock.msy, stock.harvest_msy
        # A rule gets copies, so that it cannot change the stock by accident.
        biomass, last_catch, capacity, b_msy, msy, harvest_msy = map(np.copy, arrays)
        return cls(year, policy_year, biomass, last_catch, capacity, b_msy, msy, harvest_msy, stock.catch_at)


@dataclass(frozen=True, kw_only=True)
class HockeyStick:
    """A harvest control rule whose rate is constant above a trigger, and falls in a line to zero at a limit.

    Parameters
    ----------
    target : float, default 1
        The harvest rate above the trigger, as a multiple of `harvest_msy`.
    trigger : float, default 1
        The biomass below which the rate falls, as a multiple of `b_msy`.
    limit : float, default 0.3
        The biomass at which fishing stops, as a multiple of `b_msy`.
    """

    target: float = 1.0
    trigger: float = 1.0
    limit: float = 0.3

    def __post_init__(self) -> None:
        check_number("the rule's target", self.target, at_least=0, at_most=100)
        check_number("the rule's trigger", self.trigger, above=check_number("the rule's limit", self.limit, at_least=0))

    def __call__(self, state: State) -> Floats:
        return state.catch_at(self.rate(state))

    def rate(self, state: State) -> Floats:
        """Give the harvest rate that the rule sets.

        Parameters
        ----------
        state : State
            The stock at the start of a year, as `project` passes it to a rule.

        Returns
        -------
        numpy.ndarray
            A rate for each run.
        """
        share = np.clip((state.biomass / state.b_msy - self.limit) / (self.trigger - self.limit), 0, 1)
        return self.target * share * state.harvest_msy


@dataclass(frozen=True, kw_only=True)
class Ices:
    """In the ICES rule of 2025, as in SPiCT 1.3.9, status sets the rate, and only the catch takes a percentile."""

    target: float = 1.0
    percentile: float | None = None

    def __post_init__(self) -> None:
        check_number("the rule's target", self.target, at_least=0, at_most=100)
        check_number("the rule's percentile", self.point, at_least=1, at_most=99)

    @property
    def point(self) -> float:
        """The percentile of the catch that it takes for a production model."""
        return 35 if self.percentile is None else self.percentile

    def wanted(self, now: "Moment") -> Fishing:
        """Give the fishing that the ICES rule advises. The first advice is one number, from the whole posterior.

        Later ones stand in for new assessments: each run's own status sets its rate, and the percentile keeps the
        discount that it has today.
        """
        state = now.state
        status = state.biomass / state.b_msy
        if state.policy_year == 0:
            rate = self._share(np.median(status)) * state.harvest_msy
            return Fishing(np.percentile(state.catch_at(rate), self.point))
        cautious, median = np.percentile(now.start.catch_at(state.harvest_msy), [self.point, 50])
        return Fishing(self._share(status) * state.harvest_msy * (cautious / median if median else 1), is_rate=True)

    def of_point_estimate(self, log_sd: float, now: "Moment") -> Fishing:
        """Give the ICES advice for one stock, whose catch has this `log_sd`."""
        state = now.state
        rate = self._share(state.biomass / state.b_msy) * state.harvest_msy
        discount = np.exp(NormalDist().inv_cdf(self.point / 100) * log_sd)
        return Fishing(discount * state.catch_at(rate))

    def _share(self, status: Floats | float) -> Floats:
        return self.target * np.where(status < ICES_LIMIT, 0.0, np.minimum(status / _ICES_TRIGGER, 1))


@dataclass(frozen=True, kw_only=True)
class IcesWithAges:
    """This is ICES's MSY rule for a stock with its own B_lim.

    F is F_MSY, capped by F_p05, and falls in proportion below MSY B_trigger. It is cut further if that is needed to
    end the year at B_lim, and is zero if nothing would.
    """

    target: float
    percentile: float

    def wanted(self, now: "Moment") -> Fishing:
        """Give the first advice as one catch from the whole posterior, and later ones from each run's own state."""
        stock = now.stock
        if now.policy_year:
            return Fishing(self._rate(stock, lambda values: values), is_rate=True)
        return Fishing(np.percentile(stock.catch_at(self._rate(stock, np.median)), self.percentile))

    def _rate(self, stock: Stock, typical: Callable[[Floats], Any]) -> Floats:
        points = stock.precaution
        assert points is not None
        full = np.minimum(typical(stock.harvest_msy), points.highest_rate)
        rate = self.target * full * np.minimum(typical(stock.biomass / points.b_trigger), 1)
        expected = stock.without_noise()

        def status_after(share: float) -> Floats:
            return typical(expected.fished(Fishing(share * rate, is_rate=True), None).biomass / points.b_lim)

        fished, unfished = np.log(np.maximum([status_after(1), status_after(0)], 1e-300))
        # Over one year, log biomass is all but a line in F.
        return rate * np.where(fished >= 0, 1, np.clip(unfished / np.maximum(unfished - fished, 1e-12), 0, 1))


ON_AN_ASSESSMENT: dict[str, Any] = {"hockey_stick": HockeyStick, "ices": Ices}
Rule = str | HockeyStick | Callable[[State], Any]


@dataclass(frozen=True)
class Interim:
    """The interim is the years between the data and a policy.

    They have these ``catches``, or else there is one that is fished at the present F.
    If some of the first year's catch has been ``landed``, only its ``share_to_come`` is at the present F.
    """

    catches: tuple[float, ...] | None
    landed: float = 0.0
    share_to_come: float = 1.0

    @classmethod
    def after(cls, data: FisheryData, catches: Sequence[float] | None) -> "Interim":
        landed, share_to_come = data.year_so_far()
        if catches and catches[0] < landed:
            raise InputError(
                f"the interim catch of {data.catch_years[-1] + 1} is {digits(catches[0])}, but the data show "
                f"{digits(landed)} already landed in that year. Give the whole year's catch."
            )
        return cls(None if catches is None else tuple(catches), landed, share_to_come)

    @property
    def years(self) -> int:
        return 1 if self.catches is None else len(self.catches)

    def fishing(self, year: int, start: Stock) -> Fishing:
        """Give an interim year's fishing. `year` counts from 0, and `start` is the stock at the end of the data."""
        if self.catches is not None:
            return Fishing(self.catches[year])
        present = start.present_fishing()
        if not self.landed:
            return present
        return Fishing(self.landed + self.share_to_come * start.catch_at(present.amount))

    def in_words(self, first_year: int, catches: Sequence[float], rate_symbol: str = "F") -> str:
        """Describe the interim catches. `catches` are those given, or the median that the present F takes."""
        years = listed(str(first_year + each) for each in range(self.years))
        stated = f"The catch of {years} is taken to be {listed(map(digits, catches))}"
        if self.catches is not None:
            return f"{stated}."
        landed = f": {digits(self.landed)} already landed, and the rest" if self.landed else ","
        return f"{stated}{landed} at the present {rate_symbol}."


@dataclass(frozen=True)
class Moment:
    """A moment is the start of a year. ``start`` is the stock at the end of the data; ``shock`` is standard normal."""

    stock: Stock
    start: Stock
    year: int
    years_on: int
    policy_year: int
    shock: Floats
    indices: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def state(self) -> State:
        return replace(State.of(self.stock, self.year, self.policy_year), indices=self.indices)


@dataclass(frozen=True)
class Policy:
    """A policy's name is its ``kind`` and then any ``settings``. ``changes`` are made to the dynamics."""

    kind: str
    value: float
    wanted: Callable[[Moment], Fishing]
    changes: Mapping[str, Any] = field(default_factory=dict)
    ices: Ices | None = None
    """The ICES rule, if the policy follows it."""
    settings: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return " ".join([self.kind, *(f"{key}={value:g}" for key, value in self.settings.items())])

    @property
    def sees_true_state(self) -> bool:
        """Whether the policy sees the true stock in a projection, with no assessment between stock and catch."""
        return self.kind not in ("catch", "msy_share", "effort", OPEN_ACCESS)

    @property
    def sets_effort(self) -> bool:
        return self.kind in ("effort", OPEN_ACCESS)

    def catches(self, now: Moment) -> Floats:
        """Give the catch that the policy wants in each run."""
        fishing = self.wanted(now)
        return now.stock.catch_at(fishing.amount) if fishing.is_rate else fishing.amount + 0 * now.stock.biomass

    def advice(self, stock: Stock, year: int, indices: Mapping[str, Floats] | None = None) -> float:
        """Give one catch for all the runs, which are the possible stocks of one assessment."""
        return float(np.median(self.catches(Moment(stock, stock, year, 1, 0, np.zeros(1), indices or {}))))


def at_level(name: str, value: float, msy: float) -> Policy:
    """Make a policy at a constant level. `msy` is one number, since a manager cannot know which draw is true."""
    return Policy(name, value, partial(_wanted, name, value * msy if name == "msy_share" else value))


def _wanted(name: str, level: float, now: Moment) -> Fishing:
    if name == "effort":
        return now.stock.under_effort(level, now.years_on, now.shock)
    return Fishing(level, is_rate=name == "harvest_rate")


def largest_level(name: str, stock: Stock) -> float:
    if name == "harvest_rate":
        return stock.largest_rate
    return 100.0 if name == "msy_share" else LARGEST_AMOUNT


def collect(levels: dict[str, Any], rules: Any, stock: Stock) -> list[Policy]:
    msy = float(np.median(stock.msy))
    policies = [
        at_level(name, value, msy)
        for name, values in levels.items()
        if values is not None
        for value in check_grid(name, values, at_least=0, at_most=largest_level(name, stock))
    ]
    if rules is not None:
        rules = rules if isinstance(rules, list | tuple) else [rules]
        if not rules:
            raise InputError("rule is empty. Give at least one.")
        policies += [from_rule(rule, place, stock) for place, rule in enumerate(rules, start=1)]
    if not policies:
        raise InputError(f"there is no policy to project. Give at least one of: {', '.join(LEVELS)}, rule.")
    labels = [(policy.name, policy.value) for policy in policies]
    if len(set(labels)) < len(labels):
        raise InputError(f"the rule {max(labels, key=labels.count)[0]} is given twice. Give it once.")
    return policies


def is_ices(rule: Any) -> bool:
    return isinstance(rule, Ices) or (isinstance(rule, str) and name_of(rule) == "ices")


def in_areas(policies: list[Policy], areas: Any) -> list[Policy]:
    grid = check_grid("area", areas, above=0, at_most=LARGEST_AMOUNT)
    return [
        replace(each, settings={**each.settings, "area": area}, changes={"area": area})
        for area in grid
        for each in policies
    ]


def _changed_settings(rule: Any, value: str) -> dict[str, float]:
    """Give a rule's settings that differ from the defaults, but for the one that is the policy's `value`."""
    defaults = {each.name: each.default for each in fields(rule) if each.name != value}
    return {name: getattr(rule, name) for name, default in defaults.items() if getattr(rule, name) != default}


def from_rule(rule: Any, place: int, stock: Stock) -> Policy:
    if rule == OPEN_ACCESS:
        if not stock.has_fleet:
            raise InputError("only the open_access model knows how the fleet behaves. Fit that model.")
        return Policy(OPEN_ACCESS, 1.0, lambda now: now.stock.under_open_access(now.shock))
    if isinstance(rule, str):
        rule = parsed(rule, ON_AN_ASSESSMENT)
    if isinstance(rule, Ices) and stock.precaution is not None:
        percentile = 50 if rule.percentile is None else rule.percentile
        with_ages = IcesWithAges(target=rule.target, percentile=percentile)
        settings = _changed_settings(rule, "percentile")
        return Policy("ices", percentile / 100, with_ages.wanted, ices=replace(rule, percentile=50), settings=settings)
    if isinstance(rule, Ices):
        settings = _changed_settings(rule, "percentile")
        return Policy("ices", rule.point / 100, rule.wanted, ices=rule, settings=settings)
    if isinstance(rule, HockeyStick):
        return Policy(
            "hockey_stick",
            float(rule.target),
            lambda now: Fishing(rule.rate(now.state), is_rate=True),
            settings=_changed_settings(rule, "target"),
        )
    if not callable(rule):
        raise InputError(f"a rule is 'hockey_stick', 'ices', a HockeyStick or a function, not {rule!r}.")
    name = getattr(rule, "__name__", "")
    name = name if name.isidentifier() and name not in LEVELS else "rule"

    def checked(now: Moment) -> Fishing:
        state = now.state
        answer = rule(state)
        try:
            catch = np.broadcast_to(np.asarray(answer, dtype=float), state.biomass.shape)
        except (TypeError, ValueError):
            raise InputError(f"the rule {name!r} must return one catch, or one for each run.") from None
        if not (np.isfinite(catch) & (catch >= 0)).all():
            raise InputError(
                f"the rule {name!r} gave a negative or undefined catch in {state.year}. Mind that biomass can be 0."
            )
        return Fishing(catch)

    return Policy(name, float(place), checked)
