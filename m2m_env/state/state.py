"""The state of a warehouse as flat arrays, and the table of its fields."""

import functools
from collections.abc import Container
from typing import Annotated, Any, NamedTuple, get_type_hints

import numpy as np

from m2m_env.checks.limits import MAX_BATTERY, MAX_ERRANDS, MAX_HOLD, MAX_POOL, MAX_TURN_TIME
from m2m_env.features import Feature
from m2m_env.grid.cells import CellKind, Cells, Move
from m2m_env.jit.arrays import NONE, Ints, Longs, ints
from m2m_env.state.codes import Allocation, TaskKind
from m2m_env.state.fields import Field
from m2m_env.state.sizes import Sizes

LARGEST_VALUE = np.iinfo(np.int32).max - 1
_MAP, _ROBOTS, _POOL = ("rows", "columns"), ("robots",), ("pool",)
_ORDERS, _BATTERIES = Feature.ORDERS, Feature.BATTERIES
_TURNING, _ERRANDS = Feature.TURNING, Feature.ERRANDS


class State(NamedTuple):
    """The fields of the observation, with the two maps flattened so that a cell indexes them."""

    time: Annotated[Ints, Field((1,), 0, LARGEST_VALUE, fill=0)]
    grid: Annotated[Ints, Field(_MAP, 0, "cell kinds", fill=CellKind.WALL.value)]
    items: Annotated[Ints, Field(_MAP, NONE, "skus")]
    robot_cell: Annotated[Cells, Field(_ROBOTS, 0, "cells")]
    robot_task: Annotated[Ints, Field(_ROBOTS, NONE, "pool")]
    robot_wait: Annotated[Ints, Field(_ROBOTS, 0, LARGEST_VALUE, fill=0)]
    task_kind: Annotated[Ints, Field(_POOL, 0, "task kinds", fill=TaskKind.EMPTY.value)]
    task_id: Annotated[Ints, Field(_POOL, NONE, LARGEST_VALUE)]
    task_sku: Annotated[Ints, Field(_POOL, NONE, "skus")]
    task_released: Annotated[Ints, Field(_POOL, NONE, LARGEST_VALUE)]
    task_start: Annotated[Cells, Field(_POOL, NONE, "cells")]
    task_destination: Annotated[Cells, Field(_POOL, NONE, "cells")]
    allocation: Annotated[Allocation, Field(("robots", "queue", 3), NONE, ("pool", "cells", "cells"))]
    # The steps for which a pickup and a drop keep a station busy.
    shared_stations: Annotated[Ints, Field((2,), 1, 1 + MAX_HOLD, fill=0, feature=Feature.SHARED_STATIONS)]
    # These are empty arrays while orders are off.
    item_units: Annotated[Ints, Field(_MAP, 0, LARGEST_VALUE, fill=0, feature=_ORDERS)]
    robot_units: Annotated[Ints, Field(_ROBOTS, 0, LARGEST_VALUE, fill=0, feature=_ORDERS)]
    task_units: Annotated[Ints, Field(_POOL, 0, LARGEST_VALUE, fill=0, feature=_ORDERS)]
    task_order: Annotated[Ints, Field(_POOL, NONE, LARGEST_VALUE, feature=_ORDERS)]
    task_due: Annotated[Ints, Field(_POOL, NONE, LARGEST_VALUE, feature=_ORDERS)]
    free_slots: Annotated[Ints, Field(_MAP, NONE, MAX_POOL, feature=_ORDERS)]  # 0 where there is no station
    # These are empty arrays while batteries are off. `battery` holds `battery_steps` and `charge_steps`.
    robot_charge: Annotated[Ints, Field(_ROBOTS, 0, "charge", fill=0, feature=_BATTERIES)]
    battery: Annotated[Ints, Field((2,), 1, MAX_BATTERY, fill=0, feature=_BATTERIES)]
    # These are empty arrays while turning is off.
    robot_heading: Annotated[Ints, Field(_ROBOTS, Move.UP.value, Move.LEFT.value, fill=0, feature=_TURNING)]
    turn_time: Annotated[Ints, Field((1,), 1, MAX_TURN_TIME, fill=0, feature=_TURNING)]
    # These are empty arrays while every task has two errands. The list has those that are still to be visited between
    # the start and the destination, and the count is of all that the task came with.
    task_errands: Annotated[Cells, Field(("pool", "errands"), NONE, "cells", feature=_ERRANDS)]
    task_errand_count: Annotated[Ints, Field(_POOL, 0, MAX_ERRANDS, feature=_ERRANDS)]


