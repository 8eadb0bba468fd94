"""The limit reference point: a biomass to stay above."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bayesfish.errors import InputError
from bayesfish.families.stock import Stock
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.projections.policies import ICES_LIMIT, is_ices
from bayesfish.support import meanings
from bayesfish.support.arguments import check_number


@dataclass(frozen=True)
class Limit:
    """A limit is a share of the carrying capacity, or else of B_MSY."""

    share: float
    of_b_msy: bool = False
    is_own: bool = False
    """Whether it is the stock's own B_lim, whatever the share."""

    def biomass(self, stock: Stock) -> Floats:
        if self.is_own and stock.precaution is not None:
            return stock.precaution.b_lim
        return self.share * (stock.b_msy if self.of_b_msy else stock.capacity)

    def __str__(self) -> str:
        if self.is_own:
            return "B_lim"
        if self == B_LIM:
            return f"B_lim, {self.share:.0%} of B_MSY"
        return f"{100 * self.share:.3g}% of {'B_MSY' if self.of_b_msy else 'the carrying capacity'}"


B_LIM = Limit(ICES_LIMIT, of_b_msy=True)
OWN_LIMIT = Limit(ICES_LIMIT, of_b_msy=True, is_own=True)
USUAL_LIMIT = Limit(0.2)


def limit_of(given: Any, rules: Iterable[Any], stock: Stock | None = None) -> Limit:
    """Read a limit from a share of K, or text such as 0.3Bmsy or 0.2K. If none is given, the ICES rule has its own."""
    if given is None and stock is not None and stock.precaution is not None:
        return OWN_LIMIT
    if given is None:
        return B_LIM if any(map(is_ices, rules)) else USUAL_LIMIT
    if isinstance(given, Limit):
        return given
    if isinstance(given, str):
        written = re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d+)?)\s*\*?\s*(k|b_?msy)?\s*", given.lower())
        if written is None:
            raise InputError(f"the limit {given!r} is not understood. Write 0.2K or 0.3Bmsy.")
        given = float(written[1])
        of_b_msy = written[2] not in (None, "k")
        meaning = meanings.Ratio(f"a share of {'B_MSY' if of_b_msy else 'K'}", 1)
        if objection := meanings.objection(meaning, [given], given):
            raise InputError(f"a limit of {objection}")
        if of_b_msy:
            return Limit(check_number("limit (a share of B_MSY)", given, above=0, at_most=1), of_b_msy=True)
    return Limit(check_number("limit (a share of K)", given, above=0, below=1))
