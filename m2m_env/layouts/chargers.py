"""Chargers for floors that mark none. A floor and a count give the same cells in every release."""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from m2m_env.errors import InputError
from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags
from m2m_env.layouts.layout import Layout

_CLEARANCE, _SPACING = 3, 8
"""The steps that a charger keeps from storage and stations, and from the next charger, where the floor allows."""
_CHOICE = 2000
"""The cells that are weighed, beyond four for each charger."""


def enough_chargers(robots: int, battery_steps: int, charge_steps: int) -> int:
    """One for each robot that would be charging if the fleet always drove loaded, and one more."""
    return min(robots, 1 + math.ceil(robots * 2 * charge_steps / (battery_steps + 2 * charge_steps)))


def with_chargers(layout: Layout, count: int, is_exact: bool = True) -> Layout:
    """The layout with `count` more chargers on its plain floor. Unless that `is_exact`, a small floor gets fewer."""
    room = layout.count(CellKind.FLOOR)
    if room < (count if is_exact else 1):
        raise InputError(
            f"layout {layout.name!r} has {room} cells of plain floor, which are too few for {count} chargers; "
            "lower n_chargers, or mark the chargers in the map with the letter c"
        )
    grid = layout.grid.copy()
    grid.flat[_choose_cells(Floor.of(layout.reachable_grid), min(count, room))] = CellKind.CHARGER
    return Layout(grid, layout.name, layout.n_robots)


@functools.lru_cache(maxsize=4)
def _choose_cells(floor: Floor, count: int) -> Cells:
    """Cells where a robot that stands still is least in the way: in the open, by a wall, and apart.

    Among those, the ones near the stations go first, since every job passes there.
    """
    cells, aisles = floor.cells(CellKind.FLOOR), floor.aisles
    clearance = floor.steps_to(floor.cells(CellKind.STORAGE, *STATIONS))
    cost = 1000 * (aisles.depth > 0) + 100 * (aisles.to_rest > 0) + 40 * (_CLEARANCE - clearance).clip(0)
    cost += 10 * (floor.graph.neighbour != NONE).all(axis=1)
    cost += floor.steps_to(floor.cells(*STATIONS)).clip(0, 30)
    cost = (cost + 30 * ~_is_spacious(floor))[cells]
    # Among equal cells, a large floor offers a scattered few.
    best = np.lexsort((cells.astype(np.int64) * 7919 % 10007, cost))[: _CHOICE + 4 * count]
    cells, cost = cells[best], cost[best].astype(np.int64)
    (rows, columns), gap, chosen = np.divmod(cells, floor.grid.shape[1]), np.full(len(cells), 10**6), []
    for _ in range(count):
        crowding = 3 * (_SPACING - gap).clip(0) + 200 * (gap == 1) + 10**6 * (gap == 0)
        chosen.append(index := ((cost + crowding) * 10**6 - gap).argmin())
        gap = np.minimum(gap, abs(rows - rows[index]) + abs(columns - columns[index]))
    return cells[chosen]


def _is_spacious(floor: Floor) -> Flags:
    """Whether each cell lies in a square of three by three that has no wall and no storage."""
    is_open = np.pad(~np.isin(floor.grid, (CellKind.WALL, CellKind.STORAGE)), 2)
    squares = sliding_window_view(is_open, (3, 3)).all(axis=(2, 3))
    return sliding_window_view(squares, (3, 3)).any(axis=(2, 3)).ravel()
