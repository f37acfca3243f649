"""Free robots to chosen tasks, for the fewest steps in all, as a flow through the floor's own cells.

After Zhang, Chen, Harabor, Le Bodic and Stuckey (2025). The nodes are the cells, the robots, and the pool's slots. All
outbound tasks of a SKU share one node, which each of its items leads to.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import JobIndex, least_haul, open_cells
from m2m_env.grid.cells import N_MOVES
from m2m_env.grid.graph import distance, fill_distances_to_nearest
from m2m_env.grid.shortest_paths import Steps
from m2m_env.jit.arrays import NONE, Ints, int64, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.sim.jobs import set_job
from m2m_env.state.codes import START, TASK, Allocation, TaskKind
from m2m_policies.common.network import (
    UNLIMITED,
    Network,
    add_arc,
    clear,
    follow_unit,
    new_network,
    send_unit,
)

_HAUL_SHARE = 0.15
_ROOM_PRICE, _USUAL_ROOM, _MOST_ROOM = 4, 3, 6
"""A pick earns 4 for each step beyond 3 to empty storage, for at most 6 steps.

Otherwise robots pick only at the edge of a full part of the storage, and that part grows.
"""
LOYALTY = 2
"""A robot's present start counts as this many steps nearer, so that it is not sent elsewhere for a tiny gain."""


class FlowProblem(NamedTuple):
    network: Network
    units: Ints  # (pool,) the tasks that each slot's node stands for
    leader: Ints  # (SKUs,) the oldest chosen outbound task, whose node all share; NONE between calls
    follower: Ints  # (pool,) the next chosen outbound task of the same SKU
    robots: Ints  # (robots,) the free ones
    sent: Ints  # (robots,) units from each source
    to_empty: Steps  # (cells,) steps to the nearest storage cell that is empty and unclaimed


def new_flow_problem(job_index: JobIndex) -> FlowProblem:
    cells, robots, pool = (
        len(job_index.state.grid),
        len(job_index.state.robot_cell),
        len(job_index.state.task_kind),
    )
    arcs = (
        int((job_index.graph.neighbour[:, 1:] != NONE).sum())
        + 2 * robots
        + pool
        + len(job_index.sites.storage)
    )
    lists = ints(pool), ints(len(job_index.stock.first_item)), ints(pool), ints(robots), ints(robots)
    return FlowProblem(new_network(cells + robots + pool, arcs), *lists, np.zeros(cells, np.uint16))


@inline
def _link(network: Network, backwards: bool, tail: int, head: int, capacity: int, cost: int) -> None:
    add_arc(
        network,
        int64(head) if backwards else int64(tail),
        int64(tail) if backwards else int64(head),
        capacity,
        cost,
    )


@inline
def _haul_price(job_index: JobIndex, problem: FlowProblem, task: int, start: int) -> int:
    """A transfer's haul has to be driven sooner or later, so it counts for less than one that a choice can shorten."""
    kind, sites = job_index.state.task_kind[task], job_index.sites
    if kind == TaskKind.TRANSFER:
        return int(_HAUL_SHARE * least_haul(job_index, task, start))
    if kind == TaskKind.INBOUND:
        return problem.to_empty[start] + _ROOM_PRICE * _MOST_ROOM
    room = min(max(problem.to_empty[start] - sites.gate_depth[start] - _USUAL_ROOM, 0), _MOST_ROOM)
    return least_haul(job_index, task, start) + _ROOM_PRICE * (_MOST_ROOM - room)


@inner
def _group_tasks(job_index: JobIndex, problem: FlowProblem, tasks: Ints) -> None:
    state = job_index.state
    problem.units[:] = 0
    for task in tasks[::-1]:
        problem.units[task], problem.follower[task] = 1, NONE
        if state.task_kind[task] == TaskKind.OUTBOUND:
            younger, problem.leader[state.task_sku[task]] = problem.leader[state.task_sku[task]], task
            if younger != NONE:
                problem.units[task], problem.units[younger], problem.follower[task] = (
                    problem.units[younger] + 1,
                    0,
                    younger,
                )
    for task in tasks:
        if state.task_kind[task] == TaskKind.OUTBOUND:
            problem.leader[state.task_sku[task]] = NONE


