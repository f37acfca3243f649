"""Taking robots without a job to their idle goals.

An idle goal counts as any other goal until the robot has reached it. From then on it is the robot's *rest cell*: the
robot makes way for anyone, and comes back. Only a charger counts as a goal again whenever the robot is off it.

Of several robots with one idle goal, the nearest drives on. The others stand back once they are near, and make way as
robots with no goal do, so their queue blocks nothing.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import CellKind, Cells
from m2m_env.grid.floor import Sites
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.decorators import inner
from m2m_env.planners.single_agent.goals import Goals
from m2m_env.state.codes import TASK, Allocation
from m2m_env.state.state import State

_TRIP = np.dtype([("goal", "i4"), ("steps", "i4"), ("has_arrived", "?"), ("stands_back", "?")], align=True)
_NEAR = 3
"""A robot stands back this many steps from a contested goal's aisle, and one step earlier for each other that does."""


class IdleTrips(NamedTuple):
    trips: Records  # (robots,) _TRIP; `steps` is the distance to the goal
    first: Ints  # (cells,) the robot that may go on to this idle goal; NONE between steps
    waiting: Ints  # (cells,) how many stand back from it; 0 between steps


def new_idle_trips(robots: int, cells: int) -> IdleTrips:
    return IdleTrips(np.full(robots, NONE, _TRIP), ints(cells), ints(cells, 0))


@inner
def _find_first_robots(state: State, jobs: Allocation, wanted: Cells, graph: Graph, idle: IdleTrips) -> None:
    for robot in range(len(jobs)):
        trip, has_goal = idle.trips[robot], robot < len(wanted) and jobs[robot, 0, TASK] == NONE
        goal = wanted[robot] if has_goal and state.robot_task[robot] == NONE else NONE
        if goal != trip["goal"]:
            trip["goal"], trip["has_arrived"], trip["stands_back"] = goal, False, False
        if goal != NONE:
            trip["steps"], first = distance(graph, state.robot_cell[robot], goal), idle.first[goal]
            idle.waiting[goal] += trip["stands_back"]
            if first == NONE or trip["steps"] < idle.trips[first]["steps"]:
                idle.first[goal] = robot


@inner
def set_idle_goals(
    state: State, jobs: Allocation, wanted: Cells, graph: Graph, sites: Sites, idle: IdleTrips, goals: Goals
) -> None:
    """Fill `goals.idle` and `goals.rest`. `wanted` has the allocator's idle goals, or is empty."""
    _find_first_robots(state, jobs, wanted, graph, idle)
    for robot in range(len(jobs)):
        trip, goals.idle[robot], goals.rest[robot] = idle.trips[robot], NONE, NONE
        goal = trip["goal"]
        if goal == NONE:
            continue
        is_near = trip["steps"] - sites.gate_depth[goal] <= _NEAR + idle.waiting[goal]
        trip["stands_back"] = idle.first[goal] != robot and (trip["stands_back"] or is_near)
        has_arrived = trip["has_arrived"] and state.grid[goal] != CellKind.CHARGER
        trip["has_arrived"] = has_arrived or trip["steps"] == 0
        if not trip["stands_back"]:
            goals.idle[robot], goals.rest[robot] = NONE if trip["has_arrived"] else goal, goal
    for trip in idle.trips:
        if trip["goal"] != NONE:
            idle.first[trip["goal"]], idle.waiting[trip["goal"]] = NONE, 0
