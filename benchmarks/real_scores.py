"""The real stocks with official answers, and how a set of fits is scored on them.

The stocks belong to others. They are read from the folders real_stocks and aged, beside the one that
BAYESFISH_PEERS names.
"""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import survey_biomass

import bayesfish as bf

SETS = ("assessed", "surveyed", "ices")
STATUS = {"B/B_MSY": ("b_over_b_msy", "b_over_b_msy"), "F/F_MSY": ("harvest_over_harvest_msy", "f_over_f_msy")}


@dataclass(frozen=True)
class Stock:
    name: str
    group: str
    table: pd.DataFrame
    facts: pd.Series
    """Its official answers and its species' traits."""

    @property
    def key(self) -> str:
        """A stock can be in two sets."""
        return self.group + self.name

    def data(self, without: int = 0) -> bf.FisheryData:
        table = self.table[: len(self.table) - without].dropna(axis=1, how="all")
        indices = [name for name in table if name not in ("year", "catch")]
        with warnings.catch_warnings(action="ignore"):
            return bf.read_fishery(table, columns={"index": indices}, missing_catch="estimate")


def _folder(name: str) -> Path:
    return Path(os.environ["BAYESFISH_PEERS"]).parent / name


def stocks(groups: tuple[str, ...] = SETS) -> list[Stock]:
    folder = _folder("real_stocks")
    found = []
    for group in groups:
        answers, traits = (
            pd.read_csv(folder / f"{group}_{part}.csv", index_col="stock") for part in ("answers", "traits")
        )
        facts = answers.join(traits)
        for name, table in pd.read_csv(folder / f"{group}.csv").groupby("stock"):
            found.append(Stock(name, group, table.drop(columns="stock").reset_index(drop=True), facts.loc[name]))
    return found


def aged_stocks() -> list[Stock]:
    """Their catches in weight, and the biomass of their surveys."""
    answers = pd.read_csv(_folder("aged") / "answers.csv", index_col="stock")
    return [
        Stock(
            name, "aged", survey_biomass.table_of(_folder("aged") / name), facts.rename({"species": "scientific_name"})
        )
        for name, facts in answers.iterrows()
    ]


def status_scores(stock: Stock, fit: bf.Fit) -> dict[str, float]:
    """For each official answer: the log of the posterior median over it, and its rank among the draws."""
    scores = {}
    for label, (quantity, column) in STATUS.items():
        official = stock.facts.get(column, np.nan)
        if official > 0:
            draws = fit.draws["posterior"][f"yearly_{quantity}"].sel(year=stock.facts["last_year"]).to_numpy()
            with np.errstate(divide="ignore"):
                scores[f"{label} error"] = float(np.log(np.median(draws) / official))
            scores[f"{label} rank"] = float(np.mean(draws < official))
    return scores


def crps(draws: np.ndarray, outcome: float) -> float:
    count = len(draws)
    spread = np.sort(draws) @ (2 * np.arange(count) - count + 1) / count**2
    return float(np.abs(draws - outcome).mean() - spread)


def inside(ranks: pd.Series, width: float) -> float:
    """The share of these ranks among the draws that lie in the central interval."""
    return ((ranks.dropna() - 0.5).abs() <= width / 2).mean()
