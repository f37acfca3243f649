"""A user's own features, for Dispatch and Assign."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from m2m_env.errors import InputError
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import Flags, Ints, Singles, ints
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State

LARGEST = 1e6
_OFF = ints(0)


class Decision(NamedTuple):
    """What a `features=` function is given. It holds copies, and numba can take it as it is.

    The fields from `time` on are those of the observation of `M2M/Warehouse-v0`.

    Args:
        robot: The robot that decides.
        jobs: For each action, the task, start and destination that it stands for, with -1 for what it leaves open.
        legal: For each action, whether it is legal.
        steps: The steps from the robot to each cell.
        columns: The width of the floor.
        time: The steps since reset.
        grid: The kind of each cell, flat.
        items: The SKU on each cell, flat.
        robot_cell: Where each robot is.
        robot_task: The slot of the task that each robot carries.
        robot_wait: The steps until each robot can move.
        task_kind: The `TaskKind` in each slot of the pool.
        task_id: Each task's running number.
        task_sku: Each task's SKU.
        task_released: The step at which each task arrived.
        task_start: Each task's start, where that is fixed.
        task_destination: Each task's destination, where that is fixed.
        allocation: The jobs that have been chosen so far.
        shared_stations: The steps for which a pickup and a drop keep a shared station busy, or else 0 and 0.
        item_units: The units on each cell, flat. This and the following are empty while their feature is off.
        robot_units: The units that each robot carries.
        task_units: The units that each line wants, or that each inbound item holds.
        task_order: The order of each line.
        task_due: The step at which each line's order is due.
        free_slots: How many more orders each station can open, by cell.
        robot_charge: The charge of each robot.
        battery: The charge of a full battery, and the steps that it takes to charge it.
        robot_heading: The `Move` that each robot faces.
        turn_time: The steps of a quarter turn.
        task_errands: The cells that each task has yet to visit between its start and its destination.
        task_errand_count: How many errands each task came with.
    """

    robot: int  # who decides
    jobs: (
        Ints  # (actions, 3) the task, start and destination that each action stands for; -1 where it has none
    )
    legal: Flags  # (actions,)
    steps: Ints  # (cells,) from the robot to each cell
    columns: int  # of the floor
    time: Ints
    grid: Ints
    items: Ints
    robot_cell: Cells
    robot_task: Ints
    robot_wait: Ints
    task_kind: Ints
    task_id: Ints
    task_sku: Ints
    task_released: Ints
    task_start: Cells
    task_destination: Cells
    allocation: Allocation
    shared_stations: Ints  # 0 and 0 where stations are claimed
    item_units: Ints = _OFF
    robot_units: Ints = _OFF
    task_units: Ints = _OFF
    task_order: Ints = _OFF
    task_due: Ints = _OFF
    free_slots: Ints = _OFF
    robot_charge: Ints = _OFF
    battery: Ints = _OFF
    robot_heading: Ints = _OFF
    turn_time: Ints = _OFF
    task_errands: Cells = _OFF.reshape(0, 0)
    task_errand_count: Ints = _OFF


FeatureFunction: TypeAlias = Callable[[Decision], Any]


class OwnFeatures:
    """Calls a user's function and checks its result. The first call fixes the number of features."""

    def __init__(self, function: FeatureFunction) -> None:
        if not callable(function):
            raise InputError(f"features={function!r}, but it must be a function of a Decision")
        self._function, self.count = function, 0

    def __call__(
        self, state: State, floor: Floor, allocation: Allocation, robot: int, jobs: Ints, legal: Flags
    ) -> Singles:
        """Return an array of (actions, features), with zeros for the actions that are not legal."""
        steps = floor.distance(np.arange(floor.grid.size, dtype=np.int32), state.robot_cell[robot])
        fields = (array.copy() for array in state._replace(allocation=allocation))
        given = self._function(Decision(robot, jobs, legal.copy(), steps, floor.grid.shape[1], *fields))
        try:
            values = np.asarray(given, np.float32)
        except (TypeError, ValueError) as error:
            raise InputError(f"features= must return an array of numbers: {error}") from None
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or len(values) != len(legal) or not values.size:
            raise InputError(
                f"features= gave shape {np.shape(given)}; it needs a row for each of {len(legal)} actions"
            )
        if values.shape[1] != (self.count or values.shape[1]):
            raise InputError(f"features= gave {values.shape[1]} columns, after {self.count} at first")
        self.count, values = values.shape[1], np.where(legal[:, None], values, np.float32(0))
        if (wrong := ~(np.abs(values) <= LARGEST)).any():
            raise InputError(
                f"features= gave {values[wrong][0]} for a legal action; the limit is ±{LARGEST:,.0f}"
            )
        return values
