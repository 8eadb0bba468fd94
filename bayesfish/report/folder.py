"""The files of an assessment."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayesfish.assessment.review import ENSEMBLE, Assessment
from bayesfish.assessment.update import Update
from bayesfish.data.ages import AgeData
from bayesfish.data.lengths import LengthData
from bayesfish.report import full, sheet
from bayesfish.report.gallery import Pictures
from bayesfish.report.tables import PROJECTION_FILES, by_model, files_of, notes_text, projection_files, tables_of
from bayesfish.support.files import csv_text
from bayesfish.support.results_folder import Content

Files = dict[str, Content]

_FEW_THAT_MATTER = {
    "advice.html": "The advice and how far to trust it, on two pages. Start here.",
    "report.html": "The same, and then every estimate, figure and check.",
    "advice.csv": "The catch options.",
    "bridge.csv": "From the last advice to this one, a step at a time.",
    "summary.csv": "The estimates, beside the classical ones.",
    "yearly.csv": "The time series.",
    "risk.csv": "The risks of each catch, year by year.",
    "acceptance.csv": "ICES's seven points for accepting an assessment.",
    "notes.txt": "Every warning.",
}
NAMES = (
    *(name for name in _FEW_THAT_MATTER if name not in ("summary.csv", "yearly.csv")),
    *("index.txt", "sensitivity.csv", "checks.csv", "comparison.csv", "scenarios.csv", *PROJECTION_FILES),
)
"""Those that are checked for before any work is done."""
_CHECKS_WITH_AGES = tuple(f"checks/{name}.csv" for name in ("predictions", "retrospective", "rho", "hindcasts", "mase"))


def of_assessment(
    assessment: Assessment,
    pictures: Mapping[str, Pictures],
    update: Update | None,
    command: str | None,
    *,
    with_fits: bool,
) -> Files:
    files = (_of_fits(assessment) if with_fits else {}) | _tables(assessment) | _figures(pictures)
    if update is not None:
        tables = {"bridge": update.bridge, "changes": update.changes, "last_forecast": update.forecast}
        files |= {f"{name}.csv": csv_text(table) for name, table in tables.items()}
    files["notes.txt"] = notes_text(assessment.cautions)
    files["advice.html"] = sheet.page(full.sheet_of(assessment, pictures, update))
    files["report.html"] = full.of_assessment(assessment, pictures, command, update)
    if isinstance(assessment.lead_fit.data, AgeData | LengthData):
        files = _without_the_finer(files, several_fits=len(assessment.everything) > 1)
    return files | {"index.txt": _index(files, assessment.lead)}


def _index(files: Files, lead: str) -> str:
    lines = [f"{name:16}{what}" for name, what in _FEW_THAT_MATTER.items() if name in files]
    rests = f"The advice rests on the rows whose model is {lead}. The other files hold the detail."
    return "\n".join([*lines, "", rests, ""])


def _of_fits(assessment: Assessment) -> Files:
    """The ensemble's rows come last, so that a program which takes the first row still gets the first model's."""
    fits = list(assessment.fits.values())
    tables = tables_of(fits)
    if assessment.ensemble is not None:
        pooled = tables_of([assessment.ensemble])
        tables |= {name: pd.concat([tables[name], pooled[name]]) for name in ("summary", "yearly") if name in pooled}
    return files_of(fits, tables)


def _without_the_finer(files: Files, *, several_fits: bool) -> Files:
    """Leave the checks' figures and finer tables to the report. Production models keep all their released files."""
    dropped = {"times.csv", "largest.csv"} | (set() if several_fits else {"comparison.csv", "scenarios.csv"})
    return {
        name: content
        for name, content in files.items()
        if name in _CHECKS_WITH_AGES or (name not in dropped and Path(name).parent.name != "checks")
    }


def _tables(assessment: Assessment) -> Files:
    fits, projections, mixture = assessment.fits, assessment.projections, assessment.ensemble
    projected = [*fits, *([] if mixture is None else [ENSEMBLE])]
    files = projection_files(list(fits.values()), [projections[name] for name in projected if name in projections])
    for name, table in by_model({name: each.tables() for name, each in assessment.checks.items()}).items():
        files["checks.csv" if name == "checklist" else f"checks/{name}.csv"] = csv_text(table.reset_index("model"))
    if len(assessment.advice):
        files |= {"advice.csv": csv_text(assessment.advice), "sensitivity.csv": csv_text(assessment.sensitivity)}
    if len(accepted := assessment.acceptance()):
        files["acceptance.csv"] = csv_text(accepted.reset_index())
    files["comparison.csv"] = csv_text(assessment.comparison.reset_index())
    files["scenarios.csv"] = csv_text(assessment.scenarios.reset_index())
    if mixture is not None:
        own = files_of([mixture], tables_of([mixture]) | {"weights": pd.DataFrame(mixture.weights)})
        own |= projection_files([mixture], [projections[ENSEMBLE]] if ENSEMBLE in projections else [])
        files |= {f"{ENSEMBLE}/{name}": content for name, content in own.items()}
    return files


def _figures(pictures: Mapping[str, Pictures]) -> Files:
    files: Files = {}
    for owner, own in pictures.items():
        for name, png in own.items():
            if owner == full.SHARED:
                files[f"figures/{'data' if name == 'fishery' else name}.png"] = png
            elif owner != full.SHEET:
                files[f"{'checks' if name in full.CHECK_FIGURES else 'figures'}/{owner}_{name}.png"] = png
    return files
