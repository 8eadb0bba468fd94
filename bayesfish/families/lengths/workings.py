"""What the rest of the package asks of either length model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayesfish.data.lengths import LengthData
from bayesfish.families.lengths import classical, draws, tables
from bayesfish.families.lengths.life_history import Priors
from bayesfish.families.lengths.options import Options, by_own_names
from bayesfish.families.lengths.structure import LengthTarget
from bayesfish.inference.families import FORMAT
from bayesfish.inference.posterior.draws import PRIOR_DRAWS
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import Workings
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.priors import Prior

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_UNFISHED = 0.99
LIFE_HISTORY = ("L_inf", "k", "natural_mortality", "m_over_k", "length_cv", "L50", "L95", "fecundity_power")


class LengthWorkings(Workings[Any, LengthData, Any]):
    data_type = LengthData
    reader = "read_lengths"
    has_latent_states = True
    residual_advice = "Look at the fit to the lengths. Growth, selectivity or the sampling may have changed."
    dims: ClassVar[Mapping[str, tuple[str, ...]]]
    """Those of each quantity that is not a scalar."""

    @property
    def options(self) -> Options:
        return vars(self.model)["_options"]

    @property
    def priors(self) -> Priors:
        return Priors(self.model.priors, self.options.method)

    def settings(self) -> dict[str, Any]:
        return self.options.changed()

    def stored(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().stored()

    def changed(self, *, name: str | None = None, priors: Mapping[str, Any] | None = None) -> Any:
        """A new prior on L_inf or k ends their correlation, unless it comes from a fit that has its own."""
        new = by_own_names(priors or {})
        old, options = dict(self.model.priors), self.options
        if growth := new.keys() & {"L_inf", "k"}:
            if any(hasattr(new[each], "quantities") for each in growth):
                old = {key: prior for key, prior in old.items() if key not in ("L_inf", "k")}
            options = replace(options, growth_correlation=0.0)
        return type(self.model)(name=name or self.model.name, priors=old | new, **options.changed())

    def priors_in_use(self, data: LengthData) -> Mapping[str, Prior]:
        return {
            name: prior for name, prior in self.priors.in_use.items() if name != "observation_sd" or data.index_names
        }

    # Fitting

    @abstractmethod
    def derived(self, target: Any, values: draws.Drawn, rng: np.random.Generator) -> dict[str, Floats]:
        """Give by draw all that the posterior has beyond the parameters."""

    def predicted(self, target: Any, values: draws.Drawn, rng: np.random.Generator) -> list[draws.Predicted]:
        return [draws.of_lengths(target, values, rng)]

    def posterior(
        self, target: LengthTarget, data: LengthData, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        drawn = draws.end_to_end(values)
        arrays = draws.in_users_units(target, drawn) | self.derived(target, drawn, rng)
        return draws.as_dataset(arrays, self.dims, target, values["departures"].shape[:2])

    def groups(
        self, target: LengthTarget, data: LengthData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        parts = self.predicted(target, draws.end_to_end(values), rng)
        prior = draws.in_users_units(target, draws.end_to_end(prior_values(target.structure.parameters, rng)))
        return draws.observation_groups(parts, values["departures"].shape[:2]) | {
            "posterior": self.posterior(target, data, values, rng),
            "prior": draws.as_dataset(prior, self.dims, target, (1, PRIOR_DRAWS)),
            "lbspr": self.by_lbspr(target).to_xarray(),
        }

    def by_lbspr(self, target: LengthTarget) -> pd.DataFrame:
        return classical.by_year(target.samples.data, self.priors, self.options.classical_form)

    # Reading a fit

    def notes(self, target: LengthTarget, data: LengthData, posterior: xr.Dataset) -> list[str]:
        return self.priors.assumptions()

    def doubts(self, fit: Fit) -> list[str]:
        if lbspr_in(fit)["spr"].median() < _UNFISHED:
            return []
        return ["in most years the lengths show no sign of fishing, as when L_inf is taken too low"]

    def remarks(self, fit: Fit) -> list[str]:
        return [f"Each length is taken as the {'midpoint' if fit.data.midpoints else 'lower edge'} of its class."]

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        own = {"length_indicators": self.indicator_table(fit), "length_fit": self.fit_table(fit)}
        return own | {"lbspr_by_year": lbspr_in(fit)}

    def indicator_table(self, fit: Fit) -> pd.DataFrame:
        biology = {name: fit.pooled(name) for name in ("L_inf", "L50", "m_over_k", "concentration")}
        return tables.indicator_table(fit.data, biology, self.priors.medians)

    def fit_table(self, fit: Fit) -> pd.DataFrame:
        target = self.target(fit.data)
        return tables.fit_table(target, draws.values_in(fit.draws["posterior"].to_dataset(), target))

    # Checking and ranking

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        series, years = (fit.draws["observed_data"][name].to_numpy() for name in ("series", "year"))
        kinds = np.where(series == draws.MEAN_LENGTH, "length", "index")
        return ObservationLabels((draws.OBSERVED,), series, "year", years, kinds)

    def parameter_count(self, fit: Fit) -> int:
        """Each observation is a whole sample, which can test a model of any size."""
        return 0

    def can_leave_out(self, data: LengthData) -> bool:
        return False

    def obstacle_to_mixing(self, fit: Fit, other: Fit) -> str | None:
        return "fits to lengths are ranked and set side by side, and are not pooled"


def lbspr_in(fit: Fit) -> pd.DataFrame:
    return fit.draws["lbspr"].to_dataset().to_dataframe()
