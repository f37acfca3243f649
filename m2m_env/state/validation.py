"""Validating users' observations and allocations, so that kernels can take them."""

from typing import Any

import numpy as np

from m2m_env.checks.arrays import read_integers, read_whole_numbers
from m2m_env.checks.limits import MAX_HOLD, MAX_SKUS, MAX_STEPS
from m2m_env.errors import InputError, warn
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Code, Flags, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.accessors import is_free_cell
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, Observation, TaskKind
from m2m_env.state.state import USUAL_FIELDS, State, observe

_GRID, _ITEMS, _ROBOT_CELL, _TASK_KIND, _ALLOCATION = map(
    State._fields.index, ("grid", "items", "robot_cell", "task_kind", "allocation")
)


class Fault(Code):
    """What is wrong with an observation. The last one only deserves a warning."""

    NOTHING = 0
    TIME = 1
    HOLD = 2
    ITEM = 3
    KIND = 4
    SKU = 5
    START = 6
    DESTINATION = 7
    ROBOT_CELL = 8
    SHARED_CELL = 9
    WAIT = 10
    NOT_FIRST = 11
    NO_TASK = 12
    CARRIED_TWICE = 13
    JOB = 14
    IGNORED_END = 15


_FAULTS = {  # the field, and the reason in terms of an index into it and the value there
    Fault.TIME: ("time", "the time is {value}, but it counts the steps from 0"),
    Fault.HOLD: ("shared_stations", f"a turn takes {{value}} steps, but it must take 0 to {1 + MAX_HOLD:,}"),
    Fault.ITEM: ("items", f"cell {{index}} holds SKU {{value}}, but SKUs run from 0 to {MAX_SKUS - 1:,}"),
    Fault.KIND: ("task_kind", "slot {index} holds {value}, which is no TaskKind"),
    Fault.SKU: (
        "task_sku",
        f"the task in slot {{index}} has SKU {{value}}; it needs one from 0 to {MAX_SKUS - 1:,}",
    ),
    Fault.START: (
        "task_start",
        "the task in slot {index} starts at cell {value}, which is a wall or off the grid",
    ),
    Fault.DESTINATION: (
        "task_destination",
        "the task in slot {index} ends at cell {value}, which is a wall or off the grid",
    ),
    Fault.ROBOT_CELL: ("robot_cell", "robot {index} is on cell {value}, which is a wall or off the grid"),
    Fault.SHARED_CELL: ("robot_cell", "robot {first} and robot {index} are both on cell {value}"),
    Fault.WAIT: ("robot_wait", f"robot {{index}} is held for {{value}} steps; that takes 0 to {MAX_STEPS:,}"),
    Fault.NOT_FIRST: (
        "robot_task",
        "robot {index} carries the task in slot {value}, which is not its first job in 'allocation'",
    ),
    Fault.NO_TASK: ("robot_task", "robot {index} carries the task in slot {value}, but that slot is empty"),
    Fault.CARRIED_TWICE: (
        "robot_task",
        "robot {first} and robot {index} both carry the task in slot {value}",
    ),
    Fault.JOB: (
        "allocation",
        "robot {index} has the jobs {value}, of which one starts or ends on a wall or at -1",
    ),
}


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
    _check_entries(jobs, len(state.task_kind), grid.size, "observation field 'allocation' at ")
    fault, index = _first_fault(state, np.zeros(grid.size + len(state.task_kind), bool))
    if fault:
        _report(state, Fault(fault), index)
    return state, floor


def read_state(state: State, floor: Floor) -> tuple[State, Floor]:
    """A validated copy of a state that a user has passed."""
    if not isinstance(state, State) or not isinstance(floor, Floor):
        raise InputError(
            "this method takes the simulator's own arrays; give an observation to allocate() or plan()"
        )
    return read_observation(observe(state, floor.grid.shape))


def _report(state: State, fault: Fault, index: int) -> None:
    if fault == Fault.IGNORED_END:
        is_outbound = state.task_kind[index] == TaskKind.OUTBOUND
        name = "task_start" if is_outbound and state.task_destination[index] == NONE else "task_destination"
        warn(
            f"observation field {name!r} has no effect on an {'outbound' if is_outbound else 'inbound'} task, since "
            "the allocator chooses that cell; set it to -1, or make the task a TRANSFER, whose two ends are fixed"
        )
        return
    name, reason = _FAULTS[fault]
    values = getattr(state, name).tolist()
    said = reason.format(index=index, value=values[index], first=values.index(values[index]))
    raise InputError(f"observation field {name!r} holds a value that cannot occur: {said}")


