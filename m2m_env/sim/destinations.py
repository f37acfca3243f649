"""Where a task may end. The rules, the allocators and the features all ask here."""

from m2m_env.grid.cells import OUTBOUND_STATIONS, CellKind, Cells
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inline, returns_array
from m2m_env.state.accessors import is_line
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State

TO_STORAGE, TO_STATION, TO_FIXED_CELL = range(3)
"""The sets of destinations: any storage cell, any outbound station, or the one cell in `task_destination`."""


@inline
def destination_set(state: State, task: int) -> int:
    kind = state.task_kind[task]
    if is_line(state, task) and state.task_destination[task] != NONE:
        return TO_FIXED_CELL
    if kind == TaskKind.TRANSFER:
        return TO_FIXED_CELL
    return TO_STATION if kind == TaskKind.OUTBOUND else TO_STORAGE


@inline
def has_fixed_destination(state: State, task: int) -> bool:
    return destination_set(state, task) == TO_FIXED_CELL


@returns_array
def cells_of_set(sites: Sites, which: int) -> Cells:
    """All cells of TO_STORAGE or TO_STATION, whether they are empty or not."""
    return sites.storage if which == TO_STORAGE else sites.outbound


@returns_array
def steps_to_set(sites: Sites, which: int) -> Ints:
    """For each cell, the steps to the nearest among `cells_of_set`."""
    return sites.to_storage if which == TO_STORAGE else sites.to_outbound


@inline
def is_in_set(state: State, which: int, cell: int) -> bool:
    """Whether a cell is among `cells_of_set`."""
    kind = state.grid[cell]
    return kind == CellKind.STORAGE if which == TO_STORAGE else kind in OUTBOUND_STATIONS


@inline
def is_destination(state: State, task: int, cell: int) -> bool:
    """Whether a task may end on a cell, leaving aside the claims of other jobs. `cell` may be NONE."""
    if cell == NONE:
        return False
    if has_fixed_destination(state, task):
        return cell == state.task_destination[task]
    return state.items[cell] == NONE and is_in_set(state, destination_set(state, task), cell)
