"""One episode of one warehouse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from m2m_env.demand.backlog_list import list_backlog
from m2m_env.demand.orders.sources import generated_orders, logged_orders
from m2m_env.demand.pool import TOTALS, InventoryCounts
from m2m_env.demand.sources import (
    Source,
    cycle_source,
    fixed_source,
    list_source,
    log_source,
    stream_source,
)
from m2m_env.demand.stock import Items
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.features import Feature
from m2m_env.grid.cells import CellKind, Cells, Move
from m2m_env.grid.floor import Floor, Sites
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.workspace import OwnsArrays
from m2m_env.sampler import sizes_of
from m2m_env.scenario import Scenario
from m2m_env.seeding import Purpose, seeded
from m2m_env.sim.claims import new_claims
from m2m_env.sim.events import new_event_log
from m2m_env.sim.handling import Delays, Outcome
from m2m_env.sim.jobs import drop_illegal_jobs
from m2m_env.sim.motion import new_traffic
from m2m_env.sim.step import Ending, World, ending_of, measure_waiting, release_tasks, step_world
from m2m_env.state.codes import Allocation, TaskKind
from m2m_env.state.state import State, empty_state, observe


class Watchers(list[Callable[["Warehouse"], None]]):
    """Functions that are shown a warehouse. A copy of their owner has none, or it would write to the same recording."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Watchers, ()

    def show(self, warehouse: "Warehouse") -> None:
        for watch in self:
            watch(warehouse)


class Warehouse(OwnsArrays):
    """The state and the rules. Callers validate what they pass in."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        setup = scenario.setup
        self.scenario = scenario
        self.floor = Floor.of(setup.layout.reachable_grid)
        rng = np.random.default_rng(seeded(seed, Purpose.RESET))
        stock, demand = _make_source(scenario, self.floor.sites, rng, seed)
        self.state = state = _first_state(scenario, self.floor, stock, rng)
        self.outcome = Outcome(
            np.zeros(setup.n_robots, bool),
            ints(setup.n_robots),
            ints((setup.n_robots, scenario.max_queue), 0),
            ints(setup.n_robots, 0),
        )
        spare = stock.items_by_sku(setup.n_skus)
        inventory = InventoryCounts(
            np.zeros(1, TOTALS), spare, np.zeros(self.floor.grid.size, bool), setup.pool_size
        )
        inventory.totals["stored"] = inventory.totals["spare"] = len(stock.sku)
        self.world = World(
            state,
            new_claims(state),
            new_traffic(state, self.floor.graph.neighbour),
            inventory,
            _delays(scenario, seed),
            demand,
            self.outcome,
            setup.max_steps,
            new_event_log(state),
        )
        self._watchers = Watchers()
        release_tasks(self.world)
        self.world.log.is_on[0] = False  # the events of step 0 stay for a watcher that comes now

    def step(self, allocation: Allocation, moves: Ints) -> int:
        """Apply the rules once and return the tasks completed. `allocation` is overwritten."""
        completed = step_world(self.world, allocation, moves)
        self.show()
        return completed

    def watch(self, watcher: Callable[["Warehouse"], None]) -> None:
        """Have a function called after every step."""
        self._watchers.append(watcher)
        self.log_events()

    def log_events(self) -> None:
        """Turn the events on. They are complete only if this is done at step 0."""
        self.world.log.is_on[0] = True

    @property
    def events(self) -> Records:
        """The events of the last step, if they are on. The next step overwrites them."""
        return self.world.log.events[: self.world.log.size.item()]

    def list_backlog(self) -> Records:
        """A WAITING event for each task that has arrived but is not in the pool, up to `MAX_ROWS` of them."""
        return list_backlog(
            self.state, self.world.inventory, self.world.demand, measure_waiting(self.world)[0]
        )

    def show(self) -> None:
        self._watchers.show(self)

    def drop_illegal(self, allocation: Allocation, rejections: Ints) -> None:
        """Make of an allocation what `step` would, and write why each job went."""
        drop_illegal_jobs(self.state, self.world.claims, allocation, rejections)

    @property
    def time(self) -> int:
        return self.state.time.item()

    @property
    def terminated(self) -> bool:
        return ending_of(self.world) == Ending.TERMINATED

    @property
    def truncated(self) -> bool:
        return ending_of(self.world) == Ending.TRUNCATED

    @property
    def is_over(self) -> bool:
        return ending_of(self.world) != Ending.RUNNING

    def observe(self) -> dict[str, Any]:
        return observe(self.state, self.floor.grid.shape)

    def info(self) -> dict[str, Any]:
        backlog, oldest_age = measure_waiting(self.world)
        info = {
            "blocked": self.outcome.blocked.copy(),
            "rejected_jobs": int(np.count_nonzero(self.outcome.rejections)),
            "rejections": self.outcome.rejections.copy(),
            "service_time": self.outcome.service_time.copy(),
            "backlog": backlog,
            "refused": self.world.inventory.totals["refused"].item(),
            "oldest_task_age": oldest_age,
        }
        if self.scenario.order_slots:
            info["completed"] = self.outcome.completed.copy()
        return info


def _make_source(scenario: Scenario, sites: Sites, rng: np.random.Generator, seed: int) -> Source:
    tasks = scenario.setup.tasks
    if scenario.setup.plan is not None:
        return logged_orders(scenario, scenario.setup.plan, sites, seed)
    if scenario.order_slots:
        return generated_orders(scenario, sites, rng, seed)
    if tasks is None and scenario.demand == "fixed":
        return fixed_source(scenario, sites, rng, seed, scenario.setup.n_robots)
    if tasks is None:
        return stream_source(scenario, sites, rng, seed)
    if isinstance(tasks, OrderLog):
        return log_source(scenario, tasks, sites, rng, seed)
    if isinstance(tasks, TaskCycle):
        return cycle_source(tasks, sites)
    return list_source(tasks, sites, scenario.setup.layout.task_cells)


def _place_robots(scenario: Scenario, floor: Floor, rng: np.random.Generator) -> Cells:
    """On any cells that the tasks' instance names, then on parking cells, and then anywhere."""
    parking = rng.permutation(floor.cells(CellKind.PARKING))
    others = rng.permutation(np.flatnonzero(~np.isin(floor.grid, (CellKind.PARKING, CellKind.WALL))))
    cells = np.concatenate([parking, others])
    if isinstance(tasks := scenario.setup.tasks, TaskCycle):
        cells = np.concatenate([tasks.robot_cells, cells[~np.isin(cells, tasks.robot_cells)]])
    return cells[: scenario.setup.n_robots].astype(np.int32)


