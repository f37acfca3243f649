"""One warehouse in the spaces of a larger one.

The floor gains walls below and to the right, so cells are numbered by the larger width. The pool gains empty
slots, and the fleet gains absent robots, whose cell is NONE. The simulator itself knows nothing of this.
"""

from typing import Any

import numpy as np

from m2m_env.jit.arrays import NONE, Flags, Ints, Records, ints
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import START, TASK, Allocation, Rejection
from m2m_env.state.sizes import Sizes
from m2m_env.state.state import FIELDS, fields_for


def _grown(array: Records, shape: tuple[int, ...], fill: int) -> Records:
    grown = np.full(shape, fill, array.dtype)
    grown[tuple(map(slice, array.shape))] = array
    return grown


def padded_field(name: str, array: Ints, warehouse: Warehouse, sizes: Sizes) -> Ints:
    """One field of an observation, in the larger shape and with its cells numbered by the larger width."""
    field, columns = FIELDS[name], warehouse.floor.grid.shape[1]
    if (holds_cells := field.holds_cells).any():
        array = np.where(
            holds_cells & (array != NONE), array + array // columns * (sizes.columns - columns), array
        )
    return (
        _grown(array, field.shape(sizes), field.fill) if array.size else ints(field.shape(sizes), field.fill)
    )


def padded_observation(warehouse: Warehouse, sizes: Sizes) -> dict[str, Any]:
    obs = warehouse.state._asdict() | warehouse.observe()  # a field that is off here may be on in the spaces
    return {name: padded_field(name, obs[name], warehouse, sizes) for name in fields_for(sizes.features_on)}


def padded_info(warehouse: Warehouse, sizes: Sizes) -> dict[str, Any]:
    info = warehouse.info()
    for name, fill in {
        "blocked": False,
        "rejections": Rejection.ACCEPTED,
        "service_time": NONE,
        "completed": 0,
    }.items():
        if name in info:
            info[name] = _grown(info[name], (sizes.robots, *info[name].shape[1:]), fill)
    return info


def narrowed_jobs(jobs: Allocation, warehouse: Warehouse, sizes: Sizes) -> tuple[Allocation, Flags]:
    """Convert jobs from the padded numbering to the warehouse's own, and mark those whose slot it does not have.

    A cell in the padding becomes NONE, which no job may use.
    """
    jobs, (rows, columns) = jobs[: len(warehouse.state.robot_cell)].copy(), warehouse.floor.grid.shape
    row, column = np.divmod(jobs[..., START:], sizes.columns)
    jobs[..., START:] = np.where((row >= 0) & (row < rows) & (column < columns), row * columns + column, NONE)
    is_missing = jobs[..., TASK] >= len(warehouse.state.task_kind)
    jobs[is_missing] = NONE
    return jobs, is_missing
