"""Total mortality from numbers at age.

In each group (a sample, a cohort or a year) log abundance falls from the group's own level by the
mortality that has accumulated with age. The methods differ in the groups, and in whether Z changes with age.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.inference.estimator import Equations, Layout, Slot, Values
from bayesfish.inference.likelihoods import Counts, Likelihood, LogNormalError, NormalError
from bayesfish.inference.parameters import Floats, Point, Tensor
from bayesfish.mortality.common import PRIOR_DOES_THE_WORK, interval_label
from bayesfish.priors import LogNormal, Normal

if TYPE_CHECKING:
    from bayesfish.mortality.model import MortalityModel

CURVES = ("catch_curve", "jackson", "chapman_robson")
BY_AGE = ("abundance_ratios", "cohort_cpue", "annual_catches")
CURVE_SLOTS = {
    "total_mortality": Slot(Normal(mean=0.6, sd=1), signed=True),
    "observation_sd": Slot(LogNormal(median=0.15, log_sd=0.9)),
    "overdispersion": Slot(LogNormal(median=0.15, log_sd=0.9)),
}
BY_AGE_SLOTS = CURVE_SLOTS | {
    "trend": Slot(Normal(mean=0, sd=0.3), signed=True),
    "age_sd": Slot(LogNormal(median=0.12, log_sd=0.7)),
}
_MAX_TERMS = 200_000


@dataclass(frozen=True)
class AgeEquations(Equations):
    """``variant`` is what was observed: a count, a rate, or total_mortality itself."""

    def mortality(self, p: Values, inputs: Values) -> Tensor:
        if "age_sd" not in p:
            return p["total_mortality"]
        return p["total_mortality"] + p["trend"] * inputs["centred_age"] + p["age_sd"] * p["age_effect"]

    def read(self, point: Point) -> None:
        """Each term of the hierarchy moves in units of its rough conditional spread, about its conditional mean.

        Centred terms diverge where the data are few, and non-centred ones where they are many.
        """
        if "age_sd" not in self.named:
            return super().read(point)
        named, inputs, xp = self.named, point.inputs, point.xp
        error = named["overdispersion" if self.variant == "count" else "observation_sd"]
        point.read([error, named["age_sd"]])
        spread = error.inner(point.values, inputs)[..., 0][..., None]
        age_sd = named["age_sd"].inner(point.values, inputs)[..., None]
        noise = inputs["guess_sampling_variance"] + inputs["guess_leverage"] * spread**2
        variance, left = noise + age_sd**2, inputs["guess"]

        def place(name: str, centre: Tensor, scale: Tensor) -> None:
            point.stretch(xp.log(scale))
            point.place(named[name], centre + scale * point.take_for(named[name]))

        for name, slope in (("total_mortality", 1.0), ("trend", inputs["centred_age"])):
            if not named[name].fixed:
                weight = inputs[f"{name}_precision"]
                precision = weight + (slope**2 / variance).sum(axis=-1)
                total = weight * inputs[f"{name}_centre"] + (slope * left / variance).sum(axis=-1)
                place(name, total / precision, precision**-0.5)
            left = left - named[name].inner(point.values, inputs)[..., None] * slope
        place("age_effect", age_sd * left / variance, xp.sqrt(noise / variance))
        if "level" in named:
            place("level", 0.0, xp.sqrt(inputs["level_sampling_variance"] + spread**2))
        return None

    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        mortality = self.mortality(p, inputs)
        spread = p["overdispersion" if self.variant == "count" else "observation_sd"][..., inputs["error_of_row"]]
        if self.variant == "total_mortality":
            return NormalError(mortality[..., inputs["class_of_row"]], spread)
        rows, classes, years = inputs["term_row"], inputs["term_class"], inputs["term_years"]
        if xp is np:
            design = np.zeros((mortality.shape[-1], len(inputs["typical"])))
            design[classes, rows] = years
            accumulated = mortality @ design
        else:
            accumulated = xp.zeros_like(inputs["typical"])[rows].inc(mortality[classes] * years)
        centre = inputs["typical"] * xp.exp(p["level"][..., inputs["group_of_row"]] - accumulated)
        return (Counts if self.variant == "count" else LogNormalError)(centre, spread)

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        mortality, error = self.mortality(p, inputs), "overdispersion" if self.variant == "count" else "observation_sd"
        result = {
            name: ("class" if each.shape[-1] > 1 else None, each)
            for name, each in (("total_mortality", mortality), (error, p[error]))
        }
        if "age_sd" in p:
            ages = inputs["centred_age"]
            result["mean_total_mortality"] = None, mortality.mean(axis=-1, keepdims=True)
            result["trend"] = None, (mortality @ ages / (ages @ ages))[..., None]
            result["age_sd"] = None, p["age_sd"]
        return result


def lay_out(model: MortalityModel, data: Measurements) -> Layout:
    if model.method == "abundance_ratios" and data._has("total_mortality"):
        return _from_ratios(model, data)
    rows, kind, notes = _numbers_at_age(model, data)
    group = pd.factorize(rows["group"])[0]
    ages, separate = rows["age"].to_numpy(), model.years == "separate"
    if model.method in BY_AGE:
        edges = np.unique(ages)
        exposure = np.diff(edges) * (ages[:, None] >= edges[1:])
        labels, middles = (
            [interval_label(*pair) for pair in pairwise(edges)],
            (edges[1:] + edges[:-1]) / 2,
        )
    else:
        exposure = ages[:, None] * (np.eye(group.max() + 1)[group] if separate else 1)
        labels, middles = list(rows["group"].unique()) if separate else ["all"], np.zeros(1)
    # Measured from the group's middle, its level is all but independent of the mortality.
    weights = rows["value"].clip(upper=30).add(0.01) if kind == "count" else pd.Series(1.0, rows.index)
    shares = (np.eye(group.max() + 1)[group] * weights.to_numpy()[:, None]).T
    shares /= shares.sum(axis=1, keepdims=True)
    exposure = exposure - (shares @ exposure)[group]
    term_row, term_class = np.nonzero(np.abs(exposure) > 1e-12)
    if len(term_row) > _MAX_TERMS:
        raise InputError("there are too many rows and ages. Group the ages into whole years.")
    numbers = {
        "typical": np.exp(shares @ np.log(np.maximum(rows["value"].to_numpy(), 0.5 * (kind == "count"))))[group],
        "group_of_row": group,
        "error_of_row": group * separate,
        "term_row": term_row,
        "term_class": term_class,
        "term_years": exposure[term_row, term_class],
    }
    if len(middles) > 1:
        values = np.maximum(rows["value"].to_numpy(), 0.5 * (kind == "count"))
        sampling = (kind == "count") / values
        numbers |= _guess(exposure, np.log(numbers["typical"] / values), weights.to_numpy(), sampling)
        numbers["level_sampling_variance"] = shares @ sampling
    freedom = len(rows) - len(shares) - np.linalg.matrix_rank(exposure)
    return _finish(model, rows, kind, notes, numbers, labels, middles, groups=len(shares), freedom=int(freedom))


def _guess(design: Floats, observed: Floats, weights: Floats, sampling_variance: Floats) -> dict[str, Floats]:
    """Z by weighted least squares, and the two parts of its variance. They guide the sampler, and nothing else."""
    solution = np.linalg.pinv(design * np.sqrt(weights)[:, None]) * np.sqrt(weights)
    return {
        "guess": solution @ observed,
        "guess_sampling_variance": solution**2 @ sampling_variance,
        "guess_leverage": (solution**2).sum(axis=1),
    }


def _from_ratios(model: MortalityModel, data: Measurements) -> Layout:
    rows, notes = data._complete("age_from", "age_to", "total_mortality", also=["period"])
    data._refuse(rows["age_to"] <= rows["age_from"], "age_to", "it must be above age_from. Correct it.")
    if "period" in rows and rows["period"].nunique() > 1:
        notes.append(f"The periods {', '.join(rows['period'].unique())} are pooled, as if they had one mortality.")
    first, last = model.ages or (0, np.inf)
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
        model, rows, "total_mortality", notes, numbers, list(labels), middles, groups=0, freedom=len(rows) - len(labels)
    )


def _finish(
    model: MortalityModel,
    rows: pd.DataFrame,
    kind: str,
    notes: list[str],
    numbers: dict[str, Any],
    labels: list[str],
    middles: Floats,
    *,
    groups: int,
    freedom: int,
) -> Layout:
    error, varies = "overdispersion" if kind == "count" else "observation_sd", len(middles) > 1
    each = ("class", len(labels)) if model.years == "separate" else ("one", 1)
    shapes: dict[str, tuple[str, int] | None] = {"total_mortality": None if varies else each, error: each}
    shapes |= {"trend": None, "age_sd": None, "age_effect": ("class", len(labels))} if varies else {}
    shapes |= {"level": ("group", groups)} if groups else {}
    named, units = model._parameters(shapes, level=Normal(mean=0, sd=3), age_effect=Normal(mean=0, sd=1))
    numbers |= units | {"centred_age": middles - middles.mean()}
    for name in ("total_mortality", "trend"):
        if varies and not named[name].fixed:
            low, centre, high = model.priors[name].quantile(np.array([0.16, 0.5, 0.84]))
            numbers |= {f"{name}_centre": np.asarray(centre), f"{name}_precision": np.asarray((2 / (high - low)) ** 2)}
    numbers["observed"] = rows["value"].to_numpy(np.int64 if kind == "count" else float)
    coords: dict[str, Any] = {
        "observation": list(range(len(rows))),
        "class": labels,
        "one": [0],
        "group": list(range(groups)),
    }
    notes += [PRIOR_DOES_THE_WORK.format(error)] * (freedom <= 0)
    return Layout(AgeEquations(named, kind), numbers, coords, kind, "age", rows["age"].to_numpy(float), notes, rows)


def _numbers_at_age(model: MortalityModel, data: Measurements) -> tuple[pd.DataFrame, str, list[str]]:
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
