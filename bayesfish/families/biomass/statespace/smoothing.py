"""The normal distribution of a path of states, given residuals that are linear in it.

Its precision matrix has two bands beside the diagonal, so the work grows only in proportion to the years.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.arrays import add_at, add_from
from bayesfish.inference.posterior.parameters import Tensor
from bayesfish.inference.posterior.recurrence import recur


class Residuals(NamedTuple):
    """Each residual is standard normal: ``earlier * x[t-1] + own * x[t] + later * x[t+1] - target``, at ``year`` t.

    Without a ``year`` there is one for each year from the first. A coefficient of None is zero.
    """

    own: Tensor
    target: Tensor
    earlier: Tensor | None = None
    later: Tensor | None = None
    year: Tensor | None = None

    def persisting(self, persistence: Tensor, previous: Callable[[Tensor], Tensor], xp: Any) -> "Residuals":
        """Give what is new in each residual, if it is correlated with the `previous` one, of the year before."""
        scale = 1 / ar1.innovation_sd(persistence, xp)
        carried = persistence * scale
        return Residuals(
            own=scale * self.own if self.later is None else scale * self.own - carried * previous(self.later),
            target=scale * self.target - carried * previous(self.target),
            earlier=-carried * previous(self.own),
            later=None if self.later is None else scale * self.later,
            year=self.year,
        )


def path_at(scores: Tensor, parts: Sequence[Residuals], xp: Any) -> tuple[Tensor, Tensor]:
    """Give the path that lies these standard normal scores from the mean, and the log of the map's slope in each.

    What the later residuals say of each state is passed back to it, from the last year to the first.
    """

    def total(*terms: tuple[int, str, str]) -> Tensor:
        """Sum these products for each state, from the last to the first, each so many years on from its own."""
        padded = xp.zeros(scores.shape[-1] + 2)
        for part in parts:
            for shift, *names in terms:
                first, second = (getattr(part, name) for name in names)
                if first is None or second is None:
                    continue
                if part.year is None:
                    padded = add_from(padded, 1 + shift, first * second, xp)
                else:
                    padded = add_at(padded, part.year + (1 + shift), first * second, xp)
        return padded[..., 1:-1][..., ::-1]

    diagonal = total((-1, "earlier", "earlier"), (0, "own", "own"), (1, "later", "later"))
    first_band = total((-1, "earlier", "own"), (0, "own", "later"))
    second_band = total((-1, "earlier", "later"))
    right_hand_side = total((-1, "earlier", "target"), (0, "own", "target"), (1, "later", "target"))
    inverse, _, near, solved, _ = recur(_eliminate, [0.0] * 5, [diagonal, first_band, second_band, right_hand_side], xp)
    variance = inverse[..., 1:]
    zero = 0 * variance[..., :1]
    near = xp.concatenate([near[..., 2:], zero], axis=-1)
    far = xp.concatenate([second_band[..., 2:] * variance[..., :-2], zero, zero], axis=-1)
    own = solved[..., 1:] * variance + scores * xp.sqrt(variance)
    path, _ = recur(_substitute, [0.0, 0.0], [each[..., ::-1] for each in (own, near, far)], xp)
    return path[..., 1:], xp.log(variance) / 2


def _eliminate(*numbers: Tensor) -> list[Tensor]:
    """Compute one row of the factors L D L', and of the forward solution. ``inverse`` is 1 / D."""
    inverse, inverse_before, near_before, solved, solved_before, diagonal, first_band, second_band, right_hand_side = (
        numbers
    )
    coupling = first_band - second_band * near_before
    near = coupling * inverse
    far = second_band * inverse_before
    return [
        1 / (diagonal - near * coupling - far * second_band),
        inverse,
        near,
        right_hand_side - near * solved - far * solved_before,
        solved,
    ]


def _substitute(last: Tensor, last_but_one: Tensor, own: Tensor, near: Tensor, far: Tensor) -> list[Tensor]:
    return [own - near * last - far * last_but_one, last]
