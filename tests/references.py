"""Slow, plain versions of what the product does fast."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from tests.referee import can_end, can_start, moved


def all_distances(grid):
    edges = np.array(
        [(c, moved(grid, c, m)) for c in range(grid.size) if grid.flat[c] != 1 for m in range(5)], np.int32
    )
    return shortest_path(
        csr_array((np.ones(len(edges)), tuple(edges.T.copy())), (grid.size,) * 2), unweighted=True
    )


def valid_cells(obs):
    """Two tasks-by-cells masks: each task's starts, and its destinations."""
    tasks, cells = range(len(obs["task_kind"])), range(obs["grid"].size)
    starts = np.array([[can_start(obs, task, cell) for cell in cells] for task in tasks], bool)
    return starts, np.array(
        [[obs["task_kind"][t] != 0 and can_end(obs, t, c) for c in cells] for t in tasks], bool
    )


def total_travel(distances, robot_cells, queues):
    total = 0
    for cell, queue in zip(robot_cells, queues, strict=True):
        for task, start, end in queue:
            if task >= 0:
                total, cell = total + distances[cell, start] + distances[start, end], end
    return total
