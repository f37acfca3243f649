"""The allocator `central-allocation`."""

import numpy as np

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Floats, Ints, int64
from m2m_env.jit.decorators import kernel
from m2m_policies.classic.allocator import ClassicAllocator
from m2m_policies.classic.task_table import TaskTable, attach, detach
from m2m_policies.common.matching import load_solver, match


class CentralAllocator(ClassicAllocator):
    """After each release, pickup and drop, the robots that carry nothing are matched to the starts of waiting tasks."""

    name = "central-allocation"

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._matched = (NONE, NONE)  # the numbers of free robots and of waiting tasks

    def _allocate(self, task_table: TaskTable) -> None:
        counts, is_carried = task_table.counts[0], task_table.tasks["carried"] != 0
        free = np.flatnonzero((task_table.first == NONE) | ~is_carried[task_table.first]).astype(np.int32)
        waiting = task_table.oldest[: counts["open"]]
        waiting = waiting[~is_carried[waiting]]
        if counts["new"] or counts["done"] or self._matched != (len(free), len(waiting)):
            costs = np.empty((len(free), len(waiting)))
            _price_starts(task_table, free, waiting, costs)
            rows, columns = match(costs)
            _reassign(task_table, waiting, free[rows], waiting[columns])
            self._matched = (len(free), len(waiting))


@kernel
def _price_starts(task_table: TaskTable, free: Ints, waiting: Ints, costs: Floats) -> None:
    """Write the steps from each robot to each start. Ties go to the older task, and then to the robot that has it."""
    age_cost = 1 / (2 * len(free) * len(waiting) + 1)
    for column in range(len(waiting)):
        task = task_table.tasks[waiting[column]]
        for row in range(len(free)):
            tie = column + (task["robot"] != free[row]) / (len(free) + 1)
            costs[row, column] = (
                distance(task_table.graph, task_table.cell[free[row]], task["start"]) + age_cost * tie
            )


@kernel
def _reassign(task_table: TaskTable, waiting: Ints, robots: Ints, tasks: Ints) -> None:
    for index in waiting:
        detach(task_table, int64(index))
    for pair in range(len(robots)):
        attach(task_table, int64(tasks[pair]), int64(robots[pair]), NONE)
