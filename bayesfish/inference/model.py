"""The verbs that every model family has."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData, largest_catch
from bayesfish.errors import InputError
from bayesfish.inference.families import FAMILIES, FORMAT
from bayesfish.inference.posterior.draws import labelled
from bayesfish.inference.workings import Workings, workings_class, workings_of
from bayesfish.priors import Prior
from bayesfish.priors.credibility import objection_to
from bayesfish.support import progress
from bayesfish.support.arguments import check_choice, check_count
from bayesfish.support.quiet import quietly
from bayesfish.support.seeds import resolve_seed

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from bayesfish.inference.convergence import Convergence
    from bayesfish.inference.fit import Fit
    from bayesfish.inference.posterior.parameters import Floats
    from bayesfish.inference.posterior.target import Target

logger = logging.getLogger(__name__)

Data = TypeVar("Data")


class Model(Generic[Data]):
    """A model is an immutable specification, which can be printed, compared and checked before anything compiles."""

    family: ClassVar[str]
    _workings: ClassVar[type[Workings[Any, Any, Any]]]

    name: str
    priors: Mapping[str, Prior]

    def __init__(self, name: str, priors: Mapping[str, Prior], **attributes: Any) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a model's name must be text, not {name!r}.")
        vars(self).update(attributes, name=name, priors=MappingProxyType(dict(priors)))

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            FAMILIES[cls.family] = cls

    def build(self, data: Data) -> pm.Model:
        """Build the plain PyMC model whose density `fit` samples, to extend it or to sample it yourself.

        Parameters
        ----------
        data : FisheryData, RecruitmentData or Measurements
            The table, from the reader that the model names.

        Returns
        -------
        pymc.Model
            The model. `fit_from` makes a `Fit` of its draws.
        """
        workings = workings_of(self)
        target = workings.prepare(workings.as_data(data))
        with quietly():
            return workings.pymc_model(target)

    def classical(self, data: Data) -> pd.DataFrame:
        """Compute the classical estimates, such as those of least squares, with no sampler.

        Parameters
        ----------
        data : FisheryData, RecruitmentData or Measurements
            The table, from the reader that the model names.

        Returns
        -------
        pandas.DataFrame
            Indexed by `quantity`, with the `estimate`, its 95% limits `lower` and `upper`, its `standard_error` if the
            method has one, and the `method`. Where there is no sound estimate the numbers are NaN, and `method` says
            why.
        """
        workings = workings_of(self)
        data = workings.as_data(data)
        with workings.checking(data):
            return workings.classical(data)

    def fit(
        self,
        data: Data,
        *,
        random_seed: int | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        target_accept: float | None = None,
        retries: int = 6,
        sampler: str = "nutpie",
        cores: int | None = None,
        progressbar: bool | None = None,
    ) -> Fit:
        """Sample the posterior, and try again if the sampler has not converged.

        Parameters
        ----------
        data : FisheryData, RecruitmentData or Measurements
            The table, from the reader that the model names.
        random_seed : int, optional
            Fixes every draw. Without one, a seed is chosen and kept in `fit.sampling`.
        draws : int, optional
            The draws to keep from each chain. By default 1,500; or 600 for a `ProductionModel` with autocorrelated
            errors, whose draws are nearly independent.
        tune : int, optional
            The tuning steps of each chain, in the first attempt. By default 400, or 200 for that model.
        chains : int, default 4
            The number of chains.
        target_accept : float, optional
            As in PyMC, for the first attempt: nearer 1 gives smaller steps. By default 0.9 for most models. A
            `ProductionModel` with autocorrelated errors takes 0.975, or 0.94 if an index is nearly exact.
        retries : int, default 6
            How often to try again. An attempt that only just falls short is extended by as many draws. If the chains
            agree and at most half of them diverged, those are run again with smaller steps. Otherwise all are, with
            smaller steps after divergences, and up to 12 times as long, and are thinned back to `draws`. Retries stop
            early once an attempt would take over about five million gradients. All the attempts of a dynamic model
            share a budget of work, which grows with `draws`: about 40 seconds for a `ProductionModel`.
        sampler : {"nutpie", "nutpie_standard", "pymc"}, default "nutpie"
            How the No-U-Turn sampler is run:

            - "nutpie": on code that bayesfish compiles and keeps. If that cannot be had, it takes the next route.
            - "nutpie_standard": through nutpie's public interface alone. It compiles each form of model once in a
              process, which for a default production model can take minutes.
            - "pymc": PyMC's own.
        cores : int, optional
            How many chains run at once. It does not change the draws.
        progressbar : bool, optional
            By default, shown if standard error is a terminal, and in a notebook.

        Returns
        -------
        Fit
            The posterior, with its diagnostics and the classical estimates.

        Warns
        -----
        ConvergenceWarning
            If the last attempt falls short too.

        Examples
        --------
        >>> import bayesfish as bf
        >>> data = bf.read_fishery(bf.example("yellowfin"))
        >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
        >>> fit.draws["posterior"]["msy"].shape
        (4, 500)
        """
        workings = workings_of(self)
        data = workings.as_data(data)
        target = workings.prepare(data)

        from bayesfish.inference import sampling
        from bayesfish.inference.convergence import diagnose
        from bayesfish.inference.sampler.engines import ENGINES

        seed = resolve_seed(random_seed)
        if target_accept is None:
            target_accept = target.target_accept
        usual = target.usual_length
        length = usual.draws if draws is None else draws, usual.tune if tune is None else tune
        first = sampling.first_run(*length, chains, target_accept, seed)
        sampling.check_size(target, first)

        def judge(values: dict[str, Floats], diverging: np.ndarray) -> tuple[dict[str, xr.Dataset], Convergence]:
            groups = workings.groups(target, data, values, np.random.default_rng(seed))
            return groups, diagnose(workings.summarised(groups["posterior"]), diverging)

        sampled = sampling.sample(
            target,
            first,
            judge,
            sampler=check_choice("sampler", sampler, ENGINES),
            retries=check_count("retries", retries, 0, sampling.MAX_RETRIES),
            cores=sampling.check_cores(cores),
            budget=sampling.budget_for(target, first),
            progressbar=progress.is_wanted(progressbar),
            on_retry=lambda run: logger.info(
                "%s: not converged yet; trying again with target_accept %.3f and %s draws per chain.",
                *(self.name, run.target_accept, f"{run.draws * run.thin:,}"),
            ),
        )
        statistics = {name: ((), values) for name, values in sampled.chains.statistics.items()}
        groups = sampled.result | workings.for_pymc(target, sampled.values, sampled.result["posterior"])
        groups["sample_stats"] = labelled(statistics, {}, (first.chains, first.draws))
        record = {"sampler": sampler, "random_seed": seed, "attempts": list(map(asdict, sampled.attempts))}
        notes = [sampling.BUDGET_NOTE] if sampled.budget_spent else []
        return self._fit_of(target, data, groups, record, sampled.convergence, *notes)

    def fit_from(self, data: Data, draws: Any, *, random_seed: int | None = None) -> Fit:
        """Make a fit of your own draws from the model that `build` gave, with whatever you added to it.

        Parameters
        ----------
        data : FisheryData, RecruitmentData or Measurements
            Those that were passed to `build`.
        draws : xarray.DataTree or arviz.InferenceData
            What `pm.sample` or `nutpie.sample` returned.
        random_seed : int, optional
            Fixes the predictions, and later the projections.

        Returns
        -------
        Fit
            It is summarised, projected, saved and reported as any other, but cannot be refitted.
        """
        workings = workings_of(self)
        data = workings.as_data(data)
        target = workings.prepare(data)

        from bayesfish.inference import outside_draws
        from bayesfish.inference.convergence import diagnose

        seed = resolve_seed(random_seed)
        with workings.checking(data):
            theirs = outside_draws.group_of(draws, "posterior")
            if theirs is None:
                raise InputError("the draws have no posterior by chain and draw. Pass what the sampler returned.")
            values = outside_draws.free_values(target, theirs)
            groups = workings.groups(target, data, values, np.random.default_rng(seed))
            groups |= workings.for_pymc(target, values, groups["posterior"])
            outside_draws.check_agreement(theirs, groups["posterior"])
        groups["posterior"] = groups["posterior"].merge(
            outside_draws.additions(theirs, groups["posterior"]), join="exact"
        )
        diverging = np.zeros((theirs.sizes["chain"], theirs.sizes["draw"]), dtype=bool)
        statistics = outside_draws.group_of(draws, "sample_stats")
        if statistics is not None and "diverging" in statistics:
            diverging = statistics["diverging"].to_numpy().astype(bool)
        groups["sample_stats"] = labelled({"diverging": ((), diverging)}, {}, diverging.shape)
        convergence = diagnose(workings.summarised(groups["posterior"]), diverging)
        record = {"sampler": outside_draws.OUTSIDE, "random_seed": seed, "attempts": []}
        return self._fit_of(target, data, groups, record, convergence, outside_draws.NOTE)

    def _fit_of(
        self,
        target: Target,
        data: Data,
        groups: dict[str, xr.Dataset],
        sampling: dict[str, Any],
        convergence: Convergence,
        *notes: str,
    ) -> Fit:
        import xarray as xr

        from bayesfish.inference.fit import Fit, library_versions, warn_of

        fit = Fit(
            model=self,
            data=data,
            draws=xr.DataTree.from_dict(groups),
            sampling=sampling,
            versions=library_versions(),
            notes=(
                *notes,
                *_objections_to_priors(self, data),
                *workings_of(self).notes(target, data, groups["posterior"]),
            ),
            convergence=convergence,
        )
        warn_of(fit)
        return fit

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self.name, dict(self.priors), workings_of(self).settings(), FORMAT)

    def __repr__(self) -> str:
        settings = {"name": self.name} | workings_of(self).settings()
        arguments = [f"{name}={value!r}" for name, value in settings.items()]
        priors = "".join(f"        {name!r}: {prior},\n" for name, prior in self.priors.items())
        return f"{type(self).__name__}(\n    {', '.join(arguments)},\n    priors={{\n{priors}    }},\n)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and workings_of(self).stored() == workings_of(other).stored()

    def __hash__(self) -> int:
        return hash((self.family, self.name))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Make a new one.")


def _objections_to_priors(model: Model[Any], data: Any) -> Iterator[str]:
    if isinstance(data, FisheryData):
        for name, prior in model.priors.items():
            if objection := objection_to(name, prior, largest_catch(data)):
                yield f"Doubt the prior on {name}: {objection}"


# Pickled models call these two by name, so they must keep their names and their place.
def _unpickled(kind: Any, name: str, priors: dict[str, Prior], settings: dict[str, Any], number: int = 2) -> Any:
    """Rebuild a pickled model. `number` is the format whose defaults the settings leave out."""
    arguments = {"name": name, "priors": priors, **settings}
    return kind(**(arguments if number == FORMAT else workings_class(kind).upgraded(arguments, number)))


def _remake(kind: Any, name: str, priors: dict[str, Prior], settings: dict[str, Any]) -> Any:
    return _unpickled(kind, name, priors, settings, 1)
