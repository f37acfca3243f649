"""The settings of a warehouse."""

import dataclasses
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from m2m_env.checks import limits
from m2m_env.checks.values import check_choice, check_integer, check_keywords, check_number
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.errors import InputError, unknown, warn
from m2m_env.features import Feature
from m2m_env.files.maps import read_map
from m2m_env.files.other_formats import naming_other_formats
from m2m_env.files.scenario_file import read_settings
from m2m_env.files.tasks.kiva import read_task_list
from m2m_env.files.tasks.log_columns import ROLES
from m2m_env.files.tasks.log_words import MEANINGS, Meanings
from m2m_env.files.tasks.opening import holds_task_list, open_tasks
from m2m_env.files.tasks.order_log import read_order_log
from m2m_env.files.tasks.times.counts import UNITS
from m2m_env.files.tasks.times.dates import DATE_ORDERS
from m2m_env.grid.cells import INBOUND_STATIONS, OUTBOUND_STATIONS, CellKind
from m2m_env.layouts.derive import with_inventory
from m2m_env.layouts.generator import NAMED, built_in_layout, is_built_in
from m2m_env.layouts.layout import Layout

SHIFT = 28_800
"""Steps in eight hours."""
_LIST_POOL = 20_000
"""The most slots that a task list gets by default."""
_LONG_RUN, _STEPS_A_MINUTE = 1_000_000, 600_000
"""Tasks that span over a million steps get a warning, whose estimate assumes 600,000 steps a minute."""

_NUMBERS: dict[str, tuple[Callable[..., float], float, float]] = {
    "n_robots": (check_integer, 1, limits.MAX_ROBOTS),
    "max_steps": (check_integer, 1, limits.MAX_STEPS),
    "pool_size": (check_integer, 1, limits.MAX_POOL),
    "density": (check_number, 0, 1),
    "n_skus": (check_integer, 1, limits.MAX_SKUS),
    "release_rate": (check_number, 0, limits.MAX_POOL),
    "max_queue": (check_integer, 1, limits.MAX_QUEUE),
    "sku_skew": (check_number, 0, 10),
    "pick_time": (check_integer, 0, limits.MAX_HOLD),
    "drop_time": (check_integer, 0, limits.MAX_HOLD),
    "breakdown_rate": (check_number, 0, 1),
    "breakdown_steps": (check_integer, 1, limits.MAX_HOLD),
    "time_scale": (check_number, 1e-6, math.inf),
    "n_tasks": (check_integer, 1, limits.MAX_TASKS),
}
_OPTIONAL = ("n_robots", "max_steps", "pool_size", "n_tasks")


