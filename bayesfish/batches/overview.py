"""The page that shows a whole batch."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.priors.parsing import split_label
from bayesfish.report.page import Block, Image, Text, TextTable, html
from bayesfish.support.quiet import quietly
from bayesfish.support.text import digits, percent, with_limits
from bayesfish.version import __version__

CONVERGED = "converged"
NOT_CONVERGED = "NOT CONVERGED"
FAILED = "failed"
_STATUS = ["b_over_b_msy", "harvest_over_harvest_msy"]
_HEADERS = {"msy": "MSY", "current_msy": "MSY"} | dict(
    zip(_STATUS, ("B / B_MSY", "Harvest / that at MSY"), strict=True)
)

Records = Mapping[str, Mapping[str, Any]]


def tally(stocks: pd.DataFrame) -> str:
    counts = (f"{count} {outcome}" for outcome, count in stocks["outcome"].value_counts().items())
    return f"{len(stocks)} stock{('s' if len(stocks) != 1 else '')}: {', '.join(counts)}"


def page(stocks: pd.DataFrame, records: Records, models: list[Model[Any]], seed: int) -> str:
    unchecked = (
        "The checks that need refits have not been run. Before a fit is used for advice, run bayesfish check on it."
    )
    sections: dict[str, list[Block]] = {"Summary": [Text(f"{tally(stocks)}.", "lead"), Text(unchecked, "small")]}
    if len(unusable := stocks[stocks["outcome"] != CONVERGED]):
        sections["Summary"].append(_messages("Do not use these stocks", unusable))
    if len(doubted := stocks[(stocks["outcome"] == CONVERGED) & (stocks["doubts"] != "")]):
        sections["Summary"].append(TextTable("No confident verdict", doubted[["doubts"]], ("doubts",)))
    for model in models if records else ():
        sections[f"Model {model.name}"] = _of_model(model, stocks, records)
    if len(noted := stocks[(stocks["outcome"] == CONVERGED) & (stocks["message"] != "")]):
        sections["Warnings"] = [_messages("Stocks with warnings", noted)]
    return html("Overview of the stocks", f"By bayesfish {__version__}, with seed {seed}", sections)


def _messages(caption: str, stocks: pd.DataFrame) -> TextTable:
    return TextTable(caption, stocks[["outcome", "message"]], ("outcome", "message"))


def _of_model(model: Model[Any], stocks: pd.DataFrame, records: Records) -> list[Block]:
    rows = {}
    status = {}
    for stock, record in records.items():
        summary = pd.DataFrame(record["summary"]).set_index(["model", "quantity"]).loc[model.name]
        fit = record["models"][model.name]
        row = {}
        if not fit["converged"]:
            rows[stock] = {"Year": NOT_CONVERGED}
            continue
        row["Year"] = str(record["year"] or "")
        chief = next((name for name in summary.index if split_label(name)[0] in workings_of(model).headline), "")
        names = [name for name in dict.fromkeys(["current_msy", chief, *_STATUS]) if name in summary.index]
        for name in [name for name in names if name != "msy" or "current_msy" not in names]:
            row[_HEADERS.get(name, name)] = with_limits(*summary.loc[name, ["median", "lower", "upper"]])
            row.setdefault("Classical", digits(summary.loc[name, "classical"]))
        rows[stock] = row | {
            f"P({event.replace('biomass below B_MSY', 'overfished')})": percent(chance)
            for event, chance in fit["probabilities"].items()
        }
        rows[stock]["Checks"] = fit.get("checks", "not run")
        if set(_STATUS) <= set(summary.index):
            status[stock] = summary.loc[_STATUS, "median"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="Stock")).fillna("")
    table = table.loc[:, (table != "").any()]
    links = {stock: f"{stocks.loc[stock, 'folder']}/summary.csv" for stock in rows}
    may_wrap = tuple(name for name in table.columns if name not in ("Year", "Classical") and not name.startswith("P("))
    blocks: list[Block] = [TextTable("Medians and 95% intervals, in each stock's own units", table, may_wrap, links)]
    if status:
        blocks.insert(0, _kobe(pd.DataFrame(status).T))
    return blocks


def _kobe(status: pd.DataFrame) -> Image:
    with quietly():
        from bayesfish.plots.figure import png
        from bayesfish.plots.production import stocks_kobe

        caption = "Medians hide wide intervals: see the table. A stock beyond the axes is drawn on their edge."
        return Image(png(stocks_kobe(status)), caption)
