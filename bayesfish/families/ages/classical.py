"""SAM's own estimate: maximum likelihood, with the states integrated out by Laplace's method."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.data.ages import AgeData
from bayesfish.families.ages.draws import history_in, parameters_in_units
from bayesfish.families.ages.history import History
from bayesfish.families.ages.options import SAM, Options
from bayesfish.families.ages.quantities import scalars_of
from bayesfish.families.ages.recruitment import best_recruiter
from bayesfish.families.ages.structure import AgeTarget, make_target
from bayesfish.inference.classical.estimates import alone, blank, classical_table
from bayesfish.inference.laplace.marginal import Marginal, NoMode, Optimum
from bayesfish.inference.posterior.draws import flattened, labelled
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.sampler.density import density_of, one_thread
from bayesfish.priors import Fixed, Prior

SERIES = ("ssb", "fbar", "recruits")
_METHOD = "maximum likelihood by Laplace's approximation, as in SAM"
_TOLERANCE = 1e-4
_MOST_SLOPE_LEFT = 0.1
_WIDEST_LOG_SD = 2.0
_STEP = 1e-5
_FOUND: WeakKeyDictionary[AgeData, dict[str, "xr.Dataset"]] = WeakKeyDictionary()


def classical_target(data: AgeData, priors: dict[str, Prior], options: Options) -> AgeTarget:
    """Give SAM's equations with the options and fixed values. Those of the pooled model are SAM's defaults."""
    if options.is_pooled:
        kept = {"follows": options.follows, "survey_plus_groups": options.survey_plus_groups}
        options = Options(equations=SAM, **kept)  # type: ignore[arg-type]
        priors = options.default_priors() | {
            name: prior for name, prior in priors.items() if name == "natural_mortality" and isinstance(prior, Fixed)
        }
    priors = {name: prior for name, prior in priors.items() if name != "natural_mortality" or isinstance(prior, Fixed)}
    return make_target(data, priors, options).without_priors()


@dataclass(frozen=True)
class Solution:
    target: AgeTarget
    marginal: Marginal
    optimum: Optimum

    @classmethod
    def of(cls, target: AgeTarget) -> "Solution | None":
        marginal = target.marginal(density_of(target))
        try:
            with one_thread():
                optimum = marginal.optimum(marginal.maximum(target.start(np.random.default_rng(0)), _TOLERANCE))
        except NoMode:
            return None
        return cls(target, marginal, optimum) if np.abs(optimum.gradient).max() < _MOST_SLOPE_LEFT else None

    def history(self, positions: Floats) -> History:
        target = self.target
        return History.of(target.structure.equations(target.values(positions), target.inputs, np), target.layout.data)

    def log_sds(self) -> dict[str, Floats]:
        """Give the standard error of each log series by the delta method, with the parameters' share."""
        states, mode = self.marginal.states, self.optimum.mode
        curvatures, vectors = np.linalg.eigh(self.optimum.curvature)
        # An sd that has run to zero leaves a flat direction, along which nothing else moves.
        of_parameters = vectors / np.maximum(curvatures, 0.01) @ vectors.T
        slopes = self.optimum.slopes.reshape(*states.places.shape, -1)
        covariances = states.covariances(mode.factor)[:, : states.width] + slopes @ of_parameters @ slopes.swapaxes(
            1, 2
        )
        nudged = np.tile(mode.position, (states.width + 1, 1))
        nudged[np.arange(1, states.width + 1), states.places] += _STEP
        history = self.history(nudged)
        found = {}
        for name in SERIES:
            logs = np.log(getattr(history, name))
            gradients = (logs[1:] - logs[0]).T / _STEP
            found[name] = np.sqrt(np.einsum("yi,yij,yj->y", gradients, covariances, gradients))
        return found

    def as_dataset(self) -> xr.Dataset:
        """Give the estimates in the form of a posterior with one draw, and the log-sds of the series."""
        position = self.optimum.mode.position
        history, values = self.history(position), self.target.values(position)
        variables = dict(parameters_in_units(self.target, values)) | {"q": (("catchability",), np.exp(values["log_q"]))}
        variables["numbers"] = ("state_year", "age"), history.numbers[0]
        variables["fishing_mortality_at_age"] = ("state_year", "age"), history.fishing[0]
        variables |= {f"{name}_log_sd": (("state_year",), sd) for name, sd in self.log_sds().items()}
        variables["objective"] = (), -self.optimum.mode.log_marginal
        return labelled(variables, self.target.coords, (1, 1))


def estimates_of(data: AgeData, priors: dict[str, Prior], options: Options) -> xr.Dataset:
    """Give the classical fit, which is kept with the data. It is empty if the likelihood has no sound maximum."""
    target = classical_target(data, priors, options)
    key = repr((target.structure, target.layout.options, [each.prior for each in target.structure.parameters]))
    known = _FOUND.setdefault(data, {})
    if key not in known:
        solution = Solution.of(target)
        found = xr.Dataset() if solution is None else solution.as_dataset()
        is_sound = solution is not None and float(found["ssb_log_sd"].max()) < _WIDEST_LOG_SD
        known[key] = found if is_sound else xr.Dataset()
    return known[key]


def scalars_at(history: History, options: Options) -> dict[str, Floats]:
    return scalars_of(history, best_recruiter(*history.spawners_and_recruits()), options)


def table_of(estimates: xr.Dataset, data: AgeData, options: Options, names: tuple[str, ...]) -> pd.DataFrame:
    if not estimates:
        return classical_table(dict.fromkeys(SERIES, blank("none: SAM's likelihood has no sound maximum here")))
    history = history_in(estimates, data)
    scalars = scalars_at(history, options)
    rows = {name: alone(scalars[name][0], _METHOD) for name in names if name in scalars}
    rows |= {name: alone(value.item(), _METHOD) for name, value in flattened(estimates, names).items()}
    for name in SERIES:
        estimate, sd = scalars[name][0], estimates[f"{name}_log_sd"][0, 0, history.last].item()
        rows[name] = [estimate, estimate * np.exp(-1.96 * sd), estimate * np.exp(1.96 * sd), _METHOD, estimate * sd]
    return classical_table(rows)
