"""The data of the search for one robot's path in space and time, and what a path costs.

A step costs 1, except a wait after the last goal on a cell where the robot may rest. A robot with a *home* ends
there, and must be able to stay for ever. One without a home is planned up to the horizon only, and its cost includes
the distance still to go. A node's *stage* is the number of goals that it has reached.

With turning, the graph's distances count the turns, and a node also has a *pose*: its heading, and the steps that are
left of a turn. That is kept in the bits of its stage from `POSE_SHIFT` on.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import Graph, distance_facing
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.reservation_table import ReservationTable, horizon_of, weigh_conflicts

HARD = 1 << 12
"""The weight of a path that must be avoided. Lighter ones are avoided where that costs nothing."""

NODE = np.dtype(
    [(name, "i4") for name in ("cell", "time", "stage", "cost", "conflicts", "parent", "slot", "stale")]
)
CONSTRAINT = np.dtype(
    [("source", "i4"), ("cell", "i4"), ("time", "i4")]
)  # with the source NONE, it forbids the cell
NODE_BITS, LEFT_BITS, CONFLICT_BITS = 20, 14, 8
POSE_SHIFT = 16
_MOST_WAITING = 2500


class Routes(NamedTuple):
    """Where each robot starts, and where its path has to lead."""

    position: Cells  # (robots,)
    wait: Ints  # (robots,)
    goals: Cells  # (robots, most goals + 1) in order, then NONE
    home: Cells  # (robots,) where the path ends, or NONE
    rest: Cells  # (robots,) where a robot without a home would rather be after its goals, or NONE
    to_rest: Ints  # (cells,) for a robot with neither
    heading: Ints = ints(0)  # (robots,) empty without turning
    occupant: Ints = ints(0)  # (cells,) under turning, the robot that begins on each, or NONE


class SpaceTimeSearch(NamedTuple):
    graph: Graph
    routes: Routes
    table: ReservationTable
    weight: Ints  # (paths,) 0 to ignore a path, 1 to avoid it if that is free, HARD to avoid it
    constraints: Records  # CONSTRAINT, up to the first whose time is NONE
    nodes: Records  # NODE
    seen: Ints  # open-addressed table of nodes; NONE between searches
    heap: Longs
    waiting: Longs  # (3, steps) working memory of the lazy search
    beyond: Ints  # (most goals + 1,) the least cost after reaching each goal
    found: Cells  # (horizon + 1,) the path that the last search found


def new_search(
    graph: Graph, routes: Routes, table: ReservationTable, nodes: int, constraints: int = 0
) -> SpaceTimeSearch:
    return SpaceTimeSearch(
        graph,
        routes,
        table,
        weight=ints(len(table.end), 0),
        constraints=np.full(constraints + 1, NONE, CONSTRAINT),
        nodes=np.zeros(min(nodes, 1 << NODE_BITS), NODE),
        seen=ints(2 << nodes.bit_length()),
        heap=np.zeros(nodes, np.int64),
        waiting=np.zeros((3, min(nodes, _MOST_WAITING)), np.int64),
        beyond=ints(routes.goals.shape[1]),
        found=ints(table.path.shape[1]),
    )


@inline
def _to_rest(search: SpaceTimeSearch, robot: int, cell: int, heading: int) -> int:
    home = search.routes.rest[robot] if search.routes.home[robot] == NONE else search.routes.home[robot]
    return (
        int(search.routes.to_rest[cell])
        if home == NONE
        else distance_facing(search.graph, cell, heading, home)
    )


@inline
def cost_left(search: SpaceTimeSearch, robot: int, cell: int, heading: int, stage: int) -> int:
    """The heuristic: the least cost from `cell` through the remaining goals."""
    goal = search.routes.goals[robot, stage]
    if goal == NONE:
        return _to_rest(search, robot, cell, heading)
    return max(distance_facing(search.graph, cell, heading, goal), 1) + search.beyond[stage]


@inline
def is_constrained(constraints: Records, source: int, cell: int, time: int) -> bool:
    for constraint in constraints[:-1]:
        if constraint["time"] == NONE:
            break
        if (
            constraint["time"] == time
            and constraint["cell"] == cell
            and (constraint["source"] == NONE or constraint["source"] == source)
        ):
            return True
    return False


@inline
def last_constraint(constraints: Records) -> int:
    last = 0
    for constraint in constraints[:-1]:
        if constraint["time"] == NONE:
            break
        last = max(last, constraint["time"])
    return last


@inner
def home_is_free_from(search: SpaceTimeSearch, home: int, still: int) -> int:
    """The first time from which no HARD path and no constraint touches `home`, or NONE. Nobody moves after `still`."""
    for time in range(min(still + 1, horizon_of(search.table)), 0, -1):
        if weigh_conflicts(search.table, search.weight, home, home, time)[0] >= HARD:
            return NONE if time > still else time + 1
        if is_constrained(search.constraints, home, home, time):
            return time + 1
    return 0


@inner
def prepare_costs(search: SpaceTimeSearch, robot: int) -> None:
    """Fill `beyond` for a robot, which `cost_left` needs."""
    goals = search.routes.goals[robot]
    for stage in range(len(goals) - 2, -1, -1):
        if goals[stage] != NONE:
            search.beyond[stage] = cost_left(search, robot, goals[stage], 0, stage + 1)


@inline
def find_slot(seen: Ints, nodes: Records, cell: int, time: int, stage: int, still: int) -> int:
    """The entry of `seen` for a state. After `still` nobody else moves, so all later times count as one."""
    mask, time = len(seen) - 1, min(time, still + 1)
    slot = (cell + time * 1597 + stage * 100_003) & mask
    while seen[unsigned(slot)] != NONE:
        node = nodes[unsigned(seen[unsigned(slot)])]
        if node["cell"] == cell and min(node["time"], still + 1) == time and node["stage"] == stage:
            break
        slot = (slot + 7919) & mask
    return slot


@inner
def finish(search: SpaceTimeSearch, last: int, used: int) -> int:
    """Clear `seen`, write the path to node `last` into `found`, and return its end time.

    With NONE, there is no path.
    """
    seen, nodes, found = search.seen, search.nodes, search.found
    for index in range(used):
        seen[unsigned(nodes[index]["slot"])] = NONE
    end = NONE if last == NONE else nodes[last]["time"]
    while last != NONE:
        node = nodes[unsigned(last)]
        found[unsigned(node["time"])], last = node["cell"], node["parent"]
    return end