def _place_items(stock: Items, storage: Cells, rng: np.random.Generator) -> Cells:
    """On the cells that a stock file gives, and otherwise at random."""
    if (is_loose := stock.cell == NONE).all():
        return rng.choice(storage, len(is_loose), replace=False)
    cells = stock.cell.copy()
    cells[is_loose] = rng.choice(np.setdiff1d(storage, cells), np.count_nonzero(is_loose), replace=False)
    return cells


def _first_state(scenario: Scenario, floor: Floor, stock: Items, rng: np.random.Generator) -> State:
    state, setup = empty_state(sizes_of(scenario)), scenario.setup
    state.grid[:] = floor.grid.ravel()
    cells = _place_items(stock, floor.sites.storage, rng)
    state.items[cells] = stock.sku
    state.robot_cell[:] = _place_robots(scenario, floor, rng)
    if scenario.order_slots:
        state.item_units[cells], state.free_slots[:] = stock.units, 0
        state.free_slots[floor.sites.outbound] = scenario.order_slots
    if Feature.SHARED_STATIONS in setup.features:
        state.shared_stations[:] = 1 + scenario.pick_time, 1 + scenario.drop_time
    if scenario.battery_steps and setup.charge_steps:
        state.robot_charge[:] = scenario.battery_steps
        state.battery[:] = scenario.battery_steps, setup.charge_steps
    state.robot_heading[:], state.turn_time[:] = Move.RIGHT, scenario.turn_time
    state.task_errand_count[:] = 0
    state.task_kind[setup.pool_size :], state.task_released[setup.pool_size :] = TaskKind.RELOCATION, 0
    return state


def _delays(scenario: Scenario, seed: int) -> Delays:
    pick, drop = ints(1, scenario.pick_time), ints(1, scenario.drop_time)
    if isinstance(tasks := scenario.setup.tasks, TaskList):
        pick, drop = np.add(pick, np.asarray(tasks.pick_time)), np.add(drop, np.asarray(tasks.drop_time))
    rng = seeded(seed, Purpose.BREAKDOWNS)
    return Delays(
        pick, drop, float(scenario.breakdown_rate), scenario.breakdown_steps, scenario.rescue_steps, rng
    )
