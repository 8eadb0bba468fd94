"""What an ensemble asks of the family of its members."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


class Mixing:
    def obstacle_to_mixing(self, fit: Fit, other: Fit) -> str | None:
        """Say why two fits with these workings cannot be in one ensemble, if they cannot."""
        return None if fit.data.to_frame().equals(other.data.to_frame()) else "they were fitted to different tables"

    def not_comparable(self, fits: Sequence[Fit]) -> list[str]:
        """List the quantities whose name means one thing in one of these fits, and another in the next."""
        return []

    def needed_by_member(self) -> tuple[str, ...]:
        """Name the scalars that an ensemble must keep for this member, even if it does not report them."""
        return ()

    def mixing_notes(self, fits: Sequence[Fit]) -> list[str]:
        return []
