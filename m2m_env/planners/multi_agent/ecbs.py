"""Enhanced Conflict-Based Search (Barer, Sharon, Stern and Felner, SoCS 2014).

Each node forbids one robot one cell or edge at one time. Among the nodes whose cost is within the
bound of the least lower bound, the one with the fewest colliding robots is expanded first. With a bound of 1 it is
plain CBS (Sharon, Stern, Felner and Sturtevant, Artificial Intelligence 2015), which finds the least sum of costs.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Ints, Records, int64, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.planners.single_agent.a_star import UNBOUNDED, find_path
from m2m_env.planners.single_agent.reservation_table import (
    cell_at,
    first_conflict,
    last_end,
    release_path,
    reserve_path,
)
from m2m_env.planners.single_agent.space_time import SpaceTimeSearch

NODE = np.dtype(
    [
        *[
            (name, "i4") for name in ("parent", "robot", "source", "cell", "time")
        ],  # the constraint that it adds
        *[(name, "i4") for name in ("end", "cost", "least")],  # of the robot's new path, and of its cheapest
        *[(name, "i8") for name in ("total", "total_least")],
        *[(name, "i4") for name in ("colliding", "open")],
    ],
    align=True,
)


class ConflictTree(NamedTuple):
    """The first nodes are a chain that plans each robot of the team once; the last of them is the root."""

    nodes: Records  # NODE
    paths: Cells  # (nodes, window + 1)
    source: Ints  # (robots,) the node whose path is in the reservation table
    wanted: Ints  # (robots,) working memory
    member: Ints  # (robots,) 1 for the team, as weights for finding its collisions


def tree_size(robots: int, nodes: int) -> int:
    return robots + nodes + 2


def new_conflict_tree(robots: int, window: int, nodes: int) -> ConflictTree:
    size = tree_size(robots, nodes)
    return ConflictTree(
        np.zeros(size, NODE), ints((size, window + 1)), ints(robots), ints(robots), ints(robots, 0)
    )


@inner
def _visit(search: SpaceTimeSearch, tree: ConflictTree, index: int) -> None:
    """Put the paths of a node into the reservation table."""
    tree.wanted[:] = NONE
    while index != NONE:
        node = tree.nodes[index]
        robot = node["robot"]
        if tree.wanted[robot] == NONE:
            tree.wanted[robot] = index
            if tree.source[robot] != index:
                reserve_path(search.table, robot, tree.paths[index], int64(node["end"]), node["cost"])
                tree.source[robot] = index
        index = node["parent"]


@inner
def _collisions(search: SpaceTimeSearch, tree: ConflictTree, team: Ints) -> tuple[int, int, int, int]:
    """How many robots collide; and the time and the two robots of the earliest collision."""
    until = last_end(search.table)
    colliding, earliest, first, second = 0, until + 1, NONE, NONE
    for robot in team:
        time, other = first_conflict(search.table, tree.member, robot, until)
        colliding += other != NONE
        if other != NONE and time < earliest:
            earliest, first, second = time, int64(robot), other
    return colliding, earliest, first, second


@inner
def _load_constraints(search: SpaceTimeSearch, tree: ConflictTree, index: int) -> None:
    robot, count = tree.nodes[index]["robot"], 0
    while index != NONE:
        node, constraint = tree.nodes[index], search.constraints[count]
        if node["robot"] == robot and node["time"] != NONE:
            constraint["source"], constraint["cell"], constraint["time"] = (
                node["source"],
                node["cell"],
                node["time"],
            )
            count += 1
        index = node["parent"]
    search.constraints[count]["time"] = NONE


@inner
def _plan_node(search: SpaceTimeSearch, tree: ConflictTree, index: int, bound: float) -> bool:
    """Plan the node's robot under its constraints: the cheapest path, or one within the bound that conflicts less."""
    node, table = tree.nodes[index], search.table
    robot = node["robot"]
    _load_constraints(search, tree, index)
    search.weight[robot] = 0
    end, least = find_path(search, robot, UNBOUNDED)
    if end != NONE:
        reserve_path(table, robot, search.found, end, least)
        if int(bound * least) > least and first_conflict(table, tree.member, robot, end)[1] != NONE:
            other_end, cost = find_path(search, robot, int(bound * least))
            if other_end != NONE:
                end = other_end
                reserve_path(table, robot, search.found, end, cost)
    search.weight[robot] = 1
    if end == NONE:
        return False
    for time in range(end + 1):
        tree.paths[index, time] = table.path[robot, time]
    node["end"], node["cost"], node["least"] = end, table.cost[robot], least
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


@inner
def _grow(search: SpaceTimeSearch, tree: ConflictTree, team: Ints, bound: float) -> bool:
    used, table = len(team), search.table
    for index in range(used):
        node = tree.nodes[index]
        node["parent"], node["robot"], node["time"], node["open"] = (
            index - 1,
            team[index],
            NONE,
            index == used - 1,
        )
        if not _plan_node(search, tree, index, bound):
            return False
    while True:
        parent = _choose_node(tree, used, bound)
        if parent == NONE:
            return False
        tree.nodes[parent]["open"] = False
        _visit(search, tree, parent)
        colliding, time, first, second = _collisions(search, tree, team)
        if colliding == 0 or used + 2 > len(tree.nodes):
            return colliding == 0
        swaps = cell_at(table, first, time) != cell_at(table, second, time)
        for robot in (first, second):
            node = tree.nodes[used]
            node["parent"], node["robot"], node["time"], node["open"] = parent, robot, time, True
            node["source"] = cell_at(table, robot, time - 1) if swaps else NONE
            node["cell"] = cell_at(table, robot, time)
            if _plan_node(search, tree, used, bound):
                node["colliding"] = _collisions(search, tree, team)[0]
                used += 1
            _visit(search, tree, parent)


@kernel
def solve_ecbs(search: SpaceTimeSearch, tree: ConflictTree, team: Ints, bound: float) -> bool:
    """Reserve collision-free paths for a team of robots, around the other paths that weigh HARD.

    Afterwards the team's paths weigh 1. Returns False if there are none or the nodes run out, and the paths are then
    invalid.
    """
    tree.member[:] = 0
    for robot in team:
        release_path(search.table, robot)
        search.weight[robot], tree.member[robot], tree.source[robot] = 1, 1, NONE
    is_solved = _grow(search, tree, team, bound)
    search.constraints[0]["time"] = NONE
    return is_solved
