"""Fishing and natural mortality from one release of tagged fish."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.data.measurements import Measurements
from bayesfish.errors import InputError
from bayesfish.families.mortality.common import split_mortality, with_interval
from bayesfish.families.mortality.setup import Setup
from bayesfish.families.mortality.split import check_intervals
from bayesfish.inference.classical.estimates import alone, blank
from bayesfish.inference.classical.regression import regress
from bayesfish.inference.estimator import Equations, EstimatorTarget, Rows, Slot
from bayesfish.inference.posterior.likelihoods import Likelihood, Recaptures
from bayesfish.inference.posterior.parameters import Floats, Tensor, Values
from bayesfish.priors import Fixed, HalfNormal

# Gulland's three classes of error: the first two bias F, the third Z, and the last both.
_ERRORS = {
    "reporting_rate": Slot(Fixed(value=1), at_most=1),
    "tagging_death": Slot(Fixed(value=0), may_be_zero=True, at_most=1),
    "tag_loss": Slot(Fixed(value=0), may_be_zero=True),
    "relative_vulnerability": Slot(Fixed(value=1)),
}
SLOTS = _ERRORS | {"fishing_mortality": Slot(HalfNormal(sd=2)), "natural_mortality": Slot(HalfNormal(sd=2))}


def _shares(p: Values, start: Tensor, end: Tensor, xp: Any = np) -> Tensor:
    """Give the share of the released fish that is reported in each interval."""
    fishing = p["fishing_mortality"] * p["relative_vulnerability"]
    total = fishing + p["natural_mortality"] + p["tag_loss"]
    caught = -fishing / total * xp.exp(-total * start) * xp.expm1(-total * (end - start))
    return p["reporting_rate"] * (1 - p["tagging_death"]) * caught


@dataclass(frozen=True)
class TaggingEquations(Equations):
    def likelihood(self, p: Values, inputs: Values, xp: Any) -> Likelihood:
        return Recaptures(inputs["released"] * _shares(p, inputs["start"], inputs["end"], xp), inputs["released"])

    def quantities(self, p: Values, inputs: Values) -> dict[str, tuple[str | None, Floats]]:
        split = split_mortality(p["natural_mortality"], p["fishing_mortality"])
        return {name: (None, each) for name, each in (dict(p) | split).items()}


def lay_out(setup: Setup, data: Measurements) -> EstimatorTarget:
    rows, notes = data.complete("time_start", "time_end", "recaptures", besides=["released"])
    check_intervals(data, rows, "time_start", "time_end")
    data.refuse(rows["time_end"] > 100, "time_end", "time is in years since the release. Convert it.")
    releases = data.complete("released")[0]["released"]
    data.refuse(
        releases != releases.iloc[0], "released", "this model is for one release. Give the same number in each row."
    )
    rows = rows.sort_values("time_start")
    released = int(releases.iloc[0])
    if rows["recaptures"].sum() > released:
        raise InputError(
            f"there are {rows['recaptures'].sum():,.0f} recaptures of {released:,} fish released. Check both columns."
        )
    if len(rows) < 2 or not rows["recaptures"].any():
        raise InputError("too few observations: at least two intervals and one recapture are needed.")
    if setup.median("tagging_death") == 1:
        raise InputError("prior on tagging_death: if all the fish die, none is recaptured.")
    if (span := rows["time_end"].max()) >= 6:
        notes.append(f"Times are read as years, and these run to {span:g}. Convert them if they are months or weeks.")
    if ideal := [name for name, slot in _ERRORS.items() if setup.priors[name] == slot.default]:
        notes.append(f"Taken as ideal, which makes the intervals too narrow: {', '.join(ideal)}. Give them priors.")
    named, units = setup.parameters(dict.fromkeys(SLOTS))
    start = rows["time_start"].to_numpy()
    end = rows["time_end"].to_numpy()
    numbers = {
        "observed": rows["recaptures"].to_numpy(np.int64),
        "released": np.asarray(released),
        "start": start,
        "end": end,
    }
    return EstimatorTarget(
        TaggingEquations(named),
        numbers | units,
        {"observation": list(range(len(rows)))},
        "recaptures",
        "years_at_large",
        (start + end) / 2,
        notes,
    )


def classical(setup: Setup, target: EstimatorTarget) -> Rows:
    """Estimate F and M by the chapter's regression, and beside it by multinomial maximum likelihood.

    The errors of tagging are at the medians of their priors.
    """
    from scipy import optimize, special

    counts, released, start, end = (target.data[name] for name in ("observed", "released", "start", "end"))
    known = {name: setup.median(name) for name in _ERRORS}
    seen = counts > 0
    method = "regression of ln recaptures on time" + ("" if counts.all() else "; empty intervals left out")
    rows = {
        name: blank("none: the recaptures do not fall with time") for name in split_mortality(np.ones(1), np.ones(1))
    }
    logs = np.log(counts[seen] / (end - start)[seen])
    design = np.column_stack([-target.x[seen], np.ones(seen.sum())])
    if len(logs) >= 2 and (decline := np.linalg.lstsq(design, logs)[0][0]) > 0:
        exposure = (
            (np.exp(-decline * start) - np.exp(-decline * end)).sum()
            * known["reporting_rate"]
            * (1 - known["tagging_death"])
        )
        on_tags = decline * counts.sum() / (released * exposure)
        split = split_mortality(decline - on_tags - known["tag_loss"], on_tags / known["relative_vulnerability"])
        rows = {
            name: alone(float(value), method) if value > 0 else blank("none: it comes out negative")
            for name, value in split.items()
        }
        if len(logs) > 2 and split["total_mortality"] > 0:
            fit = regress(design, logs)
            rows["total_mortality"] = with_interval(
                float(split["total_mortality"]), np.sqrt(fit.covariance[0, 0]), fit.freedom, method
            )

    def cost(logs: Floats) -> float:
        shares = _shares(
            known | dict(zip(("fishing_mortality", "natural_mortality"), np.exp(logs), strict=True)), start, end
        )
        return -special.xlogy(counts, shares).sum() - special.xlog1py(released - counts.sum(), -shares.sum())

    best = optimize.minimize(
        cost, [-1, -1], method="Nelder-Mead", bounds=[(-12, 4)] * 2, options={"xatol": 1e-8, "fatol": 1e-10}
    ).x
    for name, log_rate in zip(("fishing_mortality_ml", "natural_mortality_ml"), best, strict=True):
        rows[name] = (
            alone(np.exp(log_rate), "multinomial maximum likelihood")
            if -11 < log_rate < 3.9
            else blank("at a boundary")
        )
    return rows
