"""Lay out a table of numbers at age, or of their log ratios, for the model."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.mortality.ages_equations import AgeEquations
from bayesfish.families.mortality.ages_table import BY_AGE, numbers_at_age
from bayesfish.families.mortality.common import PRIOR_DOES_THE_WORK, interval_label
from bayesfish.families.mortality.setup import Setup
from bayesfish.inference.estimator import EstimatorTarget, Slot
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.priors import LogNormal, Normal

CURVE_SLOTS = {
    "total_mortality": Slot(Normal(mean=0.6, sd=5), signed=True),
    "observation_sd": Slot(LogNormal(median=0.15, log_sd=0.9)),
    "overdispersion": Slot(LogNormal(median=0.15, log_sd=0.9)),
}
BY_AGE_SLOTS = CURVE_SLOTS | {
    "trend": Slot(Normal(mean=0, sd=0.3), signed=True),
    "age_sd": Slot(LogNormal(median=0.12, log_sd=0.7)),
}
_MAX_TERMS = 200_000


def lay_out(setup: Setup, data: Measurements) -> EstimatorTarget:
    if setup.method == "abundance_ratios" and data.has("total_mortality"):
        return _from_ratios(setup, data)
    rows, kind, notes = numbers_at_age(setup, data)
    group = pd.factorize(rows["group"])[0]
    ages = rows["age"].to_numpy()
    (classes, labels) = pd.factorize(rows["class"])
    if setup.method in BY_AGE:
        edges = np.unique(ages)
        exposure = np.diff(edges) * (ages[:, None] >= edges[1:])
        labels = [interval_label(*pair) for pair in pairwise(edges)]
        middles = (edges[1:] + edges[:-1]) / 2
    else:
        exposure = ages[:, None] * np.eye(len(labels))[classes]
        middles = np.zeros(1)
    # Measured from the group's middle, its level is all but independent of the mortality.
    weights = rows["value"].clip(upper=30).add(0.01) if kind == "count" else pd.Series(1.0, rows.index)
    shares = (np.eye(group.max() + 1)[group] * weights.to_numpy()[:, None]).T
    shares /= shares.sum(axis=1, keepdims=True)
    exposure = exposure - (shares @ exposure)[group]
    term_row, term_class = np.nonzero(np.abs(exposure) > 1e-12)
    if len(term_row) > _MAX_TERMS:
        raise InputError("there are too many rows and ages. Group the ages into whole years.")
    numbers = {
        "typical": np.exp(shares @ np.log(np.maximum(rows["value"].to_numpy(), (0.5 if kind == "count" else 0))))[
            group
        ],
        "group_of_row": group,
        "error_of_row": classes,
        "term_row": term_row,
        "term_class": term_class,
        "term_years": exposure[term_row, term_class],
    }
    if len(middles) > 1:
        values = np.maximum(rows["value"].to_numpy(), (0.5 if kind == "count" else 0))
        sampling = (kind == "count") / values
        numbers |= _guess(exposure, np.log(numbers["typical"] / values), weights.to_numpy(), sampling)
        numbers["level_sampling_variance"] = shares @ sampling
    freedom = len(rows) - len(shares) - np.linalg.matrix_rank(exposure)
    return _finish(setup, rows, kind, notes, numbers, list(labels), middles, groups=len(shares), freedom=int(freedom))


def _guess(design: Floats, observed: Floats, weights: Floats, sampling_variance: Floats) -> dict[str, Floats]:
    """Guess Z by weighted least squares, with the two parts of its variance, only to guide the sampler."""
    solution = np.linalg.pinv(design * np.sqrt(weights)[:, None]) * np.sqrt(weights)
    return {
        "guess": solution @ observed,
        "guess_sampling_variance": solution**2 @ sampling_variance,
        "guess_leverage": (solution**2).sum(axis=1),
    }


def _from_ratios(setup: Setup, data: Measurements) -> EstimatorTarget:
    rows, notes = data.complete("age_from", "age_to", "total_mortality", also=["period"], besides=["sample"])
    data.refuse(rows["age_to"] <= rows["age_from"], "age_to", "it must be above age_from. Correct it.")
    if "period" in rows and rows["period"].nunique() > 1:
        notes.append(f"The periods {', '.join(rows['period'].unique())} are pooled, as if they had one mortality.")
    first, last = setup.ages or (0, np.inf)
    rows = rows[(rows["age_from"] >= first) & (rows["age_to"] <= last)].sort_values(
        ["age_from", "age_to"], kind="stable"
    )
    rows = rows.assign(value=rows["total_mortality"], age=(rows["age_from"] + rows["age_to"]) / 2)
    rows["label"] = [interval_label(*pair) for pair in zip(rows["age_from"], rows["age_to"], strict=True)]
    classes, labels = pd.factorize(rows["label"])
    if len(rows) < 3:
        raise InputError(f"too few observations: {len(rows)} values of Z, where at least 3 are needed.")
    notes.append(f"Ages used: {rows['age_from'].min():g} to {rows['age_to'].max():g}.")
    numbers = {"class_of_row": classes, "error_of_row": 0 * classes}
    if len(labels) > 1:
        ones = np.ones(len(rows))
        numbers |= _guess(np.eye(len(labels))[classes], rows["value"].to_numpy(), ones, 0 * ones)
    middles = rows.groupby("label", sort=False)["age"].first().to_numpy()
    return _finish(
        setup, rows, "total_mortality", notes, numbers, list(labels), middles, groups=0, freedom=len(rows) - len(labels)
    )


def _finish(
    setup: Setup,
    rows: pd.DataFrame,
    kind: str,
    notes: list[str],
    numbers: dict[str, Any],
    labels: list[str],
    middles: Floats,
    *,
    groups: int,
    freedom: int,
) -> EstimatorTarget:
    error = "overdispersion" if kind == "count" else "observation_sd"
    varies = len(middles) > 1
    each = ("class", len(labels)) if setup.years == "separate" else ("one", 1)
    shapes: dict[str, tuple[str, int] | None] = {"total_mortality": None if varies else each, error: each}
    shapes |= {"trend": None, "age_sd": None, "age_effect": ("class", len(labels))} if varies else {}
    shapes |= {"level": ("group", groups)} if groups else {}
    named, units = setup.parameters(shapes, level=Normal(mean=0, sd=3), age_effect=Normal(mean=0, sd=1))
    numbers |= units | {"centred_age": middles - middles.mean()}
    for name in ("total_mortality", "trend"):
        if varies:
            # Here the prior is on a mean over ages, and a fit reports what those ages really have.
            named[name] = replace(named[name], alias=f"usual_{name}")
        if varies and not named[name].fixed:
            low, centre, high = setup.priors[name].quantile(np.array([0.16, 0.5, 0.84]))
            numbers |= {f"{name}_centre": np.asarray(centre), f"{name}_precision": np.asarray((2 / (high - low)) ** 2)}
    numbers["observed"] = rows["value"].to_numpy(np.int64 if kind == "count" else float)
    coords: dict[str, Any] = {
        "observation": list(range(len(rows))),
        "class": labels,
        "one": [0],
        "group": list(range(groups)),
    }
    notes += [PRIOR_DOES_THE_WORK.format(error)] if freedom <= 0 else []
    return EstimatorTarget(
        AgeEquations(named, kind), numbers, coords, kind, "age", rows["age"].to_numpy(float), notes, rows
    )
