"""A checked time series of catches and abundance indices."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.errors import year_list


@dataclass(frozen=True, eq=False, repr=False)
class FisheryData:
    """Catches and indices by year. Make one with `read_fishery`; its arrays are read-only.

    Attributes
    ----------
    name : the file's stem, or "table" for a DataFrame.
    years : consecutive years. They run one year past the catches if an index does.
    catch : the total catch of each year; NaN where it is missing.
    index_names : the indices.
    index, se : years by indices; NaN where there is none. ``se`` is on the log scale.
    effort : by year, or None.
    effort_index : the index that is the catch per unit of that effort, or None.
    area : the area fished by year, or None.
    estimate_gaps : whether a model may estimate the missing catches.
    notes : what the reader had to say.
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

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def catch_years(self) -> NDArray[np.int64]:
        return self.years[: len(self.catch)]

    def to_frame(self) -> pd.DataFrame:
        """The table as it was understood, indexed by year."""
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

    def _effort_scale(self) -> float:
        """Effort times its index over the catch: 1,000 with catch in kt and the index in t per day."""
        if self.effort is None or self.effort_index is None:
            return 1.0
        last = len(self.catch)
        implied_catch = (self.effort * self.index[:, self.index_names.index(self.effort_index)])[:last]
        known = (implied_catch > 0) & (self.catch > 0)
        scale = float(np.median(implied_catch[known] / self.catch[known]))
        # So near a power of ten, the difference is the rounding of the table.
        nearest = 10.0 ** round(np.log10(scale))
        return nearest if abs(scale / nearest - 1) < 0.02 else scale

    def _to_dict(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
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
            **arrays,
        )

    def __repr__(self) -> str:
        counts = np.isfinite(self.index).sum(axis=0)
        indices = [f"{name} ({count} years)" for name, count in zip(self.index_names, counts, strict=True)]
        return f"{self.name}: catch {year_list(self.catch_years.tolist())}; index {', '.join(indices) or 'none'}"
