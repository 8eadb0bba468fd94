"""Choose and group the rows of a table of numbers at age."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.mortality.setup import Setup

CURVES = ("catch_curve", "jackson", "chapman_robson")
COHORTS = ("cohort_cpue", "annual_catches")
BY_AGE = ("abundance_ratios", *COHORTS)
# Where this many fish are expected and none is listed, they were not looked for.
_MANY_FISH = 10


def numbers_at_age(setup: Setup, data: Measurements) -> tuple[pd.DataFrame, str, list[str]]:
    """Give the rows at the ages to use, whether they are counts or rates, and notes.

    Each row has an age and a value, a group with one level of abundance, and a class with one mortality.
    """
    rows, kind, notes = _values(setup, data)
    data.refuse(
        rows.duplicated(["group", "age"]), "age", "this age is there twice for one sample, cohort or year. Add them up."
    )
    kept = []
    shown = []
    for label, part in rows.sort_values(["group", "age"]).groupby("class"):
        first, last = setup.ages or (part.dropna().groupby("age")["value"].mean().idxmax(), np.inf)
        if setup.method == "chapman_robson" and part.loc[part["age"] > last, "value"].any():
            raise InputError("Chapman-Robson needs every fish from its first age on. Raise the last of ages.")
        part = part[part["age"].between(first, last)]
        where = f" in {label}" if setup.years == "separate" else ""
        least = 3 if setup.method in CURVES else 2
        if part.loc[part["value"] > 0, "age"].nunique() < least:
            raise InputError(
                f"too few observations{where}: fewer than {least} ages from {first:g} on have fish. Choose other ages."
            )
        kept.append(part)
        shown.append(f"{part['age'].min():g} to {part['age'].max():g}{where}")
    notes.append(f"Ages used{'' if setup.ages else ', from the peak on'}: {'; '.join(shown)}.")
    rows = pd.concat(kept)
    if kind == "rate":
        data.refuse(
            rows["value"] == 0,
            "rate" if data.has("rate") else "count",
            "a rate of zero is impossible under lognormal error. Give counts alone, or fewer ages.",
        )
    elif setup.method not in COHORTS:
        rows = _with_zeros(kept, notes, onwards=setup.method == "chapman_robson")
    rows = rows.dropna()
    informative = rows.groupby("group")["value"].transform(lambda values: len(values) > 1 and values.any()).astype(bool)
    if not informative.any():
        raise InputError("no sample or cohort is seen at two ages. Check the columns that group the rows.")
    if not informative.all():
        notes.append(f"Left out, with one age or no fish: {', '.join(rows.loc[~informative, 'group'].unique())}.")
    return rows[informative], kind, notes


def _values(setup: Setup, data: Measurements) -> tuple[pd.DataFrame, str, list[str]]:
    """Give the counts or rates at age. Blank values are kept, to tell them from ages that are not listed."""
    if data.has("count", "rate"):
        raise InputError("there are both counts and rates. Set one aside with --column ignore=NAME.")
    tallied = []
    if data.has("age") and not data.has("count") and not data.has("rate"):
        data = data.tallied("age", "year", "sample", "cohort")
        tallied = ["There are no counts, so each row is taken as one aged fish."]
    kind = "rate" if data.has("rate") else "count"
    table = data.to_frame()
    keys = [
        key for key in ("year", "sample", "cohort") if key in table and (key != "cohort" or setup.method in COHORTS)
    ]
    notes = tallied + data.complete("age", kind, also=keys + (["effort"] if kind == "count" else []))[1]
    table = table.dropna(subset=["age", *keys])
    group = _groups(setup, table)
    label = table["year"].astype(str) if setup.years == "separate" else "all"
    rows = pd.DataFrame({"group": group, "class": label, "age": table["age"], "value": table[kind]})
    if kind == "count" and "effort" in table:
        rows["value"] = rows["value"].where(table["effort"].notna())
        if (table["effort"].groupby(rows["group"]).nunique() > 1).any():
            data.refuse(table["effort"] == 0, "effort", "it must be above zero. Correct it.")
            rows["value"] = rows["value"] / table["effort"]
            kind = "rate"
            notes.append("The effort varies, so each count is divided by it and taken as a rate.")
    if kind == "rate" and setup.method == "chapman_robson":
        raise InputError(
            "Chapman-Robson needs counts of aged fish, and these are rates. Its estimate and its error depend on how "
            "many fish were aged, which a rate does not tell. Use catch_curve."
        )
    return rows, kind, notes


def _groups(setup: Setup, rows: pd.DataFrame) -> Any:
    if setup.method in COHORTS:
        if "cohort" in rows:
            return rows["cohort"]
        return (rows["year"] - rows["age"]).map("{:g}".format) if "year" in rows else "all"
    several = "year" in rows and rows["year"].nunique() > 1
    if setup.method in CURVES and several and setup.years is None:
        raise InputError(
            "the table has several years. Choose --set years=pooled for one Z, or --set years=separate for one a year."
        )
    if setup.years is not None and not several:
        raise InputError("years is set, but the table does not have several. Leave it out.")
    keys = [key for key in ("year", "sample") if key in rows]
    return rows[keys].astype(str).agg(" ".join, axis=1) if keys else "all"


def _with_zeros(classes: list[pd.DataFrame], notes: list[str], *, onwards: bool) -> pd.DataFrame:
    """Add the zero counts that a tally does not list, since leaving them out would bias Z low.

    To Chapman and Robson the older ages had none either, so with `onwards` zeros run to twice the span of ages.
    """
    filled = []
    zeros = 0
    unseen = 0
    cut_short = False
    for part in classes:
        ages = np.unique(part["age"])
        oldest = ages[-1]
        yearly = not np.mod(ages - ages[0], 1).any() and np.diff(ages).min() == 1
        if onwards and not yearly:
            raise InputError("Chapman-Robson needs ages a whole year apart. Use catch_curve.")
        totals = part.groupby("age")["value"].sum(min_count=1).dropna()
        runs_out = totals.iloc[-1] < _MANY_FISH / 2
        cut_short |= onwards and not runs_out
        if yearly:
            ages = ages[0] + np.arange((oldest - ages[0] + 1) * (2 if onwards and runs_out else 1))
        profile = np.exp(np.interp(ages, totals.index, np.log(totals + 1e-9), right=-np.inf))
        for (group, label), sample in part.groupby(["group", "class"]):
            listed = sample.set_index("age")["value"]
            values = listed.reindex(ages)
            absent = ~np.isin(ages, listed.index)
            tallied = values.sum() * profile[absent].sum() < _MANY_FISH * profile[values.notna()].sum()
            values[absent & (tallied | (ages > oldest))] = 0
            within = (absent & (ages <= oldest)).sum()
            zeros = zeros + within * tallied
            unseen = unseen + (0 if tallied else within)
            filled.append(pd.DataFrame({"group": group, "class": label, "age": ages, "value": values.to_numpy()}))
    if zeros or unseen:
        notes.append(
            f"Some ages are not listed in every sample. Where few fish were to be expected, {zeros} are taken as zero; "
            f"{unseen} are taken as not observed. To choose, add them with a count of 0 or a blank one."
        )
    if cut_short:
        notes.append(
            "The oldest age still has many fish. If older ones are missing, the classical Chapman-Robson is too high, "
            "since it takes them as none. The posterior does not."
        )
    return pd.concat(filled, ignore_index=True)
