"""Choose and group the rows of a table of numbers at age."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError

if TYPE_CHECKING:
    from bayesfish.mortality.model import MortalityModel

CURVES = ("catch_curve", "jackson", "chapman_robson")
BY_AGE = ("abundance_ratios", "cohort_cpue", "annual_catches")


def numbers_at_age(model: MortalityModel, data: Measurements) -> tuple[pd.DataFrame, str, list[str]]:
    """Rows of group, age and value, at the ages to use; whether they are counts or rates; and notes."""
    if data._has("count", "rate"):
        raise InputError("there are both counts and rates. Set one aside with --column ignore=NAME.")
    kind = "rate" if data._has("rate") else "count"
    if kind == "rate" and model.method == "chapman_robson":
        raise InputError(
            "Chapman-Robson needs counts of aged fish, and these are rates. Its estimate and its error depend on how "
            "many fish were aged, which a rate does not tell. Use catch_curve."
        )
    rows, notes = data._complete("age", kind, also=["year", "sample", "cohort"])
    rows = rows.assign(value=rows[kind], group=_groups(model, rows))
    data._refuse(
        rows.duplicated(["group", "age"]), "age", "this age is there twice for one sample, cohort or year. Add them up."
    )
    rows = rows.sort_values(["group", "age"], kind="stable")

    parts = [part for _, part in rows.groupby("group")] if model.years == "separate" else [rows]
    kept: list[pd.DataFrame] = []
    shown = []
    for part in parts:
        first, last = model.ages or (part.groupby("age")["value"].mean().idxmax(), np.inf)
        if model.method == "chapman_robson" and part.loc[part["age"] > last, "value"].any():
            raise InputError("Chapman-Robson needs every fish from its first age on. Raise the last of ages.")
        part = part[part["age"].between(first, last)]
        where = f" in {parts[len(kept)]['group'].iloc[0]}" * (len(parts) > 1)
        least = 3 if model.method in CURVES else 2
        if part.loc[part["value"] > 0, "age"].nunique() < least:
            raise InputError(
                f"too few observations{where}: fewer than {least} ages from {first:g} on have fish. Choose other ages."
            )
        kept.append(part)
        shown.append(f"{part['age'].min():g} to {part['age'].max():g}{where}")
    notes.append(f"Ages used{'' if model.ages else ', from the peak on'}: {'; '.join(shown)}.")
    rows = pd.concat(kept)
    if kind == "rate":
        data._refuse(
            rows["value"] == 0,
            "rate",
            "a rate of zero is impossible under lognormal error. Give counts, or fewer ages.",
        )
    informative = rows.groupby("group")["value"].transform(lambda values: len(values) > 1 and values.any()).astype(bool)
    if not informative.any():
        raise InputError("no sample or cohort is seen at two ages. Check the columns that group the rows.")
    if not informative.all():
        notes.append(f"Left out, with one age or no fish: {', '.join(rows.loc[~informative, 'group'].unique())}.")
    rows = rows[informative]
    return _with_empty_ages(rows) if model.method == "chapman_robson" else rows, kind, notes


def _groups(model: MortalityModel, rows: pd.DataFrame) -> Any:
    if model.method in ("cohort_cpue", "annual_catches"):
        if "cohort" in rows:
            return rows["cohort"]
        return (rows["year"] - rows["age"]).map("{:g}".format) if "year" in rows else "all"
    several = "year" in rows and rows["year"].nunique() > 1
    if model.method in CURVES and several and model.years is None:
        raise InputError(
            "the table has several years. Choose --set years=pooled for one Z, or --set years=separate for one a year."
        )
    if model.years is not None and not several:
        raise InputError("years is set, but the table does not have several. Leave it out.")
    keys = [key for key in ("year", "sample") if key in rows and (key == "year" or model.years != "separate")]
    return rows[keys].astype(str).agg(" ".join, axis=1) if keys else "all"


def _with_empty_ages(rows: pd.DataFrame) -> pd.DataFrame:
    """To Chapman and Robson, an age that is not in the sample had no fish. So zeros run to twice the span of ages."""
    if (rows["age"] - rows["age"].min()).mod(1).any():
        raise InputError("Chapman-Robson needs ages a whole year apart. Use catch_curve.")
    filled = []
    for group, part in rows.groupby("group"):
        ages = part["age"].min() + np.arange(2 * np.ptp(part["age"].to_numpy()) + 2)
        filled.append(
            pd.DataFrame(
                {
                    "group": group,
                    "age": ages,
                    "value": part.set_index("age")["value"].reindex(ages, fill_value=0).to_numpy(),
                }
            )
        )
    return pd.concat(filled, ignore_index=True)
