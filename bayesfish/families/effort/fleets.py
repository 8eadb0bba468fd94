"""Put the efforts of several fleets into one unit, from a table of year, fleet, catch and effort.

A row is a vessel, a month or a whole fleet in a year. The uncertainty comes from the scatter of the rows'
log catch rates around a year effect plus a fleet effect.
"""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from bayesfish.data.fleets import read_fleets
from bayesfish.data.parsing import headers
from bayesfish.data.parsing.table import DialectOptions, Source
from bayesfish.errors import InputError, located, warn
from bayesfish.inference.classical.regression import Regression, regress
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

_MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Fleets:
    """The fleets' log catch rates are regressed on fleet and year.

    ``rated`` are the rows with a catch rate. The regression has the ``others`` first, and then the years.
    """

    rows: pd.DataFrame
    rated: pd.DataFrame
    reference: str
    others: list[str]
    regression: Regression

    @classmethod
    def of(cls, rows: pd.DataFrame, reference: str | None) -> "Fleets":
        rated = rows[(rows["catch"] > 0) & (rows["effort"] > 0)]
        if rated.empty:
            raise InputError("no row has both a catch and an effort. Check those columns.")
        if reference is None:
            reference = str(rated.groupby("fleet")["year"].nunique().idxmax())
        check_choice("reference fleet", reference, list(rated["fleet"].unique()))
        others = [name for name in rated["fleet"].unique() if name != reference]
        if len(rated) * (len(others) + rated["year"].nunique()) > _MAX_CELLS:
            raise InputError("there are too many rows, fleets and years. Sum the rows by month or by vessel.")
        of_fleets = rated["fleet"].to_numpy()[:, None] == np.array(others, dtype=object)
        design = np.hstack([of_fleets, pd.get_dummies(rated["year"])]).astype(float)
        if np.linalg.matrix_rank(design) < design.shape[1]:
            raise InputError("some fleet shares no year with the others, so they cannot be compared. Leave it out.")
        return cls(rows, rated, reference, others, regress(design, np.log(rated["catch"] / rated["effort"]).to_numpy()))

    @property
    def fished(self) -> pd.DataFrame:
        """The rows with an effort, whether they caught or not, of the years and fleets that have a catch rate."""
        rows = self.rows[self.rows["effort"] > 0]
        return rows[rows["year"].isin(self.rated["year"]) & rows["fleet"].isin(self.rated["fleet"])]

    @property
    def empty_rows(self) -> int:
        return len(self.fished) - len(self.rated)

    @property
    def t(self) -> float:
        return float(stdtrit(self.regression.freedom, 0.975))

    def catch_rates(self) -> pd.DataFrame:
        """Give summed catch over summed effort by year and fleet, from the rows that have an effort."""
        sums = self.rows[self.rows["effort"] > 0].groupby(["year", "fleet"])[["catch", "effort"]].sum()
        return (sums["catch"] / sums["effort"]).unstack()

    def _reference_rate(self) -> pd.Series:
        rate = self.catch_rates()[self.reference]
        return rate.where(rate > 0)

    def ratios(self) -> pd.DataFrame:
        """Give Daget & Le Guen's coefficient of each other fleet by year: its catch rate over the reference's."""
        return self.catch_rates()[self.others].div(self._reference_rate(), axis=0)

    def mean_ratios(self) -> pd.Series:
        return self.ratios().mean()

    def total_effort(self) -> pd.Series:
        """Give Gulland's total effort: the whole catch over the reference fleet's catch rate."""
        return self.rows.groupby("year")["catch"].sum() / self._reference_rate()


def fishing_power(
    source: Source, *, reference: str, columns: headers.Columns | None = None, **dialect: Unpack[DialectOptions]
) -> pd.DataFrame:
    """Estimate each fleet's catch rate as a multiple of the reference fleet's.

    This is the exact posterior under flat priors, with no sampler. `FishingPowerModel` takes other priors.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A table of year, fleet, catch and effort, as for `read_fleets`.
    reference : str
        The fleet whose power is 1.
    columns : dict, optional
        As in `read_fleets`.
    **dialect : dict
        `sheet`, `decimal` and `missing`, as in `read_fishery`.

    Returns
    -------
    pandas.DataFrame
        Indexed by the other fleets, with `median`, the 95% limits `lower` and `upper`, and `classical`, which is the
        mean of Daget & Le Guen's yearly ratios of catch rates.
    """
    fleets = _read(source, reference, columns, dialect)
    if fleets.empty_rows:
        warn(
            f"{fleets.empty_rows} rows caught nothing, and only the classical power counts them. "
            "Use FishingPowerModel, which does."
        )
    count = len(fleets.others)
    effects = fleets.regression.coefficients[:count]
    errors = np.sqrt(np.diag(fleets.regression.covariance))[:count]
    limits = {"median": effects, "lower": effects - fleets.t * errors, "upper": effects + fleets.t * errors}
    table = np.exp(pd.DataFrame(limits, pd.Index(fleets.others, name="fleet")))
    return table.assign(classical=fleets.mean_ratios())


def total_effort(
    source: Source, *, reference: str, columns: headers.Columns | None = None, **dialect: Unpack[DialectOptions]
) -> pd.DataFrame:
    """Estimate Gulland's total effort: the whole catch over the reference fleet's catch rate.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A table of year, fleet, catch and effort, as for `read_fleets`. The other fleets' effort may be blank.
    reference : str
        The fleet in whose unit the effort is given.
    columns : dict, optional
        As in `read_fleets`.
    **dialect : dict
        `sheet`, `decimal` and `missing`, as in `read_fishery`.

    Returns
    -------
    pandas.DataFrame
        Indexed by `year`, with `catch`, `effort`, `effort_lower` and `effort_upper`. The 95% interval is for the other
        fleets' part, which rests on that catch rate.
    """
    fleets = _read(source, reference, columns, dialect)
    catch = fleets.rows.groupby("year")["catch"].sum()
    is_own = (fleets.rows["fleet"] == reference) & (fleets.rows["effort"] > 0)
    own = fleets.rows[is_own].groupby("year")["effort"]
    others = fleets.rows[~is_own].groupby("year")["catch"]
    known = own.sum()
    total = fleets.total_effort()
    if total.isna().any():
        warn(f"{reference!r} has no catch rate in {year_list(total.index[total.isna()])}, so the effort is unknown.")
    # Both the reference's rate and the others' catch carry luck, and a few large rows average it out less.
    unevenness = [rows.agg(lambda each: (each**2).sum()) / rows.sum() ** 2 for rows in (own, others)]
    factor = np.exp(fleets.t * fleets.regression.sd * np.sqrt(unevenness[0].add(unevenness[1], fill_value=0)))
    limits = {"effort_lower": known + (total - known) / factor, "effort_upper": known + (total - known) * factor}
    return pd.DataFrame({"catch": catch, "effort": total, **limits})


def _read(source: Source, reference: str, columns: headers.Columns | None, dialect: DialectOptions) -> Fleets:
    rows = read_fleets(source, columns=columns, **dialect).to_frame()
    place = "the table" if isinstance(source, pd.DataFrame) else str(source)
    with located(place):
        fleets = Fleets.of(rows, reference)
    if not fleets.regression.freedom:
        warn(f"{place}: too few rows show any scatter, so there are no intervals. Give a row for each vessel.")
    return fleets