def read_allocation(state: State, allocation: Any) -> Allocation:
    return read_jobs(allocation, state.allocation.shape, len(state.task_kind), len(state.grid))


def read_jobs(allocation: Any, shape: tuple[int, ...], pool: int, cells: int) -> Allocation:
    """A copy of a user's allocation, with every slot and cell in range."""
    jobs = read_integers("allocation", allocation, shape)
    _check_entries(jobs, pool, cells, "allocation")
    return jobs


def _check_entries(jobs: Allocation, pool: int, cells: int, name: str) -> None:
    if (index := _first_bad_entry(jobs, pool, cells)) != NONE:
        place = [int(axis) for axis in np.unravel_index(index, jobs.shape)]
        top = (pool if place[2] == TASK else cells) - 1
        raise InputError(f"{name}{place} is {jobs.flat[index]}; it takes -1 to {top} (robot {place[0]})")


@kernel
def _first_bad_entry(jobs: Allocation, pool: int, cells: int) -> int:
    for robot in range(jobs.shape[0]):
        for place in range(jobs.shape[1]):
            for column in range(3):
                if not NONE <= jobs[robot, place, column] < (pool if column == TASK else cells):
                    return (robot * jobs.shape[1] + place) * 3 + column
    return NONE


@inner
def _fault_of_task(state: State, task: int) -> Fault:
    kind = state.task_kind[task]
    if not TaskKind.EMPTY <= kind <= TaskKind.TRANSFER:
        return Fault.KIND
    if kind in (TaskKind.INBOUND, TaskKind.OUTBOUND) and not 0 <= state.task_sku[task] < MAX_SKUS:
        return Fault.SKU
    if kind in (TaskKind.INBOUND, TaskKind.TRANSFER) and not is_free_cell(state, state.task_start[task]):
        return Fault.START
    if kind == TaskKind.TRANSFER and not is_free_cell(state, state.task_destination[task]):
        return Fault.DESTINATION
    return Fault.NOTHING


@inner
def _fault_of_robot(state: State, robot: int, is_taken: Flags) -> Fault:
    cell, task, jobs = state.robot_cell[robot], state.robot_task[robot], state.allocation[robot]
    if not is_free_cell(state, cell):
        return Fault.ROBOT_CELL
    if is_taken[cell]:
        return Fault.SHARED_CELL
    is_taken[cell] = True
    if not 0 <= state.robot_wait[robot] <= MAX_STEPS:
        return Fault.WAIT
    if task != NONE:
        if task != jobs[0, TASK]:
            return Fault.NOT_FIRST
        if state.task_kind[task] == TaskKind.EMPTY:
            return Fault.NO_TASK
        if is_taken[len(state.grid) + task]:
            return Fault.CARRIED_TWICE
        is_taken[len(state.grid) + task] = True
    for job in jobs:
        if job[TASK] != NONE and not (
            is_free_cell(state, job[START]) and is_free_cell(state, job[DESTINATION])
        ):
            return Fault.JOB
    return Fault.NOTHING


@kernel
def _first_fault(state: State, is_taken: Flags) -> tuple[int, int]:
    """A `Fault`, and where it is. `is_taken` is all false, with a place for each cell and then for each slot."""
    if state.time[0] < 0:
        return Fault.TIME.value, 0
    for index in range(2):
        if not 0 <= state.shared_stations[index] <= 1 + MAX_HOLD:
            return Fault.HOLD.value, index
    items, strays = state.items, 0
    for sku in items:  # counting is faster than searching, and there are seldom any
        strays += (sku < NONE) | (sku >= MAX_SKUS)
    for cell in range(len(items) if strays else 0):
        if not NONE <= items[cell] < MAX_SKUS:
            return Fault.ITEM.value, cell
    for task in range(len(state.task_kind)):
        fault = _fault_of_task(state, task)
        if fault != Fault.NOTHING:
            return fault.value, task
    for robot in range(len(state.robot_cell)):
        fault = _fault_of_robot(state, robot, is_taken)
        if fault != Fault.NOTHING:
            return fault.value, robot
    for task in range(len(state.task_kind)):
        kind, has_end = state.task_kind[task], state.task_destination[task] != NONE
        if kind == TaskKind.INBOUND and has_end:
            return Fault.IGNORED_END.value, task
        if kind == TaskKind.OUTBOUND and (has_end or state.task_start[task] != NONE):
            return Fault.IGNORED_END.value, task
    return Fault.NOTHING.value, 0
