"""The options of a production model other than its curve and priors."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from bayesfish.errors import InputError, unknown
from bayesfish.families.biomass.statespace.continuous import Continuous
from bayesfish.families.biomass.statespace.dynamics import KINDS, Dynamics
from bayesfish.families.biomass.statespace.index_options import IndexOptions
from bayesfish.families.biomass.statespace.yearly import Yearly
from bayesfish.support.arguments import check_choice, check_flag, check_number, is_list
from bayesfish.support.text import listed

_OURS = {kind.name: kind for kind in (Continuous, Yearly)}


@dataclass(frozen=True)
class Options(IndexOptions):
    """These are the options of `ProductionModel`, which says what each means."""

    default_se: float = 0.0
    catch_log_sd: float = 0.0
    low_stock_limit: float = 0.0
    soft_depletion_bounds: Sequence[float] | None = None
    dynamics: str | type[Dynamics] = Continuous.name
    index_errors: str = "lognormal"
    process_errors: str = "median_one"
    changing_catchability: Sequence[str] | None = None
    shrinking_range: bool = False
    high_stock_limit: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(
            default_se=check_number("default_se", self.default_se, at_least=0, at_most=3),
            catch_log_sd=check_number("catch_log_sd", self.catch_log_sd, at_least=0, at_most=2),
            low_stock_limit=check_number("low_stock_limit", self.low_stock_limit, at_least=0, at_most=0.5),
            soft_depletion_bounds=_bounds(self.soft_depletion_bounds),
            dynamics=_dynamics(self.dynamics),
            index_errors=check_choice("index_errors", self.index_errors, ("lognormal", "heavy_tailed")),
            process_errors=check_choice("process_errors", self.process_errors, ("median_one", "mean_one")),
            changing_catchability=_names(self.changing_catchability),
            shrinking_range=check_flag("shrinking_range", self.shrinking_range),
            high_stock_limit=_high_stock_limit(self.high_stock_limit),
        )

    @property
    def kind(self) -> type[Dynamics]:
        return _OURS[self.dynamics] if isinstance(self.dynamics, str) else self.dynamics

    @property
    def mean_one(self) -> bool:
        return self.process_errors == "mean_one"

    @property
    def stock_limits(self) -> dict[str, float]:
        """The low and high stock limits that are in use, by name."""
        return {name: getattr(self, name) for name in ("low_stock_limit", "high_stock_limit") if getattr(self, name)}

    def of(self, indices: Sequence[str]) -> Self:
        changing = self.changing_catchability
        kept = None if changing is None else [name for name in changing if name in indices]
        return replace(super().of(indices), changing_catchability=kept)


def _high_stock_limit(limit: Any) -> float:
    limit = check_number("high_stock_limit", limit, at_least=0)
    if 0 < limit < 1:
        raise InputError(f"high_stock_limit is a multiple of K of at least 1, or 0 for none, and not {limit:g}.")
    return limit


def _names(names: Any) -> tuple[str, ...] | None:
    if names is not None and not is_list(names):
        raise InputError(f'changing_catchability must list indices, such as ["trawl"], not {names!r}.')
    return None if names is None else tuple(map(str, names))


def _dynamics(dynamics: Any) -> str | type[Dynamics]:
    """Check the dynamics: keep ours by name, and a user's as the class, which can be sent to another process."""
    if isinstance(dynamics, str):
        if dynamics not in KINDS:
            raise InputError(f"{unknown('dynamics', dynamics, KINDS)} If it is your own, import its module first.")
        dynamics = KINDS[dynamics]
    if not (isinstance(dynamics, type) and issubclass(dynamics, Dynamics)):
        raise InputError(f'dynamics must be "continuous", "yearly" or a subclass of Dynamics, not {dynamics!r}.')
    if dynamics in _OURS.values():
        return dynamics.name
    if "name" not in vars(dynamics) or dynamics.name in _OURS:
        raise InputError(
            f"the dynamics {dynamics.__name__} need a name of their own, for saved fits. Give the class one."
        )
    if lacking := sorted(dynamics.__abstractmethods__):
        raise InputError(f"the dynamics {dynamics.name!r} lack {listed(lacking)}. Write that method.")
    own_fields = {each.name for each in fields(dynamics)} - {each.name for each in fields(Dynamics)}
    if own_fields != set(dynamics.priors):
        raise InputError(
            f"the further fields of the dynamics {dynamics.name!r} and the names in their priors differ. "
            "Make the class a dataclass, and give each further field a default prior."
        )
    return dynamics


def _bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    if not is_list(bounds) or len(bounds) != 2:
        raise InputError(f"soft_depletion_bounds takes two numbers, such as [0.02, 1.3], not {bounds!r}.")
    lowest = check_number("the first of soft_depletion_bounds", bounds[0], above=0)
    return lowest, check_number("the second of soft_depletion_bounds", bounds[1], above=lowest)
