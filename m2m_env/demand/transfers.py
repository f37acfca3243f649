"""The release of a list of transfer tasks."""

from typing import NamedTuple

from m2m_env.core.codes import NONE, Cells, Ints, TaskKind
from m2m_env.core.compiled import inner
from m2m_env.core.state import State
from m2m_env.demand.pool import Ledger, has_room, open_task


class Transfers(NamedTuple):
    released: Ints  # (tasks,) ascending
    start: Cells
    destination: Cells


@inner
def release_transfers(state: State, ledger: Ledger, transfers: Transfers) -> None:
    for index in range(ledger.totals[0]["opened"], len(transfers.released)):
        if transfers.released[index] > state.time[0] or not has_room(state, ledger):
            return
        task = open_task(state, ledger, TaskKind.TRANSFER, NONE, transfers.released[index])
        state.task_start[task] = transfers.start[index]
        state.task_destination[task] = transfers.destination[index]
