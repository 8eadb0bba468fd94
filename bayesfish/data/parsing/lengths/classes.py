"""Find the limits of the length classes."""

import numpy as np

from bayesfish.data.lengths import Floats, divided
from bayesfish.data.parsing.lengths.rows import Rows

_MOST_CLASSES = 150
_MOST_GIVEN_CLASSES = 3000
_USUAL_CLASSES = 50
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-4, 6), [1, 2, 5]).ravel()
_DECIMALS = 6


def edges_of(rows: Rows, *, midpoints: bool, width: float | None) -> Floats:
    """Give limits that hold every row. With a `width`, or fish that were measured finely, they are its multiples."""
    labels = np.unique(rows.frame["length"].to_numpy().round(_DECIMALS))
    if len(labels) < 4:
        raise rows.table.error(f"there are only {len(labels)} different lengths, and at least 4 are needed.")
    steps = np.diff(labels).round(_DECIMALS)
    finest = np.gcd.reduce((steps * 10**_DECIMALS).round().astype(np.int64)) / 10**_DECIMALS
    if width is None and rows.are_fish and np.ptp(labels) / finest > _MOST_CLASSES:
        width = float(_ROUND_WIDTHS[np.searchsorted(_ROUND_WIDTHS, np.median(labels) * 1.5 / _USUAL_CLASSES)])
        rows.table.note(f"the fish are put in classes of {width:g}. Choose another with --bin-width (bin_width=).")
    if width is not None:
        return _multiples(rows, labels, width, finest)
    labels = _with_empty_classes(rows, labels, finest if rows.are_fish else steps.min())
    steps = np.diff(labels)
    if midpoints:
        edges = np.concatenate([[labels[0] - steps[0] / 2], labels[1:] - steps / 2, [labels[-1] + steps[-1] / 2]])
        if edges[0] < -1e-9:
            raise rows.table.error(f"the length {labels[0]:g} cannot be the middle of a class. They are lower edges.")
        return edges.round(_DECIMALS + 1)
    if np.isclose(labels[0] / steps[0] % 1, 0.5):
        rows.table.note(
            f"lengths such as {labels[0]:g} and {labels[1]:g} are taken as the lower edges of their classes. If they "
            "are the middles, pass --midpoints (midpoints=True in Python)."
        )
    return np.append(labels, labels[-1] + steps[-1]).round(_DECIMALS)


def _multiples(rows: Rows, labels: Floats, width: float, finest: float) -> Floats:
    if not rows.are_fish and not np.isclose(width / finest, max(round(width / finest), 1)):
        raise rows.table.error(f"classes of {finest:g} cannot be joined into ones of {width:g}. Give a multiple.")
    first, last = np.floor(labels[[0, -1]] / width + 1e-9)
    _check_count(rows, last - first)
    return (np.arange(first, last + 2) * width).round(_DECIMALS)


def _with_empty_classes(rows: Rows, labels: Floats, width: float) -> Floats:
    """Fill the gaps that a table of frequencies leaves. Three or more alike in a row are wider classes."""
    _check_count(rows, np.ptp(labels) / width)
    multiples = (np.diff(labels) / width).round(4)
    runs = np.concatenate([[0], np.cumsum(np.diff(multiples) != 0)])
    is_wider = (multiples % 1 > 0) | ((np.bincount(runs)[runs] >= 3) & (not rows.are_fish))
    if (is_wider & (multiples > 1)).any():
        first = labels[:-1][is_wider & (multiples > 1)][0]
        rows.table.note(f"the classes are of unequal widths: that of {first:g} is the first that is wider.")
    return divided(labels, np.where(is_wider, 1, multiples).astype(int))


def _check_count(rows: Rows, count: float) -> None:
    if count > _MOST_GIVEN_CLASSES:
        raise rows.table.error(
            f"its lengths would make {count:,.0f} classes. Look for a mistyped length, or give a wider --bin-width."
        )
