"""Greedy four-way assignment (section IV-A).

The least entry of the robot-task-start-destination tensor separates by start: it is that start's best robot plus its
best free destination. So each start keeps an estimate of both. An assignment turns the estimates that it affects into
lower bounds, and those are computed again only when they could still be the least.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import nearest_destination, spacing, tie_break
from m2m_env.allocation.job_index import JobIndex, list_offers
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance, holds_all, row_of
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.rng import Rng, randint
from m2m_env.sim.jobs import holds_cell
from m2m_env.state.accessors import is_line, is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind
from m2m_policies.m2m.plan import Plan, append_job, free_in, last_cell
from m2m_policies.m2m.spacing import spaced_destination

_PLACE_BITS, _STEP_BITS = 22, 32
"""A robot's cost is packed into one integer, so that the least is quick to find: steps, 1024ths, and its index."""
_FRACTIONS = 1 << (_STEP_BITS - _PLACE_BITS)
_LONGEST_DELAY = 1e9
_NO_OFFER = 2**63 - 1
ESTIMATE = np.dtype(
    [
        ("haul", "f8"),  # cost from the start to `destination`
        ("extra", "f8"),  # cost of the start itself
        ("approach", "f8"),  # steps for `robot` to reach the start, plus its delay
        ("start", "i4"),
        ("task", "i4"),
        ("robot", "i4"),  # NONE while `approach` is only a bound
        ("destination", "i4"),  # NONE while `haul` is only a bound
    ],
    align=True,
)


class Greedy(NamedTuple):
    estimates: Records  # (offers,) ESTIMATE
    robots: Ints  # (robots,) those with room in their queue, shuffled
    ends: Cells  # (robots,) where each of those will be
    delays: Longs  # (robots,) the cost of waiting until each of those is free, packed with its index
    sku_weight: float
    wait_weight: float
    rng: Rng


def new_greedy(job_index: JobIndex, sku_weight: float, wait_weight: float, rng: Rng) -> Greedy:
    robots, estimates = len(job_index.state.robot_cell), np.zeros(len(job_index.offers), ESTIMATE)
    delays = np.zeros(robots, np.int64)
    return Greedy(estimates, ints(robots), ints(robots), delays, sku_weight, wait_weight, rng)


@inline
def _delay(job_index: JobIndex, plan: Plan, greedy: Greedy, robot: int) -> int:
    steps = min(greedy.wait_weight * max(free_in(job_index, plan, robot), 0), _LONGEST_DELAY)
    return int(steps * _FRACTIONS + 0.5)


@inline
def _put_robot(job_index: JobIndex, plan: Plan, greedy: Greedy, place: int, robot: int) -> None:
    greedy.robots[place], greedy.ends[place] = robot, last_cell(job_index, plan, robot)
    greedy.delays[place] = _delay(job_index, plan, greedy, robot) << _PLACE_BITS | place


@inline
def _move_robot(greedy: Greedy, place: int, source: int) -> None:
    greedy.robots[place], greedy.ends[place] = greedy.robots[source], greedy.ends[source]
    greedy.delays[place] = greedy.delays[source] - source + place


@inner
def _list_robots(job_index: JobIndex, plan: Plan, greedy: Greedy) -> int:
    count = 0
    for robot in range(len(plan.length)):
        if plan.length[robot] < plan.jobs.shape[1]:
            place = randint(greedy.rng, count + 1)
            _move_robot(greedy, count, place)
            _put_robot(job_index, plan, greedy, place, robot)
            count += 1
    return count


@inner
def _list_estimates(job_index: JobIndex, greedy: Greedy, salt: int) -> int:
    count, weight = list_offers(job_index), greedy.sku_weight
    for index in range(count):
        offer, estimate = job_index.offers[index], greedy.estimates[index]
        estimate["start"], estimate["task"], estimate["haul"] = offer["start"], offer["task"], offer["haul"]
        estimate["robot"], estimate["destination"], estimate["approach"] = NONE, NONE, 0
        estimate["extra"] = tie_break(salt, offer["start"])
        kind = job_index.state.task_kind[offer["task"]]
        if weight > 0 and kind != TaskKind.TRANSFER:
            steps = spacing(job_index, job_index.state.task_sku[offer["task"]], offer["start"])
            if kind == TaskKind.OUTBOUND:
                estimate["extra"] += weight * steps
            else:
                estimate["haul"] -= weight * (offer["haul"] + steps)
    return count


@inline
def _total(estimate: Records) -> float:
    return estimate["approach"] + estimate["haul"] + estimate["extra"]


@inline
def _find_robot(job_index: JobIndex, greedy: Greedy, index: int, robots: int) -> None:
    estimate = greedy.estimates[index]
    graph, ends, delays, start = job_index.graph, greedy.ends[:robots], greedy.delays, estimate["start"]
    least = _NO_OFFER
    if holds_all(graph):
        steps = graph.table[row_of(graph, start)]
        for place in range(robots):
            away = int64(steps[unsigned(ends[place])]) << _STEP_BITS
            least = min(least, away + delays[place])
    else:
        for place in range(robots):
            away = distance(graph, start, ends[place]) << _STEP_BITS
            least = min(least, away + delays[place])
    estimate["robot"] = greedy.robots[least & ((1 << _PLACE_BITS) - 1)]
    estimate["approach"] = (least >> _PLACE_BITS) / _FRACTIONS


