"""The error and the warnings that bayesfish raises, and the checks that word them."""

import difflib
import inspect
import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
_LARGEST: Any = sys.float_info.max
MAX_GRID = 500
_MOST_LISTED = 50


class InputError(ValueError):
    """A table, model, option or saved fit cannot be used. The message says why and what to do."""


class BayesfishWarning(UserWarning):
    """Something about the data or the result that the user should know."""


class ConvergenceWarning(BayesfishWarning):
    """The sampler fell short, so the numbers must not be used."""


def warn(message: str, category: type[Warning] = BayesfishWarning) -> None:
    """Point at the user's own line, so that Python does not hide the same warning from another call."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("bayesfish.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def recorded(notes: list[str], *, repeat: bool = True) -> Iterator[None]:
    """Add our warnings to the notes. Unless `repeat` is off, each is given too, once, when the block ends."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BayesfishWarning)
            yield
    finally:
        for each in caught:
            if issubclass(each.category, BayesfishWarning) and str(each.message) not in notes:
                notes.append(str(each.message))
                if repeat:
                    warn(notes[-1], each.category)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that matches nothing, with the nearest and all the valid ones."""
    by_folded = {choice.casefold(): choice for choice in valid}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    shown = [*by_folded.values()][:_MOST_LISTED] + ["and more"] * (len(by_folded) > _MOST_LISTED)
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {', '.join(shown)}.")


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
    """One number or a list of them, each within the limits of `check_number`."""
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else [values]
    if not given:
        raise InputError(f"{name} is empty. Give at least one value.")
    return [check_number(name, value, **limits) for value in given]


def check_grid(name: str, values: object, **limits: float) -> list[float]:
    """The settings to try, in the order given."""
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


def check_family(fit: Any, family: str) -> Any:
    """The model of a fit of this family."""
    model = getattr(fit, "model", fit)
    if not hasattr(fit, "draws") or getattr(model, "family", None) != family:
        got = f"that of {model.name}" if hasattr(fit, "draws") else f"a {type(fit).__name__}"
        raise InputError(f"this needs the fit of a {family} model, and got {got}.")
    if fit._is_ensemble() and family != "production":
        raise InputError(f"this needs the curve of one {family} model, and got an ensemble. Give it a member.")
    return model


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
