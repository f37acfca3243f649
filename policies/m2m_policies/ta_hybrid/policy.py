"""The policy `ta-hybrid`."""

import os

import numpy as np

from m2m_env.checks.values import check_integer
from m2m_env.demand.task_lists import OrderLog, TaskList
from m2m_env.errors import InputError
from m2m_env.files.tasks.kiva import read_task_list
from m2m_env.files.tasks.opening import holds_task_list, open_tasks
from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, ints
from m2m_env.planners.multi_agent.ecbs import new_conflict_tree
from m2m_env.scenario import Scenario
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State
from m2m_policies.classic.policy import ClassicPolicy
from m2m_policies.classic.task_table import TaskTable, new_task_table
from m2m_policies.classic.token import Token
from m2m_policies.ta_hybrid.dummy_paths import new_legs
from m2m_policies.ta_hybrid.flow import new_group
from m2m_policies.ta_hybrid.sequences import enter_tasks, new_finish_times
from m2m_policies.ta_hybrid.steps import Hybrid, pick_up_tasks, plan_free_robots
from m2m_policies.ta_hybrid.tour import improve_sequences

_COLUMNS = ("released", "start", "destination")


class TaHybrid(ClassicPolicy):
    """It solves for every robot's sequence at the start, for the least makespan, with `iterations` moves a task.

    It is offline. So it needs the scenario's task list as `tasks`, or else every task released at step 0.
    """

    name, _alternative = "ta-hybrid", "try 'lns-pbs', which runs with any planner"

    def __init__(
        self,
        *,
        tasks: str | os.PathLike[str] | TaskList | None = None,
        iterations: int = 10_000,
        max_nodes: int = 1000,
    ) -> None:
        self._tasks = _read_list(tasks)
        self._iterations = check_integer("iterations", iterations, 0, 10**9)
        self._max_nodes = check_integer("max_nodes", max_nodes, 1, 10**5)
        super().__init__()

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        setup, given = scenario.setup, self._tasks
        if given is not None:
            if not isinstance(setup.tasks, TaskList) or not all(
                np.array_equal(getattr(given, name), getattr(setup.tasks, name)) for name in _COLUMNS
            ):
                raise self._not_listed("the scenario has other tasks")
        elif setup.last_arrival != 0 or not isinstance(setup.tasks, TaskList | OrderLog):
            raise _too_late("this scenario releases tasks later")

    def _new_task_table(self, state: State, floor: Floor) -> TaskTable:
        if self._tasks is None:
            return new_task_table(state, floor)
        task_table, cells = (
            new_task_table(state, floor, len(self._tasks)),
            floor.cells(CellKind.STORAGE, *STATIONS),
        )
        if (top := max(self._tasks.start.max(), self._tasks.destination.max())) >= len(cells):
            raise self._not_listed(f"it uses endpoint {top}, and this map has {len(cells)} within reach")
        starts, destinations = cells[self._tasks.start], cells[self._tasks.destination]
        self._listed = np.stack([self._tasks.released, starts, destinations])
        for name, column in zip(_COLUMNS, self._listed, strict=True):
            task_table.tasks[name] = column
        task_table.tasks["haul"] = np.maximum(1, floor.distance(starts, destinations))
        return task_table

    def _prepare(self, token: Token, floor: Floor) -> None:
        robots, horizon = len(token.home), token.kept.shape[1] - 1
        tree = new_conflict_tree(robots, horizon, self._max_nodes)
        self._hybrid = Hybrid(
            new_finish_times(token.task_table), new_legs(robots), new_group(token), tree, ints(robots)
        )
        self._has_sequences = self._has_changed = False

    def _check_pool(self, state: State, floor: Floor) -> None:
        super()._check_pool(state, floor)
        slots = np.flatnonzero(state.task_kind != TaskKind.EMPTY)
        ids, seen = (
            state.task_id[slots],
            np.stack([getattr(state, f"task_{name}")[slots] for name in _COLUMNS]),
        )
        if self._tasks is None:
            if seen[0].any():
                raise _too_late(f"task {ids[seen[0].argmax()]} was released at step {seen[0].max()}")
            return
        is_listed = (ids > NONE) & (ids < len(self._tasks)) & (state.task_kind[slots] == TaskKind.TRANSFER)
        is_listed &= (self._listed.take(ids, axis=1, mode="clip") == seen).all(axis=0)
        if not is_listed.all():
            raise self._not_listed(f"task {ids[is_listed.argmin()]} of this episode is not the one in it")

    def _not_listed(self, cause: str) -> InputError:
        name = getattr(self._tasks, "name", None)
        return InputError(
            f"ta-hybrid was given the task list {name!r}, but {cause}; give it the scenario's own list"
        )

    def _plan(self, token: Token) -> None:
        enter_tasks(token.task_table, self._hybrid.finishes)
        if not self._has_sequences:
            improve_sequences(token.task_table, self._floor.grid.shape[1], self._rng, self._iterations)
            self._has_sequences = True
        plan_free_robots(token, self._hybrid, self._has_changed)

    def _arrive(self, token: Token) -> None:
        self._has_changed = pick_up_tasks(token, self._hybrid)


def _too_late(cause: str) -> InputError:
    return InputError(
        f"ta-hybrid is offline, but {cause}; give it a kiva task list as its option `tasks` "
        "(ta-hybrid,tasks=FILE), or release every task at step 0"
    )


def _read_list(tasks: str | os.PathLike[str] | TaskList | None) -> TaskList | None:
    if tasks is None or isinstance(tasks, TaskList):
        return tasks
    if not isinstance(tasks, str | os.PathLike):
        raise InputError(f"tasks={tasks!r}, but it must be a path or a TaskList")
    file = open_tasks(tasks, None, None, {})
    if not holds_task_list(file, {}):
        raise InputError(
            f"{file.name} is no kiva task list; ta-hybrid takes orders only if all are due at step 0, and then "
            "without the option `tasks`"
        )
    return read_task_list(file, endpoints=2**31)