@inline
def _find_destination(job_index: JobIndex, greedy: Greedy, index: int, salt: int) -> None:
    estimate = greedy.estimates[index]
    task, start = estimate["task"], estimate["start"]
    if greedy.sku_weight > 0 and job_index.state.task_kind[task] == TaskKind.INBOUND:
        estimate["destination"], estimate["haul"] = spaced_destination(
            job_index, task, start, greedy.sku_weight, salt
        )
    else:
        estimate["destination"], estimate["haul"] = nearest_destination(job_index, task, start, salt)
    if estimate["destination"] == NONE:
        estimate["haul"] = np.inf


@inner
def _cheapest_estimate(job_index: JobIndex, greedy: Greedy, estimates: int, robots: int, salt: int) -> int:
    best, least, listed = NONE, np.inf, greedy.estimates
    for index in range(estimates):  # exact estimates go first, so that most bounds can be skipped
        estimate = listed[index]
        if _total(estimate) < least and estimate["robot"] != NONE and estimate["destination"] != NONE:
            best, least = index, _total(estimate)
    for index in range(estimates):
        estimate = listed[index]
        if _total(estimate) >= least:
            continue
        if estimate["robot"] == NONE:
            _find_robot(job_index, greedy, index, robots)
        if _total(estimate) < least and estimate["destination"] == NONE:
            _find_destination(job_index, greedy, index, salt)
        if _total(estimate) < least:
            best, least = index, _total(estimate)
    return best


@inner
def _update_estimates(job_index: JobIndex, plan: Plan, greedy: Greedy, estimates: int, robot: int) -> int:
    """Update the estimates for the job just added to `robot`. Returns how many remain."""
    job = plan.jobs[robot, plan.length[robot] - 1]
    task, start, destination = job[TASK], job[START], job[DESTINATION]
    kind = job_index.state.task_kind[task]
    next_task = job_index.stock.next_task[task] if kind == TaskKind.OUTBOUND else NONE
    while next_task != NONE and is_line(job_index.state, task) and job_index.claims.task[next_task]:
        next_task = job_index.stock.next_task[next_task]
    holds_start, holds_destination = (
        holds_cell(job_index.state, task, start),
        holds_cell(job_index.state, task, destination),
    )
    has_room, gate = plan.length[robot] < plan.jobs.shape[1], job_index.sites.gate
    station = start if kind == TaskKind.INBOUND else destination
    longer_queue = gate[station] if is_shared(job_index.state, station) else NONE
    from_end, column = job_index.graph.table[row_of(job_index.graph, destination)], job_index.graph.column
    listed, delay = greedy.estimates, _delay(job_index, plan, greedy, robot) / _FRACTIONS
    orders = job_index.state.task_order
    for index in range(estimates - 1, -1, -1):
        estimate = listed[unsigned(index)]
        if is_line(job_index.state, task) and orders[estimate["task"]] == orders[task]:
            # The order now has its station, and the next line of the SKU may have another.
            estimate["destination"], estimate["haul"] = NONE, job_index.sites.to_outbound[estimate["start"]]
        if estimate["task"] == task:
            estimate["task"] = next_task
        if estimate["task"] == NONE or (holds_start and estimate["start"] == start):
            estimates -= 1
            listed[index] = listed[estimates]
            continue
        if holds_destination and estimate["destination"] == destination:
            estimate["destination"] = NONE
        if longer_queue != NONE != estimate["destination"] and longer_queue in (
            gate[estimate["start"]],
            gate[estimate["destination"]],
        ):
            estimate["destination"] = NONE
        if estimate["robot"] == robot:
            estimate["robot"] = NONE
        approach = from_end[unsigned(column[unsigned(estimate["start"])])] + delay
        if has_room and approach < estimate["approach"]:
            estimate["robot"], estimate["approach"] = robot, approach
    return estimates


@inner
def assign_greedily(job_index: JobIndex, plan: Plan, greedy: Greedy) -> None:
    """Add the cheapest job of all, again and again, until robots, tasks or cells run out."""
    salt = randint(greedy.rng, 1 << 30)
    robots, estimates = _list_robots(job_index, plan, greedy), _list_estimates(job_index, greedy, salt)
    while robots > 0:
        best = _cheapest_estimate(job_index, greedy, estimates, robots, salt)
        if best == NONE:
            return
        estimate = greedy.estimates[best]
        robot, cost = estimate["robot"], _total(estimate) - tie_break(salt, estimate["start"])
        append_job(
            job_index, plan, robot, (estimate["task"], estimate["start"], estimate["destination"]), cost
        )
        place = 0
        while greedy.robots[place] != robot:
            place += 1
        _put_robot(job_index, plan, greedy, place, robot)
        if plan.length[robot] == plan.jobs.shape[1]:
            robots -= 1
            _move_robot(greedy, place, robots)
        estimates = _update_estimates(job_index, plan, greedy, estimates, robot)
