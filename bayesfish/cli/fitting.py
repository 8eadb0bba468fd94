"""The commands that fit models."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesfish.cli import projecting
from bayesfish.cli.arguments import given
from bayesfish.cli.output import Content, Output, csv_text, figure_files, finish, png
from bayesfish.cli.reading import read_for
from bayesfish.cli.summaries import show_fit
from bayesfish.cli.terminal import tell
from bayesfish.errors import InputError
from bayesfish.inference.model import Model
from bayesfish.inference.seeds import resolve_seed
from bayesfish.loading import read_model

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_CURVES = ("schaefer", "fox", "pella_tomlinson")
_SAMPLER_OPTIONS = ("draws", "tune", "chains", "target_accept", "retries", "sampler", "cores")


def fit(options: argparse.Namespace) -> int:
    if len(options.model) > 1:
        raise InputError("fit takes one --model. To fit several, use assess.")
    output, fits = _fit_all(options, [read_model(options.model[0])], [])
    output.write(_files(fits) | (_figures(fits) if options.figures else {}))
    show_fit(fits[0])
    return finish(output, fits)


def assess(options: argparse.Namespace) -> int:
    models = [read_model(name) for name in options.model or _CURVES]
    for model in models:
        if model.family != "production":
            raise InputError(f"assess takes production models, and {model.name} is of {model.family}. Use fit.")
    projecting.check_before_fitting(options)
    output, fits = _fit_all(options, models, projecting.FILES)
    projections = projecting.catch_options(fits, options)
    files = _files(fits) | projecting.files_of(fits, projections, max_risk=0.05)
    output.write(files | _figures(fits) | projecting.figures_of(projections))
    for each, projection in zip(fits, projections, strict=True):
        show_fit(each)
        projecting.show_projection(projection)
    return finish(output, fits)


def _fit_all(
    options: argparse.Namespace, models: Sequence[Model[Any, Any]], more_files: Sequence[str]
) -> tuple[Output, list[Fit]]:
    names = [model.name.casefold() for model in models]
    for model in models:
        if names.count(model.name.casefold()) > 1:
            raise InputError(f"two models are named {model.name!r}, so their files would clash. Rename one.")
    seed = resolve_seed(options.seed)
    data = read_for(models[0], options)
    output = Output(options.out, overwrite=options.overwrite, inputs=(options.file, options.index, options.se))
    output.check(["summary.csv", "classical.csv", "notes.txt", *(f"{model.name}.nc" for model in models), *more_files])
    for model in models:
        model._prepare(data)
    tell(repr(data))
    fits = []
    for model in models:
        tell(f"Fitting {model.name} with seed {seed}.")
        fits.append(model.fit(data, random_seed=seed, **given(options, *_SAMPLER_OPTIONS)))
    return output, fits


def _figures(fits: Sequence[Fit]) -> dict[str, Content]:
    from bayesfish import plots

    tell("Drawing the figures.")
    files: dict[str, Content] = {}
    if fits[0].model.family == "production":
        files["figures/data.png"] = png(plots.fishery(fits[0].data))
    for each in fits:
        files |= figure_files(each, each.model.name)
    return files


def _files(fits: Sequence[Fit]) -> dict[str, Content]:
    def stacked(table: Callable[[Fit], pd.DataFrame]) -> str:
        return csv_text(pd.concat({each.model.name: table(each) for each in fits}, names=["model"]).reset_index())

    first = fits[0]
    notes = [*first.data.notes, *(f"{each.model.name}: {note}" for each in fits for note in each._cautions())]
    files: dict[str, Content] = {
        "summary.csv": stacked(lambda each: each.summary()),
        "classical.csv": stacked(lambda each: each.classical()),
        "notes.txt": "\n".join(notes or ["No warnings."]) + "\n",
    }
    if any(name in first.draws["posterior"] for name in first.model._yearly().values()):
        files["yearly.csv"] = stacked(lambda each: each.yearly())
    if first.model.family == "recruitment":
        files["pairs.csv"] = csv_text(first.data.to_frame().reset_index())
    return files | {f"{each.model.name}.nc": each.save for each in fits}
