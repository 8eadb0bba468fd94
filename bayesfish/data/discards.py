"""The discards that a table of catches gives beside them."""

import pandas as pd

from bayesfish.data.parsing.roles import Roles
from bayesfish.data.parsing.table import Dialect, Source


def read_discards(source: Source, dialect: Dialect) -> pd.Series | None:
    """Give them by year, under the name of their column; or None if there is no such column."""
    roles = Roles.open(source, dialect, {})
    if (header := roles.one("discards")) is None:
        return None
    years = roles.table.years(roles.required("year"), repeats=True)
    return pd.Series(roles.table.amounts(header), years, name=header).groupby(level=0).sum(min_count=1)
