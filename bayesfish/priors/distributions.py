"""The built-in priors. SciPy is imported on use, so that checking a model file stays quick."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesfish.errors import InputError, unknown
from bayesfish.priors.base import Bounds, Prior
from bayesfish.support.arguments import check_number

Z_95 = NormalDist().inv_cdf(0.975)

# Ranges of the Schaefer r by FishBase resilience class, as JABBA and CMSY++ use them.
_RESILIENCE = {"very low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}


@lru_cache(256)
def _scipy(name: str, *arguments: float, scale: float = 1.0) -> Any:
    """Give a SciPy distribution from a cache, since making one takes longer than most uses of it."""
    from scipy import stats

    return getattr(stats, name)(*arguments, scale=scale)


class LogNormal(Prior):
    """A lognormal prior, from its median and either the sd of its logarithm or its CV.

    Parameters
    ----------
    median : float
        In the unit of the quantity.
    log_sd : float, optional
        The standard deviation of the logarithm.
    cv : float, optional
        The coefficient of variation, in place of `log_sd`.
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

    Examples
    --------
    >>> import bayesfish as bf
    >>> bf.LogNormal(median=8, cv=1, times="max_catch")
    LogNormal(median=8, log_sd=0.832555, times='max_catch')
    """

    kind = "lognormal"
    median: float
    log_sd: float

    def __init__(
        self, *, median: float, log_sd: float | None = None, cv: float | None = None, **bounds: Unpack[Bounds]
    ) -> None:
        if (log_sd is None) == (cv is None):
            raise InputError("a lognormal prior needs its median and exactly one of log_sd and cv.")
        if cv is not None:
            log_sd = math.sqrt(math.log1p(check_number("cv", cv, above=0, below=1e20) ** 2))
        numbers = {
            "median": check_number("median", median, above=0),
            "log_sd": check_number("log_sd", log_sd, above=0, at_most=50),
        }
        super().__init__(numbers, **bounds)

    @classmethod
    def between(cls, low: float, high: float, **bounds: Unpack[Bounds]) -> Self:
        """Make the lognormal prior that puts 95% of its mass in a range, and 2.5% on either side.

        Parameters
        ----------
        low, high : float
            The ends of the range, above zero.
        **bounds : dict
            `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

        Returns
        -------
        LogNormal
            With its median at their geometric mean.

        Examples
        --------
        >>> import bayesfish as bf
        >>> bf.LogNormal.between(0.2, 0.8)
        LogNormal(median=0.4, log_sd=0.353653)
        """
        low = check_number("the low end of a range", low, above=0)
        high = check_number("the high end of a range", high, above=low)
        return cls(median=math.sqrt(low * high), log_sd=math.log(high / low) / (2 * Z_95), **bounds)

    @classmethod
    def from_resilience(cls, resilience: str, **bounds: Unpack[Bounds]) -> Self:
        """Make a prior on Schaefer's intrinsic rate of growth `r` from a FishBase resilience class.

        Parameters
        ----------
        resilience : {"very low", "low", "medium", "high"}
            These stand for 0.015 to 0.1, 0.05 to 0.5, 0.2 to 0.8 and 0.6 to 1.5 per year.
        **bounds : dict
            `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

        Returns
        -------
        LogNormal
            With 95% of its mass in that range.
        """
        span = _RESILIENCE.get(str(resilience).lower().replace("_", " "))
        if span is None:
            raise unknown("resilience class", resilience, _RESILIENCE)
        return cls.between(*span, **bounds)

    def _untruncated(self) -> Any:
        return _scipy("lognorm", self.log_sd, scale=self.median)


class Normal(Prior):
    """A normal prior. On a quantity that cannot be negative it is truncated at zero.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation, before any truncation.
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

    Examples
    --------
    >>> import bayesfish as bf
    >>> float(bf.Normal(mean=3, sd=0.5).quantile(0.975).round(2))
    3.98
    """

    kind = "normal"
    natural_support = (-math.inf, math.inf)
    mean: float
    sd: float

    def __init__(self, *, mean: float, sd: float, **bounds: Unpack[Bounds]) -> None:
        super().__init__({"mean": check_number("mean", mean), "sd": check_number("sd", sd, above=0)}, **bounds)

    def _untruncated(self) -> Any:
        return _scipy("norm", self.mean, scale=self.sd)


class HalfNormal(Prior):
    """A half-normal prior: the positive half of a normal with mean zero.

    Parameters
    ----------
    sd : float
        The standard deviation of the whole normal.
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

    Examples
    --------
    >>> import bayesfish as bf
    >>> float(bf.HalfNormal(sd=1).quantile(0.95).round(2))
    1.96
    """

    kind = "half_normal"
    sd: float

    def __init__(self, *, sd: float, **bounds: Unpack[Bounds]) -> None:
        super().__init__({"sd": check_number("sd", sd, above=0)}, **bounds)

    def _untruncated(self) -> Any:
        return _scipy("halfnorm", scale=self.sd)


class Beta(Prior):
    """A beta prior, for a share between 0 and 1.

    Parameters
    ----------
    alpha, beta : float, optional
        The two shape parameters.
    mean : float, optional
        The mean, in place of them. It needs `sd` or `cv`.
    sd, cv : float, optional
        The standard deviation, or the coefficient of variation.
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

    Examples
    --------
    >>> import bayesfish as bf
    >>> bf.Beta(mean=0.8, sd=0.1)
    Beta(alpha=12, beta=3)
    """

    kind = "beta"
    natural_support = (0.0, 1.0)
    alpha: float
    beta: float

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
        **bounds: Unpack[Bounds],
    ) -> None:
        given = {"alpha": alpha, "beta": beta, "mean": mean, "sd": sd, "cv": cv}
        names = {name for name, value in given.items() if value is not None}
        if names not in ({"alpha", "beta"}, {"mean", "sd"}, {"mean", "cv"}):
            raise InputError("a beta prior needs alpha and beta, or mean and sd, or mean and cv.")
        if mean is not None:
            mean = check_number("mean", mean, above=0, below=1)
            widest = math.sqrt(mean * (1 - mean))
            if cv is not None:
                sd = mean * check_number("cv", cv, above=0, below=widest / mean)
            concentration = (widest / check_number("sd", sd, above=1e-12, below=widest)) ** 2 - 1
            alpha = mean * concentration
            beta = (1 - mean) * concentration
        numbers = {
            "alpha": check_number("alpha", alpha, above=0),
            "beta": check_number("beta", beta, above=0),
        }
        super().__init__(numbers, **bounds)

    def _untruncated(self) -> Any:
        return _scipy("beta", self.alpha, self.beta)


class InverseGammaVariance(Prior):
    """A prior on a standard deviation whose square is inverse gamma. The bounds apply to the sd.

    Parameters
    ----------
    shape, scale : float
        Those of the inverse gamma distribution of the variance.
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.

    Examples
    --------
    >>> import bayesfish as bf
    >>> bf.InverseGammaVariance(shape=4, scale=0.01, upper=0.2).support()
    (0.0, 0.2)
    """

    kind = "inverse_gamma_variance"
    shape: float
    scale: float

    def __init__(self, *, shape: float, scale: float, **bounds: Unpack[Bounds]) -> None:
        numbers = {
            "shape": check_number("shape", shape, above=0),
            "scale": check_number("scale", scale, above=0),
        }
        super().__init__(numbers, **bounds)

    def _untruncated_log_density(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._variance().logpdf(value**2) + np.log(2 * value)

    def _variance(self) -> Any:
        return _scipy("invgamma", self.shape, scale=self.scale)

    def _cdf(self, value: Any) -> Any:
        return self._variance().cdf(value**2)

    def _inverse_cdf(self, probability: NDArray[np.float64]) -> NDArray[np.float64]:
        # With a tiny shape, the upper quantiles of the variance exceed the largest float.
        with np.errstate(over="ignore", divide="ignore"):
            variance = self._variance().ppf(probability)
        return np.sqrt(np.minimum(variance, 1e200))


class Flat(Prior):
    """A prior that is flat on a positive quantity, and improper unless it has an upper bound.

    On the catchability `q` this favours small stocks, the more so with every index. It is here to match JABBA.

    Parameters
    ----------
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.
    """

    kind = "flat"

    def __init__(self, **bounds: Unpack[Bounds]) -> None:
        super().__init__({}, **bounds)

    def is_proper(self) -> bool:
        """Tell whether the prior has a finite total mass, and so has quantiles.

        Returns
        -------
        bool
            False for a flat prior that lacks a bound.
        """
        return self.upper is not None

    def _untruncated(self) -> Any:
        low, high = self.support()
        return _scipy("uniform", low, scale=high - low)


class Uniform(Flat):
    """A prior that is equally likely anywhere between two bounds.

    Parameters
    ----------
    lower, upper : float
        The bounds.
    times : str, optional
        A scale of the data, such as "max_catch", of which the numbers are multiples.

    Examples
    --------
    >>> import bayesfish as bf
    >>> float(bf.Uniform(lower=2, upper=10, times="max_catch").quantile(0.5))
    6.0
    """

    kind = "uniform"
    natural_support = (-math.inf, math.inf)

    def __init__(self, *, lower: float, upper: float, times: str | None = None) -> None:
        super().__init__(lower=check_number("lower", lower), upper=check_number("upper", upper), times=times)


class LogFlat(Prior):
    """A prior that is flat on the logarithm, and improper unless it has both bounds.

    Parameters
    ----------
    **bounds : dict
        `lower` and `upper` truncate the prior, and `times` names a scale of the data. See `Prior`.
    """

    kind = "log_flat"

    def __init__(self, **bounds: Unpack[Bounds]) -> None:
        super().__init__({}, **bounds)

    def is_proper(self) -> bool:
        """Tell whether the prior has a finite total mass, and so has quantiles.

        Returns
        -------
        bool
            False for a flat prior that lacks a bound.
        """
        return self.support()[0] > 0 and self.upper is not None

    def _untruncated(self) -> Any:
        return _scipy("loguniform", *self.support())


class Fixed(Prior):
    """A quantity that is known, and so not estimated.

    Parameters
    ----------
    value : float
        In the unit of the quantity.
    times : str, optional
        A scale of the data, such as "max_catch", of which the numbers are multiples.

    Examples
    --------
    >>> import bayesfish as bf
    >>> bf.ProductionModel(priors={"initial_depletion": bf.Fixed(value=1)}).priors["initial_depletion"]
    Fixed(value=1)
    """

    kind = "fixed"
    value: float

    def __init__(self, *, value: float, times: str | None = None) -> None:
        super().__init__({"value": check_number("value", value)}, times=times)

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
        return np.full(np.shape(probability), self.value)

    def support(self) -> tuple[float, float]:
        """Give the range of values that the prior allows.

        Returns
        -------
        tuple of float
            The lowest and the highest.
        """
        return self.value, self.value

    def _truncated(self, **bound: float) -> Prior:
        ((side, limit),) = bound.items()
        raise InputError(
            f"the fixed value must be at {'least' if side == 'lower' else 'most'} {limit:g}, not {self.value:g}."
        )
