"""Keep the module names of earlier releases importable, for their programs and their pickles."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each earlier module or package, and where it is now. The first that matches counts.
_MOVED = {
    "advice.assessment": "assessment.review",
    "advice": "assessment",
    "loading.models": "assessment.loading",
    "loading": "assessment",
    "checks": "diagnostics.checks",
    "comparison": "diagnostics.comparison",
    "risk": "management.projections",
    "evaluation": "management.evaluation",
    "simulation.equilibria": "management.simulation.age_structured",
    "simulation": "management.simulation",
    "per_recruit": "management.per_recruit",
    "statespace.by_effort": "families.biomass.by_effort",
    "statespace.capabilities": "families.capabilities",
    "statespace.monitoring": "families.monitoring",
    "statespace": "families.biomass.statespace",
    "production": "families.biomass.production",
    "spict": "families.biomass.spict",
    "inaccessible": "families.biomass.by_effort.inaccessible",
    "effort_driven": "families.biomass.by_effort.effort_driven",
    "equilibrium": "families.equilibrium",
    "recruitment": "families.recruitment",
    "mortality": "families.mortality",
    "effort": "families.effort",
    "growth.model": "families.growth",
    "growth": "families",
    "posterior": "inference.posterior",
    "sampler": "inference.sampler",
    "classical": "inference.classical",
}


def _present_name(name: str) -> str | None:
    for old, new in _MOVED.items():
        if f"{name}.".startswith(f"bayesfish.{old}."):
            return f"bayesfish.{new}{name.removeprefix(f'bayesfish.{old}')}"
    return None


class _Aliases:
    """A finder and loader that answers an earlier name with the present module itself, and not with a copy."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        present = _present_name(name)
        return None if present is None else ModuleSpec(name, self, loader_state=present)  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def install() -> None:
    sys.meta_path.insert(0, _Aliases())
