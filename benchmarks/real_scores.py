"""The real stocks with official answers, and how a set of fits is scored on them.

The stocks belong to others. They are read from the folder real_stocks beside the one that BAYESFISH_PEERS names.
"""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf

SETS = ("assessed", "surveyed", "ices")
HORIZON, LEAST_YEARS = 5, 25
STATUS = {"B/B_MSY": ("b_over_b_msy", "b_over_b_msy"), "F/F_MSY": ("harvest_over_harvest_msy", "f_over_f_msy")}
_LEAST_CHANGE = 0.01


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

    @property
    def can_be_forecast(self) -> bool:
        return self.group == "assessed" and len(self.table) >= LEAST_YEARS and self.table["index"].notna().all()

    @property
    def change(self) -> float:
        """In the log of the index, over the years that a forecast leaves out."""
        index = self.table["index"].to_numpy()
        return float(np.log(index[-1] / index[-1 - HORIZON]))


def stocks(groups: tuple[str, ...] = SETS) -> list[Stock]:
    folder = Path(os.environ["BAYESFISH_PEERS"]).parent / "real_stocks"
    found = []
    for group in groups:
        answers, traits = (
            pd.read_csv(folder / f"{group}_{part}.csv", index_col="stock") for part in ("answers", "traits")
        )
        facts = answers.join(traits)
        for name, table in pd.read_csv(folder / f"{group}.csv").groupby("stock"):
            found.append(Stock(name, group, table.drop(columns="stock").reset_index(drop=True), facts.loc[name]))
    return found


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


def forecast_scores(stock: Stock, fit: bf.Fit) -> dict[str, float]:
    """Of a fit without the last years, projected under the catches that were really taken."""
    # The fit ends with its last year's catch taken, so the biomass five years on needs four more.
    *interim, last = stock.table["catch"].to_numpy()[-HORIZON:-1]
    projection = bf.project(fit, catch=last, interim_catch=interim, years=HORIZON - 1)
    biomass = projection.trajectories()["biomass"][0, -1].to_numpy()
    now = fit.draws["posterior"]["biomass"][..., -1].to_numpy().ravel()
    changes = np.log(np.maximum(biomass / now, _LEAST_CHANGE))
    return {
        "change": stock.change,
        "forecast rank": np.mean(changes < stock.change),
        "crps": crps(changes, stock.change),
    }


def crps(draws: np.ndarray, outcome: float) -> float:
    count = len(draws)
    spread = np.sort(draws) @ (2 * np.arange(count) - count + 1) / count**2
    return float(np.abs(draws - outcome).mean() - spread)


def summarise(rows: pd.DataFrame) -> pd.Series:
    """From a row of scores for each stock."""

    def inside(ranks: pd.Series, width: float) -> float:
        return ((ranks.dropna() - 0.5).abs() <= width / 2).mean()

    summary = {"stocks": len(rows)}
    for label in STATUS:
        if f"{label} error" in rows and rows[f"{label} error"].notna().any():
            summary[f"{label}: factor off"] = np.exp(rows[f"{label} error"].abs().median())
            summary[f"{label}: median ratio"] = np.exp(rows[f"{label} error"].median())
            summary[f"{label}: inside 95%"] = inside(rows[f"{label} rank"], 0.95)
    if "crps" in rows and rows["crps"].notna().any():
        changes = rows["change"].dropna().to_numpy()
        summary["forecast: inside 95%"] = inside(rows["forecast rank"], 0.95)
        summary["forecast: inside 50%"] = inside(rows["forecast rank"], 0.5)
        summary["forecast: CRPS over no model's"] = rows["crps"].mean() / np.mean(
            [crps(changes, each) for each in changes]
        )
    return pd.Series(summary | {name: rows[name].mean() for name in ("converged", "CPU seconds") if name in rows})
