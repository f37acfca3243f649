"""Reading the files of a scenario, and working out its defaults."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from m2m_env.checks import limits
from m2m_env.checks.values import check_choice, check_integer
from m2m_env.demand.orders.log_plan import LogPlan
from m2m_env.demand.stock import Items
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.errors import InputError, unknown, warn
from m2m_env.features import Feature
from m2m_env.files.maps import read_map
from m2m_env.files.other_formats import naming_other_formats
from m2m_env.files.tasks.kiva import read_task_list
from m2m_env.files.tasks.log_words import ORDER_ROLES, Meanings
from m2m_env.files.tasks.opening import holds_task_list, open_tasks
from m2m_env.files.tasks.order_log import read_order_log
from m2m_env.files.tasks.stock import read_stock, with_shared_skus
from m2m_env.grid.cells import INBOUND_STATIONS, OUTBOUND_STATIONS, CellKind
from m2m_env.layouts.chargers import enough_chargers, with_chargers
from m2m_env.layouts.derive import with_inventory
from m2m_env.layouts.generator import NAMED, built_in_layout, is_built_in
from m2m_env.layouts.layout import Layout
from m2m_env.settings import Settings
from m2m_env.stock_checks import check_generated, check_storage, plan_orders

SHIFT = 28_800
"""Steps in eight hours."""
_LIST_POOL = 20_000
"""The most slots that a task list gets by default."""
_TURNED_ON_BY = {
    Feature.BREAKDOWNS: "breakdown_rate",
    Feature.BATTERIES: "battery_steps",
    Feature.RELOCATIONS: "relocations",
    Feature.TURNING: "turn_time",
}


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
    has_fixed_demand: bool  # whether the tasks are generated, and are the same for every policy
    units_per_item: int
    stock: Items | None  # from a stock file
    sku_names: tuple[str, ...]  # empty if SKUs have only numbers
    plan: LogPlan | None  # for a log under orders
    profile_steps: float  # over which the load profile is spread
    charge_steps: int | None
    n_chargers: int  # on the floor

    @property
    def order_names(self) -> tuple[str, ...]:
        """As a log spells them, by number. It is empty if orders have only numbers."""
        return self.tasks.order_names if isinstance(self.tasks, OrderLog) else ()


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


def _load_tasks(scenario: Settings, layout: Layout) -> TaskList | TaskCycle | OrderLog | None:
    if scenario.tasks is None or isinstance(scenario.tasks, TaskList | TaskCycle):
        return scenario.tasks
    columns = dict(scenario.columns or {})
    for role in () if scenario.order_slots else ORDER_ROLES:
        if columns.pop(role, None):
            warn(f"the column role {role!r} has no effect, since order_slots is not set")
    file = open_tasks(scenario.tasks, scenario.encoding, scenario.sheet, columns)
    with naming_other_formats(file, "tasks"):
        if holds_task_list(file, columns):
            return read_task_list(file, len(layout.task_cells))
        meanings = Meanings(scenario.log_words)
        return read_order_log(
            file, columns, meanings, scenario.date_order, scenario.time_format, bool(scenario.order_slots)
        )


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
    cells = np.concatenate([tasks.start, tasks.destination, tasks.robot_cells, *(tasks.errands or ())[:1]])
    if layout.grid.shape != tasks.shape or (layout.reachable_grid.flat[cells] == CellKind.WALL).any():
        raise InputError(
            f"the cells of {tasks.name} do not fit layout {layout.name!r}; leave out the layout, or give other tasks"
        )


def _mean_rate(scenario: Settings) -> float:
    return scenario.release_rate * float(np.mean(scenario.load_profile or 1))


def _steps_for_stream(scenario: Settings, count: int, layout: Layout, n_robots: int) -> int:
    """Ample time for `count` tasks of the stream to arrive and be done, though stations may be fewer than robots."""
    if _mean_rate(scenario) * limits.MAX_STEPS < count:
        raise InputError(
            f"n_tasks={count} would never all arrive at release_rate={scenario.release_rate}; raise the rate"
        )
    at_once = min(n_robots, layout.count(*INBOUND_STATIONS), layout.count(*OUTBOUND_STATIONS))
    return int(10 * count / _mean_rate(scenario) + _steps_for(scenario, count, layout) / at_once)


def _steps_for(scenario: Settings, tasks: float, layout: Layout) -> float:
    """Ample time for so many tasks, one after the other."""
    each = 4 * sum(layout.grid.shape) + 2 * (scenario.pick_time + scenario.drop_time)
    return tasks * each * (1 + scenario.breakdown_rate * scenario.breakdown_steps)


def _steps_for_orders(scenario: Settings, plan: LogPlan | None, layout: Layout) -> int:
    """Orders may allow only one job at a time. A line may take several items, each of which came in and goes back."""
    lines = (scenario.n_tasks or 0) if plan is None else len(plan.lines)
    units = lines * scenario.units_per_line if plan is None else int(plan.lines["units"].sum())
    supply = units / scenario.units_per_item if plan is None else len(plan.supply)
    return int(_steps_for(scenario, 2 * (lines + units / scenario.units_per_item) + supply, layout))


def _features_on(scenario: Settings, tasks: object) -> dict[Feature, str]:
    features = {Feature.SHARED_STATIONS: "stations='shared'"} if scenario.stations == "shared" else {}
    if scenario.order_slots:
        features |= dict.fromkeys(
            (Feature.ORDERS, Feature.SHARED_STATIONS), f"order_slots={scenario.order_slots}"
        )
    for name in ("drop_time", "pick_time"):
        if value := getattr(scenario, name):
            features[Feature.HANDLING_TIMES] = f"{name}={value}"
        elif np.any(getattr(tasks, name, 0)):
            features[Feature.HANDLING_TIMES] = f"the tasks have a {name.replace('_', ' ')}"
    for feature, name in _TURNED_ON_BY.items():
        if value := getattr(scenario, name):
            features[feature] = f"{name}={value}"
    if isinstance(tasks, TaskCycle) and tasks.errands is not None:
        features[Feature.ERRANDS] = f"not every task of {tasks.name} has two errands"
    return features


def _load_stock(scenario: Settings, layout: Layout, per_item: int) -> tuple[Items | None, tuple[str, ...]]:
    if scenario.stock is None:
        return None, ()
    return read_stock(scenario.stock, scenario.encoding, scenario.columns or {}, layout, per_item)


def _add_chargers(scenario: Settings, layout: Layout, needed: int) -> Layout:
    if not (marked := layout.count(CellKind.CHARGER)):
        return with_chargers(layout, scenario.n_chargers or needed, is_exact=bool(scenario.n_chargers))
    if scenario.n_chargers not in (None, marked):
        warn(f"n_chargers={scenario.n_chargers} has no effect, since layout {layout.name!r} marks {marked}")
    return layout


def set_up(scenario: Settings) -> Setup:
    layout = load_layout(scenario.layout, scenario.s_cells, scenario.encoding)
    tasks = _load_tasks(scenario, layout)
    pool_size, last_release, count = 120, 0, 0
    if isinstance(tasks, TaskList):
        _check_endpoints(tasks, layout)
        pool_size, last_release, count = min(len(tasks), _LIST_POOL), int(tasks.released[-1]), len(tasks)
    elif isinstance(tasks, TaskCycle):
        _check_cycle(tasks, layout)
    else:
        layout = with_inventory(layout, needs_inbound=not (scenario.order_slots and tasks))
    for name in ("order_slots", "stock", "relocations") if isinstance(tasks, TaskList | TaskCycle) else ():
        if getattr(scenario, name) not in (None, 0):
            raise InputError(f"{name} needs an order log or generated tasks, but these tasks move no stock")
    per_item, plan = scenario.units_per_item if scenario.order_slots else 1, None
    stock, sku_names = _load_stock(scenario, layout, per_item)
    if isinstance(tasks, OrderLog):
        if stock is not None:
            tasks, stock = with_shared_skus(tasks, stock, sku_names, str(scenario.stock))
        sku_names, count = tasks.sku_names, 2 * int(tasks.quantity.sum())
        last_release = int(tasks.seconds[-1] / scenario.time_scale)
        check_integer(f"{tasks.name}: the number of SKUs", len(sku_names), 1, limits.MAX_SKUS)
        if last_release >= limits.MAX_STEPS:
            raise InputError(
                f"{tasks.name} spans {last_release:,} steps; the limit is {limits.MAX_STEPS:,}; raise time_scale"
            )
        if scenario.order_slots:
            plan = plan_orders(scenario, tasks, stock, layout)
        else:
            check_storage(tasks, stock, layout)
    elif scenario.order_slots:
        check_generated(scenario, stock, layout)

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
        last_arrival = int(scenario.n_tasks / _mean_rate(scenario))
    if scenario.order_slots and last_arrival is not None:
        ample += _steps_for_orders(scenario, plan, layout)
    if last_arrival is not None:
        ample *= 1 + scenario.turn_time
    charge_steps = None
    if battery := scenario.battery_steps:
        charge_steps = scenario.charge_steps or max(1, battery // 8)
        layout = _add_chargers(scenario, layout, enough_chargers(n_robots, battery, charge_steps))
        if last_arrival is not None:
            ample *= 2 + 2 * charge_steps * n_robots // (battery * layout.count(CellKind.CHARGER))
    max_steps = scenario.max_steps or min(ample, limits.MAX_STEPS)
    # A stream that ends spreads its load profile over the time in which its tasks arrive.
    is_ending = tasks is None and scenario.n_tasks
    span = min(max_steps, (scenario.n_tasks or 0) / _mean_rate(scenario)) if is_ending else max_steps
    return Setup(
        layout,
        tasks,
        n_robots,
        scenario.pool_size or pool_size,
        len(sku_names) or scenario.n_skus,
        max_steps,
        last_arrival,
        _features_on(scenario, tasks),
        tasks is None and (scenario.demand == "fixed" or bool(scenario.order_slots)),
        per_item,
        stock,
        sku_names,
        plan,
        float(span),
        charge_steps,
        layout.count(CellKind.CHARGER),
    )
