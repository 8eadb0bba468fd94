"""Put the efforts of several fleets into one unit, from a table of year, fleet, catch and effort.

A row is a vessel, a month or a whole fleet in a year. The uncertainty comes from the scatter of the rows'
log catch rates around a year effect plus a fleet effect.
"""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from bayesfish.classical.regression import Regression, regress
from bayesfish.data import headers
from bayesfish.data.roles import Roles
from bayesfish.data.table import Dialect, DialectOptions, Source
from bayesfish.errors import located, warn
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

_ROLES = ("year", "fleet", "catch", "effort", "ignore")
_MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class _Fleets:
    rows: pd.DataFrame
    rated: pd.DataFrame
    others: list[str]
    regression: Regression

    @property
    def t(self) -> float:
        return float(stdtrit(self.regression.freedom, 0.975))

    def catch_rates(self) -> pd.DataFrame:
        """Years by fleets: summed catch over summed effort, of the rows that have an effort."""
        sums = self.rows[self.rows["effort"] > 0].groupby(["year", "fleet"])[["catch", "effort"]].sum()
        return (sums["catch"] / sums["effort"]).unstack()


def fishing_power(
    source: Source, *, reference: str, columns: headers.Columns | None = None, **dialect: Unpack[DialectOptions]
) -> pd.DataFrame:
    """Each fleet's catch rate as a multiple of the reference fleet's, with its 95% interval.

    ``classical`` is the mean of the yearly ratios of catch rates, which is Daget & Le Guen's coefficient.
    """
    fleets = _read(source, reference, columns, Dialect(**dialect))
    count = len(fleets.others)
    rates = fleets.catch_rates()
    effects = fleets.regression.coefficients[:count]
    errors = np.sqrt(np.diag(fleets.regression.covariance))[:count]
    limits = {"median": effects, "lower": effects - fleets.t * errors, "upper": effects + fleets.t * errors}
    table = np.exp(pd.DataFrame(limits, pd.Index(fleets.others, name="fleet")))
    return table.assign(classical=rates.div(rates[reference].where(rates[reference] > 0), axis=0).mean())


def total_effort(
    source: Source, *, reference: str, columns: headers.Columns | None = None, **dialect: Unpack[DialectOptions]
) -> pd.DataFrame:
    """By year, the whole catch and Gulland's total effort: that catch over the reference's catch rate.

    The other fleets' effort may be blank. The interval is for their part, which rests on that catch rate.
    """
    fleets = _read(source, reference, columns, Dialect(**dialect))
    catch = fleets.rows.groupby("year")["catch"].sum()
    rate = fleets.catch_rates()[reference]
    is_own = (fleets.rows["fleet"] == reference) & (fleets.rows["effort"] > 0)
    own = fleets.rows[is_own].groupby("year")["effort"]
    others = fleets.rows[~is_own].groupby("year")["catch"]
    known = own.sum()
    total = catch / rate.where(rate > 0)
    if total.isna().any():
        warn(f"{reference!r} has no catch rate in {year_list(total.index[total.isna()])}, so the effort is unknown.")
    # Both the reference's rate and the others' catch carry luck, and a few large rows average it out less.
    unevenness = [rows.agg(lambda each: (each**2).sum()) / rows.sum() ** 2 for rows in (own, others)]
    factor = np.exp(fleets.t * fleets.regression.sd * np.sqrt(unevenness[0].add(unevenness[1], fill_value=0)))
    limits = {"effort_lower": known + (total - known) / factor, "effort_upper": known + (total - known) * factor}
    return pd.DataFrame({"catch": catch, "effort": total, **limits})


def _read(source: Source, reference: str, columns: headers.Columns | None, dialect: Dialect) -> _Fleets:
    declared = headers.declared_roles(columns, _ROLES)
    roles = Roles.open_alone(source, dialect, declared)
    table = roles.table
    year, fleet, catch, effort = map(roles.required, _ROLES[:4])
    rows = pd.DataFrame(
        {
            "year": table.years(year, repeats=True),
            "fleet": table.labels(fleet),
            "catch": table.amounts(catch),
            "effort": table.amounts(effort),
        }
    )
    table.refuse(rows["catch"].isna().to_numpy(), catch, "the catch is missing. Give it, or write 0.")
    table.refuse(
        ((rows["effort"] == 0) & (rows["catch"] > 0)).to_numpy(),
        effort,
        "there is a catch but no effort. Leave it blank, or correct it.",
    )
    rated = rows[(rows["catch"] > 0) & (rows["effort"] > 0)]
    if empty := int(((rows["catch"] == 0) & (rows["effort"] > 0)).sum()):
        table.note(f"{empty} rows caught nothing. They count in the summed catch rates, but not in the regression.")
    with located(table.place):
        check_choice("reference fleet", reference, list(rated["fleet"].unique()))
    others = [name for name in rated["fleet"].unique() if name != reference]
    if len(rated) * (len(others) + rated["year"].nunique()) > _MAX_CELLS:
        raise table.error("there are too many rows, fleets and years. Sum the rows by month or by vessel.")
    design = np.hstack(
        [rated["fleet"].to_numpy()[:, None] == np.array(others, dtype=object), pd.get_dummies(rated["year"])]
    ).astype(float)
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise table.error("some fleet shares no year with the others, so they cannot be compared. Leave it out.")
    if len(design) <= design.shape[1]:
        table.note("there are too few rows to show any scatter, so there are no intervals. Give a row for each vessel.")
    roles.close()
    return _Fleets(rows, rated, others, regress(design, np.log(rated["catch"] / rated["effort"]).to_numpy()))
