"""The observation and action spaces of full control."""

from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.checks.limits import MAX_HOLD
from m2m_env.grid.cells import N_MOVES, CellKind
from m2m_env.jit.arrays import NONE
from m2m_env.state.codes import TaskKind
from m2m_env.state.sizes import Sizes

_LARGEST = np.iinfo(np.int32).max - 1


def _box(low: int, high: int, *shape: int) -> spaces.Box:
    return spaces.Box(low, high, shape, np.int32)


def allocation_space(sizes: Sizes) -> spaces.Box:
    shape, last_cell = (sizes.robots, sizes.queue, 3), sizes.rows * sizes.columns - 1
    high = np.broadcast_to(np.array([sizes.pool - 1, last_cell, last_cell], np.int32), shape)
    return spaces.Box(NONE, high.copy(), shape, np.int32)


def warehouse_action_space(sizes: Sizes) -> spaces.Dict:
    moves = spaces.MultiDiscrete(np.full(sizes.robots, N_MOVES), np.int32)
    return spaces.Dict({"allocation": allocation_space(sizes), "moves": moves})


def warehouse_observation_space(sizes: Sizes, is_padded: bool = False) -> spaces.Dict:
    shape, robots, pool = (sizes.rows, sizes.columns), sizes.robots, sizes.pool
    last_cell = max(1, sizes.rows * sizes.columns - 1)
    shared: dict[str, Any] = (
        {"shared_stations": _box(int(not sizes.has_claimed), 1 + MAX_HOLD, 2)} if sizes.has_shared else {}
    )
    return spaces.Dict(
        time=_box(0, _LARGEST, 1),
        grid=_box(0, int(max(CellKind)), *shape),
        items=_box(NONE, sizes.skus - 1, *shape),
        robot_cell=_box(NONE if is_padded else 0, last_cell, robots),
        robot_task=_box(NONE, pool - 1, robots),
        robot_wait=_box(0, _LARGEST, robots),
        task_kind=_box(0, int(max(TaskKind)), pool),
        task_id=_box(NONE, _LARGEST, pool),
        task_sku=_box(NONE, sizes.skus - 1, pool),
        task_released=_box(NONE, _LARGEST, pool),
        task_start=_box(NONE, last_cell, pool),
        task_destination=_box(NONE, last_cell, pool),
        allocation=allocation_space(sizes),
        **shared,
    )
