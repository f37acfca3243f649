"""The state of a warehouse as flat arrays, and its two-way link with observations."""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.core.codes import (
    DESTINATION,
    NONE,
    START,
    TASK,
    Allocation,
    CellKind,
    Cells,
    Ints,
    Observation,
    TaskKind,
    ints,
)
from m2m_env.core.compiled import inline, inner, kernel
from m2m_env.core.floor import Floor
from m2m_env.core.integers import read_integers, read_whole_numbers
from m2m_env.core.limits import MAX_HOLD, MAX_SKUS
from m2m_env.errors import InputError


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

_FIELD = {name: index for index, name in enumerate(State._fields)}
_GRID, _ITEMS, _ROBOT_CELL, _ROBOT_TASK = (_FIELD[n] for n in ("grid", "items", "robot_cell", "robot_task"))
_TASK_KIND, _TASK_SKU, _TASK_START = (_FIELD[n] for n in ("task_kind", "task_sku", "task_start"))
_TASK_DESTINATION, _ALLOCATION, _SHARED = (
    _FIELD[n] for n in ("task_destination", "allocation", "shared_stations")
)


def observe(state: State, shape: tuple[int, ...]) -> dict[str, Any]:
    """A fresh observation; it shares no memory with the state."""
    names = State._fields if state.shared_stations[0] else USUAL_FIELDS
    obs = {name: array.copy() for name, array in zip(names, state, strict=False)}
    obs["grid"], obs["items"] = obs["grid"].reshape(shape), obs["items"].reshape(shape)
    return obs


def read_observation(obs: Observation) -> tuple[State, Floor]:
    """A copy of an observation that is safe to hand to kernels, and its floor."""
    try:
        arrays = [read_whole_numbers(name, obs[name]) for name in USUAL_FIELDS]
        is_shared = "shared_stations" in obs
        arrays.append(
            read_whole_numbers("shared_stations", obs["shared_stations"]) if is_shared else ints(2, 0)
        )
    except (KeyError, TypeError, IndexError) as error:
        raise InputError(f"this is not an observation of M2M/Warehouse-v0: {error!r}") from None
    grid, jobs = arrays[_GRID], arrays[_ALLOCATION]
    floor = Floor.of(grid)
    robots, pool = (arrays[_ROBOT_CELL].size,), (arrays[_TASK_KIND].size,)
    queue = max(1, jobs.shape[1]) if jobs.ndim == 3 else 1
    shapes = [(1,), grid.shape, grid.shape, *[robots] * 3, *[pool] * 6, (*robots, queue, 3), (2,)]
    for name, array, shape in zip(State._fields, arrays, shapes, strict=True):
        if array.shape != shape:
            raise InputError(f"observation field {name!r} has shape {array.shape}, not {shape}")
    arrays[_GRID], arrays[_ITEMS] = grid.ravel(), arrays[_ITEMS].ravel()
    state = State._make(arrays)
    if (field := _first_bad_field(state)) != NONE:
        raise InputError(f"observation field {State._fields[field]!r} holds a value that cannot occur")
    return state, floor


def read_allocation(state: State, allocation: Any) -> Allocation:
    return read_jobs(allocation, state.allocation.shape, len(state.task_kind), len(state.grid))


def read_jobs(allocation: Any, shape: tuple[int, ...], pool: int, cells: int) -> Allocation:
    """A copy of a user's allocation, with every slot and cell in range."""
    jobs = read_integers("allocation", allocation, shape)
    if (index := _first_bad_entry(jobs, pool, cells)) != NONE:
        place = [int(axis) for axis in np.unravel_index(index, jobs.shape)]
        top = (pool if place[2] == TASK else cells) - 1
        raise InputError(f"allocation{place} is {jobs.flat[index]}; it takes -1 to {top}")
    return jobs


@inner
def _find_bad_entry(jobs: Allocation, pool: int, cells: int) -> int:
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            for column in range(3):
                if not NONE <= jobs[robot, place, column] < (pool if column == TASK else cells):
                    return (robot * jobs.shape[1] + place) * 3 + column
    return NONE


@kernel
def _first_bad_entry(jobs: Allocation, pool: int, cells: int) -> int:
    return _find_bad_entry(jobs, pool, cells)


@inline
def is_free_cell(state: State, cell: int) -> bool:
    return 0 <= cell < len(state.grid) and state.grid[cell] != CellKind.WALL


@inline
def goal_of(jobs: Allocation, carried: Ints, robot: int) -> int:
    """The cell that a robot has to reach next, or NONE. `carried` is `State.robot_task`."""
    return jobs[robot, 0, START if carried[robot] == NONE else DESTINATION]


@kernel
def _first_bad_field(state: State) -> int:
    jobs, cells = state.allocation, len(state.grid)
    if _find_bad_entry(jobs, len(state.task_kind), cells) != NONE:
        return _ALLOCATION
    for steps in state.shared_stations:
        if not 0 <= steps <= 1 + MAX_HOLD:
            return _SHARED
    strays = 0
    for cell in range(cells):
        strays += (state.items[cell] < NONE) | (state.items[cell] >= MAX_SKUS)
    if strays:
        return _ITEMS
    for robot in range(len(jobs)):
        if not is_free_cell(state, state.robot_cell[robot]):
            return _ROBOT_CELL
        if NONE != state.robot_task[robot] != jobs[robot, 0, TASK]:
            return _ROBOT_TASK
        for place in range(jobs.shape[1]):
            job = jobs[robot, place]
            if job[TASK] != NONE and not (
                is_free_cell(state, job[START]) and is_free_cell(state, job[DESTINATION])
            ):
                return _ALLOCATION
    for task in range(len(state.task_kind)):
        kind = state.task_kind[task]
        if not TaskKind.EMPTY <= kind <= TaskKind.TRANSFER:
            return _TASK_KIND
        if kind in (TaskKind.INBOUND, TaskKind.OUTBOUND) and not 0 <= state.task_sku[task] < MAX_SKUS:
            return _TASK_SKU
        if kind in (TaskKind.INBOUND, TaskKind.TRANSFER) and not is_free_cell(state, state.task_start[task]):
            return _TASK_START
        if kind == TaskKind.TRANSFER and not is_free_cell(state, state.task_destination[task]):
            return _TASK_DESTINATION
    return NONE
