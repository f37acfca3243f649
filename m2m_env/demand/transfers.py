"""The release of a list of transfer tasks."""

from typing import NamedTuple

from m2m_env.demand.pool import InventoryCounts, has_room, open_task
from m2m_env.demand.task_lists import Errands
from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.decorators import inner
from m2m_env.state.accessors import has_errands
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State


class Transfers(NamedTuple):
    released: Ints  # (tasks,) ascending; empty for a cycle
    start: Cells
    destination: Cells
    errands: Errands = Errands(ints(0), ints(0))


@inner
def _open_transfer(
    state: State, inventory: InventoryCounts, transfers: Transfers, index: int, released: int
) -> None:
    task = open_task(state, inventory, TaskKind.TRANSFER, NONE, released)
    state.task_start[task], state.task_destination[task] = (
        transfers.start[index],
        transfers.destination[index],
    )
    if has_errands(state):
        cells, first = transfers.errands.cells, transfers.errands.first[index]
        state.task_errand_count[task] = count = transfers.errands.first[index + 1] - first
        for place in range(count - 2):
            state.task_errands[task, place] = cells[first + 1 + place]


@inner
def release_transfers(state: State, inventory: InventoryCounts, transfers: Transfers) -> None:
    for index in range(inventory.totals[0]["opened"], len(transfers.released)):
        if transfers.released[index] > state.time[0] or not has_room(inventory):
            return
        _open_transfer(state, inventory, transfers, index, transfers.released[index])


@inner
def release_cycle(state: State, inventory: InventoryCounts, transfers: Transfers) -> None:
    """Fill the pool. A task is released when it enters, and the list begins again after its last."""
    while has_room(inventory):
        _open_transfer(
            state, inventory, transfers, inventory.totals[0]["opened"] % len(transfers.start), state.time[0]
        )
