"""Raise each sample to the catch that it was taken from, and say how many fish each year's total rests on."""

import numpy as np
import pandas as pd

from bayesfish.data.parsing.lengths.rows import STRATA, Rows
from bayesfish.support.text import listed

_SIZE_OF_SHARES = 100


def factors(rows: Rows) -> pd.Series:
    """Give each row the weight of its catch over that of all the samples from that catch; or 1."""
    frame, table = rows.frame, rows.table
    weights = [role for role in ("sample_weight", "catch_weight") if role in frame]
    if len(weights) < 2:
        for role in weights:
            problem = "raising needs the weights of both the sample and its catch."
            table.note(f"{rows.header_of[role]!r} is not used: {problem}")
        if "fleet" in frame and frame["fleet"].nunique() > 1:
            table.note(
                f"the fleets {listed(frame['fleet'].unique()[:6])} are added up as they stand, which is right only if "
                "their counts are in proportion to their catches. Otherwise give sample_weight and catch_weight, or "
                "choose one with --fleet (fleet= in Python)."
            )
        return pd.Series(1.0, frame.index)
    for role in weights:
        if (lacking := ~(frame[role] > 0) & (frame["count"] > 0)).any():
            problem = "this sample has fish, and no weight to raise them by. Give it in every row."
            raise table.error(problem, int(lacking.idxmax()), rows.header_of[role])
    catch = [key for key in (*STRATA, "catch_weight") if key in frame]
    own = frame[frame["count"] > 0]
    samples = own.drop_duplicates([*catch, "sample_weight", *(["sample"] if "sample" in frame else [])])
    if "sample" in frame and (twice := samples.duplicated([*catch, "sample"])).any():
        problem = "its sample has another weight in an earlier row. Give the whole sample's weight in every row."
        raise table.error(problem, int(twice.idxmax()), rows.header_of["sample_weight"])
    sampled = samples.groupby(catch)["sample_weight"].sum().rename("sampled")
    return (frame["catch_weight"] / frame.join(sampled, on=catch)["sampled"]).fillna(0.0)


def sample_sizes(rows: Rows, factor: pd.Series) -> pd.Series:
    """Give by year the fish measured, less what unequal factors cost, by Kish's formula."""
    frame, table = rows.frame, rows.table
    samples = [key for key in (*STRATA, "sample") if key in frame]
    if "sample_size" in frame:
        sizes = frame[frame["count"] > 0].groupby(samples)["sample_size"]
        if (unusable := (sizes.transform("nunique") != 1) | ~(sizes.transform("min") > 0)).any():
            problem = "a sample needs one size above zero, the same in all its rows. Correct it."
            raise table.error(problem, int(unusable.idxmax()), rows.header_of["sample_size"])
        return sizes.first().groupby("year").sum()
    totals = frame.groupby(samples)["count"].sum().loc[lambda each: each > 0]
    is_whole = np.allclose(frame["count"] % 1, 0)
    if not is_whole and any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100)):
        table.note(
            f"the counts are shares, so each sample is taken to be of {_SIZE_OF_SHARES} fish. Give the real numbers in "
            "a column sample_size."
        )
        return _SIZE_OF_SHARES * totals.groupby("year").size().astype(float)
    raised, squared = ((frame["count"] * factor**power).groupby(frame["year"]).sum() for power in (1, 2))
    return raised**2 / squared