@dataclass(frozen=True)
class Scenario:
    """Every setting of a warehouse, checked when it is made. The defaults are those of the M2M paper.

    Args:
        layout: A built-in name, the path of a map file, or a `Layout`.
        n_robots: The size of the fleet. None means 40, or what a kiva map asks for, or fewer on a small map.
        density: The share of storage that is full at reset, and that the stream of tasks steers towards.
        max_steps: The length of an episode. None means 28,800, or for finite demand far more than it needs.
        n_skus: How many kinds of item there are. An order log brings its own.
        pool_size: The most open tasks. None means 120, or all the tasks of a task list.
        release_rate: The tasks that are offered in a step. It may be fractional.
        max_queue: The most jobs in a robot's queue.
        tasks: A `TaskList`, or the path of a task list or an order log. None is the endless stream.
        sku_skew: The Zipf exponent of the SKUs' popularity. At 0 they are equally popular.
        arrivals: `"steady"` or `"poisson"`.
        pick_time: The steps for which a robot is held after a pickup.
        drop_time: The steps for which a robot is held after a drop.
        breakdown_rate: The chance, at each step, that a robot that can move breaks down.
        breakdown_steps: The steps for which it is then held.
        time_scale: The seconds of an order log that pass in a step.
        columns: The names of an order log's columns, by role, such as `{"sku": "Artikel"}`. None leaves a role out.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`, for a log whose dates can be read in more than one way.
        s_cells: What `S` means in a MovingAI-style map: `"floor"` or `"storage"`.
        encoding: The code page of the files, if it is not recognised.
        time_format: A `strptime` format for a log's times, or the unit of plain numbers.
        sheet: The sheet of a workbook that holds the log.
        demand: `"adaptive"`, the paper's stream, or `"fixed"`, which gives every policy the same tasks.
        n_tasks: The stream ends after this many tasks. None means never.
        stations: `"claimed"`, where one job holds a station, or `"shared"`, where robots queue for it.
        log_words: What the words in a log's direction or status column mean: `"in"`, `"out"`, `"cancelled"` or
            `"valid"`, as in `{"delivery": "in"}`.

    Example:
        >>> site = m2m_env.Scenario(layout="random-7", n_robots=20, demand="fixed", stations="shared")
        >>> m2m_env.Scenario.of(site, n_robots=30).n_robots
        30
    """

    layout: str | os.PathLike[str] | Layout = "restricted"
    n_robots: int | None = None
    density: float = 0.3
    max_steps: int | None = None
    n_skus: int = 30
    pool_size: int | None = None
    release_rate: float = 4.0
    max_queue: int = 3
    tasks: str | os.PathLike[str] | TaskList | TaskCycle | None = None

    # Realism, off by default.
    sku_skew: float = 0.0
    arrivals: str = "steady"
    pick_time: int = 0
    drop_time: int = 0
    breakdown_rate: float = 0.0
    breakdown_steps: int = 30

    # How to read files.
    time_scale: float = 1.0
    columns: Mapping[str, str | None] | None = None
    date_order: str | None = None
    s_cells: str | None = None
    encoding: str | None = None
    time_format: str | None = None
    sheet: str | None = None

    # Other rules than the paper's.
    demand: str = "adaptive"
    n_tasks: int | None = None
    stations: str = "claimed"

    log_words: Mapping[str, str] | None = None

    setup: "Setup" = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name, (check, low, high) in _NUMBERS.items():
            if getattr(self, name) is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, check(name, getattr(self, name), low, high))
        check_choice("arrivals", self.arrivals, ("steady", "poisson"))
        check_choice("demand", self.demand, ("adaptive", "fixed"))
        check_choice("stations", self.stations, ("claimed", "shared"))
        self._check_file_settings()
        object.__setattr__(self, "setup", _set_up(self))
        self._warn_of_unused_settings()
        self._warn_of_long_wait()

    def _check_file_settings(self) -> None:
        if self.date_order is not None:
            check_choice("date_order", self.date_order, DATE_ORDERS)
        for name, types, what in (
            ("tasks", (str, os.PathLike, TaskList, TaskCycle, type(None)), "a path or a TaskList"),
            ("encoding", (str, type(None)), "a name"),
            (
                "time_format",
                (str, type(None)),
                "a unit such as 'minutes', or a format such as '%d.%m.%Y %H.%M'",
            ),
            ("sheet", (str, type(None)), "a sheet's name, as text"),
            ("columns", (Mapping, type(None)), "a mapping such as {'sku': 'Article'}"),
            ("log_words", (Mapping, type(None)), "a mapping such as {'delivery': 'in'}"),
        ):
            value = getattr(self, name)
            if not isinstance(value, types) or (isinstance(value, str) and "\0" in value):
                raise InputError(f"{name}={value!r}, but it must be {what}")
        if self.time_format is not None and "%" not in self.time_format:
            check_choice("time_format", self.time_format, UNITS)
        for role, column in (self.columns or {}).items():
            check_choice("column role", role, ROLES)
            if not isinstance(column, str | None):
                raise InputError(f"columns[{role!r}]={column!r}, but it must be a column's name, or None")
        for word, meaning in (self.log_words or {}).items():
            check_choice(f"meaning of {word!r} in log_words", meaning, MEANINGS)

    def _warn_of_unused_settings(self) -> None:
        tasks, has_task_file = self.setup.tasks, isinstance(self.tasks, str | os.PathLike)
        has_map_file = not isinstance(self.layout, Layout) and not is_built_in(str(self.layout))
        for is_unused, names, reason in (
            (
                tasks,
                "sku_skew arrivals n_tasks release_rate n_skus demand",
                "the tasks do not come from the stream",
            ),
            (
                not isinstance(tasks, OrderLog),
                "time_scale columns date_order time_format log_words",
                "the tasks do not come from an order log",
            ),
            (isinstance(tasks, TaskList | TaskCycle), "density", "these tasks move no stock"),
            (not self.breakdown_rate, "breakdown_steps", "breakdown_rate is 0"),
            (not has_task_file, "sheet", "the tasks do not come from a file"),
            (not has_map_file, "s_cells", "the layout does not come from a map file"),
            (not has_task_file and not has_map_file, "encoding", "no map or tasks are read from a file"),
        ):
            for name in names.split() if is_unused else ():
                if (value := getattr(self, name)) not in (getattr(Scenario, name), {}):
                    warn(f"{name}={value!r} has no effect, since {reason}")

    def _warn_of_long_wait(self) -> None:
        """Warn of tasks that span very many steps, since even steps in which nothing happens are simulated."""
        tasks, steps = self.setup.tasks, min(self.setup.last_arrival or 0, self.setup.max_steps)
        if tasks and steps > _LONG_RUN:
            way_out = "raise time_scale to play it faster, or set" if isinstance(tasks, OrderLog) else "set"
            warn(
                f"{tasks.name} needs over {steps:,} steps, idle or not, so a run will take about "
                f"{steps / _STEPS_A_MINUTE:,.0f} minutes; {way_out} max_steps to end sooner"
            )

    @classmethod
    def setting_names(cls) -> list[str]:
        return [setting.name for setting in dataclasses.fields(cls) if setting.init]

    @classmethod
    def of(cls, base: "ScenarioLike" = None, **overrides: Any) -> "Scenario":
        """Make a scenario from another, with some settings changed.

        Args:
            base: A `Scenario`, the path of a TOML file or a LoRR instance, the name of a benchmark scenario, or None
                for the defaults.
            **overrides: Any argument of `Scenario`.
        """
        check_keywords("setting", overrides, cls.setting_names())
        if isinstance(base, Scenario):
            return dataclasses.replace(base, **overrides) if overrides else base
        if base is None:
            return cls(**overrides)
        if not isinstance(base, str | os.PathLike):
            raise InputError(
                f"scenario={base!r}, but it must be a Scenario, a TOML or json file or a benchmark scenario"
            )
        settings = read_settings(base, cls.setting_names())
        try:
            return cls(**{**settings, **overrides})
        except InputError as error:
            raise InputError(f"{os.fspath(base)}: {error}") from None


