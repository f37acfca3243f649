"""What the search for one robot's path in space and time works on, and what a path costs.

A step costs 1, except a wait after the last goal on a cell where the robot may rest. A robot with
a home ends there, and must be able to stay for ever. One without a home is planned up to the
horizon only, and its cost includes the distance still to go.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.reservation_table import Timetable, horizon_of, weigh_clashes

HARD = 1 << 12
"""The weight of a path that must be avoided. Lighter ones are avoided where that costs nothing."""

NODE = np.dtype(
    [(name, "i4") for name in ("cell", "time", "stage", "cost", "clashes", "parent", "slot", "stale")]
)
BAN = np.dtype([("source", "i4"), ("cell", "i4"), ("time", "i4")])  # source NONE bans the cell itself
NODE_BITS, LEFT_BITS, CLASH_BITS = 20, 14, 8
_MOST_WAITING = 2500


class Routes(NamedTuple):
    """What each robot is planned through."""

    position: Cells  # (robots,)
    wait: Ints  # (robots,)
    goals: Cells  # (robots, most goals + 1) in order, then NONE
    home: Cells  # (robots,) where the path ends, or NONE
    to_rest: Ints  # (cells,)


class Search(NamedTuple):
    graph: Graph
    routes: Routes
    table: Timetable
    weight: Ints  # (paths,) 0 to ignore a path, 1 to shun it, HARD to avoid it
    bans: Records  # BAN, up to the first with time NONE
    nodes: Records  # NODE
    seen: Ints  # open-addressed table of nodes; NONE between searches
    heap: Longs
    waiting: Longs  # (3, steps) working memory of the lazy search
    beyond: Ints  # (most goals + 1,) the least cost after reaching each goal
    found: Cells  # (horizon + 1,) the path that the last search found


def new_search(graph: Graph, routes: Routes, table: Timetable, nodes: int, bans: int = 0) -> Search:
    return Search(
        graph,
        routes,
        table,
        weight=ints(len(table.end), 0),
        bans=np.full(bans + 1, NONE, BAN),
        nodes=np.zeros(min(nodes, 1 << NODE_BITS), NODE),
        seen=ints(2 << nodes.bit_length()),
        heap=np.zeros(nodes, np.int64),
        waiting=np.zeros((3, min(nodes, _MOST_WAITING)), np.int64),
        beyond=ints(routes.goals.shape[1]),
        found=ints(table.path.shape[1]),
    )


@inline
def _to_rest(search: Search, robot: int, cell: int) -> int:
    home = search.routes.home[robot]
    return int(search.routes.to_rest[cell]) if home == NONE else distance(search.graph, cell, home)


@inline
def cost_left(search: Search, robot: int, cell: int, stage: int) -> int:
    goal = search.routes.goals[robot, stage]
    if goal == NONE:
        return _to_rest(search, robot, cell)
    return max(distance(search.graph, cell, goal), 1) + search.beyond[stage]


@inline
def is_banned(bans: Records, source: int, cell: int, time: int) -> bool:
    for ban in bans[:-1]:
        if ban["time"] == NONE:
            break
        if ban["time"] == time and ban["cell"] == cell and (ban["source"] == NONE or ban["source"] == source):
            return True
    return False


@inline
def last_ban(bans: Records) -> int:
    last = 0
    for ban in bans[:-1]:
        if ban["time"] == NONE:
            break
        last = max(last, ban["time"])
    return last


@inner
def home_is_free_from(search: Search, home: int, still: int) -> int:
    """The first time from which no path that must be avoided visits `home`, and no ban is on it; NONE if never."""
    for time in range(min(still + 1, horizon_of(search.table)), 0, -1):
        if weigh_clashes(search.table, search.weight, home, home, time)[0] >= HARD:
            return NONE if time > still else time + 1
        if is_banned(search.bans, home, home, time):
            return time + 1
    return 0


@inner
def prepare_costs(search: Search, robot: int) -> None:
    """Call it before `cost_left` is asked about another robot."""
    goals = search.routes.goals[robot]
    for stage in range(len(goals) - 2, -1, -1):
        if goals[stage] != NONE:
            search.beyond[stage] = cost_left(search, robot, goals[stage], stage + 1)


@inline
def find_slot(seen: Ints, nodes: Records, cell: int, time: int, stage: int, still: int) -> int:
    """Where `seen` keeps this state. Once nobody else moves, the time no longer matters."""
    mask, time = len(seen) - 1, min(time, still + 1)
    slot = (cell + time * 1597 + stage * 100_003) & mask
    while seen[unsigned(slot)] != NONE:
        node = nodes[unsigned(seen[unsigned(slot)])]
        if node["cell"] == cell and min(node["time"], still + 1) == time and node["stage"] == stage:
            break
        slot = (slot + 7919) & mask
    return slot


@inner
def finish(search: Search, last: int, used: int) -> int:
    """Write out the path to node `last`, if any, and return its end time."""
    seen, nodes, found = search.seen, search.nodes, search.found
    for index in range(used):
        seen[unsigned(nodes[index]["slot"])] = NONE
    end = NONE if last == NONE else nodes[last]["time"]
    while last != NONE:
        node = nodes[unsigned(last)]
        found[unsigned(node["time"])], last = node["cell"], node["parent"]
    return end
