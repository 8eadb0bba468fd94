"""One table by year and age, from a file of any kind, and what its name says it is."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.parsing.headers import words
from bayesfish.errors import InputError

SURVEY = "survey"
NOT_NEEDED = "not needed"
NUMBERS = ("catch", "landings", "discards")
_MOST_AGE = 200

# The longer names come first, since "catch weight" begins as "catch" does.
_NAMES = {
    "catch_weight": "catch weight at age|catch weights?|catch wt|weight in (the )?catch|weca|cw|poids (des )?captures?",
    "landings_weight": "landings? weights?|landed weights?|wela|lw",
    "discards_weight": "discards? weights?|wedi|dw",
    "stock_weight": "stock weight at age|stock weights?|stock wt|weight in (the )?stock|weight at age|mean weight"
    "|weights?|west|waa|sw|poids|peso",
    "f_before_spawning": "f before spawning|prop f|fprop|pf|harvest spwn",
    "m_before_spawning": "m before spawning|prop m|mprop|pm|m spwn",
    "maturity": "maturity( at age| ogive)?|prop(ortion)? mature|matprop|mat|mo|maturite|madurez",
    "natural_mortality": "natural mortality|natmor|nm|m|mortalite naturelle|mortalidad natural",
    NOT_NEEDED: "landed fraction|lf|caton|readme|notes?",
    "catch": "catch at age|catch (in )?numbers?( at age)?|catch n|catch(es)?|canum|caa|cn|captures?|capturas?",
    "landings": "landings?( at age| numbers?| n)?|lanum|landnum|debarquements?|desembarques?",
    "discards": "discards?( at age| numbers?| n)?|dinum|discnum|rejets?|descartes?",
    SURVEY: "surveys?|fleet|tun|tuning",
}
_BY_FLEET = (*NUMBERS, *(f"{name}_weight" for name in NUMBERS))


@dataclass(frozen=True)
class Piece:
    """``values`` is by year and age, with NaN where missing, and ``lines`` has the line of each in its file.

    Without ``years`` its one row holds for every year. Without ``ages`` it has one column.
    """

    role: str
    name: str
    place: str
    years: NDArray[np.int64] | None
    ages: NDArray[np.int64] | None
    values: NDArray[np.float64]
    lines: NDArray[Any]
    fleet: str = ""
    timing: float | None = None
    has_plus_group: bool = False
    follows: str = "ssb"

    def error_at(self, wrong: NDArray[np.bool_], problem: str) -> InputError:
        """Name the first cell that is wrong."""
        row, column = np.argwhere(wrong)[0]
        line = np.broadcast_to(self.lines, self.values.shape)[row, column]
        year = "" if self.years is None else f" in {self.years[row]}"
        age = "" if self.ages is None else f" at age {self.ages[column]}"
        return InputError(f"{self.place}, line {line}: {self.name}{age}{year} is {self.values[row, column]:g}{problem}")


def role_of(name: str) -> tuple[str | None, str]:
    """Give what a file, sheet or column holds by its name, and the fleet if it names one."""
    text = " ".join(words(name))
    for role, pattern in _NAMES.items():
        if re.fullmatch(pattern, text):
            return role, ""
    if re.search(r"\b(rate|per|cpue|survey|index)\b", text):
        return None, ""
    for role in (each for each in _NAMES if each in _BY_FLEET):
        pattern = _NAMES[role]
        if found := re.fullmatch(f"(?:{pattern}) (?P<after>.+)|(?P<before>.+?) (?:{pattern})", text):
            return (role, found["after"] or found["before"]) if role != "catch" or " weight" not in text else (None, "")
    return None, ""


def checked_ages(first: int, last: int) -> NDArray[np.int64]:
    if not 0 <= first <= last <= _MOST_AGE:
        raise InputError(f"the ages {first} to {last} cannot be right. Give the first and then the last.")
    return np.arange(first, last + 1)