ScenarioLike = Scenario | str | os.PathLike[str] | None


@dataclass(frozen=True)
class Setup:
    """A scenario with its files read and its defaults worked out."""

    layout: Layout
    tasks: TaskList | TaskCycle | OrderLog | None
    n_robots: int
    pool_size: int
    n_skus: int
    max_steps: int
    last_arrival: int | None  # when the last task is due; None if the demand never ends
    features: dict[Feature, str]  # those that are on, each with the setting that turned it on


def load_layout(
    source: str | os.PathLike[str] | Layout, s_cells: str | None = None, encoding: str | None = None
) -> Layout:
    """A built-in layout by name, or a map file as it is marked."""
    if isinstance(source, Layout):
        return source
    if not isinstance(source, str | os.PathLike) or "\0" in str(source):
        raise InputError(f"layout={source!r}, but it must be a name, a path or a Layout")
    if s_cells is not None:
        check_choice("s_cells", s_cells, ("floor", "storage"))
    if isinstance(source, str) and is_built_in(source):
        return built_in_layout(source)
    if isinstance(source, str) and re.fullmatch(r"[\w-]{1,99}", source) and not Path(source).exists():
        if source.startswith("random"):
            raise InputError(
                f"layout={source!r}, but a random floor needs a seed of 1 to 20 digits, as in 'random-7'"
            )
        raise unknown("layout", source, NAMED)
    return read_map(source, s_cells, encoding)


def _load_tasks(scenario: Scenario, layout: Layout) -> TaskList | TaskCycle | OrderLog | None:
    if scenario.tasks is None or isinstance(scenario.tasks, TaskList | TaskCycle):
        return scenario.tasks
    columns = scenario.columns or {}
    file = open_tasks(scenario.tasks, scenario.encoding, scenario.sheet, columns)
    with naming_other_formats(file, "tasks"):
        if holds_task_list(file, columns):
            return read_task_list(file, len(layout.task_cells))
        meanings = Meanings(scenario.log_words)
        return read_order_log(file, columns, meanings, scenario.date_order, scenario.time_format)


def _check_endpoints(tasks: TaskList, layout: Layout) -> None:
    used = sorted({*tasks.start.tolist(), *tasks.destination.tolist()})
    if used[-1] >= len(layout.task_cells):
        raise InputError(
            f"{tasks.name} uses endpoint {used[-1]}, but layout {layout.name!r} has only {len(layout.task_cells)}"
        )
    if (cut_off := layout.unreachable.ravel()[layout.task_cells[used]]).any():
        raise InputError(
            f"{tasks.name} uses endpoint {used[cut_off.argmax()]}, which robots cannot reach on {layout.name!r}"
        )


