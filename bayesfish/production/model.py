"""The state-space surplus-production model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, unknown
from bayesfish.inference.model import Model
from bayesfish.posterior.parameters import Floats, Parameter
from bayesfish.priors import Prior
from bayesfish.priors.parsing import as_priors
from bayesfish.production.notes import notes_on
from bayesfish.production.options import Options, Sharing
from bayesfish.production.priors import SHAPES, STATUS, complete, for_part, is_later_status
from bayesfish.production.target import ProductionTarget, make_target

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit


class ProductionModel(Model[FisheryData, ProductionTarget]):
    """A Schaefer, Fox or Pella-Tomlinson model with lognormal process and observation error.

    With P = B/K at the start of each year and m the shape::

        ln P[t+1] ~ Normal(ln(P[t] + r P[t] (1 - P[t]^(m-1)) / (m-1) - C[t]/K), process_sd)
        ln I[t,i] ~ Normal(ln(q[i] K P[t]), sqrt(se[t,i]^2 + observation_sd[i]^2))

    Parameters
    ----------
    curve : "schaefer", "fox" or "pella_tomlinson".
    priors : replace the defaults, by name: ``r`` or ``harvest_msy``, ``K``, ``shape``, ``initial_depletion``,
        ``process_sd``, ``observation_sd`` and ``q``; ``q[survey]`` for one index. ``depletion[1995]``,
        ``b_over_b_msy[1995]`` and ``harvest_over_harvest_msy[1995]`` add knowledge of status in a year.
    name : used in tables and file names. The curve by default.
    shared_q, shared_observation_sd : "all", or groups of indices that have one value: ``[["a", "b"]]``.
    timing : when in the year the indices are taken, from 0 to 1; one number, or one for each index by name.
    default_se : the standard error of the indices that come without any.
    catch_log_sd : the sd of lognormal error in the catches.
    low_stock_limit : below this depletion, production is multiplied by depletion over the limit.
    soft_depletion_bounds : penalise depletion outside these two values, as JABBA does.

    Examples
    --------
    >>> import bayesfish as bf
    >>> model = bf.ProductionModel("fox", priors={"r": bf.LogNormal.between(0.2, 0.8)})
    >>> model.priors["r"]
    LogNormal(median=0.4, log_sd=0.353653)
    """

    family = "production"
    _data_type = FisheryData
    _reader = "read_fishery"
    _headline = ("msy", "effort_msy", "b_msy", "harvest_msy", "b_over_b_msy", "harvest_over_harvest_msy")
    _latent_states = True

    curve: str
    _options: Options

    def __init__(
        self,
        curve: str = "schaefer",
        *,
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
        shared_q: Sharing = (),
        shared_observation_sd: Sharing = (),
        timing: float | Mapping[str, float] = 0.0,
        default_se: float = 0.0,
        catch_log_sd: float = 0.0,
        low_stock_limit: float = 0.0,
        soft_depletion_bounds: Sequence[float] | None = None,
    ) -> None:
        if not isinstance(curve, str) or curve not in SHAPES:
            error = unknown("curve", curve, SHAPES)
            raise InputError(f"{error} Other catalogue names and model files go to read_model.")
        options = Options(
            shared_q,
            shared_observation_sd,
            timing,
            default_se,
            catch_log_sd,
            low_stock_limit,
            soft_depletion_bounds,
        )
        super().__init__(
            curve if name is None else name, complete(curve, as_priors(priors)), curve=curve, _options=options
        )

    def _settings(self) -> dict[str, Any]:
        return {"curve": self.curve, **self._options.changed()}

    def _target(self, data: FisheryData) -> ProductionTarget:
        return make_target(data, self.priors, self._options)

    def _groups(
        self, target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.production.draws import groups

        return groups(target, data, values, rng)

    def _posterior(
        self, target: ProductionTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        from bayesfish.production.draws import stock_draws

        return stock_draws(target, data, values, rng)

    def _parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        from bayesfish.production.draws import parameter_draws

        return parameter_draws(self._target(fit.data), fit)

    def _is_time_series(self) -> bool:
        return True

    def _last_year(self, data: FisheryData) -> int | None:
        return int(data.catch_years[-1]) if data.index_names else None

    def _priors_after(self, data: FisheryData, year: int) -> dict[str, Prior]:
        return {name: prior for name, prior in self.priors.items() if is_later_status(name, data, year)}

    def until(self, data: FisheryData, year: int) -> tuple[ProductionModel, FisheryData]:
        earlier = data.until(year)
        return self._for_part(data, earlier, self.name), earlier

    def _for_part(self, whole: FisheryData, part: FisheryData, name: str) -> ProductionModel:
        """The model without what it says of the indices and years that the part lacks."""
        priors = for_part(self.priors, whole, part, self._options)
        return ProductionModel(self.curve, priors=priors, name=name, **self._options.of(part.index_names).changed())

    def _classical(self, data: FisheryData) -> pd.DataFrame:
        from bayesfish.production.classical import observation_error_fit

        return observation_error_fit(self._target(data), data, self._reported())

    def _reported(self) -> tuple[str, ...]:
        return (
            *("msy", "effort_msy", "b_msy", "harvest_msy", "fishing_mortality_msy", *STATUS, "r", "K"),
            *(("shape",) if self.curve == "pella_tomlinson" else ()),
            *("initial_depletion", "process_sd", "q", "observation_sd", "estimated_catch"),
        )

    def _yearly(self) -> Mapping[str, str]:
        same = {name: name for name in ("biomass", "catch", "harvest_rate", "fishing_mortality")}
        return same | {name: f"yearly_{name}" for name in STATUS}

    def _probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        return {
            "biomass below B_MSY": float((posterior["b_over_b_msy"] <= 1).mean()),
            "overfishing": float((posterior["harvest_over_harvest_msy"] >= 1).mean()),
        }

    def _notes(self, target: ProductionTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        return notes_on(target, data, posterior)
