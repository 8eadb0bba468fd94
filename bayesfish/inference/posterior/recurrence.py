"""A recurrence over years, for NumPy and PyTensor alike."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Tensor


def recur(
    step: Callable[..., Sequence[Tensor]], first: Sequence[Tensor], sequences: Sequence[Tensor], xp: Any
) -> list[Tensor]:
    """Run a recurrence, and give each carried number at first and after every step, along the last axis.

    `step` gets the carried numbers and then one element of each sequence, and must use nothing else that varies.
    The first sequence sets the number of steps. Any other may have a single element, which serves them all.
    """
    if xp is not np:
        from bayesfish.inference.posterior.loop import Loop

        stretched = [each + xp.zeros_like(sequences[0]) for each in sequences[1:]]
        return Loop.of(step, len(first), len(sequences))(*first, sequences[0], *stretched, return_list=True)
    count = np.shape(sequences[0])[-1]
    by_step = [np.moveaxis(np.broadcast_to(each, (*np.shape(each)[:-1], count)), -1, 0) for each in sequences]
    carried = [first]
    for elements in zip(*by_step, strict=True):
        carried.append(step(*carried[-1], *elements))
    return [np.stack(np.broadcast_arrays(*values), axis=-1) for values in zip(*carried, strict=True)]
