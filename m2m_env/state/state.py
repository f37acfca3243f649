"""The state of a warehouse as flat arrays, and its two-way link with observations."""

from typing import Any, NamedTuple

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import Ints
from m2m_env.state.codes import Allocation


class State(NamedTuple):
    """The observation's fields, with the two maps flattened so that a cell indexes them."""

    time: Ints  # (1,)
    grid: Ints  # (cells,)
    items: Ints  # (cells,)
    robot_cell: Cells  # (robots,)
    robot_task: Ints  # (robots,)
    robot_wait: Ints  # (robots,)
    task_kind: Ints  # (pool,)
    task_id: Ints  # (pool,)
    task_sku: Ints  # (pool,)
    task_released: Ints  # (pool,)
    task_start: Cells  # (pool,)
    task_destination: Cells  # (pool,)
    allocation: Allocation  # (robots, max_queue, 3)
    # Steps that a pickup and a drop keep a station busy; 0 if stations are claimed.
    shared_stations: Ints  # (2,)


USUAL_FIELDS = State._fields[:-1]
"""An observation has `shared_stations` only where they are shared."""


def observe(state: State, shape: tuple[int, ...]) -> dict[str, Any]:
    """A fresh observation; it shares no memory with the state."""
    names = State._fields if state.shared_stations[0] else USUAL_FIELDS
    obs = {name: array.copy() for name, array in zip(names, state, strict=False)}
    obs["grid"], obs["items"] = obs["grid"].reshape(shape), obs["items"].reshape(shape)
    return obs
