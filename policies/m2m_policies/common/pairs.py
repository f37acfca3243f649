"""How a one-to-one method takes on an inventory task: it fixes the start and destination first."""

from m2m_env.allocation.cheapest import nearest_destination, tie_break
from m2m_env.allocation.job_index import JobIndex, least_haul
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inner
from m2m_env.state.codes import TaskKind


@inner
def closest_pair(job_index: JobIndex, task: int, salt: int) -> tuple[int, int, int]:
    """The unclaimed start and destination that are nearest each other, and the steps between them."""
    state = job_index.state
    if state.task_kind[task] != TaskKind.OUTBOUND:
        destination, haul = nearest_destination(job_index, task, state.task_start[task], salt)
        return int64(state.task_start[task]), destination, haul
    best, best_destination, least = NONE, NONE, FAR
    start = job_index.stock.first_item[state.task_sku[task]]
    while start != NONE:
        if not job_index.claims.start[start] and least_haul(job_index, task, start) <= least:
            destination, haul = nearest_destination(job_index, task, start, salt)
            if haul < least or (haul == least != FAR and tie_break(salt, start) < tie_break(salt, best)):
                best, best_destination, least = start, destination, haul
        start = job_index.stock.next_item[start]
    return best, best_destination, least
