"""What a retrospective analysis asks of a family whose data have years."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Generic

from bayesfish.inference.workings.specification import Data, Specified, Specifying
from bayesfish.priors import Prior

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.posterior.parameters import Floats


class Peeling(Specifying[Specified], Generic[Specified, Data]):
    peeled_series: ClassVar[tuple[str, ...]] = ("biomass", "harvest_rate", "b_over_b_msy", "harvest_over_harvest_msy")
    """The yearly series that peels are compared on, if a fit has them."""

    def last_year(self, data: Data) -> int | None:
        """Give the year from which a retrospective analysis peels, or None if it has no sense here."""
        return None

    def until(self, data: Any, year: int) -> tuple[Specified, Data]:
        """Give the model and the data as they would have stood at the end of a year."""
        return self.model, data.until(year)

    def to_priors_of_peel(self, data: Data, posterior: xr.Dataset, year: int) -> Floats | float:
        """Give by draw of the whole fit the log ratio of a peel's priors to its own, where they follow the data."""
        return 0.0

    def for_later_years(self, data: Data) -> Specified:
        """Give the model, with what it says of "the last year" tied to the last year of these data."""
        return self.model

    def priors_after(self, data: Data, year: int) -> dict[str, Prior]:
        """Give the priors that tell of later years, and so are not in a peel to this year."""
        return {}
