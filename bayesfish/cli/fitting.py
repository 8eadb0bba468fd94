"""The fit command, and what other commands share with it."""

from __future__ import annotations

import argparse
import re
import tomllib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from bayesfish.assessment.given_priors import with_priors_of
from bayesfish.assessment.loading import read_model
from bayesfish.cli.arguments import SAMPLER_OPTIONS, given
from bayesfish.cli.output import Output, figure_files, finish, typed
from bayesfish.cli.priors import with_typed_priors
from bayesfish.cli.reading import read_for
from bayesfish.cli.summaries import show_checks, show_choices, show_fit, show_headline
from bayesfish.cli.terminal import tell
from bayesfish.data.fishery import FisheryData
from bayesfish.diagnostics.checks.results import checklist_table
from bayesfish.errors import InputError, recorded
from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.report import gallery, short
from bayesfish.report.tables import files_of, tables_of
from bayesfish.support.files import check_file_names, csv_text
from bayesfish.support.seeds import resolve_seed

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

Models = Sequence[Model[Any]]


def fit(options: argparse.Namespace) -> int:
    if len(options.model) > 1:
        raise InputError("fit takes one --model. To fit several, use assess.")
    notes: list[str] = []
    with recorded(notes):
        model = read_model(options.model[0], **changes(options.set))
    return run(model, options, notes)


def run(model: Model[Any], options: argparse.Namespace, notes: list[str]) -> int:
    data = read_for([model], options)
    (model,) = with_typed_priors(options.prior, [model], data)
    with recorded(notes):
        (model,) = with_priors_of(data, [model])
    output = prepare(options, [model], data, ["report.html", "checks.csv"])
    (result,) = fits = list(fit_each(options, [model], data))

    from bayesfish.diagnostics.checks.running import check

    with recorded(notes):
        checks = check(result, peels=0)
    tables = tables_of(fits)
    pictures = gallery.draw(result, None if options.figures else short.FIGURES)
    files = files_of(fits, tables, notes)
    for name in workings_of(model).input_tables:
        files[f"{name}.csv"] = csv_text(tables[name].droplevel("model").reset_index())
    files["checks.csv"] = csv_text(checklist_table({model.name: checks}))
    files["report.html"] = short.of_fit(result, checks, pictures, typed(options))
    if options.figures:
        files |= figure_files(pictures, model.name)
        if isinstance(data, FisheryData):
            files["figures/data.png"] = gallery.draw_one("fishery", data)["fishery"]
    output.write(files)
    show_fit(result)
    show_choices({name: table.droplevel("model") for name, table in tables.items()})
    show_checks(model.name, checks)
    show_headline(result, [checks])
    return finish(output, fits, "report.html")


def changes(settings: Sequence[str]) -> dict[str, Any]:
    """Parse the settings of ``--set``. Each is a line of TOML, in which a single word needs no quotes."""
    lines = [re.sub(r"=\s*(?!true$|false$)([A-Za-z_]+)$", r'="\1"', setting) for setting in settings]
    try:
        return tomllib.loads("\n".join(lines))
    except ValueError as error:
        raise InputError(f"--set takes KEY=VALUE as in a model file, such as lags=[0,1]: {error}.") from None


def prepare(options: argparse.Namespace, models: Models, data: Any, more_files: Sequence[str]) -> Output:
    """Refuse what would fail later, and settle the seed."""
    check_file_names([model.name for model in models])
    for model in models:
        workings_of(model).prepare(data)
    options.seed = resolve_seed(options.seed)
    output = Output(
        options.out, overwrite=options.overwrite, inputs=given(options, "file", "index", "se", "lengths").values()
    )
    output.check(["summary.csv", "classical.csv", "notes.txt", *(f"{model.name}.nc" for model in models), *more_files])
    return output


def fit_each(options: argparse.Namespace, models: Models, data: Any) -> Iterator[Fit]:
    tell(repr(data))
    for model in models:
        tell(f"Fitting {model.name} with seed {options.seed}.")
        yield model.fit(data, random_seed=options.seed, **given(options, *SAMPLER_OPTIONS))
