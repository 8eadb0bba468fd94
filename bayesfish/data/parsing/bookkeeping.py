"""Recognise the numbers that stand beside an index and are not one: times, codes, counts and interval limits."""

import numpy as np

from bayesfish.data.parsing import headers
from bayesfish.data.parsing.dates import holds_years
from bayesfish.data.parsing.table import Table

_OF_THE_SAMPLING = """
    year yr quarter qtr trimestre month mois mes season seas week day date time timing period doy julian
    fleet flt flota flotte gear engin arte vessel ship code id stratum strata area region zone station stations
    n nb nobs number nombre numero hauls haul tows sets trips samples sample size traits lances obs
    weight wt lambda use units depth lat latitude lon longitude temp temperature sst nao enso salinity
"""
_LIMITS = """
    lower upper low high lo hi lwr upr lci uci lcl ucl lcb ucb ci ic cl l u q p min max inf sup
    borne limite limit bound inferior superior inferieure superieure quantile percentile
"""
_FILLERS = {"of", "de", "d", "no", "in", "x"}
_SYMMETRY = 0.03
_LEAST_YEARS = 5


def bookkeeping(table: Table, candidates: list[str]) -> list[str]:
    """Find the columns of times, codes, counts and interval limits among the candidates.

    They are known by their names, or by lying evenly on both sides of another column.
    """
    named = bookkeeping_by_name(candidates)
    others = [each for each in candidates if each not in named and table.is_measure(each)]
    aside = {*named, *_around_another(table, others)}
    return [each for each in candidates if each in aside]


def bookkeeping_by_name(candidates: list[str]) -> list[str]:
    return [each for each in candidates if _is_about_sampling(each) or _is_a_limit(each, candidates)]


def doubt_about(table: Table, header: str) -> str | None:
    """Say why a column's values are unlike an index, if they are."""
    filled = [
        cell
        for cell, blank in zip(table.cells(header), table.is_blank(header, range(len(table.row_numbers))), strict=True)
        if not blank
    ]
    if holds_years(table, header) and all(float(value).is_integer() for value in _values(table, header)):
        steps = np.diff(_values(table, header))
        return "it seems to hold years" if (steps >= 0).all() or (steps <= 0).all() else None
    if len(filled) > 2 and len(set(filled)) == 1:
        return "it never changes"
    return "it seems to hold codes" if table.is_code(header) else None


def _values(table: Table, header: str) -> np.ndarray:
    values = table.numbers(header)
    return values[np.isfinite(values)]


def _is_about_sampling(header: str) -> bool:
    """Tell whether a header describes the sampling, as Fleet and n_hauls do. Fleet_2 is the name of a series."""
    words = set(headers.words(header)) - _FILLERS
    return bool(words) and words <= set(_OF_THE_SAMPLING.split()) and not headers.is_rate(header)


def _is_a_limit(header: str, others: list[str]) -> bool:
    """Tell whether a header names an interval's limit, such as lower, L95, 97.5% or survey_hi beside survey.

    Q1 and L2 do not, since they may name series.
    """
    own = headers.words(header, with_brackets=True)
    if "%" not in header and not set(_LIMITS.split()) & set(own):
        return False
    for base in ([], *(headers.words(other) for other in others if other != header)):
        rest = [word for word in own if word not in base]
        letters = {word for word in rest if not word.isdigit()} - _FILLERS
        level = "".join(word for word in rest if word.isdigit()).lstrip("0") in ("25", "975", "5", "95", "90", "10")
        marked = any(len(word) > 1 for word in letters) or (level and (letters or "%" in header))
        if set(base) <= set(own) and marked and letters <= set(_LIMITS.split()):
            return True
    return False


def _around_another(table: Table, columns: list[str]) -> set[str]:
    if not 3 <= len(columns) <= 30:
        return set()
    values = np.array([table.numbers(each) for each in columns])
    found = set()
    for middle in values:
        # NaN compares as false, so a column is below if it is never at or above.
        below = np.flatnonzero(~(values >= middle).any(axis=1))
        above = np.flatnonzero(~(values <= middle).any(axis=1))
        low, high = values[below, None], values[above]
        known = np.isfinite(low + middle + high)
        centres = np.array([(low + high) / 2, np.sqrt(low * high)])
        is_even = ~(np.abs(centres - middle) >= _SYMMETRY * middle).any(axis=-1)
        for first, last in np.argwhere(is_even.any(axis=0) & (known.sum(axis=-1) >= _LEAST_YEARS)):
            found |= {columns[below[first]], columns[above[last]]}
    return found
