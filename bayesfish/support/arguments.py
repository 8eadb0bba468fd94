"""Check what a user passed, and word the error if it will not do."""

import inspect
import numbers
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from bayesfish.errors import InputError, unknown

T = TypeVar("T")
_LARGEST: Any = sys.float_info.max
MAX_GRID = 500


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return the value as a float if it is finite and within the limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -_LARGEST <= value <= _LARGEST:
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if (
        (above is not None and number <= above)
        or (at_least is not None and number < at_least)
        or (below is not None and number >= below)
        or (at_most is not None and number > at_most)
    ):
        limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        allowed = " and ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)
        raise InputError(f"{name} must be {allowed}, not {number:g}.")
    return number


def check_count(name: str, value: object, low: int, high: int) -> int:
    """Return the value as an int if it is a whole number from low to high."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def check_numbers(name: str, values: object, **limits: float) -> list[float]:
    """Return one number or several as a list, if each is within the limits of `check_number`."""
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else [values]
    if not given:
        raise InputError(f"{name} is empty. Give at least one value.")
    return [check_number(name, value, **limits) for value in given]


def check_grid(name: str, values: object, **limits: float) -> list[float]:
    """Check the settings to try, and return them in the order given."""
    grid = check_numbers(name, values, **limits)
    if len(grid) > MAX_GRID:
        raise InputError(f"{name} has {len(grid):,} values, and at most {MAX_GRID} are allowed. Give fewer.")
    if len(set(grid)) < len(grid):
        raise InputError(f"{name} has {max(grid, key=grid.count):g} more than once. Give each value once.")
    return grid


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def check_choice(name: str, value: object, valid: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise unknown(name, value, valid)
    return value


def check_type(data: object, kind: type, reader: str) -> None:
    if not isinstance(data, kind):
        raise InputError(f"this takes the result of bayesfish.{reader}(...), not a {type(data).__name__}.")


def call_with(make: Callable[..., T], arguments: Mapping[str, Any], also: Iterable[str] = ()) -> T:
    """Call a constructor with the keys of a file. `also` are further valid keys."""
    parameters = inspect.signature(make).parameters.values()
    named = {each.name: each for each in parameters if each.kind is not each.VAR_KEYWORD}
    for key in arguments:
        check_choice("key", key, [*named, *also])
    missing = [name for name, each in named.items() if each.default is each.empty and name not in arguments]
    if missing:
        raise InputError(f"it lacks {' and '.join(missing)}.")
    return make(**arguments)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)
