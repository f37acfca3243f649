"""One warehouse in the spaces of a larger one.

The floor gains walls below and to the right, so cells are numbered by the larger width. The pool gains empty
slots, and the fleet gains absent robots, whose cell is NONE. The simulator itself knows nothing of this.
"""

from typing import Any

import numpy as np

from m2m_env.grid.cells import CellKind, Cells
from m2m_env.jit.arrays import NONE, Flags, Records, ints
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import START, TASK, Allocation
from m2m_env.state.sizes import Sizes
from m2m_env.state.state import State

_FILL = {"grid": CellKind.WALL.value, "robot_wait": 0, "task_kind": 0, "blocked": False, "rejections": 0}


def _grown(name: str, array: Records, *lengths: int) -> Records:
    grown = np.full((*lengths, *array.shape[len(lengths) :]), _FILL.get(name, NONE), array.dtype)
    grown[tuple(map(slice, array.shape))] = array
    return grown


def _widened(cells: Cells, columns: int, sizes: Sizes) -> Cells:
    return np.where(cells == NONE, cells, cells + cells // columns * (sizes.columns - columns))


def padded_jobs(jobs: Allocation, warehouse: Warehouse, sizes: Sizes) -> Allocation:
    jobs = _grown("allocation", jobs, sizes.robots)
    jobs[..., START:] = _widened(jobs[..., START:], warehouse.floor.grid.shape[1], sizes)
    return jobs


def padded_observation(warehouse: Warehouse, sizes: Sizes) -> dict[str, Any]:
    obs, columns = warehouse.observe(), warehouse.floor.grid.shape[1]
    for name in ("robot_cell", "task_start", "task_destination"):
        obs[name] = _widened(obs[name], columns, sizes)
    for name in ("grid", "items"):
        obs[name] = _grown(name, obs[name], sizes.rows, sizes.columns)
    for name in State._fields:
        if name.startswith(("robot_", "task_")):
            obs[name] = _grown(name, obs[name], sizes.robots if name.startswith("robot_") else sizes.pool)
    obs["allocation"] = padded_jobs(obs["allocation"], warehouse, sizes)
    if sizes.has_shared:
        obs.setdefault("shared_stations", ints(2, 0))
    return obs


def padded_info(warehouse: Warehouse, sizes: Sizes) -> dict[str, Any]:
    info = warehouse.info()
    return info | {
        name: _grown(name, info[name], sizes.robots) for name in ("blocked", "rejections", "service_time")
    }


def narrowed_jobs(jobs: Allocation, warehouse: Warehouse, sizes: Sizes) -> tuple[Allocation, Flags]:
    """Padded jobs in the warehouse's own terms, and which of them named a slot that it does not have.

    A cell in the padding becomes NONE, which no job may use.
    """
    jobs, (rows, columns) = jobs[: len(warehouse.state.robot_cell)].copy(), warehouse.floor.grid.shape
    row, column = np.divmod(jobs[..., START:], sizes.columns)
    jobs[..., START:] = np.where((row >= 0) & (row < rows) & (column < columns), row * columns + column, NONE)
    is_missing = jobs[..., TASK] >= len(warehouse.state.task_kind)
    jobs[is_missing] = NONE
    return jobs, is_missing
