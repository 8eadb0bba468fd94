"""A prior said back in words, and held against the meaning of its quantity."""

from bayesfish.priors.base import Prior
from bayesfish.priors.distributions import Fixed, LogNormal, Normal
from bayesfish.priors.parsing import split_label
from bayesfish.priors.subjects import subject_of
from bayesfish.support import meanings
from bayesfish.support.text import digits


def restated(name: str, prior: Prior) -> str:
    numbers = _numbers(prior)
    if prior.times or not numbers:
        return f"The prior on {subject_of(name).typed} is {prior}."
    if len(numbers) == 1:
        return f"{subject_of(name).typed} is fixed at {numbers[0]:.4g}."
    return f"The prior on {subject_of(name).typed} has 95% between {digits(numbers[0])} and {digits(numbers[1])}."


def objection_to(name: str, prior: Prior, largest_catch: float | None) -> str | None:
    numbers = _numbers(prior)
    if prior.times or not numbers:
        return None
    meaning = meanings.OF_PRIORS.get(split_label(name)[0])
    # A vague prior of another form may well have its median out of all reason.
    if not isinstance(prior, Fixed | LogNormal | Normal):
        objections = [meanings.objection(meaning, numbers, end, largest_catch) for end in numbers]
        return objections[0] if all(objections) and numbers[1] < 100 * numbers[0] else None
    if joined := meanings.as_one_number(meaning, numbers, largest_catch):
        return (
            f"this is a range from {numbers[0]:g} to {numbers[1]:g}, which does not suit the catches. Did you mean "
            f"{joined}? One number fixes the quantity, and {joined // 2},{joined * 2} would be a range around it."
        )
    return meanings.objection(meaning, numbers, float(prior.quantile(0.5)), largest_catch)


def _numbers(prior: Prior) -> list[float]:
    """Give a prior's fixed value, or the ends of its 95% range; nothing if it has no quantiles."""
    if isinstance(prior, Fixed):
        return [prior.value]
    return [float(f"{end:.6g}") for end in prior.quantile([0.025, 0.975])] if prior.is_proper() else []
