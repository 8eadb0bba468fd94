"""What the estimators need to know of a mortality model."""

from dataclasses import dataclass

from bayesfish.inference.estimator import Slots


@dataclass(frozen=True)
class Setup(Slots):
    """See `MortalityModel` for what each means."""

    method: str
    ages: tuple[float, ...] | None
    years: str | None
