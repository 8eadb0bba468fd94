"""A checked time series of catches and abundance indices."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.intervals import begun_year
from bayesfish.errors import InputError
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import year_list

MIN_OBSERVATIONS = 5


@dataclass(frozen=True, eq=False, repr=False)
class FisheryData:
    """Catches and abundance indices by year, as `read_fishery` returns them. Its arrays are read-only.

    Attributes
    ----------
    name : str
        The file's stem, or "table" for a DataFrame.
    years : numpy.ndarray
        Consecutive years. They run one year past the catches if an index does.
    catch : numpy.ndarray
        The total catch of each year, in the unit of the table; NaN where it is missing.
    index_names : tuple of str
        The names of the indices.
    index : numpy.ndarray
        Their values, years by indices; NaN where there is none.
    se : numpy.ndarray
        Their standard errors on the log scale, in the same form.
    effort : numpy.ndarray or None
        The fishing effort of each year.
    effort_index : str or None
        The index that is the catch per unit of that effort.
    area : numpy.ndarray or None
        The area fished in each year.
    estimate_gaps : bool
        Whether a model may estimate the missing catches.
    notes : tuple of str
        What the reader left out or assumed.
    units : dict of str to str
        Those of the "catch" and the "effort", where known. They label figures, and convert nothing.
    priors : dict
        Any that the file itself gave, as a model takes them.
    """

    name: str
    years: NDArray[np.int64]
    catch: NDArray[np.float64]
    index_names: tuple[str, ...]
    index: NDArray[np.float64]
    se: NDArray[np.float64]
    effort: NDArray[np.float64] | None
    effort_index: str | None
    area: NDArray[np.float64] | None
    estimate_gaps: bool
    notes: tuple[str, ...]
    units: dict[str, str] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    _records: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, which may come from a release that had no units, and make its copied arrays read-only."""
        vars(self).update({"units": {}, "priors": {}, "_records": None} | state)
        self.__post_init__()

    @property
    def catch_years(self) -> NDArray[np.int64]:
        """The years from the first catch to the last."""
        return self.years[: len(self.catch)]

    def to_frame(self) -> pd.DataFrame:
        """Give the table as it was understood.

        Returns
        -------
        pandas.DataFrame
            Indexed by `year`, with `catch`, any `effort` and `area`, each index, and any standard errors as `NAME_se`.
        """
        columns = {"catch": np.append(self.catch, [np.nan] * (len(self.years) - len(self.catch)))}
        if self.effort is not None:
            columns["effort"] = self.effort
        if self.area is not None:
            columns["area"] = self.area
        for name, index, se in zip(self.index_names, self.index.T, self.se.T, strict=True):
            columns[name] = index
            if not np.isnan(se).all():
                columns[f"{name}_se"] = se
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))

    def to_records(self) -> pd.DataFrame:
        """Give each observation as it was made, with its season or timing.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its `kind`, `series`, `time`, `length`, `value` and `sd_factor`. `time` and `length`
            are those of its interval, in years. The length of an index is 0 at an instant, and NaN if the table did not
            say when in the year it was taken.
        """
        yearly = {("catch", "catch"): self.catch, ("effort", "effort"): self.effort}
        yearly |= {("index", name): values for name, values in zip(self.index_names, self.index.T, strict=True)}
        finer = {} if self._records is None else dict(list(self._records.groupby(["kind", "series"], sort=False)))
        parts = {
            (kind, name): pd.DataFrame({"kind": kind, "series": name, "time": self.years[: len(values)] * 1.0})
            .assign(length=np.nan if kind == "index" else 1.0, value=values, sd_factor=1.0)
            .dropna(subset="value")
            for (kind, name), values in yearly.items()
            if values is not None
        }
        return pd.concat((parts | finer).values(), ignore_index=True)

    @property
    def is_yearly(self) -> bool:
        """Whether `to_frame` holds all that is known: there are no seasons, timings, sd factors or covariates."""
        return self._records is None

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The series of `to_records` that are covariates."""
        records = self._records
        return () if records is None else tuple(records.loc[records["kind"] == "covariate", "series"].unique())

    def year_so_far(self) -> tuple[float, float]:
        """Give what is known of the catch in the year after the last whole one.

        Returns
        -------
        landed : float
            The catch of its first seasons; 0 if there are none.
        share_to_come : float
            The share of the last whole year's catch that was taken after those seasons.
        """
        if self._records is None:
            return 0.0, 1.0
        rows = self._records[self._records["kind"] == "catch"]
        return begun_year(rows, self.catch, first_year=int(self.years[0]), last_year=int(self.catch_years[-1]))

    def without(self, *indices: str) -> Self:
        """Leave out some indices, for a scenario.

        Parameters
        ----------
        *indices : str
            Their names.

        Returns
        -------
        FisheryData
            A copy without them.
        """
        for name in indices:
            check_choice("index", name, self.index_names)
        return self._part(np.array([name not in indices for name in self.index_names], dtype=bool), len(self.years))

    def until(self, year: int) -> Self:
        """Leave out every catch, effort, area and index value after a year.

        Parameters
        ----------
        year : int
            The last year to keep.

        Returns
        -------
        FisheryData
            A shorter copy.
        """
        count = max(year - int(self.years[0]) + 1, 0)
        if np.isfinite(self.catch[:count]).sum() < MIN_OBSERVATIONS or not np.nanmax(self.catch[:count]) > 0:
            raise InputError(f"too few catches would be left; at least {MIN_OBSERVATIONS} are needed.")
        return self._part(np.isfinite(self.index[:count]).any(axis=0), count)

    def without_creep(self, rate: float, indices: list[str]) -> Self:
        """Correct effort and indices for a steady growth in catchability.

        Parameters
        ----------
        rate : float
            The share by which catchability grew each year, such as 0.02.
        indices : list of str
            The indices that it affected.

        Returns
        -------
        FisheryData
            A copy with the values that the last catch year's catchability would have given.
        """
        last = self.catch_years[-1]
        power = (1 + rate) ** (self.years - last)
        records = self._records
        if records is not None:
            own = (1 + rate) ** (np.floor(records["time"]) - last)
            exponent = (records["kind"] == "effort") * 1.0 - records["series"].isin(indices)
            records = records.assign(value=records["value"] * own**exponent)
        return replace(
            self,
            index=self.index / np.where(np.isin(self.index_names, indices), power[:, None], 1),
            effort=None if self.effort is None else self.effort * power,
            _records=records,
        )

    def followed_by(self, catch: NDArray[np.float64], index: NDArray[np.float64]) -> Self:
        """Add years after the last catch, with the errors, timing and area of the latest before.

        Parameters
        ----------
        catch : numpy.ndarray
            The catch of each new year.
        index : numpy.ndarray
            The index values, new years by indices.

        Returns
        -------
        FisheryData
            A longer copy.
        """
        known = self.until(int(self.catch_years[-1]))
        if not len(catch):
            return known
        index = index[:, np.isin(self.index_names, known.index_names)]
        latest_se = pd.DataFrame(known.se).ffill().to_numpy()[-1]
        years = known.years[-1] + 1 + np.arange(len(catch))
        effort = np.full(len(catch), np.nan)
        if known.effort_index is not None:
            effort = catch / index[:, known.index_names.index(known.effort_index)] * known.effort_scale()
        records = vars(known)["_records"]
        if records is not None:
            values = {"catch": catch, "effort": effort} | dict(zip(known.index_names, index.T, strict=True))
            records = records[records["time"] < years[0]]  # The first new year replaces any seasons of it.
            records = pd.concat([records, *_continued(records, years, values)], ignore_index=True)
        return replace(
            known,
            years=np.append(known.years, years),
            catch=np.append(known.catch, catch),
            index=np.vstack([known.index, index]),
            se=np.vstack([known.se, np.where(np.isnan(index), np.nan, latest_se)]),
            effort=None if known.effort is None else np.append(known.effort, effort),
            area=None if known.area is None else np.append(known.area, np.full(len(catch), known.area[-1])),
            _records=records,
        )

    def since(self, year: int) -> Self:
        """Leave out everything before a year.

        Parameters
        ----------
        year : int
            The first year to keep.

        Returns
        -------
        FisheryData
            A shorter copy.
        """
        first = max(year - int(self.years[0]), 0)
        if np.isfinite(self.catch[first:]).sum() < MIN_OBSERVATIONS:
            raise InputError(f"too few catches would be left; at least {MIN_OBSERVATIONS} are needed.")
        arrays: dict[str, Any] = {
            name: each[first:] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        later = replace(
            self, **arrays, _records=None if self._records is None else self._records.query("time >= @year")
        )
        return later.until(int(self.years[-1]))

    def _part(self, kept: NDArray[np.bool_], count: int) -> Self:
        if self.index_names and np.isfinite(self.index[:count, kept]).sum() < MIN_OBSERVATIONS:
            raise InputError(f"too few index values would be left; at least {MIN_OBSERVATIONS} are needed.")
        names = tuple(name for name, keep in zip(self.index_names, kept, strict=True) if keep)
        records = self._records
        if records is not None:
            wanted = (records["kind"] != "index") | records["series"].isin(names)
            in_time = (records["time"] < self.years[0] + count) | (count >= len(self.years))
            records = records[wanted & in_time]
        return replace(
            self,
            _records=records,
            years=self.years[:count],
            catch=self.catch[:count],
            index_names=names,
            index=self.index[:count, kept],
            se=self.se[:count, kept],
            effort=None if self.effort is None else self.effort[:count],
            effort_index=self.effort_index if self.effort_index in names else None,
            area=None if self.area is None else self.area[:count],
        )

    def index_is_nominal(self) -> bool:
        """Tell whether `effort_index` is no more than the catch over the effort.

        Returns
        -------
        bool
            True if the two agree within 5% in every year, but for their units.
        """
        if self.effort is None or self.effort_index is None:
            return False
        implied_catch = (self.effort * self.index[:, self.index_names.index(self.effort_index)])[: len(self.catch)]
        return not (np.abs(implied_catch / self.effort_scale() - self.catch) > 0.05 * self.catch).any()

    def effort_scale(self) -> float:
        """Give the factor between the units of effort times its index, and those of the catch.

        Returns
        -------
        float
            Such as 1,000 with catch in kt and the index in t per day. It is 1 without effort.
        """
        if self.effort is None or self.effort_index is None:
            return 1.0
        last = len(self.catch)
        implied_catch = (self.effort * self.index[:, self.index_names.index(self.effort_index)])[:last]
        known = (implied_catch > 0) & (self.catch > 0)
        scale = float(np.median(implied_catch[known] / self.catch[known]))
        # So near a power of ten, the difference is the rounding of the table.
        nearest = 10.0 ** round(np.log10(scale))
        return nearest if abs(scale / nearest - 1) < 0.02 else scale

    def to_dict(self) -> dict[str, Any]:
        """Give the data as plain values, for a saved fit.

        Returns
        -------
        dict
            What `from_dict` takes.
        """
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        if (records := values.pop("_records")) is not None:
            values["records"] = records.to_dict("list")
        if not self.priors:
            del values["priors"]
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the data of a saved fit.

        Parameters
        ----------
        stored : dict
            What `to_dict` gave.

        Returns
        -------
        Self
            The data, which are not checked again.
        """
        names = ("catch", "index", "se", "effort", "area")
        arrays: dict[str, Any] = {
            name: None if stored[name] is None else np.array(stored[name], dtype=float) for name in names
        }
        return cls(
            name=stored["name"],
            years=np.array(stored["years"], dtype=np.int64),
            index_names=tuple(stored["index_names"]),
            estimate_gaps=stored["estimate_gaps"],
            effort_index=stored["effort_index"],
            notes=tuple(stored["notes"]),
            units=stored.get("units", {}),
            priors=stored.get("priors", {}),
            _records=pd.DataFrame(stored["records"]) if "records" in stored else None,
            **arrays,
        )

    def __repr__(self) -> str:
        counts = np.isfinite(self.index).sum(axis=0)
        indices = [f"{name} ({count} years)" for name, count in zip(self.index_names, counts, strict=True)]
        return f"{self.name}: catch {year_list(self.catch_years.tolist())}; index {', '.join(indices) or 'none'}"


def largest_catch(data: Any) -> float:
    return float(np.nanmax(data.catch))


def _continued(records: pd.DataFrame, years: NDArray[np.int64], values: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """Give one record for each new year of each series. A covariate stays at its last value."""
    for (kind, name), own in records.groupby(["kind", "series"], sort=False):
        last = own.iloc[-1]
        share, length = (0, 1.0) if kind in ("catch", "effort") else (last["time"] % 1, last["length"])
        rows = {"kind": kind, "series": name, "time": years + share, "length": length, "sd_factor": 1.0}
        yield pd.DataFrame(rows | {"value": values.get(name, last["value"])}).dropna(subset="value")
