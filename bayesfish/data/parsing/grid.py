"""Numbered rows of cells, and what their file says of them."""

from dataclasses import dataclass, field
from typing import Any

Row = tuple[Any, list[Any]]
"""A row's number as the user sees it, and its cells."""


@dataclass(frozen=True)
class Grid:
    """A grid holds the rows that are not blank. ``delimiter`` is None unless they came from text.

    Another program's file may also give the ``roles`` of its columns and some ``priors``, and need ``notes``.
    """

    rows: list[Row]
    delimiter: str | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
