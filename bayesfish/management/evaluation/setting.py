"""Check the terms of an evaluation, and put them into words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.monitoring import Monitoring
from bayesfish.management.evaluation.loop import World
from bayesfish.management.projections.policies import Interim
from bayesfish.support.arguments import check_choice, check_count, check_number, check_numbers
from bayesfish.support.text import digits, listed

_LEAST_INDEX_VALUES = 5


def first_catches(data: FisheryData, lag: int | None, interim_catch: Any, years: int) -> list[float]:
    """Give the catches of the years before the first TAC."""
    last = float(data.catch[np.isfinite(data.catch)][-1])
    catches = [last] * (1 if lag is None else check_count("lag", lag, 0, 10))
    landed, share_to_come = data.year_so_far()
    if landed and not catches:
        raise InputError("some of the first year's catch is already landed, so no TAC can be set for it. Give a lag.")
    if landed:
        catches[0] = landed + share_to_come * last
    if interim_catch is not None:
        catches = check_numbers("interim_catch", interim_catch, at_least=0, at_most=1e50)
        if lag not in (None, len(catches)):
            raise InputError(f"a lag of {lag} needs as many interim catches, and there are {len(catches)}. Match them.")
        Interim.after(data, catches)
    if len(catches) >= years:
        raise InputError(f"the lag fills all {years} years, and leaves none for a rule. Add years.")
    return catches


class Start(NamedTuple):
    """The empirical rules start from the last ``advice``, and the limits on change from the last ``tac``."""

    advice: float
    tac: float
    in_words: str


def start_of(data: FisheryData, first: list[float], last_advice: float | None, *, interim_is_given: bool) -> Start:
    catches = data.catch[np.isfinite(data.catch)]
    tac = first[-1] if first else float(catches[-1])
    if last_advice is not None:
        advice = check_number("last_advice", last_advice, above=0, at_most=1e50)
        return Start(advice, tac if interim_is_given else advice, f"the last advice, {digits(advice)}")
    if interim_is_given and tac > 0:
        return Start(tac, tac, f"the interim catch, {digits(tac)}, since no last advice was given")
    mean = float(catches[-3:].mean())
    return Start(mean, tac, f"the mean of the last three catches, {digits(mean)}, since no last advice was given")


def limits_on_change(given: Any) -> tuple[float, float]:
    if given is None:
        return 1.0, 1e50
    shares = check_numbers("max_change (a share, such as 0.2)", given, above=0, at_most=5)
    if len(shares) > 2 or shares[0] > 1:
        raise InputError("max_change is one share, or the fall and the rise: 0.2, or 0.3,0.2. A fall is at most 1.")
    return shares[0], shares[-1]


def index_for_rules(data: FisheryData, monitoring: Monitoring, name: str | None, *, needed: bool) -> int:
    """Give the place of the index that the empirical rules follow."""
    names = data.index_names
    counts = np.isfinite(data.index[: len(data.catch)]).sum(axis=0)
    going = np.isfinite(monitoring.at_b_msy[0]) & (counts >= _LEAST_INDEX_VALUES)
    usable = [each for each, fits in zip(names, going, strict=True) if fits]
    if not needed:
        if name is not None:
            raise InputError("rule_index is for the empirical rules, and there is none. Leave it out.")
        return 0
    if not usable:
        raise InputError(f"an empirical rule needs an index that is still taken, with {_LEAST_INDEX_VALUES} values.")
    if name is None and len(usable) > 1:
        raise InputError(
            f"{listed(usable)} could each drive the rule. Choose with --rule-index (rule_index= in Python)."
        )
    return names.index(usable[0] if name is None else check_choice("index that is still taken", name, usable))


def method_of(world: World, truth: str, intervals: Mapping[str, int], *, assesses: bool) -> list[str]:
    going = np.array(world.data.index_names)[np.isfinite(world.monitoring.at_b_msy[0])]
    down, up = world.max_change
    start = world.first_year + world.lag
    holds = [f"{_years(each)} under {label}" for label, each in intervals.items()]
    holds = holds if len(set(intervals.values())) > 1 else [_years(max(intervals.values()))]
    lines = [
        f"The truth is {len(world.truth.biomass):,} {truth}. Their data are simulated: {listed(going)}.",
        f"Each TAC holds for {listed(holds)}, and starts after a lag of {_years(world.lag)} from its data.",
        f"The statistics are of {start} to {world.first_year + world.years - 1}. The limit is {world.limit}.",
        "Risks 1, 2 and 3 are of biomass below it: on average, ever, and in the worst year. Green is above B_MSY with "
        "no overfishing. The yearly change is that of the catch.",
    ]
    if world.lag:
        lines.append(f"Before {start}, the catch is {listed(map(digits, world.interim_catch))}.")
    if assesses and world.estimation_sd is None:
        lines.append(f"Each assessment fits {world.model.name} again. If that fails, the last TAC stays.")
        if len(world.data.index) > len(world.data.catch):
            lines.append("Only the first of them has a survey from after its last catch.")
    elif assesses:
        lines.append(
            f"There are no refits: a rule sees the true reference points, and biomass with an error of log-sd "
            f"{world.estimation_sd:g}. This cannot show an assessment's bias, or what it would learn."
        )
    if world.max_change != limits_on_change(None):
        lines.append(
            f"A TAC above zero may fall by {down:.0%} and rise by {up:.0%}, the first from {digits(world.last_tac)}."
        )
    error = f"with an error of log-sd {world.implementation_sd:g}" if world.implementation_sd else "exactly"
    return [*lines, f"The TAC is taken {error}, as far as the stock allows."]


def _years(count: int) -> str:
    return "1 year" if count == 1 else f"{count} years"
