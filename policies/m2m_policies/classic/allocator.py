"""The base of the allocators that keep a classic method's rule of allocation, and leave the paths to any planner."""

from abc import abstractmethod

from m2m_env.allocation.base import BaseAllocator
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.memory import check_pairs
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import ints
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State
from m2m_policies.classic.task_table import TaskTable, new_task_table, read_pool, write_sequences


class ClassicAllocator(BaseAllocator):
    name: str

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._salt = int(self._rng[0]) % (1 << 30)
        self._workspace: Workspace[TaskTable] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        sizes = (floor, state.allocation.shape, len(state.task_kind))
        task_table, jobs = (
            self._workspace.fit(sizes, lambda: self._build(state, floor)),
            ints(state.allocation.shape),
        )
        read_pool(task_table, self._memory, state, floor, self._salt)
        self._allocate(task_table)
        write_sequences(task_table, jobs)
        return jobs

    def _build(self, state: State, floor: Floor) -> TaskTable:
        check_pairs(self.name, len(state.robot_cell), len(state.task_kind))
        warn_if_slow(self.name, len(state.robot_cell), 500, "flow")
        return new_task_table(state, floor)

    @abstractmethod
    def _allocate(self, task_table: TaskTable) -> None:
        """Update the robots' sequences of tasks."""
