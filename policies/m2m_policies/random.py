"""The baseline that any allocator should beat."""

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import JobIndex, list_offers, only_end, open_cells, set_of
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Rng, randint
from m2m_env.state.codes import TASK, Allocation
from m2m_env.state.state import State


class RandomAllocator(BaseAllocator):
    """Each free robot takes a random free start, and a random free destination for its task."""

    _supports = COMMON_FEATURES

    def assign(self, state: State, floor: Floor) -> Allocation:
        jobs = state.allocation.copy()
        _give_random_jobs(self._memory.open(state, floor, jobs), jobs, self._rng)
        return jobs


@inner
def _random_destination(job_index: JobIndex, task: int, rng: Rng) -> int:
    if only_end(job_index, task) != NONE:
        return only_end(job_index, task)
    chosen, seen = NONE, 0
    for cell in open_cells(job_index, set_of(job_index, task)):
        if not job_index.claims.destination[cell]:
            seen += 1
            if randint(rng, seen) == 0:
                chosen = cell
    return chosen


@kernel
def _give_random_jobs(job_index: JobIndex, jobs: Allocation, rng: Rng) -> None:
    for robot in range(len(jobs)):
        offers = list_offers(job_index) if jobs[robot, 0, TASK] == NONE else 0
        while offers > 0:
            index = randint(rng, offers)
            offer = job_index.offers[index]
            destination = _random_destination(job_index, offer["task"], rng)
            if destination != NONE:
                take_job(job_index, jobs[robot, 0], offer["task"], offer["start"], destination)
                break
            offers -= 1
            job_index.offers[index] = job_index.offers[offers]
