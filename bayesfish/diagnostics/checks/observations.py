"""The observations of a fit of any family, in one form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inference.fit import Fit
from bayesfish.inference.posterior.draws import pooled
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.workings import workings_of


@dataclass(frozen=True)
class Observed:
    """This holds the observations of a fit.

    ``table`` has the ``series``, position ``x`` and ``observed`` value of each, in the order of the draws.
    ``against`` says what ``x`` is: the year, which may have a fraction, or an age or the like.
    """

    fit: Fit
    variables: tuple[str, ...]
    against: str
    table: pd.DataFrame
    kinds: Any = "index"

    @property
    def values(self) -> Floats:
        return self.table["observed"].to_numpy(float)

    @property
    def counted(self) -> bool:
        return self.table["observed"].dtype.kind == "i"

    @property
    def years(self) -> np.ndarray:
        return np.floor(self.table["x"]).to_numpy(int)

    def is_a(self, kind: str) -> np.ndarray:
        """Tell which observations of a fishery are of this kind: "catch", "effort" or "index"."""
        return np.broadcast_to(self.kinds, len(self.table)) == kind

    @property
    def of_abundance(self) -> np.ndarray:
        return ~self.is_a("catch")

    def draws(self, group: str, most: int | None = None) -> Floats:
        """Give the draws of a group by draw and observation, thinned to at most `most` draws."""
        draws = self.draws_in(self.fit.draws[group])
        return draws if most is None else draws[:: -(-len(draws) // most)]

    def draws_in(self, group: Any) -> Floats:
        parts = [pooled(group, name) for name in self.variables]
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def by_series(self) -> dict[str, np.ndarray]:
        """Give the positions of each series in order of x. Ties are shuffled, in case the file was sorted by size."""
        shuffled = self.table.sample(frac=1, random_state=0).sort_values("x", kind="stable")
        return {name: shuffled.index[shuffled["series"] == name].to_numpy() for name in self.table["series"].unique()}


def observed_in(fit: Fit) -> Observed | None:
    """Give the observations of a fit, or None for a fit to catches alone."""
    if "log_likelihood" not in fit.draws.children:
        return None
    labels = workings_of(fit.model).observation_labels(fit)
    values = np.concatenate([fit.draws["observed_data"][name].to_numpy().ravel() for name in labels.variables])
    table = pd.DataFrame({"series": labels.series, "x": labels.x, "observed": values})
    if labels.age is not None:
        table.insert(2, "age", labels.age)
    return Observed(fit, labels.variables, labels.against, table, labels.kind)
