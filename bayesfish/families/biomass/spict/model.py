"""The surplus-production model in continuous time that SPiCT fits."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesfish.data.fishery import FisheryData
from bayesfish.families.biomass.spict.names import by_our_names
from bayesfish.families.biomass.spict.options import Options, complete
from bayesfish.families.biomass.spict.workings import SpictWorkings
from bayesfish.families.biomass.statespace.index_options import Sharing, Timing
from bayesfish.families.biomass.statespace.learned import OF_FORMAT_2, in_own_terms
from bayesfish.inference.model import Model
from bayesfish.priors.parsing import as_priors


class SpictModel(Model[FisheryData]):
    """SPiCT's surplus production model in continuous time, with a full posterior.

    Biomass B and fishing mortality F both wander, and the catches are observed with error. It takes data from
    `read_fishery`, yearly or by season. Over a step of h years, with r the intrinsic rate of growth, K the carrying
    capacity, n the shape, s the season and each z standard normal:

        ln B  +=  [r (1 - (B/K)^(n-1)) / (n-1) - F - process_sd^2 / 2] h + process_sd sqrt(h) z
        ln G  +=  fishing_sd sqrt(h) z,   and   F = G exp(s)

    Parameters
    ----------
    priors : dict, optional
        On `r` or `harvest_msy` (per year), `K` or `msy` (in the unit of the catch), `shape`, `initial_depletion`,
        `initial_fishing_mortality`, `process_sd`, `fishing_sd`, `catch_sd`, `season`, `q` and `observation_sd`;
        `q[survey]` for one index. Those of effort are the ones of its catch rate. Priors also bring in changes in
        productivity or catchability, as for `ProductionModel`. SPiCT's names will do: `n`, `bkfrac`, `sdb`, `sdf`,
        `sdc` and `sdi`. Lognormal priors on `alpha` (sdi over sdb), on `beta` (sdc over sdf) and on a year's status,
        such as `b_over_b_msy[2015]`, multiply the others.
    name : str, default "spict"
        The name in tables and file names.
    steps_per_year : int, optional
        By default 8, and at least 16 with seasons. SPiCT takes 16.
    seasons : {1, 2, 4}, optional
        By default as many as the shortest interval of the catches or the effort can show.
    robust : list of str, optional
        Those of "catch", "effort" and "index" in which an `outlier_share` of the errors are `outlier_factor` times as
        large. By default these are 0.05 and 15.
    shared_q, shared_observation_sd : "all" or list of lists, optional
        Groups of indices that have one value, such as `[["a", "b"]]`.
    timing : float, "mean" or dict, optional
        When in the year the indices are taken, as for `ProductionModel`.

    Examples
    --------
    >>> import bayesfish as bf
    >>> model = bf.SpictModel(priors={"r": bf.LogNormal(median=0.3, log_sd=0.4)}, robust=["index"])
    >>> model.priors["outlier_factor"]
    Fixed(value=15)
    """

    family = "spict"
    _workings = SpictWorkings

    _options: Options

    def __init__(
        self,
        *,
        priors: Mapping[str, Any] | None = None,
        name: str = "spict",
        steps_per_year: int | None = None,
        seasons: int | None = None,
        robust: Sequence[str] = (),
        shared_q: Sharing = (),
        shared_observation_sd: Sharing = (),
        timing: Timing | Mapping[str, Timing] | None = None,
    ) -> None:
        options = Options(shared_q, shared_observation_sd, timing, steps_per_year, seasons, robust)
        given = as_priors(in_own_terms(by_our_names(priors), "schaefer", OF_FORMAT_2))
        super().__init__(name, complete(given, options), _options=options)
