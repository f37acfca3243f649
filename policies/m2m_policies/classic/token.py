"""Every robot's path, and the tasks: what Token Passing calls the token.

Time 0 of each path is now. The paths never collide, and a robot rests on the last cell of its own for ever.
A cell is *holdable* from a time on if no other path touches it from then.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import distance, move_between
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Flags, Ints, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.planners.single_agent.a_star import UNBOUNDED, find_leg
from m2m_env.planners.single_agent.reservation_table import (
    cell_at,
    new_reservation_table,
    reserve_path,
    rest_all,
)
from m2m_env.planners.single_agent.space_time import HARD, Routes, SpaceTimeSearch, new_search
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State
from m2m_policies.classic.task_table import TaskTable, after, now, write_job


class Token(NamedTuple):
    task_table: TaskTable
    search: SpaceTimeSearch  # its reservation table has the paths, and one spare cell that is off the floor
    home: Cells  # (robots,) the parking cell where each began
    endpoints: Cells  # storage cells and stations row by row, then parking cells
    marked: Flags  # (cells,) working memory
    kept: Cells  # (robots, horizon + 1) paths to go back to
    kept_end: Ints  # (robots,) NONE if none is kept


def new_token(
    task_table: TaskTable, state: State, floor: Floor, horizon: int, nodes: int, constraints: int
) -> Token:
    robots, cells = len(state.robot_cell), floor.grid.size
    routes = Routes(ints(robots), ints(robots, 0), ints((robots, 3)), ints(robots), ints(robots), ints(0))
    search = new_search(
        task_table.graph, routes, new_reservation_table(robots, horizon, cells + 1), nodes, constraints
    )
    search.weight[:] = HARD
    rest_all(search.table, state.robot_cell)
    endpoints = np.concatenate([floor.cells(CellKind.STORAGE, *STATIONS), floor.cells(CellKind.PARKING)])
    kept = ints(search.table.path.shape), ints(robots)
    return Token(task_table, search, state.robot_cell.copy(), endpoints, np.zeros(cells, bool), *kept)


@inline
def is_at_rest(token: Token, robot: int) -> bool:
    return token.search.table.end[robot] == 0


@inline
def resting_on(token: Token, cell: int) -> int:
    """The robot whose path ends on a cell, or NONE."""
    return int64(token.search.table.first[cell, -1])


@inline
def ends_other_path(token: Token, cell: int, robot: int) -> bool:
    return NONE != resting_on(token, cell) != robot


@inner
def draft_from(token: Token, robot: int, time: int) -> int:
    """Begin a new path, the *draft*, with the robot's own up to `time`. Returns that time."""
    for step in range(time + 1):
        token.search.found[step] = cell_at(token.search.table, robot, step)
    return time


@inline
def set_route(token: Token, robot: int, via: int, then: int, target: int) -> None:
    """The next search visits `via` and `then`, unless they are NONE, and ends on `target`."""
    routes = token.search.routes
    routes.position[robot], routes.home[robot] = token.task_table.cell[robot], target
    routes.goals[robot, 0], routes.goals[robot, 1] = via, then


@inner
def extend(token: Token, robot: int, begin: int, least: int, stays: bool, latest: int) -> int:
    """Lengthen the draft along the robot's route by `least` steps or more, which is 0 or 1, around all other paths.

    Returns when it ends, or NONE, as it does if `begin` is NONE. If the robot `stays`, the end is holdable.
    It ends no later than `latest`.
    """
    if begin == NONE:
        return NONE
    token.search.weight[robot] = 0
    end = find_leg(token.search, robot, begin, begin + least, latest, stays)
    token.search.weight[robot] = HARD
    return end


@inner
def extend_to(token: Token, robot: int, target: int, begin: int, least: int, stays: bool) -> int:
    set_route(token, robot, NONE, NONE, target)
    return extend(token, robot, begin, least, stays, UNBOUNDED)


