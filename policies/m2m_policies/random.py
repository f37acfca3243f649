"""The baseline that any allocator should beat."""

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import destination_set, take_job
from m2m_env.allocation.job_index import Market, list_offers
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Chance, below
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State


class RandomAllocator(BaseAllocator):
    """Each free robot takes a random free start, and a random free destination for its task."""

    def assign(self, state: State, floor: Floor) -> Allocation:
        jobs = state.allocation.copy()
        _give_random_jobs(self._memory.open(state, floor, jobs), jobs, self._chance)
        return jobs


@inner
def _random_destination(market: Market, task: int, chance: Chance) -> int:
    if market.state.task_kind[task] == TaskKind.TRANSFER:
        return int(market.state.task_destination[task])
    row, chosen, seen = destination_set(market, task), NONE, 0
    for cell in market.stock.empty[row, : market.stock.n_empty[row]]:
        if not market.claims.destination[cell]:
            seen += 1
            if below(chance, seen) == 0:
                chosen = cell
    return chosen


@kernel
def _give_random_jobs(market: Market, jobs: Allocation, chance: Chance) -> None:
    for robot in range(len(jobs)):
        offers = list_offers(market) if jobs[robot, 0, TASK] == NONE else 0
        while offers > 0:
            index = below(chance, offers)
            offer = market.offers[index]
            destination = _random_destination(market, offer["task"], chance)
            if destination != NONE:
                take_job(market, jobs[robot, 0], offer["task"], offer["start"], destination)
                break
            offers -= 1
            market.offers[index] = market.offers[offers]
