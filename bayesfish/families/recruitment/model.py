"""The stock-recruitment model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.recruitment import RecruitmentData
from bayesfish.errors import InputError, located
from bayesfish.families.recruitment import reference_points
from bayesfish.families.recruitment.curves import CURVES, RecruitmentCurve
from bayesfish.families.recruitment.life_history import LifeHistory
from bayesfish.families.recruitment.priors import complete
from bayesfish.families.recruitment.target import RecruitmentTarget, make_target
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.workings import Workings, workings_of
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.priors.parsing import as_priors
from bayesfish.support.arguments import check_choice, check_flag
from bayesfish.support.text import share_text

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_DERIVED = ("max_recruitment", "msy", "effort_msy", "harvest_msy", "spawners_msy", "virgin_spawners")
_DERIVED_BY_AGE = ("steepness", "min_fecundity_per_recruit", "critical_effort")


class RecruitmentWorkings(Workings["RecruitmentModel", RecruitmentData, RecruitmentTarget]):
    data_type = RecruitmentData
    reader = "read_recruitment"
    headline = ("msy", "effort_msy", "spawners_msy", "alpha", "beta")
    residual_advice = "Try another curve, a covariate or autocorrelated = true."

    def settings(self) -> dict[str, Any]:
        settings = {
            name: getattr(self.model, name) for name in ("curve", "sd", "curve_is", "autocorrelated", "covariates")
        }
        settings["life_history"] = self.model.life_history and self.model.life_history.to_dict()
        return {name: value for name, value in settings.items() if value is not None}

    def target(self, data: RecruitmentData) -> RecruitmentTarget:
        if data.same_units and self.model.life_history is not None:
            raise InputError("same_units and a life history would each give an MSY of their own. Keep one.")
        return make_target(
            data,
            self.model.curve,
            self.model.priors,
            self.model.covariates,
            curve_is_mean=self.model.curve_is == "mean",
        )

    def _derive(self, data: RecruitmentData, curve: RecruitmentCurve) -> dict[str, Floats]:
        derived = {"max_recruitment": curve.max_recruitment}
        if self.model.life_history is not None:
            return derived | reference_points.with_life_history(curve, self.model.life_history)
        return derived | reference_points.in_same_units(curve) if data.same_units else derived

    def groups(
        self, target: RecruitmentTarget, data: RecruitmentData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.families.recruitment.draws import groups

        return groups(target, data, values, partial(self._derive, data), rng)

    def classical(self, data: RecruitmentData) -> pd.DataFrame:
        from bayesfish.families.recruitment.classical import least_squares_fit

        return least_squares_fit(self.target(data), partial(self._derive, data), self.reported())

    def reported(self) -> tuple[str, ...]:
        return (*(name for name in self.model.priors if "[" not in name), *_DERIVED, *_DERIVED_BY_AGE)

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        target = self.target(fit.data)
        found = super().parameter_draws(fit)
        for i, covariate in enumerate(target.covariates):
            if not (effect := target.structure.named[f"effect_{i}"]).fixed:
                unit = target.data[f"effect_{i}_unit"] * effect.to_inner
                found[f"effect[{covariate}]"] = effect, fit.pooled("effect")[:, i] / unit
        return found

    def is_time_series(self) -> bool:
        return self.model.autocorrelated

    def last_year(self, data: RecruitmentData) -> int | None:
        return int(data.used("year")[-1]) if data.dated else None

    def yearly(self) -> Mapping[str, str]:
        return {name: name for name in ("true_spawners", "true_recruits")}

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        return {"pairs": fit.data.to_frame()}

    def notes(self, target: RecruitmentTarget, data: RecruitmentData, posterior: xr.Dataset) -> list[str]:
        from bayesfish.families.recruitment.classical import LIMITS, LeastSquares

        fit = LeastSquares(target)
        notes = [
            f"NOT IDENTIFIED: the data cannot rule out {limit}, so one end of the interval of {LIMITS[limit][2]} "
            "comes from the prior."
            for limit in fit.limits_reached(fit.region[0])
        ]
        if "virgin_spawners" in posterior and (doomed := float((posterior["virgin_spawners"] == 0).mean())):
            notes.append(f"In {share_text(doomed)} of the draws the stock cannot replace itself, and its MSY is zero.")
        if "critical_effort" in posterior and (safe := float(np.isinf(posterior["critical_effort"]).mean())):
            notes.append(f"In {share_text(safe)} of the draws enough fish spawn uncaught that no effort is critical.")
        return notes

    def remarks(self, fit: Fit) -> list[str]:
        lines = [f"{fit.data}.", f"The curve is the {self.model.curve_is} of recruitment."]
        hint = "For MSY, pass --same-units if recruits count as spawners do, or give the model a life history."
        return lines if "msy" in fit.draws["posterior"] else [*lines, hint]

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        years = fit.draws["observed_data"]["year"].to_numpy()
        return ObservationLabels(("recruits",), "recruits", "year" if fit.data.dated else "pair", years)

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return () if fit.is_ensemble() else ("recruitment_curve",)

    def one_step_ahead(self, fit: Fit) -> tuple[Floats, Floats] | None:
        if not {"autocorrelation", "recruits_error_sd"} & set(self.model.priors):
            return None
        target = self.target(fit.data)
        values = {each.variable: draws for each, draws in self.parameter_draws(fit).values()}
        if "true_spawners" in fit.draws["posterior"]:
            values["log_spawners"] = np.log(fit.pooled("true_spawners") / target.unit_spawners)
        return one_step_ahead(target, values, len(fit.pooled("alpha")))

    def not_comparable(self, fits: Sequence[Fit]) -> list[str]:
        return (
            ["alpha", "beta", "delta"] if len({workings_of(fit.model).settings()["curve"] for fit in fits}) > 1 else []
        )


class RecruitmentModel(Model[RecruitmentData]):
    """A stock-recruitment curve, with lognormal error.

    It takes data from `read_recruitment`. With R the recruits and S the spawners:

        ricker              R = alpha S exp(-beta S)
        beverton_holt       R = alpha S / (1 + beta S)
        depensatory_ricker  R = alpha S exp(-beta S) (1 - exp(-delta S))

    Parameters
    ----------
    curve : {"ricker", "beverton_holt", "depensatory_ricker"}, default "ricker"
        One of those three.
    priors : dict, optional
        Those that replace the defaults, by name. A prior on `spawners_error_sd` or `recruits_error_sd` adds that
        lognormal observation error, and the posterior then has `true_spawners` or `true_recruits`. A default is
        lognormal unless it says otherwise, and the scale in quotes is its `times`:

        - `alpha`: median 2 times "recruits_per_spawner", the geometric mean of R/S; log-sd 1.5.
        - `beta`: median 1 times "per_max_spawners", log-sd 1. For Beverton-Holt, 2 and 1.5.
        - `delta`: median 10 times "per_max_spawners", log-sd 1.2.
        - `recruitment_sd`: median 0.5, log-sd 0.7.
        - `low_stock_sd`: median 0.02 times "max_spawners", log-sd 1.2.
        - `autocorrelation`: normal with mean 0 and sd 0.5, between -0.99 and 0.99.
        - `effect`, or `effect[SST]` for one covariate: normal with mean 0 and sd 0.5 times "per_covariate_sd".
        - `spawners_median` and `spawners_log_sd`, of the true spawners' lognormal distribution over the years: median
          0.4 times "max_spawners" with log-sd 1.5, and median 0.6 with log-sd 0.7.
    name : str, optional
        The name in tables and file names. By default the curve's.
    sd : {"constant", "laurec"}, default "constant"
        The sd of log recruitment: `recruitment_sd`, or Laurec's `recruitment_sd + low_stock_sd / S`.
    curve_is : {"median", "mean"}, optional
        What the curve is of recruitment. By default the median. With Laurec's sd it is always the mean: around a
        median, a vanishing stock would have boundless recruitment.
    autocorrelated : bool, default False
        Whether the residuals are AR(1), with correlation `autocorrelation` to the power k across k years. The sd stays
        the marginal one.
    covariates : list of str, optional
        Those that act on log recruitment. By default, all that the data have.
    life_history : LifeHistory or dict, optional
        It gives steepness, critical effort, maximum sustainable yield and the effort that takes it.
    """

    family = "recruitment"
    _workings = RecruitmentWorkings

    curve: str
    sd: str
    curve_is: str
    autocorrelated: bool
    covariates: tuple[str, ...] | None
    life_history: LifeHistory | None

    def __init__(
        self,
        curve: str = "ricker",
        *,
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
        sd: str = "constant",
        curve_is: str | None = None,
        autocorrelated: bool = False,
        covariates: Sequence[str] | None = None,
        life_history: LifeHistory | Mapping[str, Any] | None = None,
    ) -> None:
        check_choice("curve", curve, CURVES)
        laurec = check_choice("sd", sd, ("constant", "laurec")) == "laurec"
        if curve_is is None:
            curve_is = "mean" if laurec else "median"
        if check_choice("curve_is", curve_is, ("median", "mean")) == "median" and laurec:
            raise InputError(
                "with Laurec's sd the curve must be the mean. Around a median, a vanishing stock would have "
                "boundless recruitment."
            )
        if covariates is not None and (
            not isinstance(covariates, list | tuple) or len(set(map(str, covariates))) < len(covariates)
        ):
            raise InputError(
                f'covariates must be a list of different column names, such as ["SST"], not {covariates!r}.'
            )
        with located("life_history"):
            life = None if life_history is None else LifeHistory.of(life_history)
        super().__init__(
            curve if name is None else name,
            complete(
                curve, as_priors(priors), laurec=laurec, autocorrelated=check_flag("autocorrelated", autocorrelated)
            ),
            curve=curve,
            sd=sd,
            curve_is=curve_is,
            autocorrelated=autocorrelated,
            covariates=None if covariates is None else tuple(map(str, covariates)),
            life_history=life,
        )


def one_step_ahead(target: RecruitmentTarget, values: dict[str, Floats], draws: int) -> tuple[Floats, Floats]:
    """Give the mean and sd of each pair's observed log recruits, by draw, as predicted from the earlier pairs."""
    structure = target.structure
    inputs = target.inputs
    persistence = structure.persistence(values, inputs)
    error_sd = structure.get("recruits_error_sd", values, inputs)
    parts = (
        *structure.process(values, inputs, np),
        *(0.0 if each is None else each for each in (persistence, error_sd)),
    )
    shape = draws, len(inputs["log_recruits"])
    curve, sd, persistence, error_sd = (np.broadcast_to(each, shape).T for each in parts)
    # A Kalman filter on the standardised residual.
    residual = 0.0
    variance = 1.0
    means = []
    sds = []
    for i, observed in enumerate(inputs["log_recruits"]):
        residual = persistence[i] * residual
        variance = 1 - persistence[i] ** 2 * (1 - variance)
        means.append(curve[i] + sd[i] * residual)
        sds.append(np.sqrt(sd[i] ** 2 * variance + error_sd[i] ** 2))
        gain = sd[i] * variance / sds[-1] ** 2
        residual = residual + gain * (observed - means[-1])
        variance = variance * (1 - gain * sd[i])
    return np.transpose(means) + np.log(target.unit_recruits), np.transpose(sds)
