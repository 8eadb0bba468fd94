"""Operations on vectors that NumPy and PyTensor spell differently. Under NumPy they may have leading axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Tensor


def end_to_end(parts: Sequence[Tensor], xp: Any) -> Tensor:
    if xp is np:
        draws = np.broadcast_shapes(*(np.shape(each)[:-1] for each in parts))
        parts = [np.broadcast_to(each, (*draws, np.shape(each)[-1])) for each in parts]
    return xp.concatenate(parts, axis=-1)


def add_at(totals: Tensor, places: Tensor, values: Tensor, xp: Any) -> Tensor:
    """Give the totals, with each value added at its place."""
    if xp is not np:
        return totals[places].inc(values)
    from scipy import sparse

    count = len(places)
    sums = sparse.csr_array((np.ones(count), (np.arange(count), places)), (count, totals.shape[-1]))
    return totals + (values.reshape(-1, count) @ sums).reshape(*values.shape[:-1], -1)


def add_from(totals: Tensor, first: int, values: Tensor, xp: Any) -> Tensor:
    """Give the totals with the values added from place `first` on. This is several times as quick as `add_at`."""
    last = first + values.shape[-1]
    if xp is not np:
        return totals[first:last].inc(values)
    return totals + np.pad(values, [(0, 0)] * (values.ndim - 1) + [(first, totals.shape[-1] - last)])