def _check_cycle(tasks: TaskCycle, layout: Layout) -> None:
    cells = np.concatenate([tasks.start, tasks.destination, tasks.robot_cells])
    if layout.grid.shape != tasks.shape or (layout.reachable_grid.flat[cells] == CellKind.WALL).any():
        raise InputError(
            f"the cells of {tasks.name} do not fit layout {layout.name!r}; leave out the layout, or give other tasks"
        )


def _steps_for_stream(scenario: Scenario, count: int, layout: Layout, n_robots: int) -> int:
    """Ample time for `count` tasks of the stream to arrive and be done, though stations may be fewer than robots."""
    if scenario.release_rate * limits.MAX_STEPS < count:
        raise InputError(
            f"n_tasks={count} would never all arrive at release_rate={scenario.release_rate}; raise the rate"
        )
    at_once = min(n_robots, layout.count(*INBOUND_STATIONS), layout.count(*OUTBOUND_STATIONS))
    each = 4 * sum(layout.grid.shape) + 2 * (scenario.pick_time + scenario.drop_time)
    slowed = 1 + scenario.breakdown_rate * scenario.breakdown_steps
    return int(10 * count / scenario.release_rate + count * each * slowed / at_once)


def _features_on(scenario: Scenario, tasks: object) -> dict[Feature, str]:
    features = {Feature.SHARED_STATIONS: "stations='shared'"} if scenario.stations == "shared" else {}
    for name in ("drop_time", "pick_time"):
        if value := getattr(scenario, name):
            features[Feature.HANDLING_TIMES] = f"{name}={value}"
        elif np.any(getattr(tasks, name, 0)):
            features[Feature.HANDLING_TIMES] = f"the tasks have a {name.replace('_', ' ')}"
    if scenario.breakdown_rate:
        features[Feature.BREAKDOWNS] = f"breakdown_rate={scenario.breakdown_rate}"
    return features


def _set_up(scenario: Scenario) -> Setup:
    layout = load_layout(scenario.layout, scenario.s_cells, scenario.encoding)
    tasks = _load_tasks(scenario, layout)
    pool_size, n_skus, last_release, count = 120, scenario.n_skus, 0, 0
    if isinstance(tasks, TaskList):
        _check_endpoints(tasks, layout)
        pool_size, last_release, count = min(len(tasks), _LIST_POOL), int(tasks.released[-1]), len(tasks)
    elif isinstance(tasks, TaskCycle):
        _check_cycle(tasks, layout)
    else:
        layout = with_inventory(layout)
    if isinstance(tasks, OrderLog):
        n_skus, count = len(tasks.sku_names), 2 * int(tasks.quantity.sum())
        last_release = int(tasks.seconds[-1] / scenario.time_scale)
        check_integer(f"{tasks.name}: the number of SKUs", n_skus, 1, limits.MAX_SKUS)
        if last_release >= limits.MAX_STEPS:
            raise InputError(
                f"{tasks.name} spans {last_release:,} steps; the limit is {limits.MAX_STEPS:,}; raise time_scale"
            )
        if tasks.cells_needed > layout.count(CellKind.STORAGE):
            raise InputError(
                f"{tasks.name} brings in so much more than it sends out that it needs {tasks.cells_needed} "
                f"storage cells, but layout {layout.name!r} has {layout.count(CellKind.STORAGE)}"
            )

    n_robots = scenario.n_robots or layout.n_robots or min(40, max(1, layout.n_free // 8))
    check_integer("n_robots", n_robots, 1, limits.MAX_ROBOTS)
    if n_robots > layout.n_free:
        raise InputError(
            f"n_robots={n_robots}, but layout {layout.name!r} has only {layout.n_free} free cells"
        )
    if isinstance(tasks, TaskCycle):
        # The League multiplies in 32-bit floats, in which 2.3 times 100 is 230.
        pool_size = min(max(1, int(np.float32(tasks.per_robot) * np.float32(n_robots))), limits.MAX_POOL)
    # Finite work gets far more time than it can need, so that only a policy that is stuck is truncated.
    ample = SHIFT + last_release + count * 4 * sum(layout.grid.shape) // n_robots
    last_arrival = last_release if count else None
    if tasks is None and scenario.n_tasks:
        ample += _steps_for_stream(scenario, scenario.n_tasks, layout, n_robots)
        last_arrival = int(scenario.n_tasks / scenario.release_rate)
    max_steps = scenario.max_steps or min(ample, limits.MAX_STEPS)
    return Setup(
        layout,
        tasks,
        n_robots,
        scenario.pool_size or pool_size,
        n_skus,
        max_steps,
        last_arrival,
        _features_on(scenario, tasks),
    )
