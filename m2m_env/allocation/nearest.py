"""The allocator `nearest`, which environments also use where the learner does not allocate."""

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import give_cheapest_jobs, has_free_robot
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State


class NearestAllocator(BaseAllocator):
    """Each free robot takes the job with the fewest steps, and keeps it."""

    _supports = COMMON_FEATURES

    def assign(self, state: State, floor: Floor) -> Allocation:
        jobs = state.allocation.copy()
        if has_free_robot(jobs):
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
        return jobs
