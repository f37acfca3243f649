"""Jobs for the free robots of a large fleet that the matching left without one."""

from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import Market, open_market
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.codes import TASK, Allocation
from m2m_policies.matching.cost_tables import Desk
from m2m_policies.matching.large_fleet.task_groups import Lots
from m2m_policies.matching.nearby_search import begin_walk, look_beyond
from m2m_policies.matching.routes import any_destination


@inner
def _nearest_start(market: Market, desk: Desk, lots: Lots, origin: int, closed: int) -> tuple[int, int]:
    """A free task and its start, or NONE twice. `closed` has a bit for each kind of task that is not wanted."""
    walk, claims = desk.walk, market.claims
    done, count = 0, begin_walk(walk, origin)
    while done < count:
        cell, done = walk.cells[done] + 0, done + 1
        for sort in range(2):
            task = lots.at[sort, cell] + 0
            while task != NONE and claims.task[task]:
                task = lots.after[task] + 0
            if task != NONE and not claims.start[cell] and not closed >> market.state.task_kind[task] & 1:
                return task, cell
        count = look_beyond(walk, market.graph.neighbour, cell, count)
    return NONE, NONE


@kernel
def give_leftovers(market: Market, desk: Desk, lots: Lots, next_task: Ints, jobs: Allocation) -> None:
    """Each takes the nearest start. A carrier keeps its `next_task`, even if its queue had no room for that."""
    open_market(market, jobs)
    closed = 0
    for robot in range(len(jobs)):
        if market.state.robot_task[robot] != NONE and next_task[robot] != NONE:
            market.claims.task[next_task[robot]] = True
    for robot in range(len(jobs)):
        while jobs[robot, 0, TASK] == NONE:
            task, start = _nearest_start(market, desk, lots, market.state.robot_cell[robot] + 0, closed)
            if task == NONE:
                return
            destination, _ = any_destination(market, desk, task, start, robot)
            if destination == NONE:
                closed |= 1 << market.state.task_kind[task]
            else:
                take_job(market, jobs[robot, 0], task, start, destination)
