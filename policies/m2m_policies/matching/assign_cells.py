"""Choosing the cells of each robot's next job once it has a task. Robots that are nearest their drop choose first."""

from m2m_env.allocation.aisle_occupancy import DROP, PICK
from m2m_env.allocation.cheapest import old_destination
from m2m_env.allocation.job_index import JobIndex, add_turns, least_haul
from m2m_env.grid.graph import distance_from, holds_all
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.jobs import holds_cell, is_start, set_job
from m2m_env.state.accessors import is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, TaskKind
from m2m_policies.matching.cost_tables import CostTables, best_drop, is_sparse
from m2m_policies.matching.nearby_search import begin_search, expand
from m2m_policies.matching.routes import any_destination, relay_route, route_to, shortlist_drops
from m2m_policies.matching.station_turns import plan_visit


@inner
def _nearest_item(job_index: JobIndex, tables: CostTables, robot: int, task: int) -> int:
    state, search = job_index.state, tables.search
    done, count = 0, begin_search(search, best_drop(job_index.state, tables, robot))
    while done < count:
        cell, done = int64(search.cells[done]), done + 1
        if is_start(state, task, cell) and not job_index.claims.start[cell]:
            return cell
        count = expand(search, job_index.graph.neighbour, cell, count)
    return NONE


@inline
def _rough_cost(job_index: JobIndex, tables: CostTables, robot: int, task: int, start: int) -> float:
    """The cost of an outbound job by way of the robot's best drop, leaving out any waiting."""
    steps = distance_from(job_index.graph, best_drop(job_index.state, tables, robot), start) + least_haul(
        job_index, task, start
    )
    return tables.drop_cost[robot, 0] + steps + tables.start_price[start]


@inner
def _choose_route(
    job_index: JobIndex, tables: CostTables, robot: int, task: int, priced: int
) -> tuple[int, int, int]:
    """Returns the index of the robot's drop on its shortlist, its next start (NONE for a relay), and the time there.

    A large fleet keeps the start that was `priced`, unless another robot has taken it. It then tries all items, or on
    a large floor only the nearest.
    """
    state = job_index.state
    if task == NONE:
        return 0, NONE, 0
    if state.task_kind[task] != TaskKind.OUTBOUND:
        _, place, time = route_to(job_index, tables, robot, state.task_start[task])
        return place, int64(state.task_start[task]), time
    least, best_place = relay_route(job_index, tables, robot, task)
    best, best_time, start = NONE, 0, int64(job_index.stock.first_item[state.task_sku[task]])
    is_taken = priced != NONE and job_index.claims.start[priced]
    tries_one = is_sparse(tables) and not (is_taken and holds_all(job_index.graph))
    if tries_one:
        start = _nearest_item(job_index, tables, robot, task) if is_taken else priced
    while start != NONE:
        if not job_index.claims.start[start] and not (
            is_sparse(tables) and _rough_cost(job_index, tables, robot, task, start) > least
        ):
            cost, place, time = route_to(job_index, tables, robot, start)
            cost += least_haul(job_index, task, start) + tables.start_price[start]
            if cost < least:
                least, best, best_place, best_time = cost, start, place, time
        start = NONE if tries_one else int64(job_index.stock.next_item[start])
    return best_place, best, best_time


@inner
def _assign_robot_cells(
    job_index: JobIndex, tables: CostTables, robot: int, task: int, priced: int, jobs: Allocation
) -> None:
    carried = job_index.state.robot_task[robot]
    shortlist_drops(job_index, tables, robot)
    place, start, time = _choose_route(job_index, tables, robot, task, priced)
    drop = NONE if carried == NONE else tables.drops[robot, place]
    plan_visit(job_index, tables, robot, DROP, drop, tables.drop_time[robot, place])
    plan_visit(job_index, tables, robot, PICK, start, time)
    if drop != NONE:
        if tables.bound_for[jobs[robot, 0, DESTINATION]] == robot:
            tables.bound_for[jobs[robot, 0, DESTINATION]] = NONE
        jobs[robot, 0, DESTINATION] = drop
        job_index.claims.destination[drop] += holds_cell(job_index.state, carried, drop)
    if start != NONE and (carried == NONE or jobs.shape[1] > 1):
        set_job(jobs[robot, int(carried != NONE)], task, start, NONE)
        job_index.claims.start[start] = True


@kernel
def assign_cells(
    job_index: JobIndex, tables: CostTables, order: Ints, chosen: Ints, jobs: Allocation
) -> None:
    """Write the jobs. Row 0 of `chosen` has each robot's next task, and row 1 the start by which it was priced."""
    for robot in order:
        _assign_robot_cells(job_index, tables, robot, chosen[0, robot], int64(chosen[1, robot]), jobs)
    # A job needs some destination, though it is chosen anew at pickup.
    for place in range(min(2, jobs.shape[1])):
        for robot in order:
            job = jobs[robot, place]
            if job[TASK] != NONE and job[DESTINATION] == NONE:
                job[DESTINATION] = (
                    old_destination(job_index, robot, place, job) if is_sparse(tables) else NONE
                )
                if job[DESTINATION] == NONE:
                    job[DESTINATION], _ = any_destination(job_index, tables, job[TASK], job[START], robot)
                if job[DESTINATION] == NONE:
                    set_job(job, NONE, NONE, NONE)
                else:
                    job_index.claims.destination[job[DESTINATION]] += not is_shared(
                        job_index.state, job[DESTINATION]
                    )
                    add_turns(job_index, job[DESTINATION], True, 1)
