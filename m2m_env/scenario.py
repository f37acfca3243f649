"""The settings of a warehouse."""

import dataclasses
import os
from dataclasses import dataclass, field
from typing import Any

from m2m_env.checks.values import check_keywords
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.errors import InputError, warn
from m2m_env.files.scenario_file import read_settings
from m2m_env.layouts.generator import is_built_in
from m2m_env.layouts.layout import Layout
from m2m_env.scenario_setup import Setup, set_up
from m2m_env.settings import Settings

_LONG_RUN, _STEPS_A_MINUTE = 1_000_000, 600_000
"""Tasks that span over a million steps get a warning, whose estimate assumes 600,000 steps a minute."""


@dataclass(frozen=True)
class Scenario(Settings):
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
        order_slots: The orders that a station can have open. Setting it turns on the rules of orders, and with them
            shared stations and fixed demand.
        stock: The path of a CSV file or workbook that lists the first stock.
        units_per_item: The units in a full item, under orders.
        due_in: The steps from an order's arrival until it is due, where a log does not say. None means never.
        lines_per_order: The mean number of lines in a generated order.
        units_per_line: The mean number of units on such a line.
        battery_steps: The steps of empty driving in a full battery. A loaded step costs two. None means no batteries.
        charge_steps: The steps on a charger from empty to full. None means an eighth of `battery_steps`.
        n_chargers: The chargers that are added to a floor that marks none. None means enough for the fleet.
        rescue_steps: The steps for which a robot that runs empty is held. It then has a fifth of its charge.
        relocations: The number of standing tasks that move any stored item to any empty storage cell.
        load_profile: Factors on `release_rate`, spread evenly over the episode, such as `[0.5, 1.5, 0.5]`.
        sku_drift: The steps in which the ranking of the SKUs by popularity is renewed. None means never.
        turn_time: The steps of a quarter turn. At 0, robots have no heading and move in any direction at once.
        size_spread: Makes the numbers of lines and units of generated orders log-normal, with this standard deviation
            of the logarithm. None spreads them evenly.

    Example:
        >>> site = m2m_env.Scenario(layout="random-7", n_robots=20, demand="fixed", stations="shared")
        >>> m2m_env.Scenario.of(site, n_robots=30).n_robots
        30
    """

    setup: Setup = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "setup", set_up(self))
        self._warn_of_unused_settings()
        self._warn_of_long_wait()

    def _warn_of_unused_settings(self) -> None:
        tasks, has_task_file = self.setup.tasks, isinstance(self.tasks, str | os.PathLike)
        has_map_file = not isinstance(self.layout, Layout) and not is_built_in(str(self.layout))
        for is_unused, names, reason in (
            (
                tasks,
                "sku_skew arrivals n_tasks release_rate n_skus demand load_profile sku_drift",
                "the tasks do not come from the stream",
            ),
            (
                not isinstance(tasks, OrderLog),
                "time_scale columns date_order time_format log_words",
                "the tasks do not come from an order log",
            ),
            (isinstance(tasks, TaskList | TaskCycle), "density", "these tasks move no stock"),
            (
                not self.order_slots,
                "units_per_item due_in lines_per_order units_per_line size_spread",
                "order_slots is not set",
            ),
            (
                self.order_slots and tasks,
                "lines_per_order units_per_line size_spread",
                "the orders come from a log",
            ),
            (self.stock and not tasks, "n_skus", "the SKUs are those of the stock file"),
            (self.stock and (tasks or self.setup.has_fixed_demand), "density", "the stock comes from a file"),
            (not self.breakdown_rate, "breakdown_steps", "breakdown_rate is 0"),
            (not (tasks or self.sku_skew), "sku_drift", "sku_skew is 0, so all SKUs are equally popular"),
            (not self.battery_steps, "charge_steps n_chargers rescue_steps", "battery_steps is not set"),
            (not has_task_file, "sheet", "the tasks do not come from a file"),
            (not has_map_file, "s_cells", "the layout does not come from a map file"),
            (
                not (has_task_file or has_map_file or self.stock),
                "encoding",
                "no map or tasks are read from a file",
            ),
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
