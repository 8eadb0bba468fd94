"""The tables of fits and projections, as the files of a folder."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayesfish.families.capabilities import HasAges
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.populations import levels_of
from bayesfish.management.projections.projection import USUAL_RISK, Projection
from bayesfish.management.projections.stochastic_schaefer import stochastic_msy
from bayesfish.support.files import csv_text
from bayesfish.support.results_folder import Content
from bayesfish.support.text import printable

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

PROJECTION_FILES = ("risk.csv", "kobe_matrix.csv", "times.csv", "largest.csv", "stochastic_msy.csv")


def by_model(tables: Mapping[str, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Join each kind of table, with the rows of all the models that have it."""
    by_name: dict[str, dict[str, pd.DataFrame]] = {}
    for model, own in tables.items():
        for name, table in own.items():
            if len(table):
                by_name.setdefault(name, {})[model] = table
    return {name: pd.concat(each, names=["model"]) for name, each in by_name.items()}


def tables_of(fits: Sequence[Fit]) -> dict[str, pd.DataFrame]:
    def own(fit: Fit) -> dict[str, pd.DataFrame]:
        tables = {
            "summary": fit.summary(),
            "classical": fit.classical(),
            "probabilities": fit.probabilities().to_frame(),
        }
        if any(name in fit.draws["posterior"] for name in workings_of(fit.model).yearly().values()):
            tables["yearly"] = fit.yearly()
        return tables | fit.tables()

    return by_model({fit.model.name: own(fit) for fit in fits})


def notes_text(notes: Iterable[str]) -> str:
    return printable("\n".join(notes) or "No warnings.") + "\n"


def files_of(fits: Sequence[Fit], tables: Mapping[str, pd.DataFrame], others: Iterable[str] = ()) -> dict[str, Content]:
    notes = [*others, *fits[0].data.notes, *(f"{each.model.name}: {note}" for each in fits for note in each.cautions())]
    files: dict[str, Content] = {f"{name}.csv": csv_text(table.reset_index()) for name, table in tables.items()}
    return files | {"notes.txt": notes_text(notes)} | {f"{each.model.name}.nc": each.save for each in fits}


def projection_files(
    fits: Sequence[Fit], all_projections: Sequence[Projection], max_risk: float = USUAL_RISK
) -> dict[str, Content]:
    if not all_projections:
        return {}
    tables = [
        pd.concat(each.risk for each in all_projections),
        pd.concat({each.name: each.kobe_matrix() for each in all_projections}, names=["model"])
        .rename(columns=str)
        .reset_index(),
        pd.concat(each.times() for each in all_projections),
        pd.DataFrame([row for each in all_projections for row in each.safest(max_risk)]),
    ]
    if lowered := {fit.model.name: stochastic_msy(fit) for fit in fits if _is_one_biomass(fit)}:
        tables.append(pd.concat(lowered, names=["model"]).reset_index())
    return dict(zip(PROJECTION_FILES, map(csv_text, tables), strict=False))


def _is_one_biomass(fit: Fit) -> bool:
    return "catch" in levels_of(fit.model) and not isinstance(workings_of(fit.model), HasAges)