@inner
def store(token: Token, robot: int, end: int) -> bool:
    """Make the draft the robot's path, unless `end` is NONE. Returns whether it did."""
    if end != NONE:
        reserve_path(token.search.table, robot, token.search.found, end, end)
    return end != NONE


@inner
def first_visit(token: Token, robot: int, cell: int, time: int) -> int:
    """When a robot's path is on a cell, from `time` on. It has to get there."""
    while cell_at(token.search.table, robot, time) != cell:
        time += 1
    return time


@inner
def plan_pickup(token: Token, index: int, time: int) -> int:
    """Note that a task is picked up at this time of its robot's path. Returns the time of the drop."""
    task = token.task_table.tasks[index]
    drop = first_visit(token, int64(task["robot"]), int64(task["destination"]), time + 1)
    task["picked"], task["dropped"] = now(token.task_table) + time, now(token.task_table) + drop
    return drop


@inner
def keep_path(token: Token, robot: int) -> None:
    """Save a robot's path for `restore_paths`, unless an earlier one is saved already."""
    table = token.search.table
    if token.kept_end[robot] == NONE:
        token.kept_end[robot] = table.end[robot]
        for time in range(table.end[robot] + 1):
            token.kept[robot, time] = table.path[robot, time]


@inner
def put_back(token: Token, robot: int) -> None:
    end = int64(token.kept_end[robot])
    reserve_path(token.search.table, robot, token.kept[robot], end, end)


@inner
def restore_paths(token: Token) -> None:
    for robot in range(len(token.home)):
        if token.kept_end[robot] != NONE:
            put_back(token, robot)
    forget_paths(token)


@inline
def forget_paths(token: Token) -> None:
    token.kept_end[:] = NONE


@inner
def move_aside(token: Token, robot: int) -> None:
    """Send a robot to the unmarked endpoint that it can hold soonest. They are tried by rising distance."""
    here, best, soonest, steps = token.task_table.cell[robot], NONE, FAR, 0
    while steps < soonest:
        further = FAR
        for cell in token.endpoints:
            away = distance(token.task_table.graph, cell, here)
            if away > steps:
                further = min(further, away)
            elif away == steps < soonest and not token.marked[cell] and resting_on(token, cell) == NONE:
                end = extend_to(token, robot, int64(cell), draft_from(token, robot, 0), 1, True)
                if NONE != end < soonest:
                    best, soonest = int64(cell), end
        steps = further
    if best != NONE:
        store(token, robot, extend_to(token, robot, best, draft_from(token, robot, 0), 1, True))


@kernel
def advance(token: Token, moves: Ints) -> None:
    """Write each robot's move, and let the token's time pass to the end of that step."""
    table, task_table = token.search.table, token.task_table
    for robot in range(len(moves)):
        moves[robot] = move_between(task_table.graph, task_table.cell[robot], cell_at(table, robot, 1))
        task_table.cell[robot] = cell_at(table, robot, 1)
        if table.end[robot] > 0:
            end = table.end[robot] - 1
            reserve_path(table, robot, table.path[robot, 1:], end, end)
    task_table.counts[0]["now"] += 1


@kernel
def show_jobs(token: Token, jobs: Allocation) -> None:
    """After `advance`, fill the empty queues so that the simulator picks up and drops when the plan does."""
    task_table = token.task_table
    for robot in range(len(jobs)):
        index = int64(task_table.first[robot])
        for place in range(min(2, jobs.shape[1])):
            if index == NONE:
                break
            task = task_table.tasks[index]
            # The simulator would pick up on any visit to the start, so a robot that only passes it shows no job.
            is_passing = (
                not task["carried"]
                and task["picked"] != now(task_table)
                and task_table.cell[robot] == task["start"]
            )
            if task["slot"] == NONE or is_passing:
                break
            write_job(task_table, index, jobs[robot, place])
            if task["dropped"] != now(task_table):
                break
            index = after(task_table, robot, index)
