"""Validating users' observations and allocations, so that kernels can take them."""

import functools
import operator
from typing import Any

import numpy as np

from m2m_env.checks.arrays import read_integers, read_whole_numbers
from m2m_env.checks.limits import MAX_BATTERY, MAX_SKUS, MAX_STEPS
from m2m_env.errors import InputError, warn
from m2m_env.features import Feature
from m2m_env.grid.cells import OUTBOUND_STATIONS, Cells, Move
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Code, Flags, Ints, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.accessors import (
    are_shared,
    has_batteries,
    has_errands,
    has_orders,
    has_turning,
    is_free_cell,
    is_line,
)
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, Observation, TaskKind
from m2m_env.state.sizes import Sizes
from m2m_env.state.state import (
    EMPTY_FIELDS,
    FIELDS,
    MAP_FIELDS,
    OPTIONAL_FIELDS,
    SWITCHES,
    State,
    fields_in,
    observe,
)


class Fault(Code):
    """What is wrong with an observation. `IGNORED_END` gives a warning, and the others an error."""

    NOTHING = 0
    TIME = 1
    ITEM = 2
    KIND = 3
    SKU = 4
    START = 5
    DESTINATION = 6
    ROBOT_CELL = 7
    SHARED_CELL = 8
    WAIT = 9
    NOT_FIRST = 10
    NO_TASK = 11
    CARRIED_TWICE = 12
    JOB = 13
    IGNORED_END = 14
    NO_ORDER = 15
    STATION = 16
    CLAIMED_STATIONS = 17
    CHARGE = 18
    NO_ITEM = 19
    ERRAND = 20
    HEADING = 21


_FAULTS = {  # the field at fault, and a message that takes the index and the value
    Fault.TIME: ("time", "the time is {value}, but it counts the steps from 0"),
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
    Fault.NO_ORDER: ("task_order", "the outbound task in slot {index} has the order {value}"),
    Fault.STATION: (
        "task_destination",
        "the line in slot {index} ends at cell {value}; it needs an outbound station, or -1 until its order starts",
    ),
    Fault.CHARGE: (
        "robot_charge",
        "robot {index} has the charge {value}, which is more than a full 'battery'",
    ),
    Fault.NO_ITEM: (
        "robot_task",
        "robot {index} carries the relocation in slot {value}, which has no 'task_sku'",
    ),
    Fault.ERRAND: (
        "task_errands",
        "the task in slot {index} has the errands {value}; only a transfer has any, on free cells and before each -1",
    ),
    Fault.HEADING: ("robot_heading", "robot {index} has the heading {value}; it needs a Move from 1 to 4"),
    Fault.CLAIMED_STATIONS: ("shared_stations", "it is missing or {value}, but orders need shared stations"),
}


_in_order = operator.itemgetter(*FIELDS)
_CLAIMED = ints(2, 0)


def read_observation(obs: Observation) -> tuple[State, Floor]:
    """Validate a user's observation. Returns a copy that is safe to hand to kernels, and its floor."""
    try:
        arrays = {name: read_whole_numbers(name, obs[name]) for name in fields_in(obs)}
    except (KeyError, TypeError, IndexError) as error:
        raise InputError(f"this is not an observation of M2M/Warehouse-v0: {error!r}") from None
    floor, jobs = Floor.of(arrays["grid"]), arrays["allocation"]
    queue = max(1, jobs.shape[1]) if jobs.ndim == 3 else 1
    errands = max([1, *arrays["task_errands"].shape[1:]]) if "task_errands" in arrays else 0
    sizes, shapes = _shapes(
        floor.grid.shape, arrays["robot_cell"].size, arrays["task_kind"].size, queue, errands
    )
    for name, array in arrays.items():
        if array.shape != shapes[name]:
            raise InputError(f"observation field {name!r} has shape {array.shape}, not {shapes[name]}")
    _complete(arrays, sizes)
    for name in MAP_FIELDS:
        arrays[name] = arrays[name].ravel()
    state = State._make(_in_order(arrays))
    _check_entries(jobs, sizes.pool, len(state.grid), "observation field 'allocation' at ")
    fault, index = _first_fault(state, np.zeros(len(state.grid) + sizes.pool, bool))
    if fault:
        _report(state, Fault(fault), index)
    return state, floor


@functools.lru_cache(maxsize=16)
def _shapes(
    floor: tuple[int, int], robots: int, pool: int, queue: int, errands: int
) -> tuple[Sizes, dict[str, tuple[int, ...]]]:
    """The sizes that an observation implies, and the shape that each field must then have."""
    sizes = Sizes(
        *floor,
        robots,
        pool,
        MAX_SKUS,
        queue,
        features_off=frozenset(Feature),
        battery=MAX_BATTERY,
        errands=errands,
    )
    return sizes, {name: field.shape(sizes) for name, field in FIELDS.items()}


