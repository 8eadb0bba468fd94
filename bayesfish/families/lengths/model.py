"""Models of the lengths in a catch."""

from collections.abc import Mapping
from typing import Any

from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError
from bayesfish.families.lengths.lbspr.workings import LbsprWorkings
from bayesfish.families.lengths.options import LBSPR, Options, by_own_names, checked_priors, with_fits_summarised
from bayesfish.families.lengths.population.workings import PopulationWorkings
from bayesfish.inference.model import Model


class LengthModel(Model[LengthData]):
    """Fishing and its effect on the spawners, from the lengths of the catch. It takes data from `read_lengths`.

    Parameters
    ----------
    method : {"lbspr", "length_based"}, default "lbspr"
        "lbspr" takes each year to be at equilibrium, and gives F/M, selectivity and the spawning potential ratio.
        "length_based" needs the catches too. It follows recruitment and F through time, and adds depletion and MSY.
    priors : dict, optional
        The life history, and any that replace the defaults, by name. A fit of growth or mortality may stand for a
        prior; one of growth gives both `L_inf` and `k`.

        - `L_inf`, in the unit of the lengths. It must be given.
        - `k`, `M` and `M/k`: any two, and for "lbspr" the last is enough. By default M/k is 1.5, with log-sd 0.35.
        - `L50` and `L95`, of maturity. By default 0.62 L_inf with log-sd 0.15, and 1.15 times that.
        - `steepness`, `dome` and the rest, which `bayesfish models length_based` prints.
    classical_form : {"growth_groups", "ages"}, default "growth_groups"
        Which of LBSPR's two forms gives the classical estimates.
    growth_correlation : float, default 0
        That of the logs of L_inf and k. A fit of growth brings its own.
    follows : dict of str to str, optional
        By index: "exploitable" biomass, which is the default; exploitable "numbers"; total "biomass"; or "ssb".
    reference_points : {"curve", "F40"}, default "curve"
        Whether F_MSY and B_MSY come from the recruitment curve, or from 40% of the unfished spawners per recruit.
    name : str, optional
        The name in tables and file names.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_lengths(bf.example("simulated_lengths"))
    >>> priors = {"L_inf": bf.LogNormal.between(55, 65), "M/k": bf.LogNormal.between(1, 2)}
    >>> bf.LengthModel("lbspr", priors=priors).classical(data).index.tolist()
    ['spr', 'sl50', 'sl95', 'f_over_m']
    """

    family = "lengths"
    _workings = LbsprWorkings

    def __init__(
        self,
        method: str = LBSPR,
        *,
        priors: Mapping[str, Any] | None = None,
        classical_form: str = "growth_groups",
        growth_correlation: float = 0.0,
        follows: Mapping[str, str] | None = None,
        reference_points: str = "curve",
        name: str | None = None,
    ) -> None:
        if not isinstance(priors, Mapping | None):
            raise InputError(f"priors must map names to priors, such as {{'L_inf': LogNormal(...)}}, not {priors!r}.")
        given, of_fit = with_fits_summarised(by_own_names(priors or {}))
        if of_fit is not None and growth_correlation:
            raise InputError("the fit of growth has its own correlation. Leave out growth_correlation.")
        options = Options(
            method=method,
            classical_form=classical_form,
            growth_correlation=growth_correlation if of_fit is None else of_fit,
            follows={} if follows is None else follows,
            reference_points=reference_points,
        )
        workings = LbsprWorkings if method == LBSPR else PopulationWorkings
        priors = checked_priors(given, options)
        super().__init__(method if name is None else name, priors, _options=options, _workings=workings)
