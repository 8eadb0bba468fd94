"""Open model files and saved fits of any family."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesfish.data import catalogue
from bayesfish.errors import InputError, located, unknown, warn
from bayesfish.inference.families import class_of, model_from
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_class, workings_of
from bayesfish.support import files

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def read_model(model: files.PathLike, /, **changes: Any) -> Model[Any]:
    """Make a model from a name in the catalogue, or from a TOML file.

    Parameters
    ----------
    model : str or path
        A catalogue name, such as "schaefer", "jabba" or "spict", or a model file.
    **changes : dict
        Values that replace the file's keys. `priors` replaces only the priors that it names.

    Returns
    -------
    model
        A model of the file's family, named after the entry or the file's stem.

    Examples
    --------
    >>> import bayesfish as bf
    >>> model = bf.read_model("jabba", priors={"r": bf.LogNormal(median=0.4, log_sd=0.3)})
    >>> model.name, model.priors["r"]
    ('jabba', LogNormal(median=0.4, log_sd=0.3))
    """
    entries = catalogue.entries()
    path = entries.get(model, Path(model)) if isinstance(model, str) else Path(model)
    if not path.suffix and not path.is_file():
        raise InputError(f"{unknown('model', str(model), entries)} Or give the path of a TOML file.")
    specification = files.read_toml(path)
    with located(str(path)):
        if "name" in specification:
            raise InputError("a model takes its name from its file. Remove the key 'name', and rename the file.")
        specification = _changed(specification | {"name": path.stem}, changes)
        found = model_from(specification)
    if note := workings_of(found).format_notes.get(specification.get("format", 1)):
        warn(f"{path}: {note}")
    return found


def load(path: files.PathLike) -> Fit:
    """Open a fit that `Fit.save` or the command line wrote, and repeat the warnings that it gave.

    Parameters
    ----------
    path : path
        The NetCDF file.

    Returns
    -------
    Fit
        The fit, or an `Ensemble` if one was saved.

    Raises
    ------
    InputError
        If the file is damaged, or of a newer format than this release knows.

    Notes
    -----
    The hash at the end of the file is verified first, because the HDF5 library can hang on a damaged file. A file
    without it, such as one from an earlier release, is first read by a second process, which adds about half a second.
    It is refused if that fails, or takes over 10 seconds plus one for each 2 MB.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> fit.save("yellowfin.nc", overwrite=True)
    >>> bf.load("yellowfin.nc").model == fit.model
    True
    """
    from bayesfish.diagnostics.comparison.pooling import Ensemble
    from bayesfish.inference import storage
    from bayesfish.inference.fit import Fit, warn_of

    draws, record = storage.read(Path(path))
    with located(str(path)):
        kind = Ensemble if "weights" in record["sampling"] else Fit
        fit = kind.from_record(model_from(record["model"]), draws, record)
    warn_of(fit)
    return fit


def _changed(specification: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    old = specification.get("priors", {})
    new = changes.get("priors")
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return specification | dict(changes)
    changed = specification | dict(changes)
    return changed | {"priors": workings_class(class_of(changed)).merged_priors(old, new)}
