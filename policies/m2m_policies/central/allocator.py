"""The allocator `central-allocation`."""

import numpy as np

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Floats, Ints
from m2m_env.jit.decorators import kernel
from m2m_policies.classic.allocator import ClassicAllocator
from m2m_policies.classic.task_table import Book, attach, detach
from m2m_policies.common.matching import load_solver, match


class CentralAllocator(ClassicAllocator):
    """After each release, pickup and drop, the robots that carry nothing are matched to the starts of waiting tasks."""

    name = "central-allocation"

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        load_solver()
        self._matched = (NONE, NONE)  # the numbers of free robots and of waiting tasks

    def _allocate(self, book: Book) -> None:
        tally, is_carried = book.tally[0], book.tasks["carried"] != 0
        free = np.flatnonzero((book.first == NONE) | ~is_carried[book.first]).astype(np.int32)
        waiting = book.oldest[: tally["open"]]
        waiting = waiting[~is_carried[waiting]]
        if tally["new"] or tally["done"] or self._matched != (len(free), len(waiting)):
            costs = np.empty((len(free), len(waiting)))
            _price_starts(book, free, waiting, costs)
            rows, columns = match(costs)
            _reassign(book, waiting, free[rows], waiting[columns])
            self._matched = (len(free), len(waiting))


@kernel
def _price_starts(book: Book, free: Ints, waiting: Ints, costs: Floats) -> None:
    """The steps to each start. Ties go to the older task, and then to the robot that has it."""
    age_cost = 1 / (2 * len(free) * len(waiting) + 1)
    for column in range(len(waiting)):
        task = book.tasks[waiting[column]]
        for row in range(len(free)):
            tie = column + (task["robot"] != free[row]) / (len(free) + 1)
            costs[row, column] = distance(book.graph, book.cell[free[row]], task["start"]) + age_cost * tie


@kernel
def _reassign(book: Book, waiting: Ints, robots: Ints, tasks: Ints) -> None:
    for index in waiting:
        detach(book, index + 0)
    for pair in range(len(robots)):
        attach(book, tasks[pair] + 0, robots[pair] + 0, NONE)
