"""What the rest of the package asks of a model of catches and any set of indices, as far as it is the same for all."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import warn
from bayesfish.families.biomass.statespace.curve import rescaled_prior
from bayesfish.families.biomass.statespace.kobe import status_probabilities
from bayesfish.inference.families import FORMAT
from bayesfish.inference.posterior.draws import flattened, pooled
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import Workings
from bayesfish.inference.workings.specification import Prepared

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit


class IndexedWorkings(Workings[Any, FisheryData, Prepared]):
    data_type = FisheryData
    reader = "read_fishery"
    headline = ("msy", "effort_msy", "b_msy", "harvest_msy", "b_over_b_msy", "harvest_over_harvest_msy")
    has_latent_states = True
    has_status = True
    levels = ("catch", "effort", "harvest_rate", "msy_share")

    @abstractmethod
    def for_part(self, whole: FisheryData, part: FisheryData, name: str) -> Any:
        """Give the model without what it says of the indices and years that a part of the data lacks."""

    def stored(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().stored()

    def probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        return status_probabilities(posterior)

    def effort_unit(self, data: FisheryData, index: str | None) -> str | None:
        return None if data.effort_index else f"catch divided by {index or data.index_names[0]}"

    def effort_at_msy(self, posterior: xr.Dataset, effort: str | None) -> Floats:
        """Give the draws of the effort at MSY, for `Projectable.population`."""
        return flattened(posterior, ["effort_msy"])[effort].ravel() if effort else np.ones(posterior["K"].size)

    def reference_points_move(self, fit: Fit) -> bool:
        return "yearly_msy" in fit.draws["posterior"]

    def is_time_series(self) -> bool:
        return True

    def last_year(self, data: FisheryData) -> int | None:
        return int(data.catch_years[-1]) if data.index_names else None

    def until(self, data: FisheryData, year: int) -> tuple[Any, FisheryData]:
        earlier = data.until(year)
        return self.for_part(data, earlier, self.model.name), earlier

    def rescaled_size_prior(
        self, data: FisheryData, posterior: xr.Dataset, year: int, later: int
    ) -> Floats | float | None:
        """Give the change in the log prior on K or MSY between fits up to two years; None if its bounds would move."""
        name = "K" if "K" in self.model.priors else "msy"
        variable = "prior_msy" if name == "msy" and "prior_msy" in posterior else name
        return rescaled_prior(self.model.priors[name], pooled(posterior, variable), data, year, later)

    def to_priors_of_peel(self, data: FisheryData, posterior: xr.Dataset, year: int) -> Floats | float:
        change = self.rescaled_size_prior(data, posterior, year, int(data.catch_years[-1]))
        return 0.0 if change is None else -change

    def without(self, data: FisheryData, index: str, name: str) -> tuple[Any, FisheryData]:
        part = data.without(index)
        return self.for_part(data, part, name), part

    def obstacle_to_mixing(self, fit: Fit, other: Fit) -> str | None:
        first, second = fit.data, other.data
        if not np.array_equal(first.catch_years, second.catch_years):
            return "their catches cover different years, so their status is for different years"
        if not 0.2 < np.nansum(first.catch) / np.nansum(second.catch) < 5:
            return "their catches seem to be of different stocks, or in different units"
        if not np.array_equal(first.catch, second.catch, equal_nan=True) and not _share_an_index(first, second):
            return "they have neither their catches nor an index in common, and seem to be different stocks"
        return None

    def not_comparable(self, fits: Sequence[Fit]) -> list[str]:
        stocks = [fit.data for fit in fits]
        names = []
        if len({fit.model.priors["shape"] for fit in fits}) > 1:
            names.append("r")  # The same r is a different productivity under each curve.
        if len({(data.index_names, data.index.tobytes()) for data in stocks}) > 1:
            names += ["q", "observation_sd"]
        if len(set(map(_unit_of_effort, stocks))) > 1:
            names.append("effort_msy")
        return names

    def mixing_notes(self, fits: Sequence[Fit]) -> list[str]:
        found = []
        if "effort_msy" in self.not_comparable(fits):
            found.append("The members use different indices, so there is no common effort_msy.")
        if len({fit.data.catch.tobytes() for fit in fits}) > 1:
            found.append(
                "The members of the ensemble were fitted to different catches. Make sure that they are of one stock."
            )
            warn(found[-1])
        return found


def _share_an_index(first: FisheryData, second: FisheryData) -> bool:
    count = len(first.catch)
    pairs = product(first.index[:count].T, second.index[:count].T)
    same_effort = (
        first.effort is not None and second.effort is not None and np.array_equal(first.effort, second.effort, True)
    )
    return same_effort or any(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def _unit_of_effort(data: FisheryData) -> bytes:
    """Give the numbers that set the unit of effort_msy, as bytes to compare."""
    return (data.index if data.effort is None or data.effort_index is None else data.effort).tobytes()
