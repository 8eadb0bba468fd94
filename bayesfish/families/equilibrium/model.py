"""The equilibrium production models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError
from bayesfish.families.equilibrium import points as pairing
from bayesfish.families.equilibrium.choices import rank_curves, rank_lags
from bayesfish.families.equilibrium.priors import complete
from bayesfish.families.equilibrium.structure import PRESSURE, EquilibriumTarget, make_target
from bayesfish.families.equilibrium.tables import lines_by_effort
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import Workings, workings_of
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.priors.parsing import as_priors
from bayesfish.support.arguments import check_choice
from bayesfish.support.text import share_text, year_list

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

_WORTH_SAYING = 0.025


class EquilibriumWorkings(Workings["EquilibriumModel", FisheryData, EquilibriumTarget]):
    data_type = FisheryData
    reader = "read_fishery"
    headline = ("msy", "effort_msy", "virgin_cpue")
    residual_advice = "The stock may not be at equilibrium. Try other lags or regimes, or a dynamic model."

    def settings(self) -> dict[str, Any]:
        settings = {name: getattr(self.model, name) for name in ("curve", "lags", "years", "change_years")}
        return {name: value for name, value in settings.items() if value is not None}

    def target(self, data: FisheryData) -> EquilibriumTarget:
        return make_target(
            pairing.enough(data, self.model.lags, self.model.years),
            self.model.curve,
            self.model.change_years,
            self.model.priors,
        )

    def groups(
        self, target: EquilibriumTarget, data: FisheryData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.families.equilibrium.draws import groups

        return groups(target, self.model.change_years, values, rng)

    def classical(self, data: FisheryData) -> pd.DataFrame:
        from bayesfish.families.equilibrium.classical import regressions

        return regressions(self.target(data), self.model.change_years)

    def reader_options(self) -> Mapping[str, Any]:
        return {"missing_catch": "skip"}

    def reported(self) -> tuple[str, ...]:
        levels = ("potential_cpue", "economic_cpue", "mean_effort", "potential_ratio", "change_year")
        return "msy", "effort_msy", "virgin_cpue", *levels, PRESSURE, "observation_sd"

    def last_year(self, data: FisheryData) -> int:
        return int(pairing.available(data, self.model.lags, self.model.years).years[-1])

    def probabilities(self, data: FisheryData, posterior: xr.Dataset) -> dict[str, float]:
        points = pairing.available(data, self.model.lags, self.model.years)
        effort_msy = posterior["effort_msy"].to_numpy()
        by_period = "period" in posterior["effort_msy"].dims
        changes = (
            posterior["change_year"].to_numpy()[..., None, None]
            if "change_year" in posterior
            else self.model.change_years
        )
        period = (points.years[:, None] >= np.asarray(changes)).sum(axis=-1) if by_period else np.zeros(1)
        chances = {}
        for line, label in enumerate([f"[{each}]" for each in posterior["period"].to_numpy()] if by_period else [""]):
            own = effort_msy[..., line] if by_period else effort_msy
            seen = np.where(period == line, points.effort, np.nan)
            chances[f"no MSY{label}"] = np.isinf(own).mean()
            outside = (own < np.nanmin(seen, axis=-1)) | (own > np.nanmax(seen, axis=-1))
            chances[f"effort_msy outside the observed efforts{label}"] = outside.mean()
        # A Fox curve's tangent falls with effort by construction, which proves nothing.
        if self.model.curve == "regimes":
            chances["biological overfishing"] = (posterior["potential_ratio"].to_numpy() < 1).mean()
        return {event: float(chance) for event, chance in chances.items()}

    def notes(self, target: EquilibriumTarget, data: FisheryData, posterior: xr.Dataset) -> list[str]:
        notes = ["Equilibrium methods flatter a stock that is being fished down: they count its decline as surplus."]
        skipped = np.setdiff1d(pairing.available(data, (0,), self.model.years).years, target.points.years)
        if len(skipped):
            notes.append(f"Left out, for want of the earlier effort: {year_list(skipped.tolist())}.")
        if self.model.curve == "regimes":
            efforts = posterior["mean_effort"].median(["chain", "draw"])
            if efforts.max() < 1.2 * efforts.min():
                notes.append(
                    "The periods were fished about equally hard, so potential_ratio says nothing of overfishing."
                )
        for event, chance in self.probabilities(data, posterior).items():
            name, bracket, label = event.partition("[")
            where = f" in the period {label[:-1]!r}" if bracket else ""
            if name == "no MSY" and chance > _WORTH_SAYING:
                verdict = "There is NO MSY" if chance > 0.5 else "There may be no MSY"
                notes.append(
                    f"{verdict}{where}: with probability {share_text(chance)}, CPUE does not fall with effort."
                )
            elif "outside" in name and chance > _WORTH_SAYING:
                notes.append(
                    f"With probability {share_text(chance)}, effort_msy{where} lies outside the observed efforts, "
                    "where it is an extrapolation."
                )
        return notes

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        tables = {"curves": rank_curves(fit.data, lags=self.model.lags, years=self.model.years)}
        tables["curve_by_effort"] = pd.concat(lines_by_effort(fit), names=["period", "effort"])
        if len(pairing.available(fit.data, (0,), self.model.years).years) >= pairing.MIN_POINTS:
            tables["lags"] = rank_lags(
                fit.data, "fox" if self.model.curve == "fox" else "schaefer", years=self.model.years
            )
        return tables

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        return ObservationLabels(("cpue",), "cpue", "year", fit.draws["observed_data"]["year"].to_numpy())

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return () if fit.is_ensemble() else ("equilibrium_fit",)

    def not_comparable(self, fits: Sequence[Fit]) -> list[str]:
        return [PRESSURE] if len({workings_of(fit.model).settings()["curve"] for fit in fits}) > 1 else []


class EquilibriumModel(Model[FisheryData]):
    """A production model that takes the stock to be always in balance with the effort.

    It fits the catch rate U against the effort f, with lognormal error, to data from `read_fishery`:

        schaefer  U = virgin_cpue (1 - f / (2 effort_msy))
        fox       U = virgin_cpue exp(-f / effort_msy)
        regimes   a Schaefer line for each period

    Parameters
    ----------
    curve : {"schaefer", "fox", "regimes"}, default "schaefer"
        One of those three.
    priors : dict, optional
        Those that replace the defaults, by name:

        - `virgin_cpue`, the catch rate of an unfished stock: lognormal, with median 1.5 times "mean_cpue" and log-sd
          1.2.
        - `max_effort_over_effort_msy`: normal, with mean 1 and sd 1.5, for both curves. Where it is negative there is
          no maximum sustainable yield. Each line has its own period's largest effort, or that of its half of the series
          if the change is inferred.
        - `observation_sd`: lognormal, with median 0.15 and log-sd 0.7.
    name : str, optional
        The name in tables and file names.
    lags : int or list of int, default 0
        f is the mean effort of so many years before: 0 is the same year, and `[0, 1]` that and the last. A year is left
        out, with a note, if any effort in between is unknown.
    years : pair of int, optional
        The first and last year of the catch rates to use. Earlier effort still counts.
    change_years : list of int, optional
        The first year of each new period. Without them, "regimes" infers one change: it is summed out under a uniform
        prior, with at least four years on each side, and drawn afterwards. With them, "fox" gives the potential level
        of its tangent in each period.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> list(bf.EquilibriumModel("fox").classical(data).columns)
    ['estimate', 'lower', 'upper', 'standard_error', 'method']
    """

    family = "equilibrium"
    _workings = EquilibriumWorkings

    curve: str
    lags: tuple[int, ...]
    years: tuple[int, ...] | None
    change_years: tuple[int, ...] | None

    def __init__(
        self,
        curve: str = "schaefer",
        *,
        priors: Mapping[str, Any] | None = None,
        name: str | None = None,
        lags: int | Sequence[int] = 0,
        years: Sequence[int] | None = None,
        change_years: Sequence[int] | None = None,
    ) -> None:
        if check_choice("curve", curve, ("schaefer", "fox", "regimes")) == "schaefer" and change_years is not None:
            raise InputError('one Schaefer line has no periods. Use the curve "regimes" for a line in each.')
        super().__init__(
            f"equilibrium_{curve}" if name is None else name,
            complete(as_priors(priors)),
            curve=curve,
            lags=pairing.check_lags(lags),
            years=pairing.check_years("years", years, 2),
            change_years=pairing.check_years("change_years", change_years),
        )
