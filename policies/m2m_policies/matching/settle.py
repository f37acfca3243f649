"""From each robot's next task to cells, for the robots nearest their goal first."""

from m2m_env.core.codes import DESTINATION, NONE, START, TASK, Allocation, Ints, TaskKind
from m2m_env.core.compiled import inner, kernel
from m2m_env.core.stations import is_shared
from m2m_env.offers.choices import nearest_destination
from m2m_env.offers.market import Market, book
from m2m_env.offers.visits import DROP, PICK
from m2m_env.sim.jobs import holds_cell, set_job
from m2m_policies.matching.desk import Desk
from m2m_policies.matching.routes import relay_route, route_to, shortlist_drops
from m2m_policies.matching.turns import plan_visit


@inner
def _choose_route(market: Market, desk: Desk, robot: int, task: int) -> tuple[int, int, int]:
    """The place on the shortlist of the robot's drop, its next start (NONE for a relay), and the time there."""
    state = market.state
    if task == NONE:
        return 0, NONE, 0
    if state.task_kind[task] != TaskKind.OUTBOUND:
        _, place, time = route_to(market, desk, robot, state.task_start[task])
        return place, state.task_start[task] + 0, time
    least, best_place = relay_route(market, desk, robot, task)
    best, best_time, start = NONE, 0, market.stock.first_item[state.task_sku[task]]
    while start != NONE:
        if not market.claims.start[start]:
            cost, place, time = route_to(market, desk, robot, start)
            cost += market.sites.to_outbound[start] + desk.start_price[start]
            if cost < least:
                least, best, best_place, best_time = cost, start, place, time
        start = market.stock.next_item[start]
    return best_place, best, best_time


@inner
def _settle_robot(market: Market, desk: Desk, robot: int, task: int, jobs: Allocation) -> None:
    carried = market.state.robot_task[robot]
    shortlist_drops(market, desk, robot)
    place, start, time = _choose_route(market, desk, robot, task)
    drop = NONE if carried == NONE else desk.drops[robot, place]
    plan_visit(market, desk, robot, DROP, drop, desk.drop_time[robot, place])
    plan_visit(market, desk, robot, PICK, start, time)
    if drop != NONE:
        if desk.bound_for[jobs[robot, 0, DESTINATION]] == robot:
            desk.bound_for[jobs[robot, 0, DESTINATION]] = NONE
        jobs[robot, 0, DESTINATION] = drop
        market.claims.destination[drop] += holds_cell(market.state, carried, drop)
    if start != NONE and (carried == NONE or jobs.shape[1] > 1):
        set_job(jobs[robot, int(carried != NONE)], task, start, NONE)
        market.claims.start[start] = True


@kernel
def settle_jobs(market: Market, desk: Desk, order: Ints, next_task: Ints, jobs: Allocation) -> None:
    for robot in order:
        _settle_robot(market, desk, robot, next_task[robot], jobs)
    # A job needs some destination, though it is chosen anew at pickup.
    for place in range(min(2, jobs.shape[1])):
        for robot in order:
            job = jobs[robot, place]
            if job[TASK] != NONE and job[DESTINATION] == NONE:
                job[DESTINATION], _ = nearest_destination(market, job[TASK], job[START], robot)
                if job[DESTINATION] == NONE:
                    set_job(job, NONE, NONE, NONE)
                else:
                    market.claims.destination[job[DESTINATION]] += not is_shared(
                        market.state, job[DESTINATION]
                    )
                    book(market, job[DESTINATION], True, 1)
