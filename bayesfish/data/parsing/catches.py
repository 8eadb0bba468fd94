"""Find the columns of a fishery's catches."""

import numpy as np

from bayesfish.data.parsing import headers
from bayesfish.data.parsing.bookkeeping import bookkeeping
from bayesfish.data.parsing.roles import Roles, quoted

_LANDED = {"landings", "landing", "debarquements", "debarquement", "desembarques", "desembarque", "terre"}
_LANDED |= {"desembarcado", "desembarcos", "desembarco", "descargas"}


def catch_headers(main: Roles, *, alone: bool) -> list[str]:
    """Find the catch columns.

    With the indices in a table of their own, a single remaining column is the catch whatever its name.
    """
    table = main.table
    if declared := main.declared["catch"]:
        parts = [each for each in declared if _is_a_part(each)]
        if parts and (wholes := [each for each in declared if headers.meaning(each) == "catch" and each not in parts]):
            table.note(f"{quoted(parts)} is added to {quoted(wholes)}, which may hold it already: double counting.")
        return declared
    named = [each for each in main.free if headers.meaning(each) == "catch"]
    unknown = [] if named else [each for each in main.free if headers.meaning(each) is None and table.has_numbers(each)]
    aside = bookkeeping(table, unknown)
    unknown = [each for each in unknown if each not in aside]
    candidates = named or [each for each in unknown if alone or "catch" in headers.mentions(each)]
    if len(candidates) > 1:
        candidates = [_whole_among(main, candidates)]
    elif alone and candidates and not named and not {*headers.words(candidates[0])} <= headers.UNITS:
        table.note(f"{candidates[0]!r}, the only column left, is taken as the catch.")
    chosen = main.take(candidates) if named or (alone and candidates) else [main.required("catch")]
    discards = [each for each in main.free if headers.meaning(each) == "discards" and table.has_numbers(each)]
    if discards and _is_a_part(chosen[0]):
        raise table.error(
            f"the catch is {chosen[0]!r} and {discards[0]!r} together. Add them with "
            f"{headers.how_to_declare('catch', chosen[0], discards[0])}, or declare {chosen[0]!r} alone."
        )
    return chosen


def _is_a_part(header: str) -> bool:
    return headers.meaning(header) == "discards" or bool(_LANDED.intersection(headers.words(header)))


def _whole_among(main: Roles, candidates: list[str]) -> str:
    """Choose the catch column that holds the others: catches beside landings, or a total beside its fleets."""
    table = main.table
    values = {each: table.amounts(each) for each in candidates}
    for header, own in values.items():
        others = [each for each in candidates if each != header]
        rest = np.nansum([values[each] for each in others], axis=0)
        beside_parts = all(map(_is_a_part, others)) and not _is_a_part(header) and not (own < 0.99 * rest).any()
        if beside_parts or (headers.is_total(header) and np.allclose(np.nan_to_num(own), rest, rtol=0.01, atol=1)):
            table.note(f"{header!r} is taken as the catch, since it holds {quoted(others)}.")
            main.take(others)
            return header
    wholes = [each for each in candidates if headers.is_total(each) or headers.meaning(each) == "catch"]
    remedy = (
        f"Declare the one to use, as in {headers.how_to_declare('catch', wholes[-1])}."
        if wholes
        else f"If they are fleets, add them up with {headers.how_to_declare('catch', *candidates)}; or declare one."
    )
    raise table.error(f"the columns {quoted(candidates)} could each be a catch. {remedy}")
