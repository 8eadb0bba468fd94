"""The catch rate of vessels against their characteristics, as a PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.effort.vessels import checked_regression
from bayesfish.inference.classical.estimates import alone, delta_method
from bayesfish.inference.estimator import Equations, Estimator, EstimatorTarget, EstimatorWorkings, Rows, Slot, Slots
from bayesfish.inference.posterior.arrays import add_at
from bayesfish.inference.posterior.draws import flattened, quantiles
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError, NormalError
from bayesfish.inference.posterior.parameters import Floats, Values
from bayesfish.priors import LogNormal, Normal
from bayesfish.support.arguments import check_flag

if TYPE_CHECKING:
    import xarray as xr

    from bayesfish.inference.fit import Fit

# All are in standard deviations of the vessels' catch rates, and of each characteristic.
_SLOTS = {
    "standardised_level": Slot(Normal(mean=0, sd=3), signed=True),
    "standardised_effect": Slot(Normal(mean=0, sd=3), signed=True),
    "standardised_sd": Slot(LogNormal(median=0.5, log_sd=1.5)),
}


@dataclass(frozen=True)
class VesselEquations(Equations):
    """The ``scores`` of every vessel in every characteristic lie end to end."""

    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        terms = inputs["scores"] * p["standardised_effect"][..., inputs["characteristic"]]
        score = p["standardised_level"] + add_at(0 * inputs["observed"], inputs["vessel"], terms, xp)
        centre = inputs["rate_mean"] + inputs["rate_sd"] * score
        sd = inputs["rate_sd"] * p["standardised_sd"]
        return LogNormalError(xp.exp(centre), sd) if self.variant == "log" else NormalError(centre, sd)

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        effect = p["standardised_effect"] * inputs["rate_sd"] / inputs["sds"]
        level = inputs["rate_mean"] + inputs["rate_sd"] * p["standardised_level"]
        return {
            "effect": ("characteristic", effect),
            "intercept": (None, level - (effect * inputs["means"]).sum(axis=-1, keepdims=True)),
            "observation_sd": (None, inputs["rate_sd"] * p["standardised_sd"]),
        }


class VesselWorkings(EstimatorWorkings["VesselRegressionModel"]):
    reader = "read_vessels"
    headline = ("effect",)
    quantity_names = ("effect", "intercept", "observation_sd")

    def settings(self) -> dict[str, Any]:
        return {"log": self.model.log}

    def target(self, data: Measurements) -> EstimatorTarget:
        rows = data.to_frame()
        if list(rows.columns[:2]) != ["catch", "effort"] or rows.shape[1] < 3:
            raise InputError("this takes the result of bayesfish.read_vessels(...).")
        for name in rows.columns if self.model.log else ():
            data.refuse(rows[name] == 0, name, "zero has no logarithm. Remove the vessel, or set log = false.")
        rate = (rows["catch"] / rows["effort"]).to_numpy()
        values = rows.iloc[:, 2:].to_numpy()
        checked_regression(values, rate, log=self.model.log)
        scaled, scaled_rate = (np.log(each) if self.model.log else each for each in (values, rate))
        if np.ptp(scaled_rate) == 0:
            raise InputError("every vessel has the same catch rate, so there is nothing to explain.")

        shapes = dict.fromkeys(_SLOTS) | {"standardised_effect": ("characteristic", values.shape[1])}
        named, units = Slots(_SLOTS, self.model.priors).parameters(shapes)
        vessel, characteristic = np.indices(values.shape).reshape(2, -1)
        numbers = units | {"observed": rate, "vessel": vessel, "characteristic": characteristic}
        numbers |= {"means": scaled.mean(axis=0), "sds": scaled.std(axis=0)}
        numbers |= {"scores": ((scaled - numbers["means"]) / numbers["sds"]).ravel()}
        numbers |= {"rate_mean": np.array(scaled_rate.mean()), "rate_sd": np.array(scaled_rate.std())}
        coords = {"observation": [f"row {row}" for row in rows.index], "characteristic": list(rows.columns[2:])}
        equations = VesselEquations(named, "log" if self.model.log else "linear")
        against = "".join(char if char.isalnum() else "_" for char in rows.columns[2])
        return EstimatorTarget(equations, numbers, coords, "catch_rate", against, values[:, 0], [], rows)

    def classical_rows(self, target: EstimatorTarget) -> Rows:
        line = checked_regression(target.rows.iloc[:, 2:].to_numpy(), target.data["observed"], log=self.model.log)
        names = ["intercept", *(f"effect[{name}]" for name in target.coords["characteristic"])]
        rows = delta_method(
            lambda point: dict(zip(names, point, strict=True)),
            *(line.coefficients, line.covariance, line.freedom, "least squares"),
            signed=("",),
        )
        return rows | {"observation_sd": alone(line.sd, "least squares")}

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Tabulate each vessel's expected catch rate over the fleet's mean, and its effort in mean-vessel units."""
        fitted = fit.pooled("fitted")
        rows = fit.data.to_frame()
        powers = pd.DataFrame(quantiles(fitted / fitted.mean(axis=1, keepdims=True)), rows.index.rename("row"))
        return {"vessel_power": powers.assign(standard_effort=powers["median"] * rows["effort"])}

    def probabilities(self, data: Measurements, posterior: xr.Dataset) -> dict[str, float]:
        return {
            f"{name} is above 0": float((each > 0).mean()) for name, each in flattened(posterior, ["effect"]).items()
        }

    def notes(self, target: EstimatorTarget, data: Measurements, posterior: Any) -> list[str]:
        return []


class VesselRegressionModel(Estimator):
    """A regression of the vessels' catch rates on their characteristics, such as power or tonnage.

    The catch rate is `intercept` plus the sum of each characteristic times its `effect`. It takes a table from
    `read_vessels`. A fit's `tables()["vessel_power"]` has each vessel's power and standard effort.

    Parameters
    ----------
    log : bool, default True
        Whether the catch rate and the characteristics are all on the log scale.
    priors : dict, optional
        On `standardised_effect`, `standardised_level` and `standardised_sd`, which are in standard deviations of the
        data.
    name : str, optional
        The name in tables and file names.
    """

    family = "vessel_regression"
    _workings = VesselWorkings
    log: bool

    def __init__(self, *, log: bool = True, priors: Mapping[str, Any] | None = None, name: str | None = None) -> None:
        super().__init__(self.family, name, _SLOTS, priors, log=check_flag("log", log))
