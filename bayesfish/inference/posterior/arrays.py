"""Operations on vectors that NumPy and PyTensor spell differently. Under NumPy they may have leading axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesfish.inference.posterior.parameters import Tensor, Values
from bayesfish.inference.posterior.recurrence import recur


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


def running_totals(values: Tensor, xp: Any) -> Tensor:
    """Give zero, and then the sum up to each value."""
    if xp is np:
        return end_to_end([np.zeros(1), np.cumsum(values, axis=-1)], np)
    return recur(lambda total, value: [total + value], [0.0], [values], xp)[0]


def places_of_product(rows: int, inner: int, columns: int) -> dict[str, Any]:
    """Give the inputs of `matrix_product`. No two terms in a row add to one place, which would make each wait."""
    row, shift, middle = np.indices((rows, columns, inner)).reshape(3, -1)
    column = (middle + shift) % columns
    return {
        "left_of_product": row * inner + middle,
        "right_of_product": middle * columns + column,
        "place_of_product": row * columns + column,
        "zero_product": np.zeros(rows * columns),
    }


def matrix_product(left: Tensor, right: Tensor, places: Values, xp: Any) -> Tensor:
    """Multiply two matrices that are each laid out row after row."""
    if xp is not np:
        terms = left[places["left_of_product"]] * right[places["right_of_product"]]
        return add_at(places["zero_product"], places["place_of_product"], terms, xp)
    inner = len(places["place_of_product"]) // len(places["zero_product"])
    product = left.reshape(*left.shape[:-1], -1, inner) @ right.reshape(*right.shape[:-1], inner, -1)
    return product.reshape(*product.shape[:-2], -1)
