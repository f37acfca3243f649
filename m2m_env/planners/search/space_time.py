"""A* for one robot in space and time, through a sequence of goals.

A step costs 1, except a wait after the last goal on a cell where the robot may rest. A robot with
a home ends there, and must be able to stay for ever. One without a home is planned up to the
horizon only, and its cost includes the distance still to go.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.core.codes import N_MOVES, NONE, Cells, Ints, Longs, Records, ints
from m2m_env.core.compiled import inline, inner
from m2m_env.core.graph import Graph, distance
from m2m_env.planners.search.heap import pop, push
from m2m_env.planners.search.timetable import Timetable, horizon_of, last_end, weigh_clashes

HARD = 1 << 12
"""The weight of a path that must be avoided. Lighter ones are avoided where that costs nothing."""
UNBOUNDED = -1

NODE = np.dtype(
    [(name, "i4") for name in ("cell", "time", "stage", "cost", "clashes", "parent", "slot", "stale")]
)
BAN = np.dtype([("source", "i4"), ("cell", "i4"), ("time", "i4")])  # source NONE bans the cell itself
_NODE_BITS, _LEFT_BITS, _CLASH_BITS, _COST_BITS = 20, 14, 8, 21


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
    beyond: Ints  # (most goals + 1,) the least cost after reaching each goal
    found: Cells  # (horizon + 1,) the path that the last search found


def new_search(graph: Graph, routes: Routes, table: Timetable, nodes: int, bans: int = 0) -> Search:
    return Search(
        graph,
        routes,
        table,
        weight=ints(len(table.end), 0),
        bans=np.full(bans + 1, NONE, BAN),
        nodes=np.zeros(min(nodes, 1 << _NODE_BITS), NODE),
        seen=ints(2 << nodes.bit_length()),
        heap=np.zeros(nodes, np.int64),
        beyond=ints(routes.goals.shape[1]),
        found=ints(table.path.shape[1]),
    )


@inline
def _to_rest(search: Search, robot: int, cell: int) -> int:
    home = search.routes.home[robot]
    return int(search.routes.to_rest[cell]) if home == NONE else distance(search.graph, cell, home)


@inline
def _cost_left(search: Search, robot: int, cell: int, stage: int) -> int:
    goal = search.routes.goals[robot, stage]
    if goal == NONE:
        return _to_rest(search, robot, cell)
    return max(distance(search.graph, cell, goal), 1) + search.beyond[stage]


@inline
def _is_banned(bans: Records, source: int, cell: int, time: int) -> bool:
    index = 0
    while bans[index]["time"] != NONE:
        ban = bans[index]
        if ban["time"] == time and ban["cell"] == cell and (ban["source"] == NONE or ban["source"] == source):
            return True
        index += 1
    return False


@inner
def _home_is_free_from(search: Search, home: int, still: int) -> int:
    """The first time from which no path that must be avoided visits `home`; NONE if never."""
    for time in range(min(still + 1, horizon_of(search.table)), 0, -1):
        if weigh_clashes(search.table, search.weight, home, home, time)[0] >= HARD:
            return NONE if time > still else time + 1
    return 0


@inline
def _rank(total: int, clashes: int, left: int, bounded: bool) -> int:
    """Cheapest first, then fewest clashes; within a bound, the other way round."""
    total, clashes = min(total, (1 << _COST_BITS) - 1), min(clashes, (1 << _CLASH_BITS) - 1)
    key = clashes << _COST_BITS | total if bounded else total << _CLASH_BITS | clashes
    return (key << _LEFT_BITS | min(left, (1 << _LEFT_BITS) - 1)) << _NODE_BITS


@inline
def _find_slot(search: Search, cell: int, time: int, stage: int, still: int) -> int:
    """Where `seen` keeps this state. Once nobody else moves, the time no longer matters."""
    mask, time = len(search.seen) - 1, min(time, still + 1)
    slot = (cell + time * 1597 + stage * 100_003) & mask
    while search.seen[slot] != NONE:
        node = search.nodes[search.seen[slot]]
        if node["cell"] == cell and min(node["time"], still + 1) == time and node["stage"] == stage:
            break
        slot = (slot + 7919) & mask
    return slot


@inner
def _prepare(search: Search, robot: int) -> None:
    goals = search.routes.goals[robot]
    for stage in range(len(goals) - 2, -1, -1):
        if goals[stage] != NONE:
            search.beyond[stage] = _cost_left(search, robot, goals[stage], stage + 1)
    root = search.nodes[0]
    root["cell"], root["parent"] = search.routes.position[robot], NONE
    root["time"] = root["stage"] = root["cost"] = root["clashes"] = root["slot"] = root["stale"] = 0
    search.heap[0] = 0


@inner
def _finish(search: Search, last: int, used: int) -> int:
    """Write out the path to node `last`, if any, and return its end time."""
    for index in range(used):
        search.seen[search.nodes[index]["slot"]] = NONE
    end = NONE if last == NONE else search.nodes[last]["time"]
    while last != NONE:
        search.found[search.nodes[last]["time"]] = search.nodes[last]["cell"]
        last = search.nodes[last]["parent"]
    return end


@inner
def find_path(search: Search, robot: int, bound: int) -> tuple[int, int]:
    """Put the cheapest path in `search.found`, and return its end time and cost; (NONE, 0) if there is none.

    With a `bound`, it is instead the path with the fewest clashes among those that cost no more.
    """
    routes, table, nodes, bounded = search.routes, search.table, search.nodes, bound != UNBOUNDED
    home, wait, horizon = routes.home[robot], routes.wait[robot], horizon_of(table)
    still = horizon if home == NONE else max(last_end(table), wait)
    free_from = 0 if home == NONE else _home_is_free_from(search, home, still)
    if free_from == NONE:
        return NONE, 0
    _prepare(search, robot)
    used = size = 1
    while size > 0 and used + N_MOVES <= len(nodes):
        key, size = pop(search.heap, size)
        index = key & ((1 << _NODE_BITS) - 1)
        node = nodes[index]
        if node["stale"]:
            continue
        here, time, goal = node["cell"], node["time"] + 1, routes.goals[robot, node["stage"]]
        arrived = goal == NONE and here == home and node["time"] >= free_from
        if arrived or (home == NONE and time > horizon):
            return _finish(search, index, used), node["cost"] + _cost_left(search, robot, here, node["stage"])

        for move in range(0 if time > horizon else 1 if time <= wait else N_MOVES):
            cell = search.graph.neighbour[here, move]
            if cell == NONE or _is_banned(search.bans, here, cell, time):
                continue
            clashes = weigh_clashes(table, search.weight, here, cell, time)[0]
            if clashes >= HARD:
                continue
            clashes += node["clashes"]
            stage = node["stage"] + (cell == goal and time > wait)
            left = _cost_left(search, robot, cell, stage)
            cost = node["cost"] + (goal != NONE or move != 0 or left != 0 or home != NONE)
            total = max(cost + left, free_from)
            if bounded and total > bound:
                continue
            slot = _find_slot(search, cell, time, stage, still)
            if search.seen[slot] != NONE:
                rival = nodes[search.seen[slot]]
                if _rank(rival["cost"], rival["clashes"], 0, bounded) <= _rank(cost, clashes, 0, bounded):
                    continue
                rival["stale"] = 1
            child = nodes[used]
            child["cell"], child["time"], child["stage"], child["cost"] = cell, time, stage, cost
            child["clashes"], child["parent"], child["slot"], child["stale"] = clashes, index, slot, 0
            search.seen[slot] = used
            size = push(
                search.heap,
                size,
                _rank(total, clashes, left + (horizon - time) * (left == 0), bounded) | used,
            )
            used += 1
    return _finish(search, NONE, used), 0
