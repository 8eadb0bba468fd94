"""What a family shows of a fit: its summary, cautions, tables and figures."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Generic

from bayesfish.inference.posterior.draws import flattened
from bayesfish.inference.workings.specification import Data, Prepared

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayesfish.inference.fit import Fit
    from bayesfish.inference.posterior.parameters import Floats


class Reporting(ABC, Generic[Data, Prepared]):
    headline: ClassVar[tuple[str, ...]]
    """The quantities that advice rests on. Checks and reports dwell on them."""
    has_status: ClassVar[bool] = False
    """Whether a fit sets both the biomass and the fishing against those at MSY."""
    time_of_biomass: ClassVar[str] = "at the start of"
    """When in the last year of catches the biomass of that status is taken."""
    input_tables: ClassVar[tuple[str, ...]] = ()
    """The `tables` that another model reads, so that their files have no column for this one."""

    @abstractmethod
    def reported(self) -> tuple[str, ...]:
        """Name the variables of the summary, on which convergence is judged. Some data lack some of them."""

    def summarised(self, draws: xr.Dataset) -> dict[str, Floats]:
        """Give the draws behind each row of the summary."""
        return flattened(draws, self.reported())

    def headline_of(self, posterior: xr.Dataset) -> tuple[str, ...]:
        """Name the quantities that checks and reports dwell on."""
        return self.headline

    def key_quantities(self, posterior: xr.Dataset) -> dict[str, Floats]:
        """Give the headline quantities, but for one that is only repeated in the units of each of several indices."""
        names = self.headline_of(posterior)
        return flattened(posterior, [each for each in names if "index" not in getattr(posterior.get(each), "dims", ())])

    def yearly(self) -> Mapping[str, str]:
        """Map the name of each time series in `Fit.yearly` to its variable in the posterior."""
        return {}

    def classical_yearly(self, fit: Fit) -> pd.DataFrame | None:
        """Give the time series of the classical fit by year, if there is such a fit."""
        return None

    def probabilities(self, data: Data, posterior: xr.Dataset) -> dict[str, float]:
        """Give the posterior probability of each thing that a reader would ask about."""
        return {}

    @abstractmethod
    def notes(self, target: Prepared, data: Data, posterior: xr.Dataset) -> list[str]:
        """List what a reader of this fit must be warned of."""

    def remarks(self, fit: Fit) -> list[str]:
        """List what a reader should know of how the data were taken. Unlike notes, these are no warnings."""
        return []

    def basis_in_words(self, fit: Fit) -> str:
        """Say where the reference points come from, if there is a choice."""
        return ""

    def unsettled(self, fit: Fit) -> str:
        """Say what such data can never settle, if a reader might think that they had."""
        return ""

    def doubts(self, fit: Fit) -> list[str]:
        """Give as clauses any reasons, beyond the checks, why this fit can bear no confident verdict."""
        return []

    def source(self) -> str:
        """Give the code that stands for the model's priors and settings in a report, if it is a user's."""
        return ""

    def effort_unit(self, data: Data, index: str | None) -> str | None:
        """Give in words the unit of ``effort_msy``, if it is not that of an effort column."""
        return None

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Give by name any further tables that the command line writes."""
        return {}

    @abstractmethod
    def figures(self, fit: Fit) -> tuple[str, ...]:
        """Name the functions of `bayesfish.plots` that show this fit or ensemble."""

    def reference_points_move(self, fit: Fit) -> bool:
        """Tell whether the reference points change through time, so that status and advice use the present ones."""
        return False
