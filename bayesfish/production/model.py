"""The state-space surplus-production model."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, unknown
from bayesfish.inference.model import Model
from bayesfish.priors.parsing import as_priors
from bayesfish.production.options import Options
from bayesfish.production.priors import complete
from bayesfish.production.workings import ProductionWorkings
from bayesfish.statespace.dynamics import Dynamics
from bayesfish.statespace.index_options import Sharing, Timing
from bayesfish.statespace.learned import CURVES, in_own_terms


class ProductionModel(Model[FisheryData]):
    """A Schaefer, Fox or Pella-Tomlinson model with lognormal process and observation error.

    With P = B/K, m the shape, and F the constant rate that takes each year's catch::

        dP/dt = r P (1 - P^(m-1)) / (m-1) - F P

    Each year ends with an error in ln P, and each index has one about ln(q B). Both kinds persist from year
    to year, and F changes gradually. docs/production.md has the whole model.

    Parameters
    ----------
    curve : "schaefer", "fox" or "pella_tomlinson".
    priors : replace the defaults, by name: ``r`` or ``harvest_msy``, ``K`` or ``msy``, ``shape``,
        ``initial_depletion``, ``fishing_level``, ``fishing_sd``, ``process_sd``, ``process_autocorrelation``,
        ``observation_sd``, ``observation_autocorrelation`` and ``q``; ``q[survey]`` for one index.
        ``depletion[1995]``, ``b_over_b_msy[1995]`` and ``harvest_over_harvest_msy[1995]`` add knowledge of
        status in a year. ``initial_depletion`` may be "lightly fished" or "heavily fished", and ``harvest_msy``
        a trait: ``{"max_age": 20}``, ``{"natural_mortality": 0.2}`` or ``{"resilience": "low"}``.
    name : used in tables and file names. The curve by default.
    shared_q, shared_observation_sd : "all", or groups of indices that have one value: ``[["a", "b"]]``.
    timing : when in the year the indices are taken, from 0 to 1, or "mean" for the year's mean biomass; one value,
        or one for each index by name. By default a catch rate sees the mean, and any other index 1 January.
    default_se : the standard error of the indices that come without any.
    catch_log_sd : the sd of lognormal error in the catches.
    low_stock_limit : below this depletion, production is multiplied by depletion over the limit.
    soft_depletion_bounds : penalise depletion outside these two values, as JABBA does.
    dynamics : "continuous", "yearly" for JABBA's step, or your own subclass of `Dynamics`.
    index_errors : "lognormal", or "heavy_tailed" for Student's t with 4 degrees of freedom on the log scale.
    process_errors : "median_one", or "mean_one" for the step to give the mean biomass, as Duchesne & Rivest have it.
    changing_catchability : the indices on which the priors ``catchability_power``, ``catchability_creep`` and
        ``catchability_sd`` act, and `shrinking_range` too. By default, the catch rates.
    shrinking_range : the table's area is the stock's range, and catch rates follow biomass over that area.

    Examples
    --------
    >>> import bayesfish as bf
    >>> model = bf.ProductionModel("fox", priors={"r": bf.LogNormal.between(0.2, 0.8)})
    >>> model.priors["r"]
    LogNormal(median=0.4, log_sd=0.353653)
    """

    family = "production"
    _workings = ProductionWorkings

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
        timing: Timing | Mapping[str, Timing] | None = None,
        default_se: float = 0.0,
        catch_log_sd: float = 0.0,
        low_stock_limit: float = 0.0,
        soft_depletion_bounds: Sequence[float] | None = None,
        dynamics: str | type[Dynamics] = "continuous",
        index_errors: str = "lognormal",
        process_errors: str = "median_one",
        changing_catchability: Sequence[str] | None = None,
        shrinking_range: bool = False,
    ) -> None:
        if not isinstance(curve, str) or curve not in CURVES:
            error = unknown("curve", curve, CURVES)
            raise InputError(f"{error} Other catalogue names and model files go to read_model.")
        options = Options(
            shared_q,
            shared_observation_sd,
            timing,
            default_se,
            catch_log_sd,
            low_stock_limit,
            soft_depletion_bounds,
            dynamics,
            index_errors,
            process_errors,
            changing_catchability,
            shrinking_range,
        )
        super().__init__(
            curve if name is None else name,
            complete(curve, as_priors(in_own_terms(priors, curve)), options.kind),
            curve=curve,
            _options=options,
        )
