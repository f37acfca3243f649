"""Section IV-A of the M2M paper in straightforward NumPy: the baseline for the compiled version."""

import numpy as np

from m2m_env.grid.cells import CellKind, Cells
from m2m_env.jit.arrays import Flags, Floats
from m2m_env.state.codes import Observation, TaskKind


def task_sets(obs: Observation) -> tuple[Flags, Flags]:
    """Two tasks-by-cells masks for inventory tasks: their starts, and their destinations."""
    grid, items, kind = obs["grid"].ravel(), obs["items"].ravel(), obs["task_kind"][:, None]
    inbound, outbound, storage = kind == TaskKind.INBOUND, kind == TaskKind.OUTBOUND, grid == CellKind.STORAGE
    starts = inbound & (obs["task_start"][:, None] == np.arange(grid.size))
    starts |= outbound & storage & (obs["task_sku"][:, None] == items)
    return starts, (items < 0) & (inbound & storage | outbound & (grid == CellKind.STATION))


def numpy_greedy(
    distances: Floats, robot_cells: Cells, starts: Flags, destinations: Flags, max_queue: int = 3
) -> list[list[tuple[int, int, int]]]:
    """Four matrices, and for each task a robot-start-destination tensor."""
    start_cells, end_cells = np.flatnonzero(starts.any(axis=0)), np.flatnonzero(destinations.any(axis=0))
    to_start, haul = distances[np.ix_(robot_cells, start_cells)], distances[np.ix_(start_cells, end_cells)]
    starts, destinations = starts[:, start_cells], destinations[:, end_cells]
    queues: list[list[tuple[int, int, int]]] = [[] for _ in robot_cells]
    while True:
        least, best = np.inf, None
        for task in range(len(starts)):
            own_starts, own_ends = np.flatnonzero(starts[task]), np.flatnonzero(destinations[task])
            if len(own_starts) and len(own_ends):
                costs = to_start[:, own_starts, None] + haul[np.ix_(own_starts, own_ends)]
                robot, start, end = np.unravel_index(costs.argmin(), costs.shape)
                if costs[robot, start, end] < least:
                    least, best = costs[robot, start, end], (robot, task, own_starts[start], own_ends[end])
        if best is None:
            return queues
        robot, task, start, end = best
        queues[robot].append((task, int(start_cells[start]), int(end_cells[end])))
        to_start[robot] = distances[end_cells[end], start_cells] if len(queues[robot]) < max_queue else np.inf
        starts[task] = destinations[task] = starts[:, start] = destinations[:, end] = False
