"""The commands that fit models."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesfish.cli.output import Content, Output, csv_text, png
from bayesfish.cli.reading import read_data
from bayesfish.cli.summaries import show_fit
from bayesfish.cli.terminal import tell
from bayesfish.errors import InputError
from bayesfish.inference.model import Model
from bayesfish.inference.seeds import resolve_seed
from bayesfish.loading import read_model

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

NOT_CONVERGED = 3
_CURVES = ("schaefer", "fox", "pella_tomlinson")
_SAMPLER_OPTIONS = ("draws", "tune", "chains", "target_accept", "retries", "sampler", "cores")
_TABLES = ("summary.csv", "classical.csv", "yearly.csv", "notes.txt")


def fit(options: argparse.Namespace) -> int:
    if len(options.model) > 1:
        raise InputError("fit takes one --model. To fit several, use assess.")
    output, fits = _fit_all(options, [read_model(options.model[0])])
    return _finish(output, fits, _figures(fits) if options.figures else {})


def assess(options: argparse.Namespace) -> int:
    output, fits = _fit_all(options, [read_model(name) for name in options.model or _CURVES])
    return _finish(output, fits, _figures(fits))


def _fit_all(options: argparse.Namespace, models: Sequence[Model[Any, Any]]) -> tuple[Output, list[Fit]]:
    names = [model.name.casefold() for model in models]
    for model in models:
        if names.count(model.name.casefold()) > 1:
            raise InputError(f"two models are named {model.name!r}, so their files would clash. Rename one.")
    seed = resolve_seed(options.seed)
    data = read_data(options)
    output = Output(options.out, overwrite=options.overwrite, inputs=(options.file, options.index, options.se))
    output.check([*_TABLES, *(f"{model.name}.nc" for model in models)])
    for model in models:
        model._prepare(data)
    tell(repr(data))
    settings = {name: getattr(options, name) for name in _SAMPLER_OPTIONS if getattr(options, name) is not None}
    fits = []
    for model in models:
        tell(f"Fitting {model.name} with seed {seed}.")
        fits.append(model.fit(data, random_seed=seed, **settings))
    return output, fits


def _figures(fits: Sequence[Fit]) -> dict[str, Content]:
    from bayesfish import plots

    tell("Drawing the figures.")
    files: dict[str, Content] = {"figures/data.png": png(plots.fishery(fits[0].data))}
    for each in fits:
        files |= {f"figures/{each.model.name}_{name}.png": png(figure) for name, figure in plots.figures(each).items()}
    return files


def _finish(output: Output, fits: Sequence[Fit], extra: dict[str, Content]) -> int:
    def stacked(table: Callable[[Fit], pd.DataFrame]) -> str:
        return csv_text(pd.concat({each.model.name: table(each) for each in fits}, names=["model"]).reset_index())

    notes = [
        *fits[0].data.notes,
        *(f"{each.model.name}: {note}" for each in fits for note in each._cautions()),
    ]
    files: dict[str, Content] = {
        "summary.csv": stacked(lambda each: each.summary()),
        "classical.csv": stacked(lambda each: each.classical()),
        "yearly.csv": stacked(lambda each: each.yearly()),
        "notes.txt": "\n".join(notes or ["No warnings."]) + "\n",
    }
    output.write(files | {f"{each.model.name}.nc": each.save for each in fits} | extra)
    for each in fits:
        show_fit(each)
    tell(f"Results are in {output.folder}.")
    return 0 if all(each.converged for each in fits) else NOT_CONVERGED
