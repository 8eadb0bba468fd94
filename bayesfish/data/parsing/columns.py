"""A column of a fishery's table as a series in time: by year, and as it was observed if that says more."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.data import intervals
from bayesfish.data.parsing import headers
from bayesfish.data.parsing.dates import INTERVAL
from bayesfish.data.parsing.roles import Roles, explain
from bayesfish.data.parsing.table import Table
from bayesfish.errors import InputError
from bayesfish.support.text import year_list

# A column named after another with one of these says more of its values.
DETAILS = {INTERVAL: (INTERVAL,), "timing": ("timing",), "sd_factor": ("sd factor", "stdevfac")}
_LAST_MOMENT = 1 - 1e-6


@dataclass(frozen=True)
class Column:
    """A column holds one series: ``values`` is by year, and ``years`` has the year of each of the table's rows.

    ``observed`` has the time, length, value and sd_factor of each value; None if they are plain yearly ones.
    """

    table: Table
    header: str
    values: pd.Series
    years: np.ndarray
    observed: pd.DataFrame | None = None

    def refuse(self, bad: pd.Series, problem: str) -> None:
        self.table.refuse(bad.reindex(self.years, fill_value=False).to_numpy(bool), self.header, problem)


def detail_in(header: str) -> tuple[str, list[str]] | None:
    """Tell whether a column holds intervals, timings or sd factors, and give the words that name its series.

    There are no words if it applies to every series.
    """
    words = headers.words(header, with_brackets=True)
    for detail, names in DETAILS.items():
        for name in map(str.split, names):
            if words[-len(name) :] == name:
                return detail, words[: -len(name)]
    return None


class Calendar:
    """A calendar reads the columns of one table as series in time."""

    def __init__(self, roles: Roles) -> None:
        self.table = roles.table
        self._time = roles.required("year")
        explain(self.table, self._time, "the year or the time")
        self._times = self.table.times(self._time)
        self._years = np.floor(self._times - self.table.year_start + 1e-9).astype(np.int64)
        self._details = {each: found for each in roles.free if (found := detail_in(each))}
        for header in roles.take(self._details):
            explain(self.table, header, f"the {self._details[header][0].replace('_', ' ')} of the values beside it")

    def plain(self, header: str, *, signed: bool = False) -> Column:
        """Read a column as the mean of each year's values."""
        values = self.table.numbers(header) if signed else self.table.amounts(header)
        return Column(self.table, header, pd.Series(values).groupby(self._years).mean(), self._years)

    def total(self, header: str, *, shares_factor: bool = False) -> Column:
        """Read catch or effort, which adds up over intervals. A year that they do not cover has none."""
        rows = self._rows(header, shares_factor=shares_factor)
        if (lengths := self._detail(INTERVAL, header)) is None or np.isnan(lengths[rows.index]).all():
            rows = self._with_lengths(rows, header)
        else:
            rows["length"] = lengths[rows.index]
            self._refuse(rows, ~(rows["length"] > 0), header, "its interval has no length. Give it, in years.")
        rows = rows.sort_values("time")
        overlap = rows["time"] + intervals.ROUNDING < (rows["time"] + rows["length"]).shift()
        self._refuse(rows, overlap, header, "its interval overlaps the one before. Correct the times.")
        if ((rows["time"] % 1 == 0) & (rows["length"] == 1)).all():
            yearly = rows.set_index(rows["time"].astype(np.int64))["value"].reindex(np.unique(self._years))
            return Column(self.table, header, yearly, self._years, rows if (rows["sd_factor"] != 1).any() else None)
        return Column(self.table, header, self._summed(rows, header), self._years, rows)

    def level(self, header: str, *, signed: bool = False) -> Column:
        """Read an index or a covariate, which is seen at an instant or as a mean.

        The length of its interval is NaN if the table does not say when it was seen.
        """
        rows = self._rows(header, shares_factor=True, signed=signed)
        lengths = self._detail(INTERVAL, header)
        rows["length"] = np.nan if lengths is None else lengths[rows.index]
        if (rows["time"] % 1 > 0).any():
            rows["length"] = rows["length"].fillna(0)
        if timing := self._holder("timing", header):
            rows = self._timed(rows, timing)
        repeated = rows["time"].astype(int).duplicated()
        if repeated.any() and not signed:
            self.table.note(f"{header!r} has several values in a year. A yearly model takes their mean.")
        says_more = rows["length"].notna().any() or (rows["sd_factor"] != 1).any() or signed
        yearly = self.plain(header, signed=signed)
        return Column(self.table, header, yearly.values, self._years, rows.sort_values("time") if says_more else None)

    def _rows(self, header: str, *, shares_factor: bool, signed: bool = False) -> pd.DataFrame:
        values = self.table.numbers(header) if signed else self.table.amounts(header)
        rows = pd.DataFrame({"time": self._times, "length": np.nan, "value": values, "sd_factor": 1.0}).dropna(
            subset="value"
        )
        if holder := self._holder("sd_factor", header, shared=shares_factor):
            rows["sd_factor"] = np.nan_to_num(self.table.amounts(holder), nan=1)[rows.index]
            self._refuse(rows, rows["sd_factor"] == 0, holder, "a factor on the sd must be above zero. Correct it.")
        return rows

    def _holder(self, detail: str, header: str, *, shared: bool = True) -> str | None:
        """Find the column that holds a series' interval, timing or sd factor."""
        own = headers.words(header, with_brackets=True)
        for name in (own, headers.words(header), *([[]] if shared else [])):
            for holder, found in self._details.items():
                if found == (detail, name):
                    return holder
        return None

    def _detail(self, detail: str, header: str) -> np.ndarray | None:
        holder = self._holder(detail, header)
        return None if holder is None else self.table.amounts(holder)

    def _refuse(self, rows: pd.DataFrame, bad: pd.Series, header: str, problem: str) -> None:
        self.table.refuse(np.isin(np.arange(len(self._times)), rows.index[bad]), header, problem)

    def _with_lengths(self, rows: pd.DataFrame, header: str) -> pd.DataFrame:
        """Infer the lengths of the intervals, for a table that does not give them."""
        years = np.floor(rows["time"])
        if not years.duplicated().any():
            shares = (rows["time"] - years).round(2)
            odd = shares != shares.mode().min()
            self._refuse(
                rows, odd, self._time, "{!r} is not a year like the others. Write it as 1969, or give every season."
            )
            if shares.any() and self._time == f"{header} time":  # SPiCT's times are the starts of their intervals.
                self.table.note(
                    f"each {header} is taken to span the year from its time, as in SPiCT. If they are of calendar "
                    "years, write whole years."
                )
                return rows.assign(length=1.0)
            if shares.any():
                self.table.note("each yearly total is taken as that of the year in which its time falls.")
            return rows.assign(time=years, length=1.0)

        def in_doubt(row: int) -> InputError:
            return self.table.error(
                "this could be the total of a longer interval, or one season among missing ones. Give the length of "
                f"each row's interval, in years, in a column {header}_{INTERVAL} (dtc in SPiCT's form).",
                *(row, header),
            )

        return rows.assign(length=intervals.inferred_lengths(rows, in_doubt))

    def _summed(self, rows: pd.DataFrame, header: str) -> pd.Series:
        sums = intervals.yearly_sums(rows, self._years, self.table.year_start)
        note = f"{header!r} is given by season or interval. A yearly model takes the sum of each year"
        if sums.shares_an_interval:
            note += ", and shares an interval between its years"
        if sums.partial:
            note += f"; it has none for {year_list(sums.partial)}, covered only in part"
        self.table.note(f"{note}.")
        if sums.closed:
            self.table.note(
                f"{header!r} has no row for the same {12 * sums.closed:.2g} months of every year. They are taken as a "
                "closed season, with no fishing. If they were fished, add their rows."
            )
        return sums.totals

    def _timed(self, rows: pd.DataFrame, holder: str) -> pd.DataFrame:
        """Set each row's time and length from its timing, which is a share of the year or "mean"."""
        given = self.table.pick(holder, list(rows.index))
        is_mean = np.array([str(cell).casefold() == "mean" for cell in given.cells], dtype=bool)
        numeric = self.table.with_columns({holder: self.table.pick(holder, list(rows.index[~is_mean]))})
        shares = np.zeros(len(rows))
        shares[~is_mean] = numeric.amounts(holder)
        bad = pd.Series(~(shares <= 1), rows.index)
        self._refuse(rows, bad, holder, 'a timing is a share of the year from 0 to 1, or "mean". Correct it.')
        return rows.assign(time=np.floor(rows["time"]) + np.minimum(shares, _LAST_MOMENT), length=1.0 * is_mean)
