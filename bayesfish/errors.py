"""The error and the warnings that bayesfish raises, and the checks that word them."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A table, model, option or saved fit cannot be used. The message says why and what to do."""


class BayesfishWarning(UserWarning):
    """Something about the data or the result that the user should know."""


class ConvergenceWarning(BayesfishWarning):
    """The sampler fell short, so the numbers must not be used."""


def warn(message: str, category: type[Warning] = BayesfishWarning) -> None:
    warnings.warn(message, category, stacklevel=3)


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
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {', '.join(by_folded.values())}.")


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
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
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


def year_list(years: Iterable[int]) -> str:
    """Years as a reader would write them: 1936, 1940-1942."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
