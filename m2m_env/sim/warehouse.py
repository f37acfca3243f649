"""One episode of one warehouse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from m2m_env.core.chance import Purpose, seeded
from m2m_env.core.codes import NONE, Allocation, CellKind, Cells, Ints, ints
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Floor, Sites
from m2m_env.core.state import State, observe
from m2m_env.demand.pool import TOTALS, Ledger
from m2m_env.demand.sources import FixedSource, ListSource, OrderSource, Source, StreamSource
from m2m_env.demand.task_lists import OrderLog, TaskList
from m2m_env.scenario import Scenario
from m2m_env.sim.handling import Delays
from m2m_env.sim.jobs import new_claims
from m2m_env.sim.motion import new_traffic
from m2m_env.sim.step import Outcome, advance, drop_overtaken_jobs, oldest_release, take_allocation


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
        self._source = _make_source(scenario, self.floor.sites, rng, seed)
        self.state = _first_state(scenario, self.floor, self._source.stock, rng)
        self.outcome = Outcome(
            np.zeros(setup.n_robots, bool),
            ints(setup.n_robots),
            ints((setup.n_robots, scenario.max_queue), 0),
        )
        self.rejected_jobs = 0
        self.watchers = Watchers()

        spare = np.bincount(self._source.stock, minlength=setup.n_skus).astype(np.int32)
        self._ledger = Ledger(np.zeros(1, TOTALS), spare, np.zeros(self.floor.grid.size, bool))
        self._ledger.totals["stored"] = self._ledger.totals["spare"] = len(self._source.stock)
        self._claims = new_claims(self.state)
        self._traffic = new_traffic(self.state, self.floor.graph.neighbour)
        self._delays = _delays(scenario, seed)
        self._source.release(self.state, self._ledger)

    def step(self, allocation: Allocation, moves: Ints) -> int:
        """Apply the rules once and return the tasks completed. `allocation` is overwritten."""
        state = self.state
        self.rejected_jobs = take_allocation(state, self._claims, allocation, self.outcome.rejections)
        completed = advance(state, self._traffic, self._ledger, self._delays, moves, self.outcome)
        self._source.release(state, self._ledger)
        drop_overtaken_jobs(state)
        self.watchers.show(self)
        return completed

    def drop_illegal(self, allocation: Allocation, rejections: Ints) -> None:
        """Make of an allocation what `step` would, and write why each job went."""
        take_allocation(
            self.state._replace(allocation=self.state.allocation.copy()), self._claims, allocation, rejections
        )

    @property
    def time(self) -> int:
        return self.state.time.item()

    @property
    def terminated(self) -> bool:
        count = self._source.n_tasks
        return count is not None and self._total("opened") == count and self._total("open") == 0

    @property
    def is_over(self) -> bool:
        return self.time >= self.scenario.setup.max_steps or self.terminated

    @property
    def truncated(self) -> bool:
        return self.is_over and not self.terminated

    def observe(self) -> dict[str, Any]:
        return observe(self.state, self.floor.grid.shape)

    def backlog(self) -> int:
        """Tasks that have arrived but are not in the pool yet."""
        return self._source.arrived(self.state, self._ledger) - self._total("opened")

    def oldest_task_age(self) -> int:
        """Over the pool and the backlog."""
        oldest = oldest_release(self.state)
        if self.backlog():
            oldest = min(oldest, self._source.first_waiting(self._ledger))
        return self.time - oldest

    def info(self) -> dict[str, Any]:
        return {
            "blocked": self.outcome.blocked.copy(),
            "rejected_jobs": self.rejected_jobs,
            "rejections": self.outcome.rejections.copy(),
            "service_time": self.outcome.service_time.copy(),
            "backlog": self.backlog(),
            "refused": self._total("refused"),
            "oldest_task_age": self.oldest_task_age(),
        }

    def _total(self, name: str) -> int:
        return self._ledger.totals[name].item()


def _make_source(scenario: Scenario, sites: Sites, rng: np.random.Generator, seed: int) -> Source:
    tasks = scenario.setup.tasks
    if tasks is None and scenario.demand == "fixed":
        return FixedSource(scenario, sites, rng, seed, scenario.setup.pool_size, scenario.setup.n_robots)
    if tasks is None:
        return StreamSource(scenario, sites, rng, seed)
    if isinstance(tasks, OrderLog):
        return OrderSource(scenario, tasks, sites, rng, seed)
    return ListSource(tasks, scenario.setup.layout.task_cells)


def _place_robots(floor: Floor, count: int, rng: np.random.Generator) -> Cells:
    parking = rng.permutation(floor.cells(CellKind.PARKING))
    others = rng.permutation(np.flatnonzero(~np.isin(floor.grid, (CellKind.PARKING, CellKind.WALL))))
    return np.concatenate([parking, others])[:count].astype(np.int32)


def _first_state(scenario: Scenario, floor: Floor, stock: Ints, rng: np.random.Generator) -> State:
    robots, pool = scenario.setup.n_robots, scenario.setup.pool_size
    items = ints(floor.grid.size)
    items[rng.choice(floor.sites.storage, len(stock), replace=False)] = stock
    turns = (1 + scenario.pick_time, 1 + scenario.drop_time)
    return State(
        time=ints(1, 0),
        grid=floor.grid.flatten(),
        items=items,
        robot_cell=_place_robots(floor, robots, rng),
        robot_task=ints(robots),
        robot_wait=ints(robots, 0),
        task_kind=ints(pool, 0),
        task_id=ints(pool),
        task_sku=ints(pool),
        task_released=ints(pool),
        task_start=ints(pool),
        task_destination=ints(pool),
        allocation=ints((robots, scenario.max_queue, 3), NONE),
        shared_stations=np.array(turns if scenario.stations == "shared" else (0, 0), np.int32),
    )


def _delays(scenario: Scenario, seed: int) -> Delays:
    pick, drop = ints(1, scenario.pick_time), ints(1, scenario.drop_time)
    if isinstance(tasks := scenario.setup.tasks, TaskList):
        pick, drop = np.add(pick, np.asarray(tasks.pick_time)), np.add(drop, np.asarray(tasks.drop_time))
    chance = seeded(seed, Purpose.BREAKDOWNS)
    return Delays(pick, drop, float(scenario.breakdown_rate), int(scenario.breakdown_steps), chance)
