"""Von Bertalanffy growth and the length-weight relation, each with lognormal error."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError, located
from bayesfish.inference.classical.estimates import blank, delta_method, least_squares
from bayesfish.inference.estimator import Equations, Estimator, EstimatorTarget, EstimatorWorkings, Rows, Slot, Slots
from bayesfish.inference.posterior.likelihoods import Likelihood, LogNormalError
from bayesfish.inference.posterior.parameters import Floats, Point, Tensor, Values
from bayesfish.priors import LogNormal, Normal
from bayesfish.support.arguments import check_choice

_ERROR = {"observation_sd": Slot(LogNormal(median=0.1, log_sd=0.9))}
_SLOTS = {
    "von_bertalanffy": _ERROR
    | {
        "k": Slot(LogNormal(median=0.3, log_sd=1.2)),
        "t0": Slot(Normal(mean=-0.3, sd=1.5), signed=True),
        "L_inf": Slot(LogNormal(median=1, log_sd=0.5, times="max_length")),
    },
    "length_weight": _ERROR
    | {"b": Slot(Normal(mean=3, sd=0.5)), "typical_weight": Slot(LogNormal(median=1, log_sd=2, times="mean_weight"))},
}
_MIN_FISH = 6


def share_of_full_length(age: Tensor, k: Tensor, t0: Tensor, xp: Any = np) -> Tensor:
    """Give the length at an age over L_inf."""
    return -xp.expm1(-k * (age - t0))


@dataclass(frozen=True)
class GrowthEquations(Equations):
    """The last parameter multiplies the whole curve."""

    def shape(self, p: Values, inputs: Values, xp: Any) -> Tensor:
        if self.variant == "von_bertalanffy":
            return share_of_full_length(inputs["x"], p["k"], p["t0"], xp)
        return xp.exp(p["b"] * xp.log(inputs["x"] / inputs["typical_length"]))

    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        return LogNormalError(p[self.parameters[-1].name] * self.shape(p, inputs, xp), p["observation_sd"])

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        derived = {"a": p["typical_weight"] / inputs["typical_length"] ** p["b"]} if "b" in p else {}
        return {name: (None, each) for name, each in (dict(p) | derived).items()}

    def read(self, point: Point) -> None:
        """Read the parameters. The data pin down the mean size, so that is moved in place of the multiplier."""
        *others, multiplier = self.parameters
        point.read(others)
        if not multiplier.fixed:
            inputs = point.inputs
            xp = point.xp
            p = {each.name: each.inner(point.values, inputs)[..., None] for each in others}
            level = xp.log(inputs["observed"] / self.shape(p, inputs, xp)).mean(axis=-1)
            unit = inputs[f"{multiplier.name}_unit"] * multiplier.input(inputs, "to_inner")
            point.place(multiplier, level - xp.log(unit) + point.take() / 100)


class GrowthWorkings(EstimatorWorkings["GrowthModel"]):
    headline = ("L_inf", "k", "a", "b")
    quantity_names = ("L_inf", "k", "t0", "a", "b", "typical_weight", "observation_sd")
    fits_a_curve = True

    def settings(self) -> dict[str, Any]:
        return {"method": self.model.method}

    def target(self, data: Measurements) -> EstimatorTarget:
        against, observed = ("age", "length") if self.model.method == "von_bertalanffy" else ("length", "weight")
        if data.has("count"):
            raise InputError("each row must be one fish or one mean. Set the counts aside with --column ignore=NAME.")
        rows, notes = data.complete(against, observed, besides=["age", "weight"])
        for role in {against, observed} - {"age"}:
            data.refuse(
                rows[role] == 0, role, "zero is impossible under lognormal error. Leave it blank, or correct it."
            )
        if len(rows) < _MIN_FISH or rows[against].nunique() < 3:
            raise InputError(f"too few observations: at least {_MIN_FISH} fish of 3 different {against}s are needed.")
        x = rows[against].to_numpy()
        y = rows[observed].to_numpy()
        priors = {}
        slots = _SLOTS[self.model.method]
        if against == "age":
            with located(f"prior on t0, which must be below the youngest age, {x.min():g}"):
                priors["t0"] = self.model.priors["t0"].at_most(x.min() - 1e-6)
        named, units = Slots(slots, self.model.priors).parameters(
            dict.fromkeys(slots), {"L_inf": y.max(), "typical_weight": np.exp(np.log(y).mean())}, **priors
        )
        numbers = (
            units
            | {"observed": y, "x": x}
            | ({} if against == "age" else {"typical_length": np.exp(np.log(x).mean(keepdims=True))[0, ...]})
        )
        coords = {"observation": [f"row {number}" for number in rows.index]}
        return EstimatorTarget(GrowthEquations(named, self.model.method), numbers, coords, observed, against, x, notes)

    def notes(self, target: EstimatorTarget, data: Measurements, posterior: Any) -> list[str]:
        short = (
            "L_inf" in posterior
            and float(posterior["fitted"].max("observation").median() / posterior["L_inf"].median()) < 0.7
        )
        return target.notes + (
            ["The oldest fish are far from L_inf, so it and k lean on their priors."] if short else []
        )

    def classical_rows(self, target: EstimatorTarget) -> Rows:
        from scipy import special

        equations = target.structure
        inputs = target.inputs
        medians = equations.in_users_units(
            {each.variable: each.prior.quantile(0.5) for each in equations.parameters}, inputs
        )
        free = [name for name, each in equations.named.items() if not each.fixed and name != "observation_sd"]
        scale = {"L_inf": target.data["observed"].max(), "typical_weight": target.data["observed"].mean()}
        limits = {"k": (1e-3, 20), "t0": (-50, target.x.min() - 1e-9), "b": (0, 10)}
        bounds = np.array([limits.get(name, (1e-6, 20)) for name in free], dtype=float).reshape(-1, 2).T

        def named(point: Floats) -> dict[str, Floats]:
            return medians | {
                name: np.array([value * scale.get(name, 1)]) for name, value in zip(free, point, strict=True)
            }

        def residuals(point: Floats) -> Floats:
            return np.log(inputs["observed"] / equations.likelihood(named(point), inputs, np).centre)

        def quantities(point: Floats) -> dict[str, float]:
            return {name: float(each[0]) for name, (_, each) in equations.quantities(named(point), inputs).items()}

        if not free:
            return {}
        usual = {"t0": target.x.min() - 1, "b": 3}
        starts = ([(usual | {"k": k}).get(name, 1) for name in free] for k in (0.1, 0.4, 1.5))
        best, covariance, freedom, squares = least_squares(residuals, starts, bounds)
        method = f"least squares on ln {target.observed}"
        rows = delta_method(quantities, best, covariance, freedom, method, signed=("t0", "b"))
        if np.isclose(best, bounds, rtol=0.01, atol=0).any():
            return {name: blank("at a boundary: the sizes do not level off") for name in rows}
        limits_of_sd = np.sqrt(squares / special.chdtri(freedom, [0.025, 0.975]))
        return rows | {"observation_sd": [np.sqrt(squares / freedom), *limits_of_sd, method]}


class GrowthModel(Estimator):
    """Length at age, or weight at length, with lognormal error.

    It takes a table from `read_measurements`, with a row for each fish or each mean:

        von_bertalanffy  length = L_inf (1 - exp(-k (age - t0)))
        length_weight    weight = a length^b

    Parameters
    ----------
    method : {"von_bertalanffy", "length_weight"}, default "von_bertalanffy"
        One of those two.
    priors : dict, optional
        Those that replace the defaults, by name:

        - `L_inf`, the asymptotic length: lognormal about the greatest length, with log-sd 0.5.
        - `k`, per year: lognormal about 0.3, with log-sd 1.2.
        - `t0`, in years: normal with mean -0.3 and sd 1.5, below the youngest age.
        - `b`: normal with mean 3 and sd 0.5.
        - `typical_weight`, the weight at the geometric mean length, which stands in for `a`: lognormal about the
          geometric mean weight, with log-sd 2.
        - `observation_sd`: lognormal about 0.1, with log-sd 0.9.
    name : str, optional
        The name in tables and file names.
    """

    family = "growth"
    _workings = GrowthWorkings

    def __init__(
        self, method: str = "von_bertalanffy", *, priors: Mapping[str, Any] | None = None, name: str | None = None
    ) -> None:
        super().__init__(method, name, _SLOTS[check_choice("method", method, _SLOTS)], priors)
