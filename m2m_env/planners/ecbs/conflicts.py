"""Enhanced Conflict-Based Search (Barer, Sharon, Stern and Felner, SoCS 2014).

Each node bans one robot from one cell or edge at one time. Among the nodes whose cost is within the
bound of the least lower bound, the one with the fewest colliding robots is expanded first.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.core.codes import NONE, Cells, Ints, Records, ints
from m2m_env.core.compiled import inner, kernel
from m2m_env.planners.search.a_star import UNBOUNDED, find_path
from m2m_env.planners.search.space_time import Search
from m2m_env.planners.search.timetable import enter, first_clash, horizon_of, withdraw

NODE = np.dtype(
    [
        *[(name, "i4") for name in ("parent", "robot", "source", "cell", "time")],  # the ban that it adds
        *[(name, "i4") for name in ("cost", "least")],  # of the robot's new path, and of its cheapest
        *[(name, "i8") for name in ("total", "total_least")],
        *[(name, "i4") for name in ("colliding", "open")],
    ],
    align=True,
)


class ConflictTree(NamedTuple):
    """The first nodes are a chain that plans each robot once; the last of them is the root."""

    nodes: Records  # NODE
    paths: Cells  # (nodes, window + 1)
    source: Ints  # (robots,) the node whose path is in the timetable
    wanted: Ints  # (robots,) working memory


def new_conflict_tree(robots: int, window: int, nodes: int) -> ConflictTree:
    size = robots + nodes + 2
    return ConflictTree(np.zeros(size, NODE), ints((size, window + 1)), ints(robots), ints(robots))


@inner
def _visit(search: Search, tree: ConflictTree, index: int) -> None:
    """Put a node's paths into the timetable."""
    tree.wanted[:] = NONE
    while index != NONE:
        robot = tree.nodes[index]["robot"]
        if tree.wanted[robot] == NONE:
            tree.wanted[robot] = index
            if tree.source[robot] != index:
                enter(
                    search.table,
                    robot,
                    tree.paths[index],
                    horizon_of(search.table),
                    tree.nodes[index]["cost"],
                )
                tree.source[robot] = index
        index = tree.nodes[index]["parent"]


@inner
def _collisions(search: Search) -> tuple[int, int, int, int]:
    """How many robots collide; and the time and the two robots of the earliest collision."""
    colliding, earliest, first, second = 0, horizon_of(search.table) + 1, NONE, NONE
    for robot in range(len(search.weight)):
        time, other = first_clash(search.table, search.weight, robot, horizon_of(search.table))
        colliding += other != NONE
        if other != NONE and time < earliest:
            earliest, first, second = time, robot, other
    return colliding, earliest, first, second


@inner
def _load_bans(search: Search, tree: ConflictTree, index: int) -> None:
    robot, count = tree.nodes[index]["robot"], 0
    while index != NONE:
        node, ban = tree.nodes[index], search.bans[count]
        if node["robot"] == robot and node["time"] != NONE:
            ban["source"], ban["cell"], ban["time"] = node["source"], node["cell"], node["time"]
            count += 1
        index = node["parent"]
    search.bans[count]["time"] = NONE


@inner
def _plan_node(search: Search, tree: ConflictTree, index: int, bound: float) -> bool:
    """Plan the node's robot under its bans: the cheapest path, or one within the bound that collides less."""
    node, table = tree.nodes[index], search.table
    robot = node["robot"]
    _load_bans(search, tree, index)
    search.weight[robot] = 0
    end, least = find_path(search, robot, UNBOUNDED)
    if end != NONE:
        enter(table, robot, search.found, end, least)
        if int(bound * least) > least and first_clash(table, search.weight, robot, end)[1] != NONE:
            other_end, cost = find_path(search, robot, int(bound * least))
            if other_end != NONE:
                enter(table, robot, search.found, end, cost)
    search.weight[robot] = 1
    if end == NONE:
        return False
    for time in range(end + 1):
        tree.paths[index, time] = table.path[robot, time]
    node["cost"], node["least"] = table.cost[robot], least
    node["total"], node["total_least"] = node["cost"], least
    if node["parent"] != NONE:
        node["total"] += tree.nodes[node["parent"]]["total"]
        node["total_least"] += tree.nodes[node["parent"]]["total_least"]
    if tree.source[robot] != NONE:
        node["total"] -= tree.nodes[tree.source[robot]]["cost"]
        node["total_least"] -= tree.nodes[tree.source[robot]]["least"]
    tree.source[robot] = index
    return True


@inner
def _choose_node(tree: ConflictTree, used: int, bound: float) -> int:
    least, best = 1 << 60, NONE
    for node in tree.nodes[:used]:
        if node["open"]:
            least = min(least, node["total_least"])
    for index in range(used):
        node, rival = tree.nodes[index], tree.nodes[best]
        better = best == NONE or (node["colliding"], node["total"]) <= (rival["colliding"], rival["total"])
        if node["open"] and node["total"] <= bound * least + 1e-9 and better:
            best = index
    return best


@kernel
def search_conflicts(search: Search, tree: ConflictTree, bound: float) -> bool:
    """Fill the timetable with collision-free paths. False if the tree's budget of nodes runs out."""
    used, path = len(tree.source), search.table.path
    for robot in range(used):
        withdraw(search.table, robot)
        search.weight[robot], tree.source[robot] = 1, NONE
    for robot in range(used):
        node = tree.nodes[robot]
        node["parent"], node["robot"], node["time"], node["open"] = robot - 1, robot, NONE, robot == used - 1
        if not _plan_node(search, tree, robot, bound):
            return False
    while True:
        parent = _choose_node(tree, used, bound)
        if parent == NONE:
            return False
        tree.nodes[parent]["open"] = False
        _visit(search, tree, parent)
        colliding, time, first, second = _collisions(search)
        if colliding == 0 or used + 2 > len(tree.nodes):
            return colliding == 0
        swaps = path[first, time] != path[second, time]
        for robot in (first, second):
            node = tree.nodes[used]
            node["parent"], node["robot"], node["time"], node["open"] = parent, robot, time, True
            node["source"], node["cell"] = path[robot, time - 1] if swaps else NONE, path[robot, time]
            if _plan_node(search, tree, used, bound):
                node["colliding"] = _collisions(search)[0]
                used += 1
            _visit(search, tree, parent)
