"""The result of fitting any model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.errors import ConvergenceWarning, InputError, about, warn
from bayesfish.inference import storage
from bayesfish.inference.convergence import Convergence
from bayesfish.inference.posterior.draws import pooled, quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of
from bayesfish.support.files import PathLike, writing
from bayesfish.support.text import digits, notebook_html
from bayesfish.version import __version__

if TYPE_CHECKING:
    from bayesfish.inference.model import Model


def library_versions() -> dict[str, str]:
    return {"bayesfish": __version__} | {name: version(name) for name in ("pymc", "nutpie", "numpy")}


class Fit:
    """A model, its data and its posterior draws, from a model's `fit` or from `load`.

    Attributes
    ----------
    model : model
        The model that was fitted.
    data : FisheryData, RecruitmentData or Measurements
        The data that it was fitted to.
    draws : xarray.DataTree
        ArviZ's groups, in the units of the data. Those of a `ProductionModel` are:

        - `posterior`, `prior`: the summary's quantities. By `year`: `biomass`, `harvest_rate`, `fishing_mortality`,
          `yearly_depletion`, `yearly_b_over_b_msy`, `yearly_harvest_over_harvest_msy`, and `catch` if it is uncertain.
          `next_biomass` is for the start of the year after the catches. The posterior also has the free variables of
          the PyMC model.
        - `log_prior`: the log density of each prior, for ArviZ's `psense`.
        - `observed_data`, `log_likelihood`, `posterior_predictive`, `prior_predictive`: `abundance_index` by
          `observation`, with `year` and `index` as coordinates. The likelihood and the posterior predictions are
          conditional on the states, and the likelihood also on the index's last value.
        - `constant_data`: `reported_catch`.
        - `sample_stats`: the sampler's statistics.
    notes : tuple of str
        Cautions about this fit, in plain words.
    sampling : dict
        The `sampler`, the `random_seed`, and the settings of each of the `attempts`.
    versions : dict of str to str
        Those of the libraries that made it.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> list(fit.summary().loc["msy"].index[:3])
    ['median', 'lower', 'upper']
    >>> fit.yearly().loc["biomass"].shape
    (17, 3)
    """

    def __init__(
        self,
        *,
        model: Model[Any],
        data: Any,
        draws: xr.DataTree,
        sampling: Mapping[str, Any],
        versions: Mapping[str, str],
        notes: tuple[str, ...],
        convergence: Convergence,
        classical: pd.DataFrame | None = None,
    ) -> None:
        self.model = model
        self.data = data
        self.draws = draws
        self.sampling = sampling
        self.versions = versions
        self.notes = notes
        self._convergence = convergence
        self._classical = classical

    @property
    def convergence(self) -> Convergence:
        """The sampler's diagnostics: a `table` of `r_hat`, `ess_bulk` and `ess_tail`, and the `divergences`."""
        return self._convergence

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01, the effective sample sizes are at least 400, and no draw diverged."""
        return self._convergence.converged

    def classical(self) -> pd.DataFrame:
        """Give the classical estimates, as the model's `classical` does.

        Returns
        -------
        pandas.DataFrame
            Indexed by `quantity`, with `estimate`, the 95% limits `lower` and `upper`, `standard_error` and `method`.
        """
        if self._classical is None:
            self._classical = workings_of(self.model).classical_of(self)
        return self._classical.copy()

    def summary(self) -> pd.DataFrame:
        """Set each quantity's posterior beside its classical estimate.

        Returns
        -------
        pandas.DataFrame
            Indexed by `quantity`, in the units of the data. If the fit has not converged, a last row with no numbers
            says so, and why. The columns are:

            - `median`, `lower`, `upper`: the median and the equal-tailed 95% interval.
            - `mean`, `sd`: NaN if any draw is infinite.
            - `classical`, `classical_method`: the classical estimate, and how it was made or why there is none.
            - `r_hat`, `ess_bulk`: the agreement of the chains, and the effective number of draws.
        """
        return self._summary.copy()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows = {name: _describe(draws) for name, draws in self.quantities().items()}
        table = pd.DataFrame.from_dict(rows, orient="index")
        classical = self.classical().reindex(table.index)
        table["classical"] = classical["estimate"]
        table["classical_method"] = classical["method"]
        table = table.join(self._convergence.table[["r_hat", "ess_bulk"]])
        if not self.converged:
            table = table.reindex([*table.index, self._convergence.verdict()])
        return table.fillna({"classical_method": ""}).rename_axis("quantity")

    def probabilities(self) -> pd.Series:
        """Give the posterior probabilities of the events that matter for this model, such as overfishing.

        Returns
        -------
        pandas.Series
            Indexed by `event`. It is empty for a model that has none.
        """
        chances = workings_of(self.model).probabilities(self.data, self.draws["posterior"].to_dataset())
        return pd.Series(chances, name="probability", dtype=float).rename_axis("event")

    def yearly(self) -> pd.DataFrame:
        """Give the time series, such as biomass and fishing mortality.

        Returns
        -------
        pandas.DataFrame
            Indexed by `quantity` and `year`, with `median` and the 95% limits `lower` and `upper`.

        Raises
        ------
        InputError
            If the model has no yearly quantities.
        """
        return self._yearly.copy()

    @cached_property
    def _yearly(self) -> pd.DataFrame:
        posterior = self.draws["posterior"]
        tables = {
            name: pd.DataFrame(quantiles(posterior[variable].to_numpy(), axis=(0, 1)), posterior["year"].to_numpy())
            for name, variable in workings_of(self.model).yearly().items()
            if variable in posterior
        }
        if not tables:
            raise InputError(f"{self.model.name} has no yearly quantities. See summary().")
        return pd.concat(tables, names=["quantity", "year"])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the further tables of this kind of model.

        Returns
        -------
        dict of str to pandas.DataFrame
            By name. The command line writes each as a CSV file. An ensemble has none.
        """
        return {} if self.is_ensemble() else workings_of(self.model).tables(self)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the whole fit to one NetCDF file, which `load` opens.

        The file is built in memory and appears whole or not at all, so a full disk gives an `InputError` and leaves any
        earlier file as it was.

        Parameters
        ----------
        path : path
            The file, such as "schaefer.nc".
        overwrite : bool, default False
            Whether to replace a file that exists.

        Notes
        -----
        The root attributes hold `bayesfish_format`, a JSON record of the model, data, seed, versions, diagnostics and
        classical estimates, and a SHA-256 checksum of the record and the arrays. The format is the oldest that can hold
        the fit: 5 for production models and their ensembles, 4 for other data with seasons, timings or covariates, 2
        for other ensembles, and 1 for the rest. The file ends with a SHA-256 hash of its NetCDF bytes, which xarray and
        ArviZ ignore.
        """
        with writing(Path(path), overwrite=overwrite) as scratch:
            scratch.write_bytes(file_of(self))

    @classmethod
    def from_record(cls, model: Model[Any], draws: xr.DataTree, record: Mapping[str, Any]) -> Fit:
        """Rebuild a fit from the parts of its file, for `load`.

        Parameters
        ----------
        model : model
            The model that was fitted.
        draws : xarray.DataTree
            The saved groups.
        record : dict
            The file's JSON record.

        Returns
        -------
        Fit
            The fit as it was saved.
        """
        table = pd.DataFrame(**record["convergence"], dtype=float)
        return cls(
            model=model,
            data=workings_of(model).data_type.from_dict(record["data"]),
            draws=draws,
            sampling=record["sampling"],
            versions=record["versions"],
            notes=tuple(record["notes"]),
            convergence=Convergence(table, record["divergences"], record["divergence_suspect"]),
            classical=pd.DataFrame(**record["classical"]).rename_axis("quantity"),
        )

    def quantities(self, group: str = "posterior") -> dict[str, Floats]:
        """Give the draws behind each row of the summary.

        Parameters
        ----------
        group : str, default "posterior"
            The group of `draws`: "posterior", or for a single fit "prior".

        Returns
        -------
        dict of str to numpy.ndarray
            For each quantity, its values by chain and draw.
        """
        return workings_of(self.model).summarised(self.draws[group].to_dataset())

    def pooled(self, name: str) -> Floats:
        """Give the draws of one posterior variable, with its chains end to end.

        Parameters
        ----------
        name : str
            Such as "msy" or "biomass".

        Returns
        -------
        numpy.ndarray
            With the draws on the first axis.
        """
        return pooled(self.draws["posterior"], name)

    def key_quantities(self) -> dict[str, Floats]:
        """Give the draws of the quantities that advice rests on.

        Returns
        -------
        dict of str to numpy.ndarray
            For each quantity, its values by chain and draw.
        """
        return workings_of(self.model).key_quantities(self.draws["posterior"].to_dataset())

    def repeated_efforts(self) -> list[str]:
        """Name the rows of the summary that repeat `effort_msy` in the unit of each of several indices.

        Returns
        -------
        list of str
            Such as `effort_msy[survey]`.
        """
        if "index" not in getattr(self.draws["posterior"].get("effort_msy"), "dims", ()):
            return []
        return [f"effort_msy[{index}]" for index in self.data.index_names]

    def is_ensemble(self) -> bool:
        """Tell whether the draws come from several models.

        Returns
        -------
        bool
            True for an `Ensemble`.
        """
        return False

    def members(self) -> list[tuple[Model[Any], xr.Dataset]]:
        """Give each model behind the draws, with its own part of the posterior.

        Returns
        -------
        list of tuple
            A model and an `xarray.Dataset` for each. A single fit has one pair.
        """
        return [(self.model, self.draws["posterior"].to_dataset())]

    def title(self) -> str:
        """Name the fit, for a figure or a table.

        Returns
        -------
        str
            The names of the data and the model, marked if the fit has not converged.
        """
        return f"{self.data.name}, {self.model.name}" + ("" if self.converged else " (NOT CONVERGED)")

    def cautions(self) -> list[str]:
        """List what a reader of this fit must be told.

        Returns
        -------
        list of str
            Its `notes`, and why it has not converged if it has not.
        """
        return [*self.notes, *([] if self.converged else [self._convergence.verdict()])]

    def _repr_html_(self) -> str:
        summary = self.summary().dropna(subset="median")
        shown = summary[["median", "lower", "upper", "classical"]].map(digits)
        return notebook_html(repr(self).strip("<>"), self.cautions(), shown)

    def __repr__(self) -> str:
        sizes = self.draws["posterior"].sizes
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<Fit of {self.model.name} to {self.data.name}: {sizes['chain']} x {sizes['draw']} draws, {state}>"


def file_of(fit: Fit) -> bytes:
    """Give the bytes that `Fit.save` writes."""
    convergence = fit.convergence
    record = {
        "model": workings_of(fit.model).stored(),
        "data": fit.data.to_dict(),
        "sampling": fit.sampling,
        "versions": fit.versions,
        "notes": fit.notes,
        "classical": fit.classical().to_dict("split"),
        "convergence": convergence.table.to_dict("split"),
        "divergences": convergence.divergences,
        "divergence_suspect": convergence.suspect,
    }
    return storage.encode(fit.draws, record)


def _describe(draws: Floats) -> dict[str, Any]:
    finite = np.isfinite(draws).all()
    moments = (
        {"mean": draws.mean(), "sd": (draws - draws.flat[0]).std(ddof=1)} if finite else {"mean": np.nan, "sd": np.nan}
    )
    return quantiles(draws.ravel()) | moments


def warn_of(fit: Fit) -> None:
    for note in fit.notes:
        warn(about(fit.model.name, note))
    if not fit.converged:
        warn(about(fit.model.name, fit.convergence.verdict()), ConvergenceWarning)


def check_single(fit: object, job: str) -> Fit:
    """Refuse anything but the fit of one model."""
    if not isinstance(fit, Fit):
        raise InputError(f"{job} takes a fit, from a model's fit or from load, and got a {type(fit).__name__}.")
    if fit.is_ensemble():
        raise InputError(f"{job} takes the fit of one model, and got an ensemble. Give it the members.")
    return fit
