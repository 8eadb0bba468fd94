"""What every prior can do: print, compare, take bounds and give quantiles."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesfish.errors import InputError
from bayesfish.support.arguments import check_number

_LEAST_MASS = 1e-6


class Bounds(TypedDict, total=False):
    lower: float | None
    upper: float | None
    times: str | None


class Prior:
    """The base class of the prior distributions. Use one of its kinds, such as `LogNormal`.

    A prior is a value: it prints, compares equal and cannot be changed. Every kind but `Fixed` takes bounds.

    Parameters
    ----------
    numbers : dict of str to float
        The distribution's own parameters, by name.
    lower, upper : float, optional
        Bounds that truncate it.
    times : str, optional
        A scale of the data, such as "max_catch". All the prior's numbers are then multiples of it.
    """

    kind: ClassVar[str]
    natural_support: ClassVar[tuple[float, float]] = (0.0, math.inf)

    _numbers: Mapping[str, float]
    lower: float | None
    upper: float | None
    times: str | None

    def __init__(
        self,
        numbers: Mapping[str, float],
        *,
        lower: float | None = None,
        upper: float | None = None,
        times: str | None = None,
    ) -> None:
        if times is not None and not isinstance(times, str):
            raise InputError(f"times must name a scale of the data, such as 'max_catch', not {times!r}.")
        vars(self).update(
            numbers,
            _numbers=dict(numbers),
            lower=None if lower is None else check_number("lower", lower),
            upper=None if upper is None else check_number("upper", upper),
            times=times,
        )
        if lower is not None or upper is not None:
            self._check_bounds()

    @property
    def numbers(self) -> Mapping[str, float]:
        """The prior's own numbers by name, without the bounds."""
        return self._numbers

    def _check_bounds(self) -> None:
        low, high = self.support()
        if low >= high:
            raise InputError(f"the bounds of {self} leave nothing between them. Put lower below upper.")
        if self.is_proper() and not np.ptp(self._probability_range()) > _LEAST_MASS:
            raise InputError(f"the bounds of {self} cut off nearly all of it. Check its numbers and units.")

    def quantile(self, probability: ArrayLike) -> NDArray[np.float64]:
        """Give the value below which the prior puts a probability, allowing for its bounds.

        Parameters
        ----------
        probability : float or array
            From 0 to 1.

        Returns
        -------
        numpy.ndarray
            A value for each probability; with `times`, in multiples of that scale.
        """
        if not self.is_proper():
            raise InputError(f"{self} is improper, so it has no quantiles. Give it lower and upper.")
        first, last = self._probability_range()
        return self._inverse_cdf(first + np.asarray(probability, dtype=float) * (last - first))

    def _probability_range(self) -> tuple[float, float]:
        low, high = self.support()
        return float(self._cdf(low)), float(self._cdf(high))

    def cdf(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give the probability below each value, allowing for the bounds.

        Parameters
        ----------
        value : numpy.ndarray
            Values inside the bounds.

        Returns
        -------
        numpy.ndarray
            A probability for each.
        """
        first, last = self._probability_range()
        return (self._cdf(value) - first) / (last - first)

    def log_density(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give the log density of a proper prior.

        Parameters
        ----------
        value : numpy.ndarray
            Values inside the bounds.

        Returns
        -------
        numpy.ndarray
            A log density for each.
        """
        first, last = self._probability_range()
        return self._untruncated_log_density(value) - math.log(last - first)

    def _untruncated_log_density(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._untruncated().logpdf(value)

    def _cdf(self, value: Any) -> Any:
        return self._untruncated().cdf(value)

    def _inverse_cdf(self, probability: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._untruncated().ppf(probability)

    def _untruncated(self) -> Any:
        """Give SciPy's distribution, before the bounds."""
        raise NotImplementedError

    def is_proper(self) -> bool:
        """Tell whether the prior has a finite total mass, and so has quantiles.

        Returns
        -------
        bool
            False for a flat prior that lacks a bound.
        """
        return True

    def support(self) -> tuple[float, float]:
        """Give the range of values that the prior allows.

        Returns
        -------
        tuple of float
            The lowest and the highest.
        """
        low, high = self.natural_support
        return (
            low if self.lower is None else max(low, self.lower),
            high if self.upper is None else min(high, self.upper),
        )

    def form(self) -> str | None:
        """Name the form of the prior. Priors of one form share compiled code.

        Returns
        -------
        str or None
            None if the form cannot be written down.
        """
        return self.kind

    def at_least(self, least: float) -> "Prior":
        """Truncate the prior for a quantity that cannot be below a value.

        Parameters
        ----------
        least : float
            The lowest value allowed.

        Returns
        -------
        Prior
            A truncated copy, or the prior itself if it allows nothing lower.
        """
        return self if self.support()[0] >= least else self._truncated(lower=least)

    def at_most(self, most: float) -> "Prior":
        """Truncate the prior for a quantity that cannot be above a value.

        Parameters
        ----------
        most : float
            The highest value allowed.

        Returns
        -------
        Prior
            A truncated copy, or the prior itself if it allows nothing higher.
        """
        return self if self.support()[1] <= most else self._truncated(upper=most)

    def _truncated(self, **bound: float) -> "Prior":
        truncated = object.__new__(type(self))
        vars(truncated).update(vars(self), **bound)
        truncated._check_bounds()
        return truncated

    def _arguments(self) -> dict[str, Any]:
        optional = {"lower": self.lower, "upper": self.upper, "times": self.times}
        return {**self._numbers, **{name: value for name, value in optional.items() if value is not None}}

    def to_dict(self) -> dict[str, Any]:
        """Give the prior as a model file writes it.

        Returns
        -------
        dict
            Its kind as `dist`, its numbers, and any bounds and scale.
        """
        return {"dist": self.kind, **self._arguments()}

    def __repr__(self) -> str:
        arguments = (
            f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in self._arguments().items()
        )
        return f"{type(self).__name__}({', '.join(arguments)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A prior cannot be changed. Make a new one.")
