"""What a table of priors says of one stock."""

from dataclasses import dataclass, field, replace
from typing import Any

from bayesfish.data.fishery import FisheryData


@dataclass(frozen=True)
class Choices:
    """Choices hold what a table of priors says of one stock.

    CMSY's ID file also says which years to use, and whether the index is a catch rate or is to be left out.
    Its r is Schaefer's.
    """

    priors: dict[str, Any] = field(default_factory=dict)
    first_year: int | None = None
    last_year: int | None = None
    index: str | None = None
    of_cmsy: bool = False

    def of(self, data: Any) -> Any:
        """Give the data as they are to be fitted."""
        if not isinstance(data, FisheryData):
            return data
        if self.index == "none":
            data = replace(data, index_names=(), index=data.index[:, :0], se=data.se[:, :0], effort_index=None)
        if self.index == "cpue" and data.index_names == ("bt",):
            data = replace(data, index_names=("cpue",))
        data = data if self.first_year is None else data.since(self.first_year)
        return data if self.last_year is None else data.until(self.last_year)
