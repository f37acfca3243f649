"""Questions about a `State` that the rules, allocators and planners all ask."""

from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inline
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind
from m2m_env.state.state import State


@inline
def is_free_cell(state: State, cell: int) -> bool:
    return 0 <= cell < len(state.grid) and state.grid[cell] != CellKind.WALL


@inline
def is_drivable(state: State, job: Ints) -> bool:
    """Whether this is a job between two free cells. A user's, which no env has judged yet, may not be."""
    return job[TASK] != NONE and is_free_cell(state, job[START]) and is_free_cell(state, job[DESTINATION])


@inline
def are_shared(state: State) -> bool:
    return state.shared_stations[0] > 0


@inline
def has_orders(state: State) -> bool:
    return len(state.free_slots) > 0


@inline
def has_batteries(state: State) -> bool:
    return len(state.battery) > 0


@inline
def has_turning(state: State) -> bool:
    return len(state.turn_time) > 0


@inline
def has_errands(state: State) -> bool:
    return len(state.task_errand_count) > 0


@inline
def next_errand(state: State, task: int) -> int:
    """The next cell that `task`, which may be NONE, has to visit between its start and its destination, or NONE."""
    return int64(state.task_errands[task, 0]) if has_errands(state) and task != NONE else NONE


@inline
def is_on_charger(state: State, robot: int) -> bool:
    return state.grid[state.robot_cell[robot]] == CellKind.CHARGER


@inline
def is_relocation(state: State, task: int) -> bool:
    """Whether `task`, which may be NONE, is the slot of a relocation."""
    return task != NONE and state.task_kind[task] == TaskKind.RELOCATION


@inline
def is_demand(state: State, task: int) -> bool:
    """Whether a slot holds a task that has to be done."""
    return (state.task_kind[task] != TaskKind.EMPTY) & (state.task_kind[task] != TaskKind.RELOCATION)


@inline
def starts_in_storage(state: State, task: int) -> bool:
    """Whether a task has a choice of starts."""
    return (state.task_kind[task] == TaskKind.OUTBOUND) | (state.task_kind[task] == TaskKind.RELOCATION)


@inline
def is_line(state: State, task: int) -> bool:
    """Whether a slot holds a line of an order."""
    return has_orders(state) and state.task_kind[task] == TaskKind.OUTBOUND


@inline
def is_shared(state: State, cell: int) -> bool:
    """Whether `cell`, which may be NONE, is a station that any number of jobs may use."""
    if not are_shared(state) or cell == NONE:
        return False
    return state.grid[cell] in STATIONS


@inline
def turn_steps(state: State, sites: Sites, station: int, is_drop: bool) -> int:
    """Steps from one robot's arrival to the next one's. In a dead end they include the way in and out."""
    turning = 2 * state.turn_time[0] if has_turning(state) and sites.gate_depth[station] else 0
    return state.shared_stations[int(is_drop)] + 2 * sites.gate_depth[station] + turning


@inline
def has_sku(state: State, task: int) -> bool:
    """Whether a slot holds an inbound or an outbound task."""
    kind = state.task_kind[task]
    return (kind == TaskKind.INBOUND) | (kind == TaskKind.OUTBOUND)


@inline
def is_carried(state: State, robot: int, place: int) -> bool:
    """Whether the job in this place of a robot's queue has been picked up."""
    return place == 0 and state.robot_task[robot] != NONE