def _complete(arrays: dict[str, Ints], sizes: Sizes) -> None:
    """Check the optional fields, and give those of a feature that is off the values that they have in a `State`."""
    for name in OPTIONAL_FIELDS:
        if name in arrays:
            _check_bounds(name, arrays[name], sizes)
    arrays.setdefault("shared_stations", _CLAIMED)
    for feature, empty in EMPTY_FIELDS.items():
        if empty.keys().isdisjoint(arrays.keys()):
            arrays.update(empty)
        elif missing := empty.keys() - arrays.keys():
            raise InputError(
                f"the observation has some fields of {feature}, but not {', '.join(sorted(missing))}"
            )
        elif arrays[SWITCHES[feature]].item(0) == FIELDS[SWITCHES[feature]].fill:
            arrays.update(empty)


def _check_bounds(name: str, array: Ints, sizes: Sizes) -> None:
    """Check an optional field against the table. `_first_fault` checks the others, and how they fit together."""
    low, high = _bounds(name, sizes)
    if (index := _first_outside(array.ravel(), low, high)) != NONE:
        raise InputError(f"observation field {name!r} holds {array.flat[index]}; it takes {low} to {high:,}")


@kernel
def _first_outside(values: Ints, low: int, high: int) -> int:
    for index in range(len(values)):
        if not low <= values[index] <= high:
            return index
    return NONE


@functools.lru_cache(maxsize=64)
def _bounds(name: str, sizes: Sizes) -> tuple[int, int]:
    low, high = FIELDS[name].bounds(sizes)
    return low, high.item()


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
        has_end = state.task_destination[index] != NONE and not len(state.task_order)
        name = "task_start" if is_outbound and not has_end else "task_destination"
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


def read_idle_goals(state: State, goals: Any) -> Cells:
    cells = read_integers("idle_goals", goals, state.robot_cell.shape)
    if (robot := _first_bad_goal(state, cells)) != NONE:
        raise InputError(
            f"idle_goals[{robot}] is {cells[robot]}, which is a wall or off the grid; it takes a free cell, or -1"
        )
    return cells


@kernel
def _first_bad_goal(state: State, cells: Cells) -> int:
    for robot in range(len(cells)):
        if cells[robot] != NONE and not is_free_cell(state, cells[robot]):
            return robot
    return NONE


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
    if not TaskKind.EMPTY <= kind <= TaskKind.RELOCATION:
        return Fault.KIND
    if kind in (TaskKind.INBOUND, TaskKind.OUTBOUND) and not 0 <= state.task_sku[task] < MAX_SKUS:
        return Fault.SKU
    if kind in (TaskKind.INBOUND, TaskKind.TRANSFER) and not is_free_cell(state, state.task_start[task]):
        return Fault.START
    if kind == TaskKind.TRANSFER and not is_free_cell(state, state.task_destination[task]):
        return Fault.DESTINATION
    if is_line(state, task):
        station = state.task_destination[task]
        if state.task_order[task] == NONE:
            return Fault.NO_ORDER
        if station != NONE and not (
            is_free_cell(state, station) and state.grid[station] in OUTBOUND_STATIONS
        ):
            return Fault.STATION
    if has_errands(state):
        has_ended = kind != TaskKind.TRANSFER
        for cell in state.task_errands[task]:
            if cell != NONE and (has_ended or not is_free_cell(state, cell)):
                return Fault.ERRAND
            has_ended |= cell == NONE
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
    if has_batteries(state) and state.robot_charge[robot] > state.battery[0]:
        return Fault.CHARGE
    if has_turning(state) and state.robot_heading[robot] == Move.WAIT:
        return Fault.HEADING
    if task != NONE:
        if task != jobs[0, TASK]:
            return Fault.NOT_FIRST
        if state.task_kind[task] == TaskKind.EMPTY:
            return Fault.NO_TASK
        if state.task_kind[task] == TaskKind.RELOCATION and not 0 <= state.task_sku[task] < MAX_SKUS:
            return Fault.NO_ITEM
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
    """Return the first `Fault` and its index.

    `is_taken` is all false, with an entry for each cell and then each slot.
    """
    if state.time[0] < 0:
        return Fault.TIME.value, 0
    if has_orders(state) and not are_shared(state):
        return Fault.CLAIMED_STATIONS.value, 0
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
        kind, has_end = (
            state.task_kind[task],
            state.task_destination[task] != NONE and not is_line(state, task),
        )
        if kind == TaskKind.INBOUND and has_end:
            return Fault.IGNORED_END.value, task
        if kind == TaskKind.OUTBOUND and (has_end or state.task_start[task] != NONE):
            return Fault.IGNORED_END.value, task
    return Fault.NOTHING.value, 0
