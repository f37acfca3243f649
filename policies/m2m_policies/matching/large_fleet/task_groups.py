"""The free tasks in groups that have the same starts: the items of one SKU, or one cell."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import JobIndex, least_haul
from m2m_env.jit.arrays import NONE, Floats, Ints, int64, ints
from m2m_env.jit.decorators import inline, kernel
from m2m_env.state.codes import TaskKind
from m2m_policies.matching.cost_tables import CostTables


class TaskGroups(NamedTuple):
    """A group is named by the slot of its cheapest task."""

    at: Ints  # (2, cells) the group of the tasks whose fixed start is here, and the group of the item here
    of_sku: Ints  # (SKUs,)
    of_task: Ints  # (pool,) NONE unless the task is free
    after: Ints  # (pool,) the next task of the same group
    price: Floats  # (pool,) what a task adds to the route to its start


def new_task_groups(job_index: JobIndex) -> TaskGroups:
    pool = len(job_index.state.task_kind)
    return TaskGroups(
        ints((2, len(job_index.state.grid))),
        ints(len(job_index.stock.first_item)),
        ints(pool),
        ints(pool),
        np.zeros(pool),
    )


@inline
def _home(job_index: JobIndex, groups: TaskGroups, task: int) -> tuple[Ints, int]:
    """The array and index where the name of a task's group is kept."""
    if job_index.state.task_kind[task] == TaskKind.OUTBOUND:
        return groups.of_sku, int64(job_index.state.task_sku[task])
    return groups.at[0], int64(job_index.state.task_start[task])


@kernel
def group_tasks(job_index: JobIndex, tables: CostTables, groups: TaskGroups) -> None:
    """Fill in `groups`, which must be new."""
    state = job_index.state
    for task in range(len(state.task_kind)):
        if state.task_kind[task] != TaskKind.EMPTY and not job_index.claims.task[task]:
            haul = (
                least_haul(job_index, task, state.task_start[task])
                if state.task_kind[task] == TaskKind.TRANSFER
                else 0
            )
            groups.price[task], groups.of_task[task] = haul - tables.worth[task], task
            names, home = _home(job_index, groups, task)
            if names[home] == NONE or groups.price[task] < groups.price[names[home]]:
                names[home] = task
    for task in range(len(state.task_kind)):
        if groups.of_task[task] != NONE:
            names, home = _home(job_index, groups, task)
            group = groups.of_task[task] = names[home]
            if task != group:
                groups.after[task], groups.after[group] = groups.after[group], task
    for cell in job_index.sites.storage:
        if state.items[cell] != NONE:
            groups.at[1, cell] = groups.of_sku[state.items[cell]]
