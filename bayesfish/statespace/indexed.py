"""What the rest of the package asks of a model of catches and any set of indices, as far as it is the same for all."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.data.fishery import FisheryData
from bayesfish.inference.families import FORMAT
from bayesfish.inference.workings import Prepared, Workings
from bayesfish.posterior.draws import flattened, pooled
from bayesfish.posterior.parameters import Floats
from bayesfish.statespace import mixing
from bayesfish.statespace.curve import rescaled_prior
from bayesfish.statespace.kobe import status_probabilities

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit


class IndexedWorkings(Workings[Any, FisheryData, Prepared]):
    data_type = FisheryData
    reader = "read_fishery"
    headline = ("msy", "effort_msy", "b_msy", "harvest_msy", "b_over_b_msy", "harvest_over_harvest_msy")
    has_latent_states = True
    levels = ("catch", "effort", "harvest_rate", "msy_share")

    @abstractmethod
    def for_part(self, whole: FisheryData, part: FisheryData, name: str) -> Any:
        """The model without what it says of the indices and years that the part lacks."""

    def stored(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().stored()

    def probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        return status_probabilities(posterior)

    def effort_unit(self, data: FisheryData, index: str | None) -> str | None:
        return None if data.effort_index else f"catch divided by {index or data.index_names[0]}"

    def effort_at_msy(self, posterior: xr.Dataset, effort: str | None) -> Floats:
        """By draw, for `Projectable.population`."""
        return flattened(posterior, ["effort_msy"])[effort].ravel() if effort else np.ones(posterior["K"].size)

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
        """The change in its log density between fits up to two years; None if its bounds would move."""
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
        return mixing.obstacle(fit.data, other.data)

    def not_comparable(self, fits: Sequence[Fit]) -> list[str]:
        return mixing.not_comparable(fits)

    def mixing_notes(self, fits: Sequence[Fit]) -> list[str]:
        return mixing.notes(fits)
