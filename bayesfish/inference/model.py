"""The verbs that every model family has."""

from __future__ import annotations

import logging
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, located
from bayesfish.posterior.draws import flattened, labelled
from bayesfish.posterior.target import Target
from bayesfish.priors import Prior
from bayesfish.priors.parsing import replaced
from bayesfish.support.arguments import check_choice, check_count, check_type
from bayesfish.support.quiet import quietly
from bayesfish.support.seeds import resolve_seed

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from bayesfish.inference.fit import Fit
    from bayesfish.posterior.parameters import Floats, Parameter

logger = logging.getLogger(__name__)

Data = TypeVar("Data")
Prepared = TypeVar("Prepared", bound=Target)


class Model(ABC, Generic[Data, Prepared]):
    """An immutable specification: it can be printed, compared and checked before anything compiles."""

    family: ClassVar[str]
    _data_type: ClassVar[Any]
    _reader: ClassVar[str]
    _headline: ClassVar[tuple[str, ...]]
    """The quantities that advice rests on. Checks and reports dwell on them."""
    _latent_states: ClassVar[bool] = False

    name: str
    priors: Mapping[str, Prior]

    def __init__(self, name: str, priors: Mapping[str, Prior], **attributes: Any) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a model's name must be text, not {name!r}.")
        vars(self).update(attributes, name=name, priors=MappingProxyType(dict(priors)))

    def build(self, data: Data) -> pm.Model:
        """The plain PyMC model that `fit` samples."""
        target = self._prepare(data)
        with quietly():
            from bayesfish.sampler.graph import pymc_model

            return pymc_model(target)[0]

    def classical(self, data: Data) -> pd.DataFrame:
        """The classical estimates, with no sampler and no priors.

        Returns
        -------
        For each quantity its ``estimate``, its 95% limits ``lower`` and ``upper``, its ``standard_error``
        if the method has one, and the ``method``.
        Where there is no sound estimate the numbers are NaN and ``method`` says why.
        """
        check_type(data, self._data_type, self._reader)
        with located(f"{self.name} on {getattr(data, 'name', 'these data')}"):
            return self._classical(data)

    def fit(
        self,
        data: Data,
        *,
        random_seed: int | None = None,
        draws: int = 1500,
        tune: int = 400,
        chains: int = 4,
        target_accept: float = 0.9,
        retries: int = 4,
        sampler: str = "nutpie",
        cores: int | None = None,
        progressbar: bool | None = None,
    ) -> Fit:
        """Sample the posterior.

        Parameters
        ----------
        random_seed : fixes every draw. Without one, a seed is chosen and kept in ``fit.sampling``.
        draws, tune, chains, target_accept : as in PyMC, for the first attempt.
        retries : how often a run that has not converged is repeated with smaller steps or longer chains.
            Longer chains are thinned, so the fit always holds ``draws`` draws per chain.
        sampler : "nutpie", or "pymc" for PyMC's own, slower NUTS.
        cores : how many chains run at once. It does not change the draws.
        progressbar : by default, shown if standard error is a terminal.

        Warns
        -----
        ConvergenceWarning : if the last attempt falls short too.
        """
        target = self._prepare(data)

        import xarray as xr

        from bayesfish.inference import sampling
        from bayesfish.inference.convergence import Convergence, diagnose
        from bayesfish.inference.fit import Fit, library_versions
        from bayesfish.sampler.engines import ENGINES

        seed = resolve_seed(random_seed)
        first = sampling.first_run(draws, tune, chains, target_accept, seed)
        sampling.check_size(target, first)

        def judge(values: dict[str, Floats], diverging: np.ndarray) -> tuple[dict[str, xr.Dataset], Convergence]:
            groups = self._groups(target, data, values, np.random.default_rng(seed))
            return groups, diagnose(flattened(groups["posterior"], self._reported()), diverging)

        sampled = sampling.sample(
            target,
            first,
            judge,
            sampler=check_choice("sampler", sampler, ENGINES),
            retries=check_count("retries", retries, 0, sampling.MAX_RETRIES),
            cores=sampling.check_cores(cores),
            progressbar=sys.stderr is not None and sys.stderr.isatty() if progressbar is None else progressbar,
            on_retry=lambda run: logger.info(
                "%s: not converged yet; trying again with target_accept %.3f and %s draws per chain.",
                *(self.name, run.target_accept, f"{run.draws * run.thin:,}"),
            ),
        )
        statistics = {name: ((), values) for name, values in sampled.chains.statistics.items()}
        groups = sampled.result | {"sample_stats": labelled(statistics, {}, (first.chains, first.draws))}
        fit = Fit(
            model=self,
            data=data,
            draws=xr.DataTree.from_dict(groups),
            sampling={"sampler": sampler, "random_seed": seed, "attempts": list(map(asdict, sampled.attempts))},
            versions=library_versions(),
            notes=tuple(self._notes(target, data, groups["posterior"])),
            convergence=sampled.convergence,
        )
        fit._warn()
        return fit

    def _prepare(self, data: Data) -> Prepared:
        check_type(data, self._data_type, self._reader)
        with located(f"{self.name} on {getattr(data, 'name', 'these data')}"):
            target = self._target(data)
            if all(parameter.fixed for parameter in target.structure.parameters) and not self._latent_states:
                raise InputError("every parameter is fixed, so there is nothing to estimate. Give one a prior.")
            return target

    @abstractmethod
    def _target(self, data: Data) -> Prepared:
        """Check the model against the data and lay out the posterior, without PyMC."""

    @abstractmethod
    def _groups(
        self, target: Prepared, data: Data, values: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, xr.Dataset]:
        """ArviZ's groups, from the posterior draws of the free variables."""

    @abstractmethod
    def _classical(self, data: Data) -> pd.DataFrame: ...

    @abstractmethod
    def _reported(self) -> tuple[str, ...]:
        """The variables of the summary, on which convergence is judged. Some data lack some of them."""

    @abstractmethod
    def _notes(self, target: Prepared, data: Data, posterior: xr.Dataset) -> list[str]:
        """What a reader of this fit must be told."""

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """The constructor's arguments other than name and priors, as plain values."""

    def _posterior(
        self, target: Prepared, data: Data, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        """That group alone, for a family in which the others are costly."""
        return self._groups(target, data, values, rng)["posterior"]

    def _parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        """By name, each estimated parameter and its pooled draws, in the units in which its prior is written."""
        target, posterior = self._target(fit.data), fit.draws["posterior"]
        return {
            each.name: (each, fit.pooled(each.name) / (target.data.get(f"{each.name}_unit", 1) * each.to_inner))
            for each in target.structure.parameters
            if each.name in posterior and not each.fixed
        }

    def key_quantities(self, posterior: xr.Dataset) -> dict[str, Floats]:
        """The headline quantities, but for one that is only repeated in the units of each of several indices."""
        return flattened(
            posterior, [each for each in self._headline if "index" not in getattr(posterior.get(each), "dims", ())]
        )

    def _is_time_series(self) -> bool:
        """Whether one year's observations depend on those before."""
        return False

    def _priors_in_use(self, data: Data) -> Mapping[str, Prior]:
        return self.priors

    def _priors_after(self, data: Data, year: int) -> dict[str, Prior]:
        """Those that tell of later years, and so are not in a peel to this one."""
        return {}

    def _last_year(self, data: Data) -> int | None:
        """The year from which a retrospective analysis peels; None if it has no sense here."""
        return None

    def until(self, data: Any, year: int) -> tuple[Model[Any, Any], Any]:
        """The model and the data as they would have stood at the end of a year."""
        return self, data.until(year)

    def _yearly(self) -> Mapping[str, str]:
        """The name of each time series in `Fit.yearly`, and its variable in the posterior."""
        return {}

    def _probabilities(self, data: Data, posterior: xr.Dataset) -> dict[str, float]:
        """The posterior probability of each thing that a reader would ask about."""
        return {}

    def _tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Further tables that the command line writes, by name."""
        return {}

    def _with_priors(self, priors: Mapping[str, Any]) -> Model[Any, Any]:
        return _remake(type(self), self.name, replaced(self.priors, priors), self._settings())

    def _named(self, name: str) -> Model[Any, Any]:
        return _remake(type(self), name, dict(self.priors), self._settings())

    def to_dict(self) -> dict[str, Any]:
        priors = {name: prior.to_dict() for name, prior in self.priors.items()}
        return {"family": self.family, "name": self.name, **self._settings(), "priors": priors}

    def __reduce__(self) -> tuple[Any, ...]:
        return _remake, (type(self), self.name, dict(self.priors), self._settings())

    def __repr__(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in ({"name": self.name} | self._settings()).items()]
        priors = "".join(f"        {name!r}: {prior},\n" for name, prior in self.priors.items())
        return f"{type(self).__name__}(\n    {', '.join(arguments)},\n    priors={{\n{priors}    }},\n)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.family, self.name))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Make a new one.")


def _remake(kind: Any, name: str, priors: dict[str, Prior], settings: dict[str, Any]) -> Any:
    """Pickled models call this by name, so it must keep its name and place."""
    return kind(name=name, priors=priors, **settings)
