"""Find the setting of a rule's one control at which a statistic meets its goal."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from bayesfish.errors import InputError, warn
from bayesfish.support.arguments import check_choice, check_number

_RISKS = ("risk_1", "risk_2", "risk_3", "p_overfishing")
_HIGHEST = 2.0
_STEPS = 8
_CLOSE = 0.005


def checked_goal(goal: object) -> tuple[str, float]:
    if not isinstance(goal, Mapping) or len(goal) != 1:
        raise InputError(f"tune to one statistic, as in risk_3=0.05 or {{'p_green': 0.6}}, and not to {goal!r}.")
    ((name, value),) = goal.items()
    return check_choice("statistic to tune to", name, (*_RISKS, "p_green")), check_number(name, value, above=0, below=1)


def at_control(rule: Any, control: float) -> tuple[Any, float]:
    """Give the rule with its target or multiplier set, and the factor on its advice if it has neither."""
    for name in ("target", "multiplier"):
        if hasattr(rule, name):
            return replace(rule, **{name: control}), 1.0
    return rule, control


def tuned(label: str, goal: tuple[str, float], performance: Callable[[float], Mapping[str, float]]) -> float:
    """Find by bisection the largest control that meets the goal. Every trial meets the same noise."""
    name, wanted = goal
    safe, unsafe = 0.0, _HIGHEST
    for _ in range(_STEPS):
        middle = (safe + unsafe) / 2
        margin = (wanted - performance(middle)[name]) * (1 if name in _RISKS else -1)
        if 0 <= margin < _CLOSE:
            return middle
        safe, unsafe = (middle, unsafe) if margin >= 0 else (safe, middle)
    if safe == 0 or unsafe == _HIGHEST:
        warn(
            f"{label}: {'no' if safe == 0 else 'every'} setting tried from 0 to {_HIGHEST:g} meets {name} = {wanted:g}."
        )
    return safe
