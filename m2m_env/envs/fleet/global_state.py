"""The whole warehouse as one array, for a critic that sees everything."""

import numpy as np
from gymnasium import spaces

from m2m_env.envs.common.spaces import warehouse_observation_space
from m2m_env.envs.dispatch.features import FULL_AGE
from m2m_env.grid.cells import CellKind, Cells
from m2m_env.jit.arrays import NONE, Floats, Ints, Singles
from m2m_env.scenario import Setup
from m2m_env.state.codes import DESTINATION, START, Allocation, Observation, TaskKind
from m2m_env.state.sizes import Sizes
from m2m_env.state.state import State

_ROBOT_VALUES, _TASK_VALUES = 6, 7
_HALF_HOLD = 8


def state_shapes(sizes: Sizes) -> list[tuple[int, ...]]:
    """Those of the observation's fields, and then that of the jobs."""
    fields = warehouse_observation_space(sizes)
    return [fields[name].shape or () for name in (*State._fields, "allocation") if name in fields.spaces]


def raw_space(sizes: Sizes) -> spaces.Box:
    length = sum(int(np.prod(shape)) for shape in state_shapes(sizes))
    return spaces.Box(NONE, np.iinfo(np.int32).max - 1, (length,), np.int32)


def raw_state(obs: Observation, jobs: Allocation) -> Ints:
    return np.concatenate([*(obs[name].ravel() for name in State._fields if name in obs), jobs.ravel()])


def normalised_space(sizes: Sizes) -> spaces.Box:
    length = 1 + 2 * sizes.rows * sizes.columns + _ROBOT_VALUES * sizes.robots + _TASK_VALUES * sizes.pool
    return spaces.Box(0.0, 1.0, (length,), np.float32)


def normalised_state(obs: Observation, jobs: Allocation, setup: Setup) -> Singles:
    rows, columns = obs["grid"].shape

    def place(cells: Cells) -> tuple[Floats, Floats]:
        return (cells // columns + 1) / rows, (cells != NONE) * (cells % columns + 1) / columns

    carries, is_open = obs["robot_task"] != NONE, obs["task_kind"] != TaskKind.EMPTY
    values = (
        np.minimum(obs["time"] / setup.max_steps, 1),
        obs["grid"].ravel() / max(CellKind).value,
        (obs["items"].ravel() + 1) / setup.n_skus,
        *place(obs["robot_cell"]),
        *place(np.where(carries, jobs[:, 0, DESTINATION], jobs[:, 0, START])),
        carries,
        obs["robot_wait"] / (obs["robot_wait"] + _HALF_HOLD),
        obs["task_kind"] / max(TaskKind).value,
        (obs["task_sku"] + 1) / setup.n_skus,
        is_open * np.minimum((obs["time"] - obs["task_released"]) / FULL_AGE, 1),
        *place(obs["task_start"]),
        *place(obs["task_destination"]),
    )
    return np.concatenate(values, dtype=np.float32)
