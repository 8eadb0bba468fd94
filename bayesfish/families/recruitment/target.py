"""Join a recruitment model's priors to the pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesfish.data.recruitment import RecruitmentData
from bayesfish.errors import InputError
from bayesfish.families.recruitment.priors import DEFAULT_EFFECT, SIGNED
from bayesfish.families.recruitment.structure import RecruitmentStructure
from bayesfish.inference.posterior.parameters import Floats, Parameter, rounded
from bayesfish.inference.posterior.target import Target
from bayesfish.priors import Prior
from bayesfish.priors.parsing import split_label


@dataclass(frozen=True, eq=False)
class RecruitmentTarget(Target):
    structure: RecruitmentStructure
    covariates: tuple[str, ...]
    unit_spawners: float
    unit_recruits: float

    def start(self, rng: np.random.Generator) -> Floats:
        return self.structure.start(len(self.data["log_recruits"]), rng)


def make_target(
    data: RecruitmentData,
    kind: str,
    priors: Mapping[str, Prior],
    covariates: Sequence[str] | None,
    *,
    curve_is_mean: bool,
) -> RecruitmentTarget:
    covariates = data.covariates if covariates is None else tuple(covariates)
    for name in covariates:
        if name not in data.covariates:
            raise InputError(f"the data have no covariate {name!r}. Read them with columns={{'covariate': {name!r}}}.")
    for name in priors:
        if (label := split_label(name)[1]) is not None and label not in covariates:
            raise InputError(f"prior on {name}: the covariates are {', '.join(covariates) or 'none'}. Check the name.")
    if not covariates and priors["effect"] != DEFAULT_EFFECT:
        raise InputError("there is a prior on effect, but no covariate. Declare one with --column covariate=NAME.")
    if "autocorrelation" in priors and not data.dated:
        raise InputError("autocorrelation needs the order of the years. Add a year column.")

    years, spawners, recruits = (data.used(column) for column in ("year", "spawners", "recruits"))
    unit_spawners = float(spawners.max())
    unit_alpha = float(np.exp(np.log(recruits / spawners).mean()))
    numbers = {
        "log_spawners": rounded(np.log(spawners / unit_spawners)),
        "log_recruits": rounded(np.log(recruits / (unit_alpha * unit_spawners))),
        "has_previous": np.arange(len(years)).clip(max=1).astype(float),
        "years_since": np.diff(years, prepend=years[0] - 1).astype(float),
    }
    units = {"alpha": unit_alpha, "beta": 1 / unit_spawners, "delta": 1 / unit_spawners}
    units |= {"low_stock_sd": unit_spawners, "spawners_median": unit_spawners}
    chosen = {name: priors[name] for name in sorted(priors) if split_label(name)[0] not in ("alpha", "effect")}
    for i, name in enumerate(covariates):
        covariate = data.used(name)
        numbers[f"covariate_{i}"] = rounded((covariate - covariate.mean()) / covariate.std())
        units[f"effect_{i}"] = 1 / covariate.std()
        chosen[f"effect_{i}"] = priors.get(f"effect[{name}]", priors["effect"])
    named = {
        name: Parameter.of(name, prior, positive=not name.startswith(SIGNED), unit=units.get(name))
        for name, prior in (chosen | {"alpha": priors["alpha"]}).items()
    }
    numbers |= {f"{name}_unit": np.asarray(units.get(name, 1.0)) for name in named}
    low, median, high = np.log(named["alpha"].prior.quantile([0.16, 0.5, 0.84]) * named["alpha"].to_inner)
    numbers |= {"alpha_guess": np.asarray(median), "alpha_weight": np.asarray(max((high - low) / 2, 1e-6) ** -2)}
    structure = RecruitmentStructure(kind, curve_is_mean, len(covariates), named)
    return RecruitmentTarget(
        structure, numbers, {"year": years.tolist()}, covariates, unit_spawners, unit_alpha * unit_spawners
    )
