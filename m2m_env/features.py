"""The optional rules of the simulator, and which policies, planners and environments support each."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Any, ClassVar

from m2m_env.errors import InputError


class Feature(StrEnum):
    """A rule that a scenario can turn on."""

    SHARED_STATIONS = "shared stations"
    HANDLING_TIMES = "pick and drop times"
    BREAKDOWNS = "breakdowns"
    ORDERS = "orders"
    BATTERIES = "batteries"
    RELOCATIONS = "relocations"
    TURNING = "turning"
    ERRANDS = "errands"


BASIC_FEATURES = frozenset({Feature.SHARED_STATIONS, Feature.HANDLING_TIMES, Feature.BREAKDOWNS})
"""What a built-in part supports unless it says otherwise. A new feature is not added here, but to each part."""
BETWEEN_JOBS = frozenset({Feature.BATTERIES, Feature.RELOCATIONS})
LEAGUE_FEATURES = frozenset({Feature.TURNING, Feature.ERRANDS})
COMMON_FEATURES = BASIC_FEATURES | BETWEEN_JOBS | LEAGUE_FEATURES | {Feature.ORDERS}
"""What the envs and most allocators and planners support."""

BUILT_IN: dict[str, Mapping[str, Callable[[], Any]]] = {}
"""For "policy", "planner" and "env", the built-in ones by name. Their registries fill it in."""


class DeclaresSupport:
    """The base of every built-in allocator, planner, policy and environment. A user's own is never refused."""

    _role: ClassVar[str]  # a key of BUILT_IN
    _supports = BASIC_FEATURES
    _alternative = ""  # advice for a user whom it has to refuse


def supporters(role: str, feature: Feature) -> list[str]:
    """The names of the built-in policies, planners or environments that support a feature."""
    return [name for name, make in BUILT_IN[role].items() if feature in make()._supports]


def check_support(features: Mapping[Feature, str], *parts: object) -> None:
    """Refuse a part that lacks a feature in use. `features` gives, for each, the setting that turned it on."""
    for feature, cause in features.items():
        for part in parts:
            if isinstance(part, DeclaresSupport) and feature not in part._supports:
                name, others = getattr(part, "name", type(part).__name__), supporters(part._role, feature)
                advice = f"; {part._alternative}" if part._alternative else ""
                raise InputError(
                    f"the {part._role} {name} does not support {feature}, but {cause}{advice}; "
                    f"these support them: {', '.join(others) or 'none'}"
                )
