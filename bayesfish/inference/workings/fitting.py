"""What a family gives the sampler, and makes of its draws."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, Generic

import numpy as np

from bayesfish.errors import InputError, located
from bayesfish.inference.posterior.draws import labelled
from bayesfish.inference.workings.specification import Data, Prepared, Specified, Specifying
from bayesfish.support.arguments import check_type

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

    from bayesfish.inference.fit import Fit
    from bayesfish.inference.posterior.parameters import Floats


class Fitting(Specifying[Specified], Generic[Specified, Data, Prepared]):
    has_latent_states: ClassVar[bool] = False

    def as_data(self, given: Any) -> Data:
        """Turn what a user gave into the data of a fit."""
        return given

    def pymc_model(self, target: Prepared) -> pm.Model:
        from bayesfish.inference.sampler.graph import pymc_model

        return pymc_model(target)

    def prepare(self, data: Data) -> Prepared:
        """Give the posterior for these data, or raise an error that names the model and the data."""
        with self.checking(data):
            target = self.target(data)
            if all(parameter.fixed for parameter in target.structure.parameters) and not self.has_latent_states:
                raise InputError("every parameter is fixed, so there is nothing to estimate. Give one a prior.")
            return target

    @contextmanager
    def checking(self, data: Data) -> Iterator[None]:
        check_type(data, self.data_type, self.reader)
        with located(f"{self.model.name} on {getattr(data, 'name', 'these data')}"):
            yield

    @abstractmethod
    def target(self, data: Data) -> Prepared:
        """Check the model against the data and lay out the posterior, without PyMC."""

    @abstractmethod
    def groups(
        self, target: Prepared, data: Data, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        """Make ArviZ's groups from the posterior draws of the free variables."""

    def posterior(
        self, target: Prepared, data: Data, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        """Make the posterior group alone, for a family in which the other groups are costly."""
        return self.groups(target, data, values, rng)["posterior"]

    def for_pymc(self, target: Prepared, values: dict[str, Floats], posterior: xr.Dataset) -> dict[str, xr.Dataset]:
        """Give the posterior with the free variables of the PyMC model, and the log densities of their priors."""
        samples = posterior.sizes["chain"], posterior.sizes["draw"]
        lacking = {name: each for name, each in target.free_variables(values).items() if name not in posterior}
        groups = {"posterior": posterior.merge(labelled(lacking, target.coords, samples), join="exact")}
        if densities := target.log_priors(values):
            groups["log_prior"] = labelled(densities, target.coords, samples)
        return groups

    @abstractmethod
    def classical(self, data: Data) -> pd.DataFrame: ...

    def classical_of(self, fit: Fit) -> pd.DataFrame:
        """Give the classical estimates that stand beside this fit."""
        return self.model.classical(fit.data)

    def for_refits(self, fit: Fit) -> Specified:
        """Give the model with whatever it chose in this fit held fixed, so that refits can be set against it."""
        return self.model
