"""Observations whose last robots are absent, because the fleet is padded to the size of a larger one."""

from typing import Any

import numpy as np

from m2m_env.jit.arrays import NONE, Ints
from m2m_env.state.codes import Observation
from m2m_env.state.state import ROBOT_FIELDS


def strip_absent_robots(obs: Observation) -> tuple[Observation, int]:
    """Return the observation without its absent robots, and their number. A malformed one is returned as it is."""
    try:
        cells = obs["robot_cell"]
        if cells[-1] != NONE or cells[0] == NONE:
            return obs, 0
        present = np.flatnonzero(np.asarray(cells) != NONE)[-1] + 1
        fields = {name: obs[name][:present] for name in ROBOT_FIELDS if name in obs}
        return {**obs, **fields}, int(len(cells) - present)
    except (KeyError, TypeError, IndexError, ValueError):
        return obs, 0


def add_absent_robots(array: Any, absent: int, value: int) -> Ints:
    """Append rows of `value` for the absent robots to an array of jobs or moves."""
    if not absent:
        return array
    array = np.asarray(array)
    return np.concatenate([array, np.full((absent, *array.shape[1:]), value, np.int32)])
