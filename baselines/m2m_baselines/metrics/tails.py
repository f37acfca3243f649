"""The mean time of the slowest tasks or orders. Unlike a percentile, it grows with each one that is left to wait."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from m2m_env.demand.backlog_list import list_backlog
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import TaskKind

_ONE_IN = 20
"""The tail is the slowest 5%."""
_MOST_LISTED = 100_000
"""A longer backlog is not listed, to save memory."""


def _tail_size(total: int) -> int:
    return -(-total // _ONE_IN)


def tail_mean(counts: Mapping[int, int], unlisted: int = 0) -> float | None:
    """`counts` says how many took each time. The `unlisted` are further ones that are too quick to be in the tail."""
    left = size = _tail_size(sum(counts.values()) + unlisted)
    total = 0
    for steps in sorted(counts, reverse=True):
        taken = min(left, counts[steps])
        total, left = total + taken * steps, left - taken
    return total / size if size else None


def service_time_tail(done: Counter[int], warehouse: Warehouse, backlog: int) -> float | None:
    """Over the service times that are `done`, and the ages of the tasks in the pool and in the `backlog`."""
    state, world = warehouse.state, warehouse.world
    is_open = ~np.isin(state.task_kind, (TaskKind.EMPTY, TaskKind.RELOCATION))
    counts = done + Counter((warehouse.time - state.task_released[is_open]).tolist())
    if (oldest := min(backlog, _tail_size(counts.total() + backlog))) > _MOST_LISTED:
        return None
    if oldest:
        counts.update(list_backlog(state, world.inventory, world.demand, oldest)["value"].tolist())
    return tail_mean(counts, backlog - oldest)
