"""ArviZ's groups for the age-structured model, and the way back from them to each draw's history."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.data.ages import AgeData
from bayesfish.families.ages import reference_points
from bayesfish.families.ages.history import History
from bayesfish.families.ages.options import Options
from bayesfish.families.ages.per_recruit import unfished_spawners
from bayesfish.families.ages.quantities import scalars_of, series_of, stock_after
from bayesfish.families.ages.recruitment import drawn_recruiter
from bayesfish.families.ages.structure import AgeTarget, given_mortality
from bayesfish.inference.posterior.draws import PRIOR_DRAWS, Variables, labelled, normal_log_density, pooled
from bayesfish.inference.posterior.groups import prior_values
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.priors import Prior

OBSERVED = "observed"
# Seven digits are plenty for what has a value in every draw, year and age.
_BULKY = np.float32
_AT_AGE = ("state_year", "age")


def parameters_in_units(target: AgeTarget, values: Mapping[str, Floats]) -> Variables:
    """Give the parameters in the user's units."""
    inputs = target.inputs
    return {
        each.name: (each.dims, each.as_drawn(each.inner(values, inputs) * each.unit))
        for each in target.structure.parameters
    }


def posterior_of(
    target: AgeTarget, values: dict[str, Floats], options: Options, steepness: Prior, rng: np.random.Generator
) -> xr.Dataset:
    data = target.layout.data
    samples = values["log_numbers"].shape[:2]
    history = History.of(target.structure.equations(values, target.inputs, np), data)
    unfished = unfished_spawners(history.schedules())
    scalars = scalars_of(history, drawn_recruiter(*history.spawners_and_recruits(), unfished, steepness, rng), options)
    parameters = parameters_in_units(target, values)
    if options.f_msy is None:
        stock = stock_after(history, scalars | {"survival_sd": np.zeros(1)})
        scalars["f_p05"] = (
            reference_points.safest_rate(reference_points.long_run(stock, rng, eases_off=True)) + 0 * unfished
        )
    derived: dict[str, tuple[tuple[str, ...], Any]] = {name: ((), each) for name, each in scalars.items()}
    derived |= {name: (("year",), each) for name, each in series_of(history, scalars).items()}
    derived |= {
        "numbers": (_AT_AGE, history.numbers.astype(_BULKY)),
        "fishing_mortality_at_age": (_AT_AGE, history.fishing.astype(_BULKY)),
    }
    variables = {name: (dims, each.reshape(*samples, *each.shape[1:])) for name, (dims, each) in derived.items()}
    variables |= {"q": (("catchability",), np.exp(values["log_q"]))}
    return labelled(variables | dict(parameters), target.coords, samples)


def other_groups(
    target: AgeTarget, values: dict[str, Floats], steepness: Prior, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Give all but the posterior. Each observation's likelihood and prediction are given its neighbours' errors."""
    samples, coords = values["log_numbers"].shape[:2], target.coords
    mean, sd = target.structure.equations(values, target.inputs, np).observations()
    logs, rows = target.inputs["log_observed"], target.layout.observed
    arrays = {
        "log_likelihood": normal_log_density(logs, mean, sd) - logs,
        "posterior_predictive": np.exp(mean + sd * rng.standard_normal(mean.shape)),
    }
    groups = {
        name: labelled({OBSERVED: (("observation",), each.astype(_BULKY))}, coords, samples)
        for name, each in arrays.items()
    }
    labels = {
        "series": rows["series"].to_numpy(str),
        "year": target.layout.data.years[rows["year"]],
        "age": rows["age"],
    }
    groups["observed_data"] = xr.Dataset(
        {OBSERVED: ("observation", rows["value"].to_numpy())},
        {"observation": coords["observation"]}
        | {name: ("observation", np.asarray(each)) for name, each in labels.items()},
    )
    prior = dict(parameters_in_units(target, prior_values(target.structure.parameters, rng)))
    prior["steepness"] = (), steepness.at_least(0.2).quantile(rng.random((1, PRIOR_DRAWS)))
    return groups | {"prior": labelled(prior, coords, (1, PRIOR_DRAWS))}


def _at_age(posterior: xr.Dataset) -> list[Floats]:
    return [pooled(posterior, name).astype(float) for name in ("numbers", "fishing_mortality_at_age")]


def history_in(posterior: xr.Dataset, data: AgeData) -> History:
    numbers, fishing = _at_age(posterior)
    factor = np.ones(len(numbers))
    if "natural_mortality" in posterior:
        factor = pooled(posterior, "natural_mortality") / given_mortality(data)
    return History(data, numbers, fishing, factor)


def scalars_in(posterior: xr.Dataset) -> dict[str, Floats]:
    return {str(name): pooled(posterior, str(name)) for name, each in posterior.items() if each.ndim == 2}


def values_in(posterior: xr.Dataset, target: AgeTarget) -> dict[str, Floats]:
    """Give the free variables by draw, from the quantities that every posterior keeps."""
    layout = target.layout
    numbers, fishing = _at_age(posterior)
    states = fishing[..., np.searchsorted(layout.data.ages, layout.fishing_ages)]
    values = {
        "log_numbers": np.log(numbers).reshape(len(numbers), -1),
        "log_fishing": np.log(states).reshape(len(numbers), -1),
        "log_q": np.log(pooled(posterior, "q")),
    }
    for each in target.structure.parameters:
        drawn = pooled(posterior, each.name).reshape(len(numbers), *each.unit.shape)
        values[each.variable] = drawn / (each.unit * each.to_inner)
    return values
