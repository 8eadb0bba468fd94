"""Whatever table a user's function takes, with what a fit asks of its data."""

import json
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from bayesfish.data.ages import AgeData
from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.data.measurements import Measurements
from bayesfish.data.recruitment import RecruitmentData
from bayesfish.errors import InputError

_KINDS: dict[str, Any] = {
    "fishery": FisheryData,
    "recruitment": RecruitmentData,
    "measurements": Measurements,
    "ages": AgeData,
    "lengths": LengthData,
}


@dataclass(frozen=True, eq=False, repr=False)
class GivenData:
    """``given`` is a DataFrame, or what one of our readers returned."""

    given: Any

    @classmethod
    def of(cls, given: Any) -> "GivenData":
        if isinstance(given, GivenData):
            return given
        if isinstance(given, pd.DataFrame):
            return cls(given.copy())
        if isinstance(given, tuple(_KINDS.values())):
            return cls(given)
        raise InputError(
            f"a PyMCModel takes a pandas DataFrame, or a table from one of bayesfish's readers, and not a "
            f"{type(given).__name__}. Put the data in a DataFrame, so that they are saved with the fit."
        )

    @property
    def _is_frame(self) -> bool:
        return isinstance(self.given, pd.DataFrame)

    @property
    def name(self) -> str:
        return "table" if self._is_frame else self.given.name

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self._is_frame else self.given.notes

    def for_function(self) -> Any:
        """Give the data to the user's function. It may change a DataFrame, so it gets a copy."""
        return self.given.copy() if self._is_frame else self.given

    def to_frame(self) -> pd.DataFrame:
        return self.given.copy() if self._is_frame else self.given.to_frame()

    def to_dict(self) -> dict[str, Any]:
        if self._is_frame:
            return {"kind": "frame", "table": json.loads(json.dumps(self.given.to_dict("tight"), default=_as_text))}
        kind = next(name for name, each in _KINDS.items() if isinstance(self.given, each))
        return {"kind": kind, "table": self.given.to_dict()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        if stored["kind"] == "frame":
            return cls(pd.DataFrame.from_dict(stored["table"], "tight"))
        return cls(_KINDS[stored["kind"]].from_dict(stored["table"]))

    def __repr__(self) -> str:
        if self._is_frame:
            return f"table: {len(self.given):,} rows of {', '.join(map(str, self.given.columns))}"
        return repr(self.given)


def _as_text(cell: Any) -> str | None:
    """A date or the like is saved as its text."""
    return None if cell is pd.NA or cell is pd.NaT else str(cell)
