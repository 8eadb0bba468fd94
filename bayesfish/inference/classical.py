"""The table of classical estimates, which has the same form in every family."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def blank(reason: str) -> list[Any]:
    return [np.nan, np.nan, np.nan, reason]


def classical_table(rows: Mapping[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(dict(rows), orient="index", columns=["estimate", "lower", "upper", "method"])
