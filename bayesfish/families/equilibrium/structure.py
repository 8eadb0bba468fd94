"""The form of an equilibrium model's posterior. Inside, effort is over its maximum and CPUE over its geometric mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.families.equilibrium.curves import log_decline
from bayesfish.families.equilibrium.points import MIN_PER_PERIOD, Points, periods_of
from bayesfish.inference.posterior.builder import Builder
from bayesfish.inference.posterior.parameters import Floats, Parameter, Point, Tensor, Values, rounded
from bayesfish.inference.posterior.target import Structure, Target
from bayesfish.priors import Prior

PRESSURE = "max_effort_over_effort_msy"
_MOST_YEARS_TO_SEARCH = 300


@dataclass(frozen=True)
class EquilibriumStructure(Structure):
    """``virgin_cpue`` and ``pressure`` have one element for each line.

    A line's pressure is at its own ``reach``: the largest effort of its period, or of its half of the series.
    """

    exponential: bool
    change_is_unknown: bool
    observation_sd: Parameter
    pressure: Parameter
    virgin_cpue: Parameter

    @property
    def parameters(self) -> Sequence[Parameter]:
        return self.observation_sd, self.pressure, self.virgin_cpue

    def define(self, builder: Builder) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        inputs = builder.inputs
        values = builder.add(self.parameters)
        sd = self.observation_sd.inner(values, inputs)
        observed = inputs["log_cpue"]
        line = inputs["line"]
        labels = {"observed": observed, "dims": "year", "shape": observed.shape}
        if not self.change_is_unknown:
            pm.Normal("log_relative_cpue", self.log_cpue(values, inputs, pt, line), sd, **labels)
            return

        def logp(value: Tensor, before: Tensor, after: Tensor, sd: Tensor) -> Tensor:
            """Give the log likelihood with the change year summed out, under a uniform prior."""
            kept = inputs.get("kept", 1)
            terms = pt.concatenate([kept * pm.logp(pm.Normal.dist(mean, sd), value) for mean in (before, after)])
            totals = inputs["split_count"][inputs["split_of_term"]].inc(terms[inputs["term"]])
            return totals.max() + pt.log(pt.mean(pt.exp(totals - totals.max())))

        means = [self.log_cpue(values, inputs, pt, 0 * line + each) for each in (0, 1)]
        signature = "(n),(n),()->(n)"
        pm.CustomDist("log_relative_cpue", *means, sd, logp=logp, random=_with_a_change, signature=signature, **labels)

    def log_cpue(self, values: Values, inputs: Values, xp: Any, line: Tensor) -> Tensor:
        """Give the median log catch rate of each year, on the line given for it."""
        virgin = self.virgin_cpue.inner(values, inputs)
        pressure = self.pressure.inner(values, inputs) / inputs["reach"]
        if xp is np:
            virgin, pressure = (
                sum(each[..., [number]] * (line == number) for number in range(each.shape[-1]))
                for each in (virgin, pressure)
            )
        else:
            virgin = virgin[line]
            pressure = pressure[line]
        return xp.log(virgin) + log_decline(self.exponential, pressure * inputs["effort"], xp)

    def read(self, point: Point) -> None:
        point.read((self.observation_sd, self.pressure))
        if not self.virgin_cpue.fixed:
            # The data pin down the catch rate at a typical effort, and not that at none.
            pressure = (
                self.pressure.inner(point.values, point.inputs) * point.inputs["typical_effort"] / point.inputs["reach"]
            )
            offset = log_decline(self.exponential, pressure, point.xp)
            offset = offset + point.xp.log(self.virgin_cpue.input(point.inputs, "to_inner"))
            point.place(self.virgin_cpue, point.take_for(self.virgin_cpue) - offset)


def _with_a_change(
    before: Floats, after: Floats, sd: Floats, *, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Floats:
    count = before.shape[-1]
    first = rng.integers(MIN_PER_PERIOD, count - MIN_PER_PERIOD + 1, (*(size or ()), 1))
    return rng.normal(np.where(np.arange(count) >= first, after, before), np.asarray(sd)[..., None])


@dataclass(frozen=True, eq=False)
class EquilibriumTarget(Target):
    """``splits`` has a row for each possible change year, with the line of each point."""

    structure: EquilibriumStructure
    points: Points
    splits: np.ndarray
    unit_cpue: float

    def start(self, rng: np.random.Generator) -> Floats:
        structure = self.structure
        lines = len(self.data["typical_effort"])
        sd = np.empty(0) if structure.observation_sd.fixed else structure.observation_sd.start(rng)
        counts = ((0 if each.fixed else lines) for each in (structure.pressure, structure.virgin_cpue))
        return np.hstack(
            [sd, *(rng.normal(centre, 0.1, count) for centre, count in zip((0.8, 0), counts, strict=True))]
        )


def make_target(
    points: Points, curve: str, change_years: Sequence[int] | None, priors: Mapping[str, Prior]
) -> EquilibriumTarget:
    count = len(points.years)
    unknown = curve == "regimes" and change_years is None
    if unknown:
        if not 2 * MIN_PER_PERIOD <= count <= _MOST_YEARS_TO_SEARCH:
            raise InputError(
                f"finding a change year needs {2 * MIN_PER_PERIOD} to {_MOST_YEARS_TO_SEARCH} years of data, "
                f"and there are {count}. Fit one curve, or give change_years."
            )
        firsts = np.arange(MIN_PER_PERIOD, count - MIN_PER_PERIOD + 1)
        splits = (np.arange(count) >= firsts[:, None]).astype(np.int64)
        labels = ["before", "after"]
    else:
        period, labels = periods_of(points, change_years or ())
        splits = (period if curve == "regimes" else 0 * period)[None]
    lines = int(splits.max()) + 1
    if not unknown and any(np.ptp(points.effort[splits[0] == line]) == 0 for line in range(lines)):
        raise InputError("the effort never changes within one of the periods, so its line cannot be found.")
    unit_cpue = float(np.exp(np.log(points.cpue).mean()))
    effort = rounded(points.effort / points.effort.max())
    structure = EquilibriumStructure(
        exponential=curve == "fox",
        change_is_unknown=unknown,
        observation_sd=Parameter.of("observation_sd", priors["observation_sd"]),
        pressure=Parameter.of(PRESSURE, priors[PRESSURE], positive=False, dim="line", size=lines),
        virgin_cpue=Parameter.of("virgin_cpue", priors["virgin_cpue"], dim="line", size=lines, unit=unit_cpue),
    )
    # With an unknown change, only the outer years are sure of their line, which may be below zero at other efforts.
    sure = (splits == splits[0]).all(axis=0)
    numbers = {
        "effort": effort,
        "log_cpue": rounded(np.log(points.cpue / unit_cpue)),
        "line": splits[0],
        "typical_effort": np.array([effort[sure & (splits[0] == line)].mean() for line in range(lines)]),
        "reach": np.array([effort[splits[len(splits) // 2] == line].max() for line in range(lines)]),
        "split_count": np.zeros(len(splits)),
        "split_of_term": np.repeat(np.arange(len(splits)), count),
        "term": (splits * count + np.arange(count)).ravel(),
    }
    coords = {"year": points.years.tolist(), "period": labels, "line": labels if lines > 1 else ["all"]}
    return EquilibriumTarget(structure, numbers, coords, points, splits, unit_cpue)
