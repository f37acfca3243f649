"""The base of the methods that allocate and plan together."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from m2m_env.allocation.job_index import JobIndexCache
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.guard import Guarded
from m2m_env.demand.task_lists import TaskCycle, TaskList
from m2m_env.errors import InputError
from m2m_env.features import Feature, check_support
from m2m_env.grid.cells import CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, ints
from m2m_env.jit.clock import wall_clock, work_clock
from m2m_env.planners.execution.floor_checks import check_well_formed, room_for_paths
from m2m_env.planners.multi_agent.ecbs import tree_size
from m2m_env.scenario import Scenario
from m2m_env.seeding import Purpose, seeded
from m2m_env.state.codes import Observation, TaskKind
from m2m_env.state.padding import add_absent_robots, strip_absent_robots
from m2m_env.state.state import State, features_of, with_robots
from m2m_env.state.validation import read_observation
from m2m_policies.classic.task_table import TaskTable, new_task_table, read_pool
from m2m_policies.classic.token import Token, advance, new_token, show_jobs


class ClassicPolicy(Guarded, ABC):
    """A policy for `M2M/Warehouse-v0` that keeps a whole path for every robot, so it needs a well-formed map.

    Allocation and planning cannot be told apart, so `planning_seconds` and `planning_wall_seconds` count both.
    """

    name: str
    _role = "policy"
    _supports = frozenset({Feature.SHARED_STATIONS})  # a robot that is held would spoil the stored paths
    _max_nodes = 0  # of a search of conflicts

    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._rng = seeded(seed, Purpose.ALLOCATOR)
        self._salt = int(self._rng[0]) % (1 << 30)
        self._memory = JobIndexCache()
        self._last: tuple[State, dict[str, Any]] | None = None
        self.planning_seconds = self.planning_wall_seconds = 0.0

    def check(self, scenario: Scenario) -> None:
        """Raise now the errors that the scenario would cause during a run. The policy keeps nothing of the scenario."""
        setup = scenario.setup
        floor, tasks = Floor.of(setup.layout.reachable_grid), setup.tasks
        check_support(setup.features, self)
        check_well_formed(floor, setup.n_robots, self.name, self._alternative)
        if isinstance(tasks, TaskList | TaskCycle):
            ends = np.concatenate([tasks.start, tasks.destination])
            self._check_task_cells(
                floor, setup.layout.task_cells[ends] if isinstance(tasks, TaskList) else ends
            )

    def __call__(self, obs: Observation) -> dict[str, Any]:
        obs, absent = strip_absent_robots(obs)
        started, started_wall = work_clock(), wall_clock()
        state, floor = read_observation(obs)
        with self._guard.lock:
            last = self._last
            if last is None or not _are_alike(state, last[0]):
                self._last = last = state, self._step(state, floor)
        self.planning_seconds += work_clock() - started
        self.planning_wall_seconds += wall_clock() - started_wall
        jobs, moves = (array.copy() for array in last[1].values())
        return {
            "allocation": add_absent_robots(jobs, absent, NONE),
            "moves": add_absent_robots(moves, absent, 0),
        }

    def paths(self) -> Cells:
        """(robots, steps + 1) the planned cells, from those of the last observation on."""
        if self._last is None:
            raise InputError("there are no paths yet; call the policy with an observation first")
        table = self._token.search.table
        times = np.minimum(np.arange(table.end.max() + 1), table.end[:, None])
        return np.column_stack(
            [self._last[0].robot_cell, np.take_along_axis(table.path, times, axis=1)[self._number]]
        )

    def _step(self, state: State, floor: Floor) -> dict[str, Any]:
        if state.robot_wait.any():
            raise InputError(
                f"{self.name} supports neither pick and drop times nor breakdowns, which would spoil its stored paths, "
                f"but robot {state.robot_wait.argmax()} is held for {state.robot_wait.max()} steps; {self._alternative}"
            )
        if not self._goes_on(state, floor):
            self._start(state, floor)
        self._check_pool(state, floor)
        self._last = None  # if this step is interrupted, the next one must start afresh
        token, jobs, moves = self._token, ints(state.allocation.shape), ints(len(state.robot_cell))
        read_pool(token.task_table, self._memory, with_robots(state, self._order), floor, self._salt)
        self._plan(token)
        advance(token, moves)
        self._arrive(token)
        show_jobs(token, jobs)
        return {"allocation": jobs[self._number], "moves": moves[self._number]}

    def _goes_on(self, state: State, floor: Floor) -> bool:
        """Whether this is the observation that the last action was to lead to."""
        if self._last is None or floor is not self._floor:
            return False
        task_table, last = self._token.task_table, self._last[0]
        is_next = (
            state.time.item() == task_table.counts["now"].item() and state.task_id.shape == last.task_id.shape
        )
        return (
            is_next
            and state.allocation.shape == last.allocation.shape
            and np.array_equal(state.robot_cell, task_table.cell[self._number])
        )

    def _start(self, state: State, floor: Floor) -> None:
        robots = len(state.robot_cell)
        check_support(features_of(state), self)
        check_well_formed(floor, robots, self.name, self._alternative)
        if (astray := (state.grid[state.robot_cell] != CellKind.PARKING) | (state.robot_task != NONE)).any():
            raise InputError(
                f"{self.name} begins with every robot empty on a parking cell, and drives it from there, but "
                f"at step {state.time.item()} robot {astray.argmax()} is neither there nor on a path that it planned; "
                "reset the env and the policy, and pass on each action unchanged"
            )
        warn_if_slow(self.name, robots, 100, "flow")
        self._last, self._floor = None, floor
        horizon, nodes = room_for_paths(floor, self._legs(state), self._alternative)
        # The papers number robots by their homes, row by row, whereas the simulator deals the homes out by the seed.
        self._order = state.robot_cell.argsort()
        self._number, state = self._order.argsort(), with_robots(state, self._order)
        constraints = tree_size(robots, self._max_nodes)  # each node may constrain the same robot
        self._token = new_token(self._new_task_table(state, floor), state, floor, horizon, nodes, constraints)
        self._prepare(self._token, floor)

    def _check_pool(self, state: State, floor: Floor) -> None:
        transfers = state.task_kind == TaskKind.TRANSFER
        self._check_task_cells(
            floor, np.concatenate([state.task_start[transfers], state.task_destination[transfers]])
        )

    def _check_task_cells(self, floor: Floor, cells: Cells) -> None:
        kinds = floor.grid.ravel()[cells]
        if (wrong := (kinds == CellKind.FLOOR) | (kinds == CellKind.PARKING)).any():
            raise InputError(
                f"{self.name} needs well-formed tasks, which use storage cells and stations only, but one uses "
                f"(row, column) {divmod(int(cells[wrong.argmax()]), floor.grid.shape[1])}; {self._alternative}"
            )

    def _legs(self, state: State) -> int:
        """How many trips across the map a path has time for, waits included."""
        return 8

    def _new_task_table(self, state: State, floor: Floor) -> TaskTable:
        return new_task_table(state, floor)

    def _prepare(self, token: Token, floor: Floor) -> None:
        """Set up for an episode."""

    @abstractmethod
    def _plan(self, token: Token) -> None:
        """Change the sequences and paths before the robots move."""

    def _arrive(self, token: Token) -> None:
        """Decide on pickups once the robots have moved, which the simulator makes in the same step."""


def _are_alike(state: State, other: State) -> bool:
    return all(map(np.array_equal, state, other))