FIELDS: dict[str, Field] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(State, include_extras=True).items()
}
OPTIONAL_FIELDS = {name: field for name, field in FIELDS.items() if field.feature}
MAP_FIELDS = [name for name, field in FIELDS.items() if field.axes == _MAP]
ROBOT_FIELDS = [name for name, field in FIELDS.items() if field.axes[0] == "robots"]
_ROBOT_PLACES = [State._fields.index(name) for name in ROBOT_FIELDS]
_EMPTY = {name: ints(0 if name in MAP_FIELDS else (0,) * len(field.axes)) for name, field in FIELDS.items()}
EMPTY_FIELDS = {
    feature: {name: _EMPTY[name] for name, field in FIELDS.items() if field.feature == feature}
    for feature in (_ORDERS, _BATTERIES, _TURNING, _ERRANDS)
}
"""What a `State` holds for each of these features while it is off."""
SWITCHES = {
    Feature.SHARED_STATIONS: "shared_stations",
    _ORDERS: "free_slots",
    _BATTERIES: "battery",
    _TURNING: "turn_time",
    _ERRANDS: "task_errand_count",
}
"""For each feature with fields, the one whose first value is not `fill` while the feature is on."""
_SWITCH_TESTS = [
    (feature, State._fields.index(name), FIELDS[name].fill, f"the observation has {name}")
    for feature, name in SWITCHES.items()
]


def fields_for(features: Container[Feature]) -> dict[str, Field]:
    """The fields of an observation while these features are on."""
    return {name: field for name, field in FIELDS.items() if not field.feature or field.feature in features}


def fields_in(names: Container[str]) -> list[str]:
    """The fields that a mapping with these keys must have: all that are always on, and its optional ones."""
    return [name for name in FIELDS if name not in OPTIONAL_FIELDS or name in names]


def empty_state(sizes: Sizes) -> State:
    """A state with the fill value in every field."""
    fields = fields_for(sizes.features_on | {Feature.SHARED_STATIONS})
    arrays = _EMPTY | {name: ints(field.shape(sizes), field.fill) for name, field in fields.items()}
    return State(**arrays | {name: arrays[name].ravel() for name in MAP_FIELDS})


def features_of(state: State) -> dict[Feature, str]:
    """The features whose fields are filled in, as `check_support` takes them."""
    found = {}
    for feature, place, fill, cause in _SWITCH_TESTS:
        if len(state[place]) and state[place].item(0) != fill:
            found[feature] = cause
    return found


def has_relocations(state: State) -> bool:
    """Searching the bytes is many times faster than comparing the array, and no other kind has this byte."""
    return TaskKind.RELOCATION in state.task_kind.tobytes()


def with_robots(state: State, robots: Ints | Longs, **others: Ints) -> State:
    """The state with only these robots, in this order, and with any other fields replaced."""
    fields = list(state)
    for name, array in others.items():
        fields[State._fields.index(name)] = array
    for place in _ROBOT_PLACES:
        if len(fields[place]):
            fields[place] = fields[place].take(robots, 0)
    return State._make(fields)


def observe(state: State, shape: tuple[int, ...]) -> dict[str, Any]:
    """Make an observation that shares no memory with the state. `shape` is that of the floor."""
    places, maps = _observed(tuple(features_of(state)))
    obs = {name: state[place].copy() for name, place in places}
    for name in maps:
        obs[name] = obs[name].reshape(shape)
    return obs


@functools.cache
def _observed(features: tuple[Feature, ...]) -> tuple[list[tuple[str, int]], list[str]]:
    """The fields of an observation, each with its place in a `State`, and those of them that are maps."""
    names = fields_for(features)
    return [(name, list(FIELDS).index(name)) for name in names], [
        name for name in MAP_FIELDS if name in names
    ]
