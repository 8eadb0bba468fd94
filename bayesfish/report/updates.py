"""The change from the last assessment, in words and tables."""

import numpy as np
import pandas as pd

from bayesfish.assessment.review import Assessment
from bayesfish.assessment.update import Update
from bayesfish.report.catch_advice import amount, followed_catch, signed
from bayesfish.report.gallery import Pictures, images
from bayesfish.report.page import Block, Folded, Items, Text, TextTable
from bayesfish.support.text import digits, interval, year_list

_MOST_ROWS = 300
# A refit moves the advice by this share through Monte Carlo error alone.
_NOISE = 0.03


def in_brief(update: Update, assessment: Assessment) -> list[str]:
    bridge = update.bridge
    first, last = bridge.iloc[0], bridge.iloc[-1]
    was, now = (followed_catch(terms) for terms in (update.previous.terms, assessment.terms))
    unit = assessment.catch_unit
    old, new = (f"{amount(row['catch'], unit)} for {row['year']}" for row in (first, last))
    change = f" ({signed(last['catch'] / first['catch'] - 1)})" if first["catch"] else ""
    line = f"{now} goes from {old} to {new}{change}." if was == now else f"{was} was {old}, and {now} is {new}."
    lines = [line[0].upper() + line[1:]]
    largest = bridge.loc[bridge["change"].abs().idxmax()]
    if abs(largest["change"]) > _NOISE * first["catch"]:
        size = ("+" if largest["change"] > 0 else "") + amount(largest["change"], unit)
        lines[0] += f" The largest step, {size}, is that of {largest['step']}."
    lines.append(_of_the_data(update.changes))
    if len(update.forecast):
        row = update.forecast.iloc[-1]
        lines.append(
            f"The last assessment would have put B/B_MSY in {row['year']:.0f} at {digits(row['median'])} "
            f"({interval(row['lower'], row['upper'])}). It is now put at {digits(row['now'])}."
        )
    if update.is_of_another_version:
        lines.append(f"It was made with bayesfish {update.previous.version}, so part of the change may be ours.")
    return lines


def _of_the_data(changes: pd.DataFrame) -> str:
    new = changes.loc[changes["change"] == "new year", "year"].unique()
    revised = changes.loc[changes["change"].isin(["revised", "added", "removed"]), "year"]
    added = f"The data of {year_list(new)} are new" if len(new) else "No year of data is new"
    count = f"{len(revised):,} earlier values were" if len(revised) > 1 else "one earlier value was"
    return f"{added}, and " + (
        f"{count} revised, in {year_list(revised.unique())}." if len(revised) else "none was revised."
    )


def blocks(update: Update, pictures: Pictures) -> list[Block]:
    bridge = update.bridge
    steps = bridge["step"].str.capitalize() + np.where(bridge["converged"], "", " (NOT CONVERGED)")
    columns = {"catch": "Catch", "change": "Change", "b_over_b_msy": "B/B_MSY", "harvest_over_harvest_msy": "F/F_MSY"}
    cells = bridge[[*columns, "msy"]].map(digits).rename(columns=columns | {"msy": "MSY"})
    cells.insert(0, "For", bridge["year"].astype(str))
    changed = update.changes.head(_MOST_ROWS).map(
        lambda cell: "" if pd.isna(cell) else f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    )
    table = TextTable(
        "", changed.set_index("what").rename_axis("What").rename(columns=str.capitalize), ("Change", "Old", "New")
    )
    found: list[Block] = [
        *images(pictures, "bridge"),
        TextTable("From the last advice to this one", cells.set_axis(pd.Index(steps, name="Step"))),
        Text(f"Each step keeps those before it. One of under {_NOISE:.0%} may be Monte Carlo error.", "small"),
    ]
    advice = update.previous.advice
    if advice is not None and len(update.forecast):
        row = update.forecast.iloc[0]
        taken = f"The catch of {row['year']:.0f} was {digits(row['catch'])}"
        found.append(Items([f"{taken}. The last advice assumed {digits(advice['interim_catch'])} before it applied."]))
    return [*found, Folded(f"All that changed: {len(update.changes):,} items", [table])]
