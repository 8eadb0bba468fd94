"""The commands that fit models."""

from __future__ import annotations

import argparse
import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesfish.cli import projecting
from bayesfish.cli.arguments import given
from bayesfish.cli.output import Content, Output, csv_text, figure_files, finish, png
from bayesfish.cli.reading import read_for
from bayesfish.cli.summaries import show_choices, show_fit, show_side_by_side
from bayesfish.cli.terminal import tell
from bayesfish.data.fishery import FisheryData
from bayesfish.errors import InputError, warn
from bayesfish.inference.model import Model
from bayesfish.inference.seeds import resolve_seed
from bayesfish.loading import read_model

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

_CURVES = ("schaefer", "fox", "pella_tomlinson")
_AT_EQUILIBRIUM = ("equilibrium_schaefer", "equilibrium_fox")
_SAMPLER_OPTIONS = ("draws", "tune", "chains", "target_accept", "retries", "sampler", "cores")

Models = Sequence[Model[Any, Any]]


def fit(options: argparse.Namespace) -> int:
    if len(options.model) > 1:
        raise InputError("fit takes one --model. To fit several, use assess.")
    models = [read_model(options.model[0], **_changes(options.set))]
    output, fits = _fit_all(options, models, read_for(models, options), [])
    tables = _tables(fits)
    output.write(_files(fits, tables) | (_figures(fits) if options.figures else {}))
    show_fit(fits[0])
    show_choices({name: table.droplevel("model") for name, table in tables.items()})
    return finish(output, fits)


def assess(options: argparse.Namespace) -> int:
    models = [read_model(name) for name in options.model or _CURVES]
    for model in models:
        if model._data_type is not FisheryData:
            raise InputError(f"assess takes a table of catches, and {model.name} is a {model.family} model. Use fit.")
    projecting.check_before_fitting(options, models)
    data = read_for(models, options)
    if not options.model and getattr(data, "effort_index", None):
        models += _usable(map(read_model, _AT_EQUILIBRIUM), data)
    output, fits = _fit_all(options, models, data, projecting.FILES)
    projections = projecting.usual_options(fits, options)
    files = _files(fits, _tables(fits)) | projecting.files_of(fits, list(projections.values()), max_risk=0.05)
    output.write(files | _figures(fits) | projecting.figures_of(list(projections.values())))
    for each in fits:
        show_fit(each)
        if each.model.name in projections:
            projecting.show_projection(projections[each.model.name])
    show_side_by_side(fits)
    return finish(output, fits)


def _changes(settings: Sequence[str]) -> dict[str, Any]:
    """Each setting is a line of TOML, in which a single word needs no quotes."""
    lines = [re.sub(r"=\s*(?!true$|false$)([A-Za-z_]+)$", r'="\1"', setting) for setting in settings]
    try:
        return tomllib.loads("\n".join(lines))
    except ValueError as error:
        raise InputError(f"--set takes KEY=VALUE as in a model file, such as lags=[0,1]: {error}.") from None


def _usable(models: Iterable[Model[Any, Any]], data: Any) -> Iterator[Model[Any, Any]]:
    for model in models:
        try:
            model._prepare(data)
        except InputError as error:
            warn(f"left out {error}")
        else:
            yield model


def _fit_all(
    options: argparse.Namespace, models: Models, data: Any, more_files: Sequence[str]
) -> tuple[Output, list[Fit]]:
    names = [model.name.casefold() for model in models]
    for model in models:
        if names.count(model.name.casefold()) > 1:
            raise InputError(f"two models are named {model.name!r}, so their files would clash. Rename one.")
        if re.search(r"[/\\]", model.name):
            raise InputError(f"the name {model.name!r} cannot be that of a file. Leave out the slash.")
        model._prepare(data)
    seed = resolve_seed(options.seed)
    output = Output(options.out, overwrite=options.overwrite, inputs=(options.file, options.index, options.se))
    output.check(["summary.csv", "classical.csv", "notes.txt", *(f"{model.name}.nc" for model in models), *more_files])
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
    if isinstance(fits[0].data, FisheryData):
        files["figures/data.png"] = png(plots.fishery(fits[0].data))
    for each in fits:
        files |= figure_files(each, each.model.name)
    return files


def _tables(fits: Sequence[Fit]) -> dict[str, pd.DataFrame]:
    """Each kind of table, with the rows of all the models that have it."""
    by_name: dict[str, dict[str, pd.DataFrame]] = {}
    for each in fits:
        own = {
            "summary": each.summary(),
            "classical": each.classical(),
            "probabilities": each.probabilities().to_frame(),
        }
        if any(name in each.draws["posterior"] for name in each.model._yearly().values()):
            own["yearly"] = each.yearly()
        for name, table in (own | each.model._tables(each)).items():
            if len(table):
                by_name.setdefault(name, {})[each.model.name] = table
    return {name: pd.concat(tables, names=["model"]) for name, tables in by_name.items()}


def _files(fits: Sequence[Fit], tables: dict[str, pd.DataFrame]) -> dict[str, Content]:
    notes = [*fits[0].data.notes, *(f"{each.model.name}: {note}" for each in fits for note in each._cautions())]
    files: dict[str, Content] = {f"{name}.csv": csv_text(table.reset_index()) for name, table in tables.items()}
    files["notes.txt"] = "\n".join(notes or ["No warnings."]) + "\n"
    return files | {f"{each.model.name}.nc": each.save for each in fits}
