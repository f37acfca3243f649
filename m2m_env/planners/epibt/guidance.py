"""What `epibt` knows of the floor and of each robot's trip, and the priorities that follow from that."""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Aisles, Floor
from m2m_env.grid.graph import Graph, distance, look_up_facing, row_of
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.jit.arrays import NONE, Floats, Ints, Records, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.heap import sort_by
from m2m_env.jit.rng import Rng, uniform
from m2m_env.planners.epibt.lanes import find_lanes, turn_cost
from m2m_env.planners.epibt.operations import heading_of
from m2m_env.planners.guided.pockets import with_pockets
from m2m_env.planners.multi_agent.pibt import is_leaving_dead_end
from m2m_env.planners.single_agent.goals import Goals

TRIP = np.dtype(
    [
        ("goal", "i4"),
        ("beyond", "i4"),  # the steps from the goal through the later ones
        ("closest", "i4"),  # the least cost to the goal so far
        ("stuck", "i4"),  # steps since that fell
        ("rank", "i4"),  # 0 for the robot that goes first
        ("is_leaving", "?"),  # it is in a dead end that another robot wants to enter
    ],
    align=True,
)
_NEAR = 5
"""A dead end is cleared for a robot that is this many steps from its mouth."""
_LAST_WEIGHT = 0.35
"""Under full load, the last robot with a goal weighs this share of the first. Equal weights let crowds lock."""
_LONG_STUCK, _STUCK_SPREAD = 20, 3.0
"""On a quiet floor, the weights of robots that have been stuck for 20 steps range from e^3 down to e^-3."""
_NO_GOAL = 1 << 40
_SPARE_ROWS, _TABLE_BYTES = 64, 3 * 10**9
"""The table of distances has a row for each robot's goal, and as far as it fits these bytes, one for the goal after."""


class Guidance(NamedTuple):
    graph: Graph  # its distances sum the costs of the lanes, and of turns
    unit: int  # the cost of the cheapest move there
    load: float  # from 0 to 1
    traffic: Floats  # (cells,) robots a step
    aisles: Aisles
    trips: Records  # (robots,) TRIP
    wanted: Ints  # (cells,) by dead end, the depth of the deepest goal in it whose robot is near, or 0


def new_guidance(floor: Floor, robots: int, turn_time: int) -> Guidance:
    lanes, trips = find_lanes(floor, robots, turn_time), np.zeros(robots, TRIP)
    trips["goal"] = NONE
    fitting = _TABLE_BYTES // (2 * N_HEADINGS * int(np.count_nonzero(floor.grid != CellKind.WALL)))
    rows = _SPARE_ROWS + max(robots, min(2 * robots, fitting))
    graph = floor._graph_with(rows, lanes.costs, turn_cost(lanes.unit, turn_time))
    return Guidance(
        graph, lanes.unit, lanes.load, lanes.traffic, with_pockets(floor), trips, ints(floor.grid.size, 0)
    )


@inner
def _update_trip(guidance: Guidance, steps: Graph, goals: Goals, robot: int) -> None:
    trip, cells = guidance.trips[robot], goals.cells[robot]
    if cells[0] != trip["goal"]:
        trip["goal"], trip["beyond"], trip["closest"], trip["stuck"] = cells[0], 0, 1 << 30, 0
        for stage in range(1, len(cells)):
            if cells[stage] != NONE:
                trip["beyond"] += distance(steps, cells[stage], cells[stage - 1])
    if cells[0] != NONE:
        graph = guidance.graph
        left = look_up_facing(graph, row_of(graph, cells[0]), goals.position[robot], heading_of(goals, robot))
        trip["stuck"] = 0 if left < trip["closest"] or left == 0 else trip["stuck"] + (goals.wait[robot] <= 0)
        trip["closest"] = min(trip["closest"], left)


@inner
def _find_wanted_dead_ends(guidance: Guidance, goals: Goals) -> None:
    dead_end, depth, wanted = guidance.aisles.dead_end, guidance.aisles.depth, guidance.wanted
    wanted[:] = 0
    for robot, goal in enumerate(goals.cells[:, 0]):
        if goal != NONE and dead_end[goal] != NONE and goals.progress[robot]["left"] <= _NEAR + depth[goal]:
            wanted[dead_end[goal]] = max(wanted[dead_end[goal]], depth[goal])


@inline
def is_in_way(guidance: Guidance, cell: int, has_goal: bool) -> bool:
    """Whether a robot on a cell keeps another from its goal in a dead end. One with a goal has to get out past that."""
    dead_end, depth = guidance.aisles.dead_end[cell], 1 if has_goal else guidance.aisles.depth[cell]
    return dead_end != NONE and guidance.wanted[dead_end] >= max(1, depth)


@inner
def rank_robots(guidance: Guidance, steps: Graph, goals: Goals, rng: Rng) -> int:
    """Robots that leave a dead end go first, and then those with the fewest steps left. Returns how many those are.

    Robots without a goal follow in a random order.
    """
    aisles, count = guidance.aisles, 0
    _find_wanted_dead_ends(guidance, goals)
    for robot, here in enumerate(goals.position):
        _update_trip(guidance, steps, goals, robot)
        trip, goal = guidance.trips[robot], goals.cells[robot, 0]
        has_goal = goal != NONE
        trip["is_leaving"] = is_leaving_dead_end(aisles, here, goal) and is_in_way(guidance, here, has_goal)
        left = (
            goals.progress[robot]["left"] + trip["beyond"]
            if has_goal
            else _NO_GOAL + int(1000 * uniform(rng))
        )
        goals.keys[robot] = -aisles.depth[here] if trip["is_leaving"] else left
        count += trip["is_leaving"] or has_goal
    sort_by(goals.keys, goals.order)
    for rank, robot in enumerate(goals.order):
        guidance.trips[robot]["rank"] = rank
    return count


@inline
def weight_of(guidance: Guidance, robot: int, working: int) -> float:
    """How much a robot's cost counts in the sum that LNS lowers. `working` is what `rank_robots` returned."""
    trip, spread = guidance.trips[robot], (1 - _LAST_WEIGHT) * guidance.load**2
    if trip["rank"] >= working:
        return 1.0
    stuck = min(trip["stuck"] / _LONG_STUCK, 1.0) * (1 - guidance.load)
    weight = (1 - spread * trip["rank"] / working) / (1 - spread / 2)
    return weight * math.exp(_STUCK_SPREAD * stuck * (1 - 2 * trip["rank"] / working))


@kernel
def fill_later_rows(graph: Graph, goals: Goals) -> None:
    """Work out the distances to each robot's second goal too. Otherwise the first steps would each need very many."""
    for goal in goals.cells[:, 1]:
        if goal != NONE:
            row_of(graph, goal)
