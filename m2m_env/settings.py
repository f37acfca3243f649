"""The settings of a scenario, and the checks that need no file. `Scenario` explains each setting."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from m2m_env.checks import limits
from m2m_env.checks.values import check_choice, check_integer, check_number, is_many
from m2m_env.demand.task_lists import TaskCycle, TaskList
from m2m_env.errors import InputError
from m2m_env.files.tasks.log_columns import ROLES
from m2m_env.files.tasks.log_words import MEANINGS
from m2m_env.files.tasks.times.counts import UNITS
from m2m_env.files.tasks.times.dates import DATE_ORDERS
from m2m_env.layouts.layout import Layout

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
    "units_per_item": (check_integer, 1, limits.MAX_ITEM_UNITS),
    "order_slots": (check_integer, 1, limits.MAX_POOL),
    "due_in": (check_integer, 0, limits.MAX_STEPS),
    "lines_per_order": (check_number, 1, limits.MAX_MEAN_SIZE),
    "units_per_line": (check_number, 1, limits.MAX_MEAN_SIZE),
    "battery_steps": (check_integer, 5, limits.MAX_BATTERY),
    "charge_steps": (check_integer, 1, limits.MAX_BATTERY),
    "n_chargers": (check_integer, 1, limits.MAX_ROBOTS),
    "rescue_steps": (check_integer, 1, limits.MAX_HOLD),
    "relocations": (check_integer, 0, limits.MAX_RELOCATIONS),
    "sku_drift": (check_integer, 1, limits.MAX_STEPS),
    "size_spread": (check_number, 0, 2),
    "turn_time": (check_integer, 0, limits.MAX_TURN_TIME),
}


@dataclass(frozen=True)
class Settings:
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

    # Orders, off by default.
    order_slots: int | None = None
    stock: str | os.PathLike[str] | None = None
    units_per_item: int = 1
    due_in: int | None = None
    lines_per_order: float = 2.5
    units_per_line: float = 2.0
    # Robots between jobs, and demand that changes; off by default.
    battery_steps: int | None = None
    charge_steps: int | None = None
    n_chargers: int | None = None
    rescue_steps: int = 600
    relocations: int = 0
    load_profile: Sequence[float] | None = None
    sku_drift: int | None = None

    turn_time: int = 0

    size_spread: float | None = None

    def __post_init__(self) -> None:
        for name, (check, low, high) in _NUMBERS.items():
            if getattr(self, name) is not None or getattr(Settings, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name), low, high))
        check_choice("arrivals", self.arrivals, ("steady", "poisson"))
        check_choice("demand", self.demand, ("adaptive", "fixed"))
        check_choice("stations", self.stations, ("claimed", "shared"))
        if self.load_profile is not None:
            object.__setattr__(self, "load_profile", _read_profile(self.load_profile))
        self._check_file_settings()

    def _check_file_settings(self) -> None:
        if self.date_order is not None:
            check_choice("date_order", self.date_order, DATE_ORDERS)
        for name, types, what in (
            ("tasks", (str, os.PathLike, TaskList, TaskCycle, type(None)), "a path or a TaskList"),
            ("stock", (str, os.PathLike, type(None)), "a path"),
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


def _read_profile(factors: Sequence[float]) -> tuple[float, ...]:
    if not is_many(factors):
        raise InputError(
            f"load_profile={factors!r}, but it must be a list of factors, such as [0.5, 1.5, 0.5]"
        )
    check_integer("the length of load_profile", len(factors), 1, limits.MAX_LOAD_FACTORS)
    read = tuple(
        float(check_number(f"load_profile[{index}]", each, 0, 1000)) for index, each in enumerate(factors)
    )
    if max(read) < 0.001:
        raise InputError("load_profile would let no task arrive; it needs a factor of at least 0.001")
    return read
