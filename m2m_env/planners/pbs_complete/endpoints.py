"""The dummy endpoints that make PBS complete on well-formed maps."""

from typing import NamedTuple

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.planners.single_agent.reservation_table import reserve_path
from m2m_env.planners.single_agent.space_time import SpaceTimeSearch
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State

_FREE, _GOAL = NONE, -2


class Endpoints(NamedTuple):
    cells: Cells
    start: Cells  # (robots,) each robot's own parking cell
    holder: Ints  # (cells,) working memory: _FREE, _GOAL, or the one robot that may rest here


@kernel
def keep_old_paths(search: SpaceTimeSearch, elapsed: int) -> None:
    """Reserve the rest of each robot's path a second time, as its old path."""
    table, robots = search.table, len(search.routes.position)
    for robot in range(robots):
        first = min(elapsed, table.end[robot])
        reserve_path(table, robots + robot, table.path[robot, first:], table.end[robot] - first, 0)


@inner
def _defer_goals(search: SpaceTimeSearch, holder: Ints) -> None:
    """Drop each robot's goals from the first one on which another robot is due to rest."""
    goals = search.routes.goals
    for robot in range(len(goals)):
        holder[search.routes.home[robot]] = robot
    for robot in range(len(goals)):
        for stage in range(goals.shape[1]):
            if goals[robot, stage] != NONE and _FREE != holder[goals[robot, stage]] != robot:
                goals[robot, stage:] = NONE


@inner
def _choose_dummy(search: SpaceTimeSearch, endpoints: Endpoints, robot: int) -> None:
    last = search.routes.position[robot]
    for goal in search.routes.goals[robot]:
        last = last if goal == NONE else goal
    best, least = endpoints.start[robot], FAR
    for cell in endpoints.cells:
        if endpoints.holder[cell] == _FREE or endpoints.holder[cell] == robot:
            steps = distance(search.graph, cell, last)
            if steps < least:
                best, least = cell, steps
    search.routes.home[robot], endpoints.holder[best] = best, robot


@kernel
def choose_dummies(search: SpaceTimeSearch, endpoints: Endpoints, state: State, all_goals: Cells) -> None:
    """Give each robot, busy ones first, the endpoint nearest its last goal that nobody else needs."""
    holder, robots = endpoints.holder, len(endpoints.start)
    holder[:] = _FREE
    _defer_goals(search, holder)
    for robot in range(robots):
        holder[endpoints.start[robot]] = robot
        for goal in all_goals[robot]:
            if goal != NONE:
                holder[goal] = _GOAL
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.TRANSFER:
            holder[state.task_destination[task]] = _GOAL
        if state.task_kind[task] in (TaskKind.INBOUND, TaskKind.TRANSFER):
            holder[state.task_start[task]] = _GOAL
    for busy in (True, False):
        for robot in range(robots):
            if (search.routes.goals[robot, 0] != NONE) == busy:
                _choose_dummy(search, endpoints, robot)
