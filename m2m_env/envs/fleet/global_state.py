"""The whole warehouse as one array, for a critic that sees everything."""

import numpy as np
from gymnasium import spaces

from m2m_env.envs.dispatch.features import FULL_AGE
from m2m_env.features import Feature
from m2m_env.grid.cells import Cells
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.jit.arrays import NONE, Floats, Ints, Singles
from m2m_env.scenario_setup import Setup
from m2m_env.sim.goals import all_goals
from m2m_env.state.codes import Allocation, Observation, TaskKind
from m2m_env.state.sizes import Sizes
from m2m_env.state.state import FIELDS, LARGEST_VALUE, fields_for

_ROBOT_VALUES, _TASK_VALUES = 6, 7
_HALF_HOLD = 8


def state_shapes(sizes: Sizes) -> dict[str, tuple[int, ...]]:
    """The parts of a raw state, in order: the fields of the observation, and then the jobs for the next step."""
    fields = fields_for(sizes.features_on) | {"jobs": FIELDS["allocation"]}
    return {name: field.shape(sizes) for name, field in fields.items()}


def raw_space(sizes: Sizes) -> spaces.Box:
    length = sum(int(np.prod(shape)) for shape in state_shapes(sizes).values())
    return spaces.Box(NONE, LARGEST_VALUE, (length,), np.int32)


def raw_state(obs: Observation, jobs: Allocation) -> Ints:
    return np.concatenate([*(array.ravel() for array in obs.values()), jobs.ravel()])


def normalised_space(sizes: Sizes) -> spaces.Box:
    length = 1 + 2 * sizes.rows * sizes.columns + _ROBOT_VALUES * sizes.robots + _TASK_VALUES * sizes.pool
    length += sizes.robots * len({Feature.BATTERIES, Feature.TURNING} & sizes.features_on)
    length += 2 * sizes.pool * sizes.errands
    return spaces.Box(0.0, 1.0, (length,), np.float32)


def normalised_state(obs: Observation, jobs: Allocation, setup: Setup, sizes: Sizes) -> Singles:
    rows, columns = obs["grid"].shape

    def place(cells: Cells) -> tuple[Floats, Floats]:
        return (cells // columns + 1) / rows, (cells != NONE) * (cells % columns + 1) / columns

    carries, is_open = obs["robot_task"] != NONE, obs["task_kind"] != TaskKind.EMPTY
    values = (
        np.minimum(obs["time"] / setup.max_steps, 1),
        obs["grid"].ravel() / FIELDS["grid"].bounds(sizes)[1],
        (obs["items"].ravel() + 1) / setup.n_skus,
        *place(obs["robot_cell"]),
        *place(all_goals(obs, jobs)),
        carries,
        obs["robot_wait"] / (obs["robot_wait"] + _HALF_HOLD),
        obs["task_kind"] / FIELDS["task_kind"].bounds(sizes)[1],
        (obs["task_sku"] + 1) / setup.n_skus,
        is_open * np.minimum((obs["time"] - obs["task_released"]) / FULL_AGE, 1),
        *place(obs["task_start"]),
        *place(obs["task_destination"]),
        obs["robot_charge"] / max(1, obs["battery"][0]) if "battery" in obs else (),
        obs["robot_heading"] / N_HEADINGS if "robot_heading" in obs else (),
        *(place(obs["task_errands"].ravel()) if "task_errands" in obs else ()),
    )
    return np.concatenate(values, dtype=np.float32)
