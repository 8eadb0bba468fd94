"""A model that is a user's own PyMC function."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.families.pymc_function.data import GivenData
from bayesfish.inference.classical.estimates import classical_table
from bayesfish.inference.families import FAMILIES, FORMAT
from bayesfish.inference.model import Model
from bayesfish.inference.posterior.draws import SAMPLE_DIMS, flattened
from bayesfish.inference.posterior.parameters import Floats, Parameter
from bayesfish.inference.workings import Workings
from bayesfish.inference.workings.checking import ObservationLabels
from bayesfish.support.quiet import quietly
from bayesfish.support.text import listed

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from bayesfish.families.pymc_function.target import ModelTarget
    from bayesfish.inference.fit import Fit

_MOST_ELEMENTS = 1000
_MOST_HEADLINES = 12


class FunctionWorkings(Workings["PyMCModel", GivenData, "ModelTarget"]):
    data_type = GivenData
    reader = "read_measurements"
    headline = ()
    has_latent_states = True
    knows_its_priors = False

    def settings(self) -> dict[str, Any]:
        return {"source": self.model.source}

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"format": FORMAT}

    def source(self) -> str:
        return self.model.source

    def as_data(self, given: Any) -> GivenData:
        return GivenData.of(given)

    def target(self, data: GivenData) -> ModelTarget:
        if self.model.function is None:
            raise InputError("a saved fit does not hold its function. To fit again, make a PyMCModel of that function.")
        with quietly():
            from bayesfish.families.pymc_function.target import ModelTarget

        model = self.model.function(data.for_function())
        with quietly():
            return ModelTarget.of(model)

    def pymc_model(self, target: ModelTarget) -> pm.Model:
        return target.structure.model

    def groups(
        self, target: ModelTarget, data: GivenData, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        from bayesfish.families.pymc_function.draws import groups_of

        with quietly():
            return groups_of(target, values, rng)

    def for_pymc(self, target: ModelTarget, values: dict[str, Floats], posterior: xr.Dataset) -> dict[str, xr.Dataset]:
        return {}

    def classical(self, data: GivenData) -> pd.DataFrame:
        return classical_table({})

    def reported(self) -> tuple[str, ...]:
        return ()

    def summarised(self, draws: xr.Dataset) -> dict[str, Floats]:
        return flattened(draws, [name for name, size in _sizes(draws).items() if size <= _MOST_ELEMENTS])

    def headline_of(self, posterior: xr.Dataset) -> tuple[str, ...]:
        """Name the headline quantities: the scalars in the order of the model, or else its smallest variable."""
        sizes = _sizes(posterior)
        scalars = [name for name, size in sizes.items() if size == 1]
        return tuple(scalars[:_MOST_HEADLINES] or [min(sizes, key=sizes.__getitem__)])

    def notes(self, target: ModelTarget, data: GivenData, posterior: xr.Dataset) -> list[str]:
        large = [name for name, size in _sizes(posterior).items() if size > _MOST_ELEMENTS]
        if not large:
            return []
        return [
            f"With over {_MOST_ELEMENTS:,} elements, {listed(large)} is left out of the summary and of convergence."
        ]

    def figures(self, fit: Fit) -> tuple[str, ...]:
        return ()

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        return {}

    def observation_labels(self, fit: Fit) -> ObservationLabels:
        """Each observed variable is a series, in the order of its values."""
        sizes = _sizes(fit.draws["log_likelihood"].to_dataset())
        places = np.concatenate([np.arange(1, size + 1) for size in sizes.values()])
        return ObservationLabels(tuple(sizes), np.repeat(list(sizes), list(sizes.values())), "observation", places)

    def parameter_count(self, fit: Fit) -> int:
        """Count the parameters, leaving out random effects."""
        return sum(_sizes(fit.draws["log_prior"].to_dataset()).values())

    def obstacle_to_ranking(self, fit: Fit) -> str | None:
        groups = {name: list(map(str, node.data_vars)) for name, node in fit.draws.children.items()}
        if "observed_data" not in groups:
            return "the model has no observed variable"
        if unscored := [name for name in groups["observed_data"] if name not in groups.get("log_likelihood", ())]:
            return f"{listed(unscored)} has no density for each value, or cannot be simulated"
        return None

    def can_leave_out(self, data: GivenData) -> bool:
        return False

    def obstacle_to_mixing(self, fit: Fit, other: Fit) -> str | None:
        return "the quantities of two PyMC functions may differ in meaning"


def _sizes(draws: xr.Dataset) -> dict[str, int]:
    return {str(name): int(np.prod(each.shape[len(SAMPLE_DIMS) :])) for name, each in draws.data_vars.items()}


class PyMCModel(Model[Any]):
    """Your own PyMC model, with fitting and retries, the summary, the checks, ranking, saving and a report.

    Parameters
    ----------
    function : callable
        It takes the data, and returns a `pymc.Model` with continuous free variables. The data are a DataFrame, or a
        table from one of bayesfish's readers.
    name : str, optional
        The name in tables and file names. By default the function's.

    Notes
    -----
    The summary has every free variable and `pm.Deterministic`, and there is no classical estimate. The checks take the
    values of each observed variable in their order, and test the priors that depend on no other variable. They need a
    density for each value, and a way to simulate it; a caution names any observed variable that lacks them.
    A model with a `pm.Potential` or a flat prior has no prior draws.

    Nothing is refitted: there are no peels, and `compare` reweights the draws. A saved fit holds the text of the
    function, for its report, and never runs it. `fit.data.given` is the table.

    Examples
    --------
    >>> import pandas as pd
    >>> import pymc as pm
    >>> import bayesfish as bf
    >>> def constant_mortality(data):
    ...     with pm.Model() as model:
    ...         mortality = pm.LogNormal("mortality", -1.5, 1)
    ...         pm.LogNormal("estimate", pm.math.log(mortality), 0.3, observed=data["m"])
    ...     return model
    >>> fit = bf.PyMCModel(constant_mortality).fit(pd.DataFrame({"m": [0.2, 0.3, 0.25]}), random_seed=1)
    >>> list(fit.summary().index)
    ['mortality']
    """

    family = "pymc"
    _workings = FunctionWorkings
    function: Callable[[Any], Any] | None
    source: str

    def __init__(self, function: Callable[[Any], Any], *, name: str | None = None) -> None:
        if not callable(function):
            raise InputError(
                f"a PyMCModel takes a function of the data that returns the model, and not a {type(function).__name__}."
            )
        own_name = getattr(function, "__name__", "")
        usual_name = own_name if own_name.isidentifier() else "pymc_model"
        super().__init__(usual_name if name is None else name, {}, function=function, source=_source_of(function))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.name, self.source, self.function)

    def __eq__(self, other: object) -> bool:
        """Compare the functions as well as their text, since they may differ in what they enclose."""
        if not isinstance(other, PyMCModel) or not super().__eq__(other):
            return False
        return None in (self.function, other.function) or self.function == other.function

    __hash__ = Model.__hash__

    def __repr__(self) -> str:
        return f"<PyMCModel {self.name}>"


def _source_of(function: Callable[[Any], Any]) -> str:
    with suppress(OSError, TypeError):
        return textwrap.dedent(inspect.getsource(function))
    return ""


def _restored(name: str, source: str, function: Callable[[Any], Any] | None = None) -> PyMCModel:
    model = PyMCModel.__new__(PyMCModel)
    Model.__init__(model, name, {}, function=function, source=source)
    return model


def _of_a_saved_fit(*, name: str, source: str | None = None, priors: Mapping[str, Any] | None = None) -> PyMCModel:
    if source is None or priors:
        raise InputError("a PyMC function has no model file. In Python, write bayesfish.PyMCModel(function).")
    return _restored(name, source)


FAMILIES[PyMCModel.family] = _of_a_saved_fit
