"""Open the files that describe an age-structured stock or a yield per recruit."""

import functools
from pathlib import Path
from typing import Any

from bayesfish.assessment.loading import load
from bayesfish.errors import InputError, located
from bayesfish.inference.fit import Fit
from bayesfish.management.per_recruit.beverton_holt import YieldPerRecruit
from bayesfish.management.per_recruit.intervals import YieldByInterval
from bayesfish.management.projections.stochastic_schaefer import StochasticSchaefer
from bayesfish.management.simulation.age_structured import AgeStructuredStock
from bayesfish.management.simulation.stock_recruitment import StockRecruitment
from bayesfish.support import files
from bayesfish.support.arguments import call_with

# The keys of a yield file that the command asks of the model.
_YIELD_QUESTIONS = ("changes", "grid", "spawning_ratio")


def read_stock(path: files.PathLike, **changes: Any) -> AgeStructuredStock:
    """Read an age-structured stock from a TOML file, for `simulate`.

    Parameters
    ----------
    path : path
        A file with the keys of `AgeStructuredStock`, such as `example("laurec_1")`.
    **changes : dict
        Values that replace the file's keys.

    Returns
    -------
    AgeStructuredStock
        The stock, named after the file.
    """
    path = Path(path)
    arguments = {"name": path.stem} | files.read_toml(path) | changes
    with located(str(path)):
        recruitment = arguments.get("recruitment")
        with located("recruitment"):
            if not isinstance(recruitment, dict):
                raise InputError("there is no such table. Add [recruitment], with a curve or a saved fit.")
            if "fit" not in recruitment:
                arguments["recruitment"] = call_with(StockRecruitment, recruitment)
            elif len(recruitment) == 1:
                arguments["recruitment"] = load(files.beside(path, recruitment["fit"]))
            else:
                raise InputError("a fit brings its own curve and noise. Remove the other keys.")
        return call_with(AgeStructuredStock, arguments)


def read_source(path: Path) -> Fit | StochasticSchaefer | AgeStructuredStock:
    """Open a saved fit, or a TOML file of a stock with given parameters, such as ``example("haddock")``."""
    if path.suffix.lower() != ".toml":
        return load(path)
    arguments = files.read_toml(path)
    if "family" in arguments:
        raise InputError(f"{path}: this is a model file. Fit it, and project the saved fit.")
    if "life_history" in arguments:
        return read_stock(path)
    with located(str(path)):
        return call_with(StochasticSchaefer, arguments)


def read_yield(path: files.PathLike, **changes: Any) -> YieldPerRecruit | YieldByInterval:
    """Read a model of yield per recruit from a TOML file.

    Parameters
    ----------
    path : path
        A file whose keys are the model's arguments, such as `example("croaker_yield")`. Paths in it are relative to it.
    **changes : dict
        Values that replace the file's keys.

    Returns
    -------
    YieldPerRecruit or YieldByInterval
        Ricker's model if the file has `intervals`, and otherwise Beverton and Holt's.
    """
    path = Path(path)
    stored = {key: value for key, value in files.read_toml(path).items() if key not in _YIELD_QUESTIONS}
    load_once = functools.cache(load)

    def resolved(value: Any) -> Any:
        if isinstance(value, list):
            return [resolved(each) for each in value]
        if not isinstance(value, dict) or "dist" in value:
            return value
        return call_with(from_fit, value) if "fit" in value else {key: resolved(each) for key, each in value.items()}

    def from_fit(fit: str, quantity: str | None = None) -> Any:
        loaded = load_once(files.beside(path, fit))
        return loaded if quantity is None else (loaded, quantity)

    with located(str(path)):
        arguments = {"name": path.stem} | {key: resolved(value) for key, value in stored.items()}
        arguments |= {key: value for key, value in changes.items() if value is not None}
        if "intervals" not in stored:
            return call_with(YieldPerRecruit, arguments)
        return call_with(
            YieldByInterval,
            {**arguments, "intervals": changes.get("intervals", files.beside(path, stored["intervals"]))},
        )
