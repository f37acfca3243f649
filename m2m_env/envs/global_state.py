"""The whole warehouse as one array, for a critic that sees everything."""

import numpy as np
from gymnasium import spaces

from m2m_env.core.codes import (
    DESTINATION,
    NONE,
    START,
    Allocation,
    CellKind,
    Cells,
    Floats,
    Ints,
    Singles,
    TaskKind,
)
from m2m_env.core.state import State, observed_fields
from m2m_env.envs.spaces import warehouse_observation_space
from m2m_env.offers.features import FULL_AGE
from m2m_env.scenario import Scenario
from m2m_env.sim.warehouse import Warehouse

_ROBOT_VALUES, _TASK_VALUES = 6, 7
_HALF_HOLD = 8


def state_shapes(scenario: Scenario) -> list[tuple[int, ...]]:
    """Those of the observation's fields, and then that of the jobs."""
    fields = warehouse_observation_space(scenario)
    return [fields[name].shape or () for name in (*State._fields, "allocation") if name in fields.spaces]


def raw_space(scenario: Scenario) -> spaces.Box:
    length = sum(int(np.prod(shape)) for shape in state_shapes(scenario))
    return spaces.Box(NONE, np.iinfo(np.int32).max - 1, (length,), np.int32)


def raw_state(warehouse: Warehouse, jobs: Allocation) -> Ints:
    return np.concatenate([array.ravel() for array in (*observed_fields(warehouse.state), jobs)])


def normalised_space(scenario: Scenario) -> spaces.Box:
    setup = scenario.setup
    length = 1 + 2 * setup.layout.grid.size + _ROBOT_VALUES * setup.n_robots + _TASK_VALUES * setup.pool_size
    return spaces.Box(0.0, 1.0, (length,), np.float32)


def normalised_state(warehouse: Warehouse, jobs: Allocation) -> Singles:
    state, setup, (rows, columns) = warehouse.state, warehouse.scenario.setup, warehouse.floor.grid.shape

    def place(cells: Cells) -> tuple[Floats, Floats]:
        return (cells // columns + 1) / rows, (cells != NONE) * (cells % columns + 1) / columns

    carries, is_open = state.robot_task != NONE, state.task_kind != TaskKind.EMPTY
    values = (
        np.minimum(state.time / setup.max_steps, 1),
        state.grid / max(CellKind).value,
        (state.items + 1) / setup.n_skus,
        *place(state.robot_cell),
        *place(np.where(carries, jobs[:, 0, DESTINATION], jobs[:, 0, START])),
        carries,
        state.robot_wait / (state.robot_wait + _HALF_HOLD),
        state.task_kind / max(TaskKind).value,
        (state.task_sku + 1) / setup.n_skus,
        is_open * np.minimum((state.time - state.task_released) / FULL_AGE, 1),
        *place(state.task_start),
        *place(state.task_destination),
    )
    return np.concatenate(values, dtype=np.float32)
