"""From each robot's next task to cells, for the robots nearest their goal first."""

from m2m_env.allocation.aisle_occupancy import DROP, PICK
from m2m_env.allocation.cheapest import old_destination
from m2m_env.allocation.job_index import Market, book
from m2m_env.grid.graph import distance_from, holds_all
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.jobs import holds_cell, is_start, set_job
from m2m_env.state.accessors import is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind
from m2m_policies.matching.cost_tables import Desk, best_drop, is_sparse
from m2m_policies.matching.nearby_search import begin_walk, look_beyond
from m2m_policies.matching.routes import any_destination, relay_route, route_to, shortlist_drops
from m2m_policies.matching.station_turns import plan_visit


@inner
def _nearest_item(market: Market, desk: Desk, robot: int, task: int) -> int:
    state, walk = market.state, desk.walk
    done, count = 0, begin_walk(walk, best_drop(market.state, desk, robot))
    while done < count:
        cell, done = walk.cells[done] + 0, done + 1
        if is_start(state, task, cell) and not market.claims.start[cell]:
            return cell
        count = look_beyond(walk, market.graph.neighbour, cell, count)
    return NONE


@inline
def _rough_cost(market: Market, desk: Desk, robot: int, start: int) -> float:
    """Of an outbound job by way of the robot's best drop, with no waiting."""
    steps = (
        distance_from(market.graph, best_drop(market.state, desk, robot), start)
        + market.sites.to_outbound[start]
    )
    return desk.drop_cost[robot, 0] + steps + desk.start_price[start]


@inner
def _choose_route(market: Market, desk: Desk, robot: int, task: int, priced: int) -> tuple[int, int, int]:
    """The place on the shortlist of the robot's drop, its next start (NONE for a relay), and the time there.

    A large fleet keeps to the start that was `priced`, unless another robot has taken it. Then it tries all
    items, or on a large floor the nearest.
    """
    state = market.state
    if task == NONE:
        return 0, NONE, 0
    if state.task_kind[task] != TaskKind.OUTBOUND:
        _, place, time = route_to(market, desk, robot, state.task_start[task])
        return place, state.task_start[task] + 0, time
    least, best_place = relay_route(market, desk, robot, task)
    best, best_time, start = NONE, 0, market.stock.first_item[state.task_sku[task]] + 0
    is_taken = priced != NONE and market.claims.start[priced]
    tries_one = is_sparse(desk) and not (is_taken and holds_all(market.graph))
    if tries_one:
        start = _nearest_item(market, desk, robot, task) if is_taken else priced
    while start != NONE:
        if not market.claims.start[start] and not (
            is_sparse(desk) and _rough_cost(market, desk, robot, start) > least
        ):
            cost, place, time = route_to(market, desk, robot, start)
            cost += market.sites.to_outbound[start] + desk.start_price[start]
            if cost < least:
                least, best, best_place, best_time = cost, start, place, time
        start = NONE if tries_one else market.stock.next_item[start] + 0
    return best_place, best, best_time


@inner
def _settle_robot(market: Market, desk: Desk, robot: int, task: int, priced: int, jobs: Allocation) -> None:
    carried = market.state.robot_task[robot]
    shortlist_drops(market, desk, robot)
    place, start, time = _choose_route(market, desk, robot, task, priced)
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
def settle_jobs(market: Market, desk: Desk, order: Ints, chosen: Ints, jobs: Allocation) -> None:
    """`chosen` has a row of the robots' next tasks, and one of the starts by which those were priced."""
    for robot in order:
        _settle_robot(market, desk, robot, chosen[0, robot], chosen[1, robot] + 0, jobs)
    # A job needs some destination, though it is chosen anew at pickup.
    for place in range(min(2, jobs.shape[1])):
        for robot in order:
            job = jobs[robot, place]
            if job[TASK] != NONE and job[DESTINATION] == NONE:
                job[DESTINATION] = old_destination(market, robot, place, job) if is_sparse(desk) else NONE
                if job[DESTINATION] == NONE:
                    job[DESTINATION], _ = any_destination(market, desk, job[TASK], job[START], robot)
                if job[DESTINATION] == NONE:
                    set_job(job, NONE, NONE, NONE)
                else:
                    market.claims.destination[job[DESTINATION]] += not is_shared(
                        market.state, job[DESTINATION]
                    )
                    book(market, job[DESTINATION], True, 1)
