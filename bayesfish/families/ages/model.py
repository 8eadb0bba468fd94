"""The state-space model of catches and surveys at age."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesfish.data.ages import AgeData
from bayesfish.families.ages.options import Options
from bayesfish.families.ages.workings import AgeWorkings
from bayesfish.inference.model import Model
from bayesfish.priors.parsing import as_priors


class AgeStructuredModel(Model[AgeData]):
    """A state-space model of numbers and fishing mortality at age, for data from `read_ages`.

    Each draw gets its own recruitment curve and reference points. The classical estimate is SAM's Laplace fit.
    A group of ages is given by the first age of each: `[1, 2, 4]` is age 1, ages 2 and 3, and all from 4 on.

    Parameters
    ----------
    equations : {"pooled", "sam"}, default "pooled"
        "sam" has the default equations of SAM. In "pooled", catchability and the errors' sds change smoothly with age,
        a survey's errors are correlated across ages and years, natural mortality is in doubt, and a zero is a value
        below the least that was seen.
    recruitment : {"random_walk", "constant", "beverton_holt", "ricker", "hockey_stick"}, optional
        What the past's recruits stray from. By default "constant", or for "sam" "random_walk".
    fishing_groups : list of int, optional
        The ages that share their F. By default the two oldest.
    fishing_sd_groups : list of int, optional
        The ages that share the sd of the yearly change in F. By default all.
    q_groups : dict of str to list of int, optional
        By survey, the ages that share a catchability. By default none do, or for "sam" the two oldest.
    sd_groups : dict of str to list of int, optional
        For "catch" or a survey, the ages that share an sd. By default all.
    correlated_ages : list of str, optional
        The series, of "catch" and the surveys, whose errors are correlated across ages. By default every survey, or
        for "sam" none.
    survey_plus_groups : list of str, optional
        The surveys whose last age holds all older fish too.
    follows : dict of str to str, optional
        For an index without ages, "ssb" or "biomass". By default the first.
    reference_points : {"auto", "curve", "F40"}, default "auto"
        Where F_MSY and B_MSY come from. "auto" takes the recruitment curve if it settles both to a factor of four, and
        otherwise F40% at the mean recruitment.
    f_msy : float, optional
        An agreed F_MSY, as Fbar.
    b_lim : float, optional
        An agreed B_lim. By default the lowest spawning biomass that gave a year class above the mean, and at most
        half of B_MSY.
    b_trigger : float, optional
        An agreed MSY B_trigger. By default 1.39 times B_lim.
    priors : dict, optional
        Those that replace the defaults, by name. One on `natural_mortality` is of its mean over the years and the ages
        of Fbar, and scales it at every age; with `times="given_m"` it is a multiple of the data's.
    name : str, optional
        The name in tables and file names.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_ages(bf.example("simulated_ages"), fbar="3-6")
    >>> bf.AgeStructuredModel(equations="sam").classical(data).index[:3].tolist()
    ['ssb', 'fbar', 'recruits']
    """

    family = "age_structured"
    _workings = AgeWorkings

    def __init__(
        self,
        *,
        equations: str = "pooled",
        recruitment: str | None = None,
        fishing_groups: Sequence[int] | None = None,
        fishing_sd_groups: Sequence[int] | None = None,
        q_groups: Mapping[str, Sequence[int]] | None = None,
        sd_groups: Mapping[str, Sequence[int]] | None = None,
        correlated_ages: Sequence[str] | None = None,
        survey_plus_groups: Sequence[str] | None = None,
        follows: Mapping[str, str] | None = None,
        reference_points: str = "auto",
        f_msy: float | None = None,
        b_lim: float | None = None,
        b_trigger: float | None = None,
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
    ) -> None:
        options = Options(
            equations=equations,
            recruitment=recruitment,
            fishing_groups=fishing_groups,
            fishing_sd_groups=fishing_sd_groups,
            q_groups={} if q_groups is None else q_groups,
            sd_groups={} if sd_groups is None else sd_groups,
            correlated_ages=correlated_ages,
            survey_plus_groups=() if survey_plus_groups is None else survey_plus_groups,
            follows={} if follows is None else follows,
            reference_points=reference_points,
            f_msy=f_msy,
            b_lim=b_lim,
            b_trigger=b_trigger,
        )
        usual_name = "age_structured" if options.is_pooled else "sam"
        super().__init__(
            usual_name if name is None else name, options.checked_priors(as_priors(priors)), _options=options
        )
