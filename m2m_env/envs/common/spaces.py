"""The observation and action spaces of `M2M/Warehouse-v0`, which follow from the table of fields."""

from typing import Any

import numpy as np
from gymnasium import spaces

from m2m_env.grid.cells import N_MOVES
from m2m_env.state.fields import Field
from m2m_env.state.sizes import Sizes
from m2m_env.state.state import FIELDS, fields_for


def _box(field: Field, sizes: Sizes, is_padded: bool = False) -> spaces.Box:
    (low, high), shape = field.bounds(sizes, is_padded), field.shape(sizes)
    return spaces.Box(low, np.broadcast_to(high, shape).copy(), shape, np.int32)


def warehouse_action_space(sizes: Sizes) -> spaces.Dict:
    moves = spaces.MultiDiscrete(np.full(sizes.robots, N_MOVES), np.int32)
    return spaces.Dict({"allocation": _box(FIELDS["allocation"], sizes), "moves": moves})


def warehouse_observation_space(sizes: Sizes, is_padded: bool = False) -> spaces.Dict:
    boxes: dict[str, Any] = {
        name: _box(field, sizes, is_padded) for name, field in fields_for(sizes.features_on).items()
    }
    return spaces.Dict(**boxes)
