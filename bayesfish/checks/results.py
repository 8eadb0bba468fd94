"""The tables of all the checks of one fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import pandas as pd

from bayesfish.support.text import notebook_html

RESULTS = ("pass", "caution", "fail")


def honest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the predictions that had not seen their observation."""
    return table[table["kind"].isin(["one_step", "left_out"])] if len(table) else table


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """What `check` returns. A table that does not apply to the fit is empty; docs/checks.md lists the columns.

    Attributes
    ----------
    checklist : a line for each check, with pass, caution or fail, the finding, and what to do next.
    survival, prior_predictive : what the priors imply before the observations are seen.
    predictions, p_values, calibration : the observations against their predictions.
    residuals, process_errors, conflicts : tests for each series and for the process, and between indices.
    learning, sensitivity : posteriors against priors, and power scaling.
    peels, retrospective, rho : the outcome of each peel, its estimates, and Mohn's rho.
    hindcasts, mase : each peel's forecast of the next year, and its skill.
    """

    title: str
    checklist: pd.DataFrame = field(default_factory=pd.DataFrame)
    survival: pd.DataFrame = field(default_factory=pd.DataFrame)
    prior_predictive: pd.DataFrame = field(default_factory=pd.DataFrame)
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    p_values: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    residuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    process_errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    conflicts: pd.DataFrame = field(default_factory=pd.DataFrame)
    learning: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    peels: pd.DataFrame = field(default_factory=pd.DataFrame)
    retrospective: pd.DataFrame = field(default_factory=pd.DataFrame)
    rho: pd.DataFrame = field(default_factory=pd.DataFrame)
    hindcasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    mase: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[str, str] = field(default_factory=dict)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that apply."""
        tables = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: table for name, table in tables.items() if isinstance(table, pd.DataFrame) and len(table)}

    def tally(self) -> str:
        return ", ".join(f"{(self.checklist['result'] == result).sum()} {result}" for result in RESULTS)

    def _repr_html_(self) -> str:
        return notebook_html(f"{self.title}: {self.tally()}", [], self.checklist.set_index(["check", "subject"]))

    def __repr__(self) -> str:
        lines = (
            f"{row.result:8}{row.check}, {row.subject}: {row.finding} {row.advice}".rstrip()
            for row in self.checklist.itertuples()
        )
        return "\n".join([f"{self.title}: {self.tally()}", *lines])


def checklist_table(checks: Mapping[str, Checks]) -> pd.DataFrame:
    """The lines of each model's checklist."""
    return pd.concat({name: each.checklist for name, each in checks.items()}, names=["model"]).reset_index("model")
