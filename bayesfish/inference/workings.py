"""All that the rest of the package asks of a model. Each family answers in a subclass of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from bayesfish.errors import InputError, located, warn
from bayesfish.inference.posterior.draws import flattened, labelled, pooled
from bayesfish.inference.posterior.target import Target
from bayesfish.priors import Prior
from bayesfish.priors.parsing import RIVALS, replaced
from bayesfish.support.arguments import check_type

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

    from bayesfish.inference.fit import Fit
    from bayesfish.inference.posterior.parameters import Floats, Parameter

Specified = TypeVar("Specified", bound=Any)
Data = TypeVar("Data")
Prepared = TypeVar("Prepared", bound=Target)
Own = TypeVar("Own", bound="Workings[Any, Any, Any]")


class ObservationLabels(NamedTuple):
    """The observed ``variables`` of a fit, and the ``series`` and position ``x`` of each of their values in turn.

    ``against`` says what ``x`` is: the year, which may have a fraction, or an age or the like.
    """

    variables: tuple[str, ...]
    series: Any
    against: str
    x: Any


@dataclass(frozen=True)
class Workings(ABC, Generic[Specified, Data, Prepared]):
    """Get one with `workings_of`. The biomass models can do more, as their `capabilities` say."""

    data_type: ClassVar[Any]
    reader: ClassVar[str]
    headline: ClassVar[tuple[str, ...]]
    """The quantities that advice rests on. Checks and reports dwell on them."""
    has_latent_states: ClassVar[bool] = False
    format_notes: ClassVar[Mapping[int, str]] = {}
    """By the number of an earlier format, what the reader of such a model file must be told."""
    input_tables: ClassVar[tuple[str, ...]] = ()
    """Those of its `tables` that another model reads, so that their files have no column for this one."""
    residual_advice: ClassVar[str] = "Look at the fit: the model may not hold over this whole range."

    model: Specified

    # The specification.

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments other than name and priors, as plain values."""

    def stored(self) -> dict[str, Any]:
        """The model as the keys of a model file, with its name."""
        priors = {name: prior.to_dict() for name, prior in self.model.priors.items()}
        return {"family": self.model.family, "name": self.model.name, **self.settings(), "priors": priors}

    @classmethod
    def upgraded(cls, arguments: dict[str, Any], number: int) -> dict[str, Any]:
        """The constructor's arguments that mean today what these meant in the earlier format of that number."""
        return arguments

    def changed(self, *, name: str | None = None, priors: Mapping[str, Any] | None = None) -> Specified:
        """The model under another name, or with some priors replaced."""
        model = self.model
        return type(model)(name=name or model.name, priors=replaced(model.priors, priors or {}), **self.settings())

    def with_defaults_from(self, priors: Mapping[str, Any]) -> Specified:
        """The model with these priors wherever it has only its default. A warning names the others."""
        model = self.model
        usual = type(model)(**self.settings()).priors if priors else {}
        for name, prior in priors.items():
            alike = {name, *(each for pair in RIVALS if name in pair for each in pair)}
            try:
                if any(self.model.priors.get(each) != usual.get(each) for each in alike):
                    raise InputError("the model has its own.")
                model = workings_of(model).changed(priors={name: prior})
            except InputError as error:
                warn(f"{model.name} does not use the file's prior on {name}: {error}")
        return model

    def reader_options(self) -> Mapping[str, Any]:
        """Those that suit this model better than the reader's defaults."""
        return {}

    # Fitting.

    def as_data(self, given: Any) -> Data:
        """Turn what a user gave into the data of a fit."""
        return given

    def pymc_model(self, target: Prepared) -> pm.Model:
        from bayesfish.inference.sampler.graph import pymc_model

        return pymc_model(target)

    def prepare(self, data: Data) -> Prepared:
        """The posterior for these data, or an error that names the model and the data."""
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
        """ArviZ's groups, from the posterior draws of the free variables."""

    def posterior(
        self, target: Prepared, data: Data, values: dict[str, Floats], rng: np.random.Generator
    ) -> xr.Dataset:
        """That group alone, for a family in which the others are costly."""
        return self.groups(target, data, values, rng)["posterior"]

    def for_pymc(self, target: Prepared, values: dict[str, Floats], posterior: xr.Dataset) -> dict[str, xr.Dataset]:
        """The posterior with the free variables of the PyMC model, and the log densities of their priors."""
        samples = posterior.sizes["chain"], posterior.sizes["draw"]
        lacking = {name: each for name, each in target.free_variables(values).items() if name not in posterior}
        groups = {"posterior": posterior.merge(labelled(lacking, target.coords, samples), join="exact")}
        if densities := target.log_priors(values):
            groups["log_prior"] = labelled(densities, target.coords, samples)
        return groups

    @abstractmethod
    def classical(self, data: Data) -> pd.DataFrame: ...

    # Reading a fit.

    @abstractmethod
    def reported(self) -> tuple[str, ...]:
        """The variables of the summary, on which convergence is judged. Some data lack some of them."""

    def summarised(self, draws: xr.Dataset) -> dict[str, Floats]:
        """Give the draws behind each row of the summary."""
        return flattened(draws, self.reported())

    def headline_of(self, posterior: xr.Dataset) -> tuple[str, ...]:
        """Name the quantities that checks and reports dwell on."""
        return self.headline

    def key_quantities(self, posterior: xr.Dataset) -> dict[str, Floats]:
        """The headline quantities, but for one that is only repeated in the units of each of several indices."""
        names = self.headline_of(posterior)
        return flattened(posterior, [each for each in names if "index" not in getattr(posterior.get(each), "dims", ())])

    def yearly(self) -> Mapping[str, str]:
        """The name of each time series in `Fit.yearly`, and its variable in the posterior."""
        return {}

    def classical_yearly(self, fit: Fit) -> pd.DataFrame | None:
        """Those series under the classical fit, by year, if there is one."""
        return None

    def probabilities(self, data: Data, posterior: xr.Dataset) -> dict[str, float]:
        """The posterior probability of each thing that a reader would ask about."""
        return {}

    @abstractmethod
    def notes(self, target: Prepared, data: Data, posterior: xr.Dataset) -> list[str]:
        """What a reader of this fit must be warned of."""

    def remarks(self, fit: Fit) -> list[str]:
        """What a reader should know of how the data were taken. Unlike notes, these are no warnings."""
        return []

    def source(self) -> str:
        """Give the code that stands for the model's priors and settings in a report, if it is a user's."""
        return ""

    def effort_unit(self, data: Data, index: str | None) -> str | None:
        """In words, the unit of ``effort_msy`` if it is not that of an effort column."""
        return None

    def tables(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Further tables that the command line writes, by name."""
        return {}

    @abstractmethod
    def figures(self, fit: Fit) -> tuple[str, ...]:
        """The functions of `bayesfish.plots` that show this fit or ensemble."""

    # Checking and ranking.

    @abstractmethod
    def observation_labels(self, fit: Fit) -> ObservationLabels:
        """Say what each observation of a fit is, given that it has any."""

    def obstacle_to_ranking(self, fit: Fit) -> str | None:
        """Say why a fit's predictions cannot be scored, if they cannot."""
        return None

    def parameter_count(self, fit: Fit) -> int:
        return len(self.target(fit.data).start(np.random.default_rng(0)))

    def can_leave_out(self, data: Data) -> bool:
        """Tell whether the model can be fitted again without any one observation."""
        return True

    def priors_in_use(self, data: Data) -> Mapping[str, Prior]:
        return self.model.priors

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        """By name, each estimated parameter and its pooled draws, in the units in which its prior is written."""
        posterior = fit.draws["posterior"]
        return {
            each.name: (each, pooled(posterior, each.name) / (each.unit * each.to_inner))
            for each in self.target(fit.data).structure.parameters
            if each.name in posterior and not each.fixed and each.alias is None
        }

    def is_time_series(self) -> bool:
        """Whether one year's observations depend on those before."""
        return False

    def one_step_ahead(self, fit: Fit) -> tuple[Floats, Floats] | None:
        """By draw, the mean and sd of each log observation given the earlier ones; None if those tell nothing."""
        return None

    def left_out_densities(self, fit: Fit) -> Floats | None:
        """By draw, the log density of each observation given all the others, if that is not its log likelihood."""
        return None

    def last_year(self, data: Data) -> int | None:
        """The year from which a retrospective analysis peels; None if it has no sense here."""
        return None

    def until(self, data: Any, year: int) -> tuple[Specified, Data]:
        """The model and the data as they would have stood at the end of a year."""
        return self.model, data.until(year)

    def to_priors_of_peel(self, data: Data, posterior: xr.Dataset, year: int) -> Floats | float:
        """By draw of the whole fit, the log ratio of a peel's priors to its own, for those that follow the data."""
        return 0.0

    def for_later_years(self, data: Data) -> Specified:
        """The model, with what it says of "the last year" tied to the last year of these data."""
        return self.model

    def priors_after(self, data: Data, year: int) -> dict[str, Prior]:
        """Those that tell of later years, and so are not in a peel to this one."""
        return {}

    # Mixing fits.

    def obstacle_to_mixing(self, fit: Fit, other: Fit) -> str | None:
        """Why two fits with these workings cannot be in one ensemble."""
        return None if fit.data.to_frame().equals(other.data.to_frame()) else "they were fitted to different tables"

    def not_comparable(self, fits: Sequence[Fit]) -> list[str]:
        """The quantities whose name means one thing in one of these fits, and another in the next."""
        return []

    def needed_by_member(self) -> tuple[str, ...]:
        """The scalars that an ensemble must keep for this member, even if it does not report them."""
        return ()

    def mixing_notes(self, fits: Sequence[Fit]) -> list[str]:
        return []


def workings_of(model: Any) -> Workings[Any, Any, Any]:
    return workings_class(type(model))(model)


def workings_class(kind: Any) -> type[Workings[Any, Any, Any]]:
    return kind._workings  # noqa: SLF001 - The one door, which keeps all this out of a model's public face.


def workings_as(fit: Any, kind: type[Own], what: str, *, ensembles: bool = False) -> Own:
    """For a function that serves one family alone: the workings of the fit that a user gave it."""
    if not hasattr(fit, "draws"):
        raise InputError(f"this needs the fit of a {what} model, and got a {type(fit).__name__}.")
    workings = workings_of(fit.model)
    if not isinstance(workings, kind):
        raise InputError(f"this needs the fit of a {what} model, and got that of {fit.model.name}.")
    if fit.is_ensemble() and not ensembles:
        raise InputError(f"this needs the curve of one {what} model, and got an ensemble. Give it a member.")
    return workings


def check_figure(fit: Any, figure: str, whose: str) -> None:
    """Refuse a fit that this figure cannot show."""
    if not hasattr(fit, "draws"):
        raise InputError(f"this needs the fit of {whose}, and got a {type(fit).__name__}.")
    if figure not in workings_of(fit.model).figures(fit):
        got = "an ensemble. Give it a member" if fit.is_ensemble() else f"that of {fit.model.name}"
        raise InputError(f"this needs the fit of {whose}, and got {got}.")


def usual_options(models: Iterable[Any]) -> dict[str, Any]:
    """The options of the reader on which all these models agree."""
    first, *others = (workings_of(model).reader_options() for model in models)
    return {name: value for name, value in first.items() if all(other.get(name) == value for other in others)}
