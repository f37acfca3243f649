"""M2M-wSKU's cost terms (section IV-C): take items from clusters, and store them apart."""

import numpy as np

from m2m_env.allocation.cheapest import haul_between, spacing, tie_break
from m2m_env.allocation.job_index import JobIndex, open_cells
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner
from m2m_env.sim.destinations import TO_STORAGE


@inner
def spaced_destination(
    job_index: JobIndex, task: int, start: int, weight: float, salt: int
) -> tuple[int, float]:
    """The free storage cell with the least haul - weight * spacing, and that cost."""
    sku, best, least = job_index.state.task_sku[task], NONE, np.inf
    from_start = spacing(job_index, sku, start)
    for cell in open_cells(job_index, TO_STORAGE):
        haul = haul_between(job_index, task, start, cell)
        could_win = haul - weight * (haul + from_start) <= least  # by the triangle inequality
        if could_win and not job_index.claims.destination[cell]:
            cost = haul - weight * spacing(job_index, sku, cell)
            if cost < least or (cost == least and tie_break(salt, cell) < tie_break(salt, best)):
                best, least = cell, cost
    return best, least
