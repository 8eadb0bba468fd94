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

from bayesfish.errors import ConvergenceWarning, InputError, warn
from bayesfish.inference import storage
from bayesfish.inference.convergence import Convergence
from bayesfish.inference.workings import workings_of
from bayesfish.posterior.draws import flattened, pooled, quantiles
from bayesfish.posterior.parameters import Floats
from bayesfish.support.files import PathLike, writing
from bayesfish.support.text import digits, notebook_html
from bayesfish.version import __version__

if TYPE_CHECKING:
    from bayesfish.inference.model import Model


def library_versions() -> dict[str, str]:
    return {"bayesfish": __version__} | {name: version(name) for name in ("pymc", "nutpie", "numpy")}


class Fit:
    """A model, its data and its draws. Get one from a model's ``fit`` or from `load`.

    Attributes
    ----------
    model, data : what was fitted.
    draws : an ``xarray.DataTree`` with ArviZ's groups, in the user's units.
    notes : cautions about this fit, in plain words.
    sampling : the sampler, the seed, and the settings of each attempt.
    versions : of the libraries that made it.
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
        return self._convergence

    @property
    def converged(self) -> bool:
        """R-hat is at most 1.01, bulk and tail ESS at least 400, and no draw diverged."""
        return self._convergence.converged

    def classical(self) -> pd.DataFrame:
        """The classical estimates with their intervals, as the model's ``classical`` gives them."""
        if self._classical is None:
            self._classical = self.model.classical(self.data)
        return self._classical.copy()

    def summary(self) -> pd.DataFrame:
        """Each quantity's posterior beside its classical estimate. Intervals are 95%, equal-tailed.

        If the fit has not converged, a last row with no numbers says so, and why.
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
        """The posterior probabilities that this family's readers ask about, such as that of overfishing."""
        chances = workings_of(self.model).probabilities(self.data, self.draws["posterior"].to_dataset())
        return pd.Series(chances, name="probability", dtype=float).rename_axis("event")

    def yearly(self) -> pd.DataFrame:
        """The median and the 95% limits of each time series, indexed by quantity and year."""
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
        """The further tables of this kind of model, by name. The command line writes each as a CSV file."""
        return {} if self.is_ensemble() else workings_of(self.model).tables(self)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the whole fit to one NetCDF file, which `load` opens. The file appears whole or not at all."""
        with writing(Path(path), overwrite=overwrite) as scratch:
            scratch.write_bytes(file_of(self))

    @classmethod
    def from_record(cls, model: Model[Any], draws: xr.DataTree, record: Mapping[str, Any]) -> Fit:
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
        """Each row of the summary, by chain and draw."""
        return flattened(self.draws[group].to_dataset(), workings_of(self.model).reported())

    def pooled(self, name: str) -> Floats:
        """A posterior variable with its chains end to end."""
        return pooled(self.draws["posterior"], name)

    def key_quantities(self) -> dict[str, Floats]:
        """Those that advice rests on, by chain and draw."""
        return workings_of(self.model).key_quantities(self.draws["posterior"].to_dataset())

    def repeated_efforts(self) -> list[str]:
        """The rows that only give the effort at MSY again, in the unit of each of several indices."""
        if "index" not in getattr(self.draws["posterior"].get("effort_msy"), "dims", ()):
            return []
        return [f"effort_msy[{index}]" for index in self.data.index_names]

    def is_ensemble(self) -> bool:
        return False

    def members(self) -> list[tuple[Model[Any], xr.Dataset]]:
        """Each model behind the draws, with its own part of the posterior."""
        return [(self.model, self.draws["posterior"].to_dataset())]

    def title(self) -> str:
        return f"{self.data.name}, {self.model.name}" + ("" if self.converged else " (NOT CONVERGED)")

    def cautions(self) -> list[str]:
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
    """What `Fit.save` writes."""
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
        warn(f"{fit.model.name}: {note}")
    if not fit.converged:
        warn(f"{fit.model.name}: {fit.convergence.verdict()}", ConvergenceWarning)


def check_single(fit: object, job: str) -> Fit:
    """Refuse anything but the fit of one model."""
    if not isinstance(fit, Fit):
        raise InputError(f"{job} takes a fit, from a model's fit or from load, and got a {type(fit).__name__}.")
    if fit.is_ensemble():
        raise InputError(f"{job} takes the fit of one model, and got an ensemble. Give it the members.")
    return fit
