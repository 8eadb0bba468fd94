"""Recognise the numbers that stand beside an index and are not one: times, codes, counts and interval limits."""

from itertools import combinations

import numpy as np

from bayesfish.data import headers
from bayesfish.data.dates import holds_years
from bayesfish.data.table import Table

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


def bookkeeping(table: Table, candidates: list[str]) -> list[str]:
    """Those that are known by their names, or lie evenly on both sides of another column."""
    named = bookkeeping_by_name(candidates)
    others = [each for each in candidates if each not in named and table.is_measure(each)]
    return [each for each in candidates if each in (*named, *_around_another(table, others))]


def bookkeeping_by_name(candidates: list[str]) -> list[str]:
    return [each for each in candidates if _is_about_sampling(each) or _is_a_limit(each, candidates)]


def doubt_about(table: Table, header: str) -> str | None:
    """Why these values are unlike an index."""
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
    """Fleet and n_hauls are. Fleet_2 is the name of a series."""
    words = set(headers.words(header)) - _FILLERS
    return bool(words) and words <= set(_OF_THE_SAMPLING.split()) and not headers.is_rate(header)


def _is_a_limit(header: str, others: list[str]) -> bool:
    """Such as lower, L95, 97.5% and survey_hi beside survey. Not Q1 or L2, which may name series."""
    own = headers.words(header, with_brackets=True)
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
    values = sorted(((table.numbers(each), each) for each in columns), key=lambda pair: np.nanmean(pair[0]))
    found = set()
    for (low, first), (middle, _), (high, last) in combinations(values, 3):
        known = np.isfinite(low + middle + high)
        low, middle, high = low[known], middle[known], high[known]
        if known.sum() >= 5 and ((low < middle) & (middle < high)).all():
            centres = (low + high) / 2, np.sqrt(low * high)
            if any(np.abs(centre / middle - 1).max() < _SYMMETRY for centre in centres):
                found |= {first, last}
    return found
