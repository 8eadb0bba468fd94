"""What the rules achieved, always on the true stock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.management.evaluation.loop import Paths, World
from bayesfish.support.text import digits, notebook_html, percent

STATISTICS = ("risk_1", "risk_2", "risk_3", "p_green", "p_overfishing", "mean_catch", "aav")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """How harvest control rules performed in a closed loop, as `evaluate` returns it.

    All is measured on the true stock, and the statistics over the years in which the rule sets the catch.

    Attributes
    ----------
    performance : pandas.DataFrame
        A row for each `rule`. Each statistic has its Monte Carlo error in a column that ends in `_se`.

        - `risk_1`, `risk_2`, `risk_3`: the probability of biomass below the limit: its mean over the years, that of its
          ever happening, and that of the worst year.
        - `p_green`, `p_overfishing`: the share of years above B_MSY with no overfishing, and with overfishing.
        - `mean_catch`, and `aav`, its average yearly change as a share of the catch.
        - `refits`, `failed_refits`: the assessments in the loop, and those that failed and kept the last catch limit.
        - `control`: with `tune_to`, the tuned target or multiplier.
    yearly : pandas.DataFrame
        Indexed by `rule` and `year`: `b_over_b_msy_` and `catch_` with `median`, `lower` and `upper` (95%), and
        `p_below_limit`.
    method : list of str
        How the loop was run, in words.
    random_seed : int
        The seed that reproduces it.
    """

    performance: pd.DataFrame
    yearly: pd.DataFrame
    method: list[str]
    random_seed: int
    title: str
    units: dict[str, str]

    def as_text(self) -> pd.DataFrame:
        """Format the performance for reading.

        Returns
        -------
        pandas.DataFrame
            Indexed by rule: each statistic as text, with its Monte Carlo error in brackets.
        """
        table = self.performance.set_index("rule")

        def shown(name: str) -> list[str]:
            text = digits if name == "mean_catch" else percent
            errors = table[f"{name}_se"].map(
                (lambda se: f"{se:,.2g}" if se < 10 else f"{se:,.0f}")
                if text is digits
                else lambda se: f"{100 * se:.1f}"
            )
            return [f"{text(value)} ({error})" for value, error in zip(table[name], errors, strict=True)]

        names = ("Risk 1", "Risk 2", "Risk 3", "Green", "Overfishing", "Mean catch", "Yearly change")
        return pd.DataFrame(dict(zip(names, map(shown, STATISTICS), strict=True)), table.index.rename("Rule"))

    def _repr_html_(self) -> str:
        return notebook_html(self.title, self.method, self.as_text())

    def __repr__(self) -> str:
        return f"{self.title}:\n{self.as_text().to_string()}"


def statistics(below: Floats, green: Floats, overfishing: Floats, catch: Floats) -> dict[str, float]:
    """Give the performance statistics from arrays by replicate and year.

    Each is a mean over the replicates, which gives its error.
    """
    later = catch[:, 1:].sum(axis=1)
    by_replicate = (
        below.mean(axis=1),
        below.max(axis=1),
        below[:, below.mean(axis=0).argmax()],
        green.mean(axis=1),
        overfishing.mean(axis=1),
        catch.mean(axis=1),
        np.abs(np.diff(catch)).sum(axis=1) / np.where(later > 0, later, np.inf),
    )
    named = dict(zip(STATISTICS, by_replicate, strict=True))
    errors = {f"{name}_se": float(np.std(each, ddof=1) / np.sqrt(len(each))) for name, each in named.items()}
    return {name: float(each.mean()) for name, each in named.items()} | errors


def performance_of(paths: Paths, world: World) -> dict[str, float]:
    """Give the statistics of the years in which the rule sets the catch."""
    return statistics(*(paths[name][:, world.lag :] for name in ("below_limit", "green", "overfishing", "catch")))


def yearly_of(paths: Paths, world: World) -> pd.DataFrame:
    series = {"b_over_b_msy": paths["biomass"] / world.truth.b_msy[:, None], "catch": paths["catch"]}
    columns = {f"{name}_{key}": value for name, each in series.items() for key, value in quantiles(each).items()}
    columns["p_below_limit"] = paths["below_limit"].mean(axis=0)
    return pd.DataFrame(columns, pd.Index(world.first_year + np.arange(world.years), name="year"))