@inner
def _build(job_index: JobIndex, problem: FlowProblem, robots: Ints, tasks: Ints, backwards: bool) -> None:
    """Build the network. Its arcs lead from robots to tasks, or the other way if `backwards`."""
    state, network, neighbour = job_index.state, problem.network, job_index.graph.neighbour
    first_robot, first_task = len(neighbour), len(neighbour) + len(state.robot_cell)
    clear(network, len(network.nodes))
    for cell in range(len(neighbour)):
        for move in range(1, N_MOVES):
            if neighbour[cell, move] != NONE:
                add_arc(network, cell, neighbour[cell, move], UNLIMITED, 1)
    for task in tasks:
        if problem.units[task]:
            network.nodes[first_task + task]["room"] = problem.units[task] * (not backwards)
            is_outbound = state.task_kind[task] == TaskKind.OUTBOUND
            start = (
                job_index.stock.first_item[state.task_sku[task]] if is_outbound else state.task_start[task]
            )
            while start != NONE:
                if not (is_outbound and job_index.claims.start[start]):
                    _link(
                        network,
                        backwards,
                        start,
                        first_task + task,
                        1,
                        _haul_price(job_index, problem, task, start),
                    )
                start = job_index.stock.next_item[start] if is_outbound else NONE
    for robot in robots:
        node, cell, wait = first_robot + robot, state.robot_cell[robot], state.robot_wait[robot] + LOYALTY
        network.nodes[node]["room"] = backwards
        _link(network, backwards, node, cell, 1, wait)
        task, start = state.allocation[robot, 0, TASK], state.allocation[robot, 0, START]
        if task != NONE:
            steps = wait - LOYALTY + distance(job_index.graph, cell, start)
            if state.task_kind[task] == TaskKind.OUTBOUND:
                _link(network, backwards, node, start, 1, steps)
            elif problem.units[task]:
                _link(
                    network,
                    backwards,
                    node,
                    first_task + task,
                    1,
                    steps + _haul_price(job_index, problem, task, start),
                )


@inner
def _read_job(job_index: JobIndex, problem: FlowProblem, source: int, jobs: Allocation) -> None:
    """Follow one unit from end to end, and write its task and start."""
    state, cells = job_index.state, len(job_index.state.grid)
    first = follow_unit(problem.network, source)
    before, last, node = int64(source), int64(source), first
    while node != NONE:
        before, last, node = last, node, follow_unit(problem.network, node)
    robot, slot, start = (int64(source), last, before) if source < last else (last, int64(source), first)
    robot, task = robot - cells, slot - cells - len(jobs)
    if state.task_kind[task] != TaskKind.OUTBOUND:
        start = int64(state.task_start[task])
    # The first unit through a SKU's node takes the leader, and each later one takes the next follower.
    elif job_index.claims.task[task]:
        leader, task = task, int64(problem.follower[task])
        problem.follower[leader] = problem.follower[task]
    job_index.claims.task[task] = True
    set_job(jobs[robot, 0], task, start, NONE)


@inner
def assign_by_flow(job_index: JobIndex, problem: FlowProblem, tasks: Ints, jobs: Allocation) -> None:
    """Give free robots these tasks and a start, but no destination. Of a SKU's tasks, the earlier in `tasks` go
    first.

    The flow starts from whichever side is smaller, because a search that finds no free end covers the whole floor.
    """
    network, first_robot, free = problem.network, len(job_index.state.grid), 0
    for robot in range(len(jobs)):
        problem.robots[free] = robot
        free += jobs[robot, 0, TASK] == NONE
    if free == 0 or len(tasks) == 0:
        return
    robots, backwards = problem.robots[:free], len(tasks) <= free
    fill_distances_to_nearest(job_index.graph, open_cells(job_index, TO_STORAGE), problem.to_empty)
    _group_tasks(job_index, problem, tasks)
    _build(job_index, problem, robots, tasks, backwards)
    sources, first = (tasks, first_robot + len(jobs)) if backwards else (robots, first_robot)
    for index in range(len(sources)):
        sent, wanted = 0, int64(problem.units[sources[index]]) if backwards else 1
        while sent < wanted and send_unit(network, first + sources[index]):
            sent += 1
        problem.sent[index] = sent
    for index in range(len(sources)):
        for _ in range(problem.sent[index]):
            _read_job(job_index, problem, first + sources[index], jobs)
