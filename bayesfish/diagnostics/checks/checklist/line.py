"""A line of the checklist, and how a p-value is graded."""

from typing import NamedTuple

import pandas as pd

from bayesfish.priors.parsing import split_label

CAUTION_P = 0.05
_FAIL_P = 0.01
STATUS = ("b_over_b_msy", "harvest_over_harvest_msy")


class Line(NamedTuple):
    check: str
    subject: str
    result: str
    finding: str
    advice: str = ""


def graded(p: float, tests: int = 1) -> tuple[str, str]:
    """Grade a p-value, and give it as text. A line that makes several tests allows for their number."""
    adjusted = min(p * tests, 1)
    result = "fail" if adjusted < _FAIL_P else "caution" if adjusted < CAUTION_P else "pass"
    return result, "p < 0.001" if adjusted < 0.001 else f"p = {adjusted:.2g}"


def chief_quantities(table: pd.DataFrame, badness: pd.Series, preferred: tuple[str, ...]) -> list[str]:
    """Choose the preferred quantities if there are any, or else all, with the worst element standing for a vector."""
    if found := [name for name in table["quantity"] if name in preferred]:
        return found
    bases = [split_label(name)[0] for name in table["quantity"]]
    return table.loc[badness.groupby(bases, sort=False).idxmax(), "quantity"].tolist() if bases else []
