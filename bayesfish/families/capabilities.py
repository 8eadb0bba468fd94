"""What the workings of a biomass model can offer. The layers above ask for these, and never for a family."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

    from bayesfish.data.fishery import FisheryData
    from bayesfish.families.biomass.statespace.kalman import Forecasts
    from bayesfish.families.monitoring import Monitoring
    from bayesfish.families.stock import Stock
    from bayesfish.inference.fit import Fit
    from bayesfish.inference.model import Model
    from bayesfish.inference.posterior.parameters import Floats


@runtime_checkable
class Projectable(Protocol):
    """The draws of such a model are stocks that can be run forward."""

    @property
    def levels(self) -> tuple[str, ...]:
        """The kinds of constant policy that the model takes. An assessment tries the first."""

    def population(self, data: Any, posterior: xr.Dataset, effort: str | None) -> Stock:
        """Give a stock with a run for each draw. `effort` names the quantity that turns effort into a harvest rate."""

    def classical_population(self, fit: Fit, effort: str | None) -> Stock | None:
        """Give the one stock of the classical fit, if there is one."""

    def monitoring(self, data: Any, posterior: xr.Dataset) -> Monitoring:
        """Describe how the stock of each draw would go on being observed."""


@runtime_checkable
class ClassicalSpread(Protocol):
    """Such a model's classical fit has standard errors for the state of the stock, and so for a coming catch."""

    def classical_catch_log_sd(self, fit: Fit, rate: float, gap: int, *, gap_is_observed: bool) -> float | None:
        """Give the standard error of the log catch at this harvest rate, `gap` years after the data.

        The catches of the gap may be known.
        """


class Forecaster(Protocol):
    """A forecaster predicts the log observations, for every draw."""

    def given_states(self) -> Forecasts:
        """Predict the observations from the draws' own states."""

    def one_step_ahead(self) -> Forecasts:
        """Predict each observation from the earlier ones."""

    def beyond(self, years: int | None = None) -> Forecasts:
        """Predict the observations of the years after the draws' last, or of so many of those years."""

    def process_errors(self) -> tuple[Floats, Floats]:
        """Give the error in the biomass of each year after the first, and the independent shocks behind them."""


@runtime_checkable
class Filterable(Protocol):
    """The indices of such a model follow hidden states, which a filter can carry from one year to the next."""

    def filter(self, data: FisheryData, posterior: xr.Dataset, seed: int) -> Forecaster:
        """Make a filter for these data, from draws that may have been fitted to their early years alone."""

    def survivors(self, data: FisheryData, draws: xr.Dataset) -> np.ndarray | None:
        """Tell by draw and year whether the stock has supplied every catch so far; None if it always can."""

    def prior_change(self, data: FisheryData, posterior: xr.Dataset, year: int, later: int) -> Floats | float | None:
        """Give the change in the log prior from a fit up to `year` to one up to `later`; None if it needs a refit."""


@runtime_checkable
class SeveralIndices(Protocol):
    """Such a model is fitted to any set of indices."""

    def without(self, data: Any, index: str, name: str) -> tuple[Model[Any], Any]:
        """Give the model and the data with one index left out."""


@runtime_checkable
class HasAges(Protocol):
    """Its stock has ages. Its data add up to catches in weight, and to a biomass for each survey."""

    def as_fishery(self, data: Any, posterior: xr.Dataset) -> FisheryData:
        """Give the table that a production model would be fitted to."""

    def survey_totals(self, data: Any) -> pd.DataFrame:
        """Give a row for each survey and year: its ``series``, the year ``x``, and the biomass ``observed``."""

    def fitted_surveys(self, fit: Fit) -> pd.DataFrame:
        """Add to those the median and the limits of what the fit expects, with no error."""

    def survey_forecasts(self, whole: Any, peel: Any, posterior: xr.Dataset) -> pd.DataFrame:
        """Predict each survey's biomass in its first year after the peel."""
