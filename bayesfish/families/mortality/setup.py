"""What the estimators need to know of a mortality model."""

from dataclasses import dataclass

from bayesfish.inference.estimator import Slots


@dataclass(frozen=True)
class Setup(Slots):
    """These are the settings of `MortalityModel`, which says what each means."""

    method: str
    ages: tuple[float, ...] | None
    years: str | None
