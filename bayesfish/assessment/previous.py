"""Open the folder of an earlier assessment, as any released version wrote it."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayesfish.assessment.catch_options import Terms
from bayesfish.assessment.loading import load
from bayesfish.assessment.review import ENSEMBLE
from bayesfish.diagnostics.comparison.pooling import Ensemble
from bayesfish.errors import InputError, recorded
from bayesfish.inference.fit import Fit
from bayesfish.management.projections.policies import ON_AN_ASSESSMENT
from bayesfish.management.projections.populations import levels_of
from bayesfish.management.projections.rule_text import name_of


@dataclass(frozen=True)
class Previous:
    """``members`` are the fits that had a part in the ``lead``. ``advice`` is the first row of its catch options.

    The first release gave no advice.
    """

    lead: Fit
    members: dict[str, Fit]
    advice: pd.Series | None

    @property
    def weights(self) -> dict[str, float]:
        weights = self.lead.weights if isinstance(self.lead, Ensemble) else {self.lead.model.name: 1.0}
        return {name: float(weights.get(name, 1.0)) for name in self.members}

    @property
    def version(self) -> str:
        return self.lead.versions["bayesfish"]

    @property
    def terms(self) -> Terms:
        """Its rule, with the interim year at the present F."""
        if self.advice is None:
            return Terms()
        option = self.advice["option"]
        return Terms(rules=(option,) if name_of(option) in ON_AN_ASSESSMENT else ())


def read_previous(folder: Path) -> Previous:
    paths = sorted(folder.glob("*.nc"))
    if not paths:
        raise InputError(f"{folder}: it holds no saved fit. Give the folder that an earlier assess wrote.")
    advice = _first_option(folder / "advice.csv")
    pooled = folder / ENSEMBLE / f"{ENSEMBLE}.nc"
    with recorded([], repeat=False):  # Its warnings were given at the time.
        if pooled.is_file() and (advice is None or advice["model"] == ENSEMBLE):
            lead = load(pooled)
            assert isinstance(lead, Ensemble)
            members = {name: load(folder / f"{name}.nc") for name, weight in lead.weights.items() if weight > 0}
        else:
            fits = map(load, paths if advice is None else [folder / f"{advice['model']}.nc"])
            lead = max(fits, key=lambda fit: "catch" in levels_of(fit.model))
            members = {lead.model.name: lead}
    if "catch" not in levels_of(lead.model):
        raise InputError(f"{folder}: none of its fits gives catch advice, so there is nothing to bridge from.")
    return Previous(lead, members, advice)


def _first_option(path: Path) -> pd.Series | None:
    if not path.is_file():
        return None
    try:
        first = pd.read_csv(path, dtype={"option": str, "model": str}).iloc[0]
        return first[["option", "model"]].combine_first(first[["year", "catch", "interim_catch"]].astype(float))
    except (OSError, ValueError, KeyError, IndexError):
        raise InputError(f"{path}: it is not as assess wrote it. Restore it from a copy, or remove it.") from None
