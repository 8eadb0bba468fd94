"""The options of a production model other than its curve and priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Any, Literal

from bayesfish.errors import InputError, unknown
from bayesfish.statespace.continuous import Continuous
from bayesfish.statespace.dynamics import KINDS, Dynamics
from bayesfish.statespace.yearly import Yearly
from bayesfish.support.arguments import check_choice, check_flag, check_number
from bayesfish.support.text import listed

Sharing = Literal["all"] | Sequence[Sequence[str]]
Timing = Literal["mean"] | float

_OURS = {kind.name: kind for kind in (Continuous, Yearly)}


@dataclass(frozen=True)
class Options:
    """See `ProductionModel` for what each means."""

    shared_q: Sharing = ()
    shared_observation_sd: Sharing = ()
    timing: Timing | Mapping[str, Timing] | None = None
    default_se: float = 0.0
    catch_log_sd: float = 0.0
    low_stock_limit: float = 0.0
    soft_depletion_bounds: Sequence[float] | None = None
    dynamics: str | type[Dynamics] = Continuous.name
    index_errors: str = "lognormal"
    process_errors: str = "median_one"
    changing_catchability: Sequence[str] | None = None
    shrinking_range: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            shared_q=_sharing("shared_q", self.shared_q),
            shared_observation_sd=_sharing("shared_observation_sd", self.shared_observation_sd),
            timing=_timing(self.timing),
            default_se=check_number("default_se", self.default_se, at_least=0, at_most=3),
            catch_log_sd=check_number("catch_log_sd", self.catch_log_sd, at_least=0, at_most=2),
            low_stock_limit=check_number("low_stock_limit", self.low_stock_limit, at_least=0, at_most=0.5),
            soft_depletion_bounds=_bounds(self.soft_depletion_bounds),
            dynamics=_dynamics(self.dynamics),
            index_errors=check_choice("index_errors", self.index_errors, ("lognormal", "heavy_tailed")),
            process_errors=check_choice("process_errors", self.process_errors, ("median_one", "mean_one")),
            changing_catchability=_names(self.changing_catchability),
            shrinking_range=check_flag("shrinking_range", self.shrinking_range),
        )

    @property
    def kind(self) -> type[Dynamics]:
        return _OURS[self.dynamics] if isinstance(self.dynamics, str) else self.dynamics

    @property
    def mean_one(self) -> bool:
        return self.process_errors == "mean_one"

    def of(self, indices: Sequence[str]) -> "Options":
        """The options as far as they concern these indices."""

        def among(sharing: Sharing) -> Sharing:
            if sharing == "all":
                return "all"
            groups = ([name for name in group if name in indices] for group in sharing)
            return [group for group in groups if len(group) > 1]

        timing = self.timing
        if isinstance(timing, Mapping):
            timing = {name: share for name, share in timing.items() if name in indices}
        changing = self.changing_catchability
        return replace(
            self,
            shared_q=among(self.shared_q),
            shared_observation_sd=among(self.shared_observation_sd),
            timing=timing,
            changing_catchability=None if changing is None else [name for name in changing if name in indices],
        )

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values = {name: dict(value) if isinstance(value, Mapping) else value for name, value in values.items()}
        return {each.name: values[each.name] for each in fields(self) if values[each.name] != each.default}


def _sharing(option: str, sharing: Any) -> Sharing:
    if sharing == "all":
        return "all"
    if not _is_list(sharing) or not all(_is_list(group) and len(group) > 1 for group in sharing):
        raise InputError(
            f'{option} must be "all" or groups of two or more index names, such as [["a", "b"]], not {sharing!r}.'
        )
    groups = tuple(tuple(map(str, group)) for group in sharing)
    members = [member for group in groups for member in group]
    for member in members:
        if members.count(member) > 1:
            raise InputError(f"{option} names {member!r} twice. An index belongs to one group.")
    return groups


def _names(names: Any) -> tuple[str, ...] | None:
    if names is not None and not _is_list(names):
        raise InputError(f'changing_catchability must list indices, such as ["trawl"], not {names!r}.')
    return None if names is None else tuple(map(str, names))


def _dynamics(dynamics: Any) -> str | type[Dynamics]:
    """Ours by name, and a user's as the class, which can then be sent to another process."""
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


def _timing(timing: Any) -> Timing | Mapping[str, Timing] | None:
    def checked(name: str, share: Any) -> Timing:
        if isinstance(share, str) and share == "mean":
            return "mean"
        return check_number(f'{name} (a share of the year, or "mean")', share, at_least=0, at_most=1)

    if not isinstance(timing, Mapping):
        return None if timing is None else checked("timing", timing)
    return MappingProxyType({str(name): checked(f"timing of {name!r}", share) for name, share in timing.items()})


def _bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    if not _is_list(bounds) or len(bounds) != 2:
        raise InputError(f"soft_depletion_bounds takes two numbers, such as [0.02, 1.3], not {bounds!r}.")
    lowest = check_number("the first of soft_depletion_bounds", bounds[0], above=0)
    return lowest, check_number("the second of soft_depletion_bounds", bounds[1], above=lowest)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)
