"""A finished assessment, as Python and the command line both have it."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bayesfish.assessment.review import Assessment
from bayesfish.assessment.update import Update
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.inference.fit import Fit
from bayesfish.management.projections.projection import Projection
from bayesfish.report import folder, full, sheet
from bayesfish.report.gallery import Pictures
from bayesfish.support.files import PathLike, check_file_names
from bayesfish.support.results_folder import ResultsFolder


@dataclass(frozen=True, eq=False)
class Outcome:
    """``saved`` has the files of the fits, which a second process has made ready; None if they were saved before."""

    assessment: Assessment
    pictures: Mapping[str, Pictures]
    update: Update | None = None
    saved: folder.Files | None = field(default=None)

    def files(self, command: str | None) -> folder.Files:
        with_fits = self.saved is not None
        return folder.of_assessment(self.assessment, self.pictures, self.update, command, with_fits=with_fits) | (
            self.saved or {}
        )


class StockAssessment:
    """All that `assess` found. A notebook shows it as the sheet of advice.

    Attributes
    ----------
    fit : Fit
        That on which the advice rests: the ensemble, if there is one.
    fits : dict of str to Fit
        Those of each model.
    advice : pandas.DataFrame
        The catch options, as in `advice.csv`. The first is the rule's. It is empty if the data allow no catch advice.
    sensitivity, comparison, acceptance : pandas.DataFrame
        The advice under other assumptions, the ranks of the models, and ICES's seven points.
    checks : dict of str to Checks
        Those of each model.
    projection : Projection or None
        The risks of constant catches.
    bridge : pandas.DataFrame or None
        With `previous`, the steps from the last advice to this one.
    notes : list of str
        Every warning.
    """

    def __init__(self, outcome: Outcome) -> None:
        found = outcome.assessment
        self._outcome = outcome
        self.fit: Fit = found.lead_fit
        self.fits: dict[str, Fit] = found.fits
        self.advice: pd.DataFrame = found.advice
        self.sensitivity: pd.DataFrame = found.sensitivity
        self.comparison: pd.DataFrame = found.comparison
        self.acceptance: pd.DataFrame = found.acceptance()
        self.checks: dict[str, Checks] = found.checks
        self.projection: Projection | None = found.projections.get(found.lead)
        self.bridge: pd.DataFrame | None = None if outcome.update is None else outcome.update.bridge
        self.notes: list[str] = list(found.cautions)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the folder that `bayesfish assess` would: the sheet, the report, the tables, the figures and the fits.

        Parameters
        ----------
        path : path
            The folder.
        overwrite : bool, default False
            Whether to replace earlier results in it.
        """
        check_file_names(list(self.fits))
        ResultsFolder(Path(path), overwrite=overwrite).write(self._outcome.files(None))

    def _repr_html_(self) -> str:
        outcome = self._outcome
        page = sheet.page(full.sheet_of(outcome.assessment, outcome.pictures, outcome.update))
        # A frame keeps the sheet's styles and the notebook's apart.
        return f'<iframe sandbox srcdoc="{html.escape(page)}" style="width:100%;height:100em;border:0"></iframe>'

    def __repr__(self) -> str:
        made = full.sheet_of(self._outcome.assessment, {}, self._outcome.update)
        return "\n".join(
            [f"{made.title}. {made.subtitle}.", *(each.text for each in made.trust), f"{made.answer}. {made.sentence}"]
        )
