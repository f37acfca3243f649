"""The policy `rmca`, and the allocator `rmca-allocation`."""

import time
from collections.abc import Iterable

from m2m_env.grid.floor import Floor
from m2m_env.state.state import State
from m2m_policies.classic.allocator import ClassicAllocator
from m2m_policies.classic.policy import ClassicPolicy
from m2m_policies.classic.task_table import TaskTable
from m2m_policies.classic.token import Token
from m2m_policies.common.budget import Budget
from m2m_policies.rmca.insertion import new_insertion
from m2m_policies.rmca.search import (
    improve_by_distances,
    improve_with_paths,
    insert_by_distances,
    insert_with_paths,
)

_ITERATIONS = 30
_LONGEST_SHARE = 60  # a path is long enough for this many tasks of one robot, and any more have to wait


class Rmca(ClassicPolicy):
    """Tasks are inserted by the delay of real paths. A step with new tasks has `iterations` rounds of improvement."""

    name, _alternative = "rmca", "try 'rmca-allocation', which runs with any planner"

    def __init__(self, *, iterations: int | None = None, time_limit: float | None = None) -> None:
        self._budget = Budget(iterations, time_limit, _ITERATIONS)
        super().__init__()

    def _legs(self, state: State) -> int:
        return super()._legs(state) + min(len(state.task_kind) // len(state.robot_cell), _LONGEST_SHARE)

    def _prepare(self, token: Token, floor: Floor) -> None:
        self._insertion = new_insertion(token.task_table, token.kept.shape[1] - 1)

    def _plan(self, token: Token) -> None:
        started = time.perf_counter()
        insert_with_paths(token, self._insertion)
        for rounds in _batches(self._budget, token.task_table, started):
            if not improve_with_paths(token, self._insertion, self._rng, rounds):
                break


class RmcaAllocator(ClassicAllocator):
    """The same insertion and improvement, with distances in place of paths."""

    name = "rmca-allocation"

    def __init__(self, *, iterations: int | None = None, time_limit: float | None = None) -> None:
        self._budget = Budget(iterations, time_limit, _ITERATIONS)
        super().__init__()

    def _build(self, state: State, floor: Floor) -> TaskTable:
        task_table = super()._build(state, floor)
        self._insertion = new_insertion(task_table, 0)
        return task_table

    def _allocate(self, task_table: TaskTable) -> None:
        started = time.perf_counter()
        insert_by_distances(task_table, self._insertion)
        for rounds in _batches(self._budget, task_table, started):
            if not improve_by_distances(task_table, self._insertion, self._rng, rounds):
                break


def _batches(budget: Budget, task_table: TaskTable, started: float) -> Iterable[int]:
    """The rounds of improvement for this step. There are none unless it has new tasks."""
    return budget.batches(started) if task_table.counts["new"].item() else ()
