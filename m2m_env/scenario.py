"""The settings of a warehouse."""

import dataclasses
import os
from dataclasses import dataclass, field
from typing import Any

from m2m_env import limits
from m2m_env.codes import INBOUND_STATIONS, OUTBOUND_STATIONS, CellKind
from m2m_env.errors import InputError, check_choice, check_integer, check_number, unknown
from m2m_env.layouts.generator import NAMED, built_in_layout
from m2m_env.layouts.layout import Layout
from m2m_env.task_lists import TaskList

SHIFT = 28_800
"""Steps in eight hours."""


@dataclass(frozen=True)
class Scenario:
    """What warehouse to run. The defaults are the paper's; docs/scenarios.md explains each setting."""

    layout: str | os.PathLike[str] | Layout = "restricted"
    n_robots: int | None = None
    density: float = 0.3
    max_steps: int | None = None
    n_skus: int = 30
    pool_size: int | None = None
    release_rate: float = 4.0
    max_queue: int = 3
    tasks: str | os.PathLike[str] | TaskList | None = None

    # Realism, off by default.
    sku_skew: float = 0.0
    arrivals: str = "steady"
    pick_time: int = 0
    drop_time: int = 0
    breakdown_rate: float = 0.0
    breakdown_steps: int = 30

    setup: "Setup" = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name, top in (("n_robots", limits.MAX_ROBOTS), ("max_steps", limits.MAX_STEPS), ("pool_size", limits.MAX_POOL)):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1, top)
        check_number("density", self.density, 0, 1)
        check_integer("n_skus", self.n_skus, 1, limits.MAX_SKUS)
        check_number("release_rate", self.release_rate, 0, limits.MAX_POOL)
        check_integer("max_queue", self.max_queue, 1, limits.MAX_QUEUE)
        check_number("sku_skew", self.sku_skew, 0, 10)
        check_choice("arrivals", self.arrivals, ("steady", "poisson"))
        check_integer("pick_time", self.pick_time, 0, SHIFT)
        check_integer("drop_time", self.drop_time, 0, SHIFT)
        check_number("breakdown_rate", self.breakdown_rate, 0, 1)
        check_integer("breakdown_steps", self.breakdown_steps, 1, SHIFT)
        object.__setattr__(self, "setup", _set_up(self))

    @classmethod
    def setting_names(cls) -> list[str]:
        return [setting.name for setting in dataclasses.fields(cls) if setting.init]

    @classmethod
    def of(cls, base: "Scenario | None" = None, **overrides: Any) -> "Scenario":
        """`base`, or the defaults, with some settings changed."""
        for name in overrides:
            check_choice("setting", name, cls.setting_names())
        if base is None:
            return cls(**overrides)
        return dataclasses.replace(base, **overrides) if overrides else base


@dataclass(frozen=True)
class Setup:
    """A scenario with its files read and its defaults worked out."""

    layout: Layout
    tasks: TaskList | None
    n_robots: int
    pool_size: int
    n_skus: int
    max_steps: int


def _set_up(scenario: Scenario) -> Setup:
    layout, tasks = scenario.layout, scenario.tasks
    if not isinstance(layout, Layout):
        layout = built_in_layout(layout)
    n_robots = scenario.n_robots or layout.n_robots or min(40, max(1, layout.n_free // 8))
    return Setup(layout, tasks, int(n_robots), scenario.pool_size or 120, scenario.n_skus, scenario.max_steps or SHIFT)
