"""The state-space surplus-production model."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, unknown
from bayesfish.families.biomass.production.options import Options
from bayesfish.families.biomass.production.priors import complete
from bayesfish.families.biomass.production.workings import ProductionWorkings
from bayesfish.families.biomass.statespace.dynamics import Dynamics
from bayesfish.families.biomass.statespace.index_options import Sharing, Timing
from bayesfish.families.biomass.statespace.learned import CURVES, in_own_terms
from bayesfish.inference.model import Model
from bayesfish.priors.parsing import as_priors


class ProductionModel(Model[FisheryData]):
    """A Schaefer, Fox or Pella-Tomlinson surplus production model, with process and observation error.

    It takes data from `read_fishery`. With P the biomass B over the carrying capacity K, r the intrinsic rate of
    growth, m the shape, and F the constant fishing mortality that takes each year's catch:

        dP/dt = r P (1 - P^(m-1)) / (m-1) - F P

    Each year ends with an error in ln P, and each index has one about ln(q B), where q is its catchability. Both kinds
    persist from year to year, and F changes gradually.

    Parameters
    ----------
    curve : {"schaefer", "fox", "pella_tomlinson"}, default "schaefer"
        The production curve. Its shape is 2, 1, or estimated.
    priors : dict, optional
        Those that replace the defaults, by name:

        - Productivity: `r` or `harvest_msy`, per year, and `shape`. `harvest_msy` may be a trait: `{"max_age": 20}`,
          `{"natural_mortality": 0.2}` or `{"resilience": "low"}`.
        - Size: `K` or the maximum sustainable yield `msy`, in the unit of the catch.
        - The start: `initial_depletion`, a share of K. It may be "lightly fished" or "heavily fished".
        - Fishing: `fishing_level`, `fishing_sd` and `heavy_fishing`.
        - Errors: `process_sd`, `process_autocorrelation`, `observation_sd` and `observation_autocorrelation`.
        - Catchability: `q`, or `q[survey]` for one index.
        - Knowledge of status in a year: `depletion[1995]`, `b_over_b_msy[1995]` and `harvest_over_harvest_msy[1995]`.
        - Changes in productivity or catchability, which the model has only if they have a prior or the data have a
          covariate: `productivity_change`, `productivity_effect`, `productivity_sd`, `productivity_reversion`,
          `catchability_change`, `catchability_drift_sd`.
    name : str, optional
        The name in tables and file names. By default the curve's.
    shared_q, shared_observation_sd : "all" or list of lists, optional
        Groups of indices that have one value, such as `[["a", "b"]]`.
    timing : float, "mean" or dict, optional
        When in the year the indices are taken, from 0 to 1, or "mean" for the year's mean biomass; one value, or one
        for each index by name. Unless the table says, a catch rate sees the mean, and any other index 1 January.
    default_se : float, default 0
        The standard error, on the log scale, of the indices that come without any.
    catch_log_sd : float, default 0
        The sd of lognormal error in the catches.
    low_stock_limit : float, default 0
        Below this share of K, production is multiplied by depletion over the limit.
    soft_depletion_bounds : pair of float, optional
        Penalise depletion outside these two shares of K, as JABBA does.
    dynamics : str or type, default "continuous"
        "continuous", "yearly" for JABBA's step, or your own subclass of `Dynamics`.
    index_errors : {"lognormal", "heavy_tailed"}, default "lognormal"
        The second is Student's t with 4 degrees of freedom, on the log scale.
    process_errors : {"median_one", "mean_one"}, default "median_one"
        With the second, the step gives the mean biomass, as Duchesne & Rivest have it.
    changing_catchability : list of str, optional
        The indices on which the priors `catchability_power`, `catchability_creep` and `catchability_sd` act, and
        `shrinking_range` too. By default, the catch rates.
    shrinking_range : bool, default False
        Whether the table's area is the stock's range, and catch rates follow biomass over that area.
    high_stock_limit : float, default 2
        Above this multiple of K, crowding adds to the deaths, so that a run of good years cannot lift the stock without
        end. 0 leaves the curve as it is.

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
        high_stock_limit: float = 2.0,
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
            high_stock_limit,
        )
        super().__init__(
            curve if name is None else name,
            complete(curve, as_priors(in_own_terms(priors, curve)), options.kind),
            curve=curve,
            _options=options,
        )
