"""Length frequencies by year, with the fishery's catches if they are known."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.support.text import year_list

Floats = NDArray[np.float64]

_ARRAYS = ("years", "edges", "counts", "sample_sizes")


@dataclass(frozen=True, eq=False, repr=False)
class LengthData:
    """Length frequencies by year, as `read_lengths` returns them.

    Attributes
    ----------
    name : str
        The name in titles.
    years : numpy.ndarray
        Those with a sample, in order.
    edges : numpy.ndarray
        The limits of the length classes, which are one more than the classes.
    counts : numpy.ndarray
        The fish by year and class, raised to the catch if its weights were given.
    sample_sizes : numpy.ndarray
        The fish measured in each year. Raising samples by unequal factors makes them count for fewer.
    midpoints : bool
        Whether the table gave each class by its middle, and not by its lower edge.
    plus_bin : bool
        Whether the last class holds all longer fish too.
    fishery : FisheryData or None
        The catches and any indices.
    notes : tuple of str
        What the reader left out or assumed.
    units : dict of str to str
        Those of the "length" and the "catch", where known. They label figures, and convert nothing.
    """

    name: str
    years: NDArray[np.int64]
    edges: Floats
    counts: Floats
    sample_sizes: Floats
    midpoints: bool
    plus_bin: bool
    fishery: FisheryData | None = None
    notes: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            getattr(self, name).flags.writeable = False

    @property
    def middles(self) -> Floats:
        """The middle of each class."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def lengths(self) -> Floats:
        """Each class as the table gave it: by its lower edge, or by its middle."""
        return self.middles.round(9) if self.midpoints else self.edges[:-1]

    @property
    def catch(self) -> Floats:
        """The weight caught in each of the `catch_years`."""
        return np.empty(0) if self.fishery is None else self.fishery.catch

    @property
    def catch_years(self) -> NDArray[np.int64]:
        """The years from the first catch to the last; none if there are no catches."""
        return self.years[:0] if self.fishery is None else self.fishery.catch_years

    @property
    def index_names(self) -> tuple[str, ...]:
        """The names of the indices of abundance."""
        return () if self.fishery is None else self.fishery.index_names

    def year_so_far(self) -> tuple[float, float]:
        """Give the catch already landed in the year after the last, and the share of that year still to come.

        Returns
        -------
        tuple of float
            As for `FisheryData`.
        """
        return (0.0, 1.0) if self.fishery is None else self.fishery.year_so_far()

    def until(self, year: int) -> Self:
        """Leave out everything after a year.

        Parameters
        ----------
        year : int
            The last year to keep.

        Returns
        -------
        LengthData
            A shorter copy.
        """
        kept = self.years <= year
        if not kept.any():
            raise InputError(f"up to {year} there are no lengths.")
        cut: dict[str, Any] = {name: getattr(self, name)[kept] for name in ("years", "counts", "sample_sizes")}
        return replace(self, **cut, fishery=None if self.fishery is None else self.fishery.until(year))

    def to_frame(self) -> pd.DataFrame:
        """Give the lengths as one long table, which `read_lengths` reads back as the same.

        Returns
        -------
        pandas.DataFrame
            Indexed by `year` and by `length` or `midpoint`, with the `count`, and the year's `sample_size` if that is
            not their sum. A plus bin's length ends in "+".
        """
        labels = [f"{length:.10g}" for length in self.lengths]
        labels[-1] += "+" * self.plus_bin
        unit = f" ({self.units['length']})" if "length" in self.units else ""
        names = ["year", ("midpoint" if self.midpoints else "length") + unit]
        columns = {"count": self.counts.ravel()}
        if not np.allclose(self.sample_sizes, self.counts.sum(axis=1)):
            columns["sample_size"] = np.repeat(self.sample_sizes, len(labels))
        return pd.DataFrame(columns, pd.MultiIndex.from_product([self.years, labels], names=names))

    def to_dict(self) -> dict[str, Any]:
        """Give the data as plain values, for a saved fit.

        Returns
        -------
        dict
            What `from_dict` takes.
        """
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= {name: values[name].tolist() for name in _ARRAYS}
        return values | {"fishery": None if self.fishery is None else self.fishery.to_dict()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the data of a saved fit.

        Parameters
        ----------
        stored : dict
            What `to_dict` gave.

        Returns
        -------
        LengthData
            The same data.
        """
        rebuilt: dict[str, Any] = {**stored, **{name: np.array(stored[name]) for name in _ARRAYS}}
        fishery = stored["fishery"] and FisheryData.from_dict(stored["fishery"])
        rebuilt |= {"fishery": fishery, "notes": tuple(stored["notes"])}
        return cls(**rebuilt)

    def __repr__(self) -> str:
        first, last = self.lengths[[0, -1]]
        classes = f"{first:g} to {last:g}{'+' * self.plus_bin} {self.units.get('length', '')}".rstrip()
        taken = "midpoints" if self.midpoints else "lower edges"
        lengths = f"lengths {year_list(self.years.tolist())}, of {classes}, taken as {taken}"
        return f"{self.name}: {lengths}" if self.fishery is None else f"{self.fishery}; {lengths}"


def length_at(share: float, data: LengthData) -> float:
    """Give the length below which this share of the fish lie, with each year weighed alike."""
    shares = (data.counts / data.counts.sum(axis=1, keepdims=True)).mean(axis=0)
    cumulative = np.cumsum(shares)
    place = int(np.searchsorted(cumulative, share - 1e-9))
    beyond = (cumulative[place] - share) / shares[place]
    return float(data.edges[place + 1] - beyond * np.diff(data.edges)[place])


def divided(limits: Floats, parts: NDArray[np.int64]) -> Floats:
    """Divide the gap after each limit into so many equal parts."""
    places = np.concatenate([[0], np.cumsum(parts)])
    return np.interp(np.arange(places[-1] + 1), places, limits)
