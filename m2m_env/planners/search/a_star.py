"""A* for one robot in space and time, through a sequence of goals."""

import numpy as np

from m2m_env.core.bits import lowest_bit
from m2m_env.core.codes import N_MOVES, NONE, Ints, Records, unsigned
from m2m_env.core.compiled import inline, inner
from m2m_env.core.graph import row_of
from m2m_env.planners.search.heap import pop, push
from m2m_env.planners.search.space_time import (
    HARD,
    NODE_BITS,
    Search,
    cost_left,
    home_is_free_from,
    is_banned,
    prepare_costs,
)
from m2m_env.planners.search.timetable import horizon_of, last_end, weigh_clashes

UNBOUNDED = -1
_LEFT_BITS, _CLASH_BITS, _COST_BITS = 14, 8, 21
_ANY, _GAVE_UP = 1 << 40, -1
_LAZY_SLOTS = 1024
"""Of `seen`. So few stay in the processor's nearest cache."""


@inline
def _rank(total: int, clashes: int, left: int, bounded: bool) -> int:
    """Cheapest first, then fewest clashes; within a bound, the other way round."""
    total, clashes = min(total, (1 << _COST_BITS) - 1), min(clashes, (1 << _CLASH_BITS) - 1)
    key = clashes << _COST_BITS | total if bounded else total << _CLASH_BITS | clashes
    return (key << _LEFT_BITS | min(left, (1 << _LEFT_BITS) - 1)) << NODE_BITS


@inline
def _find_slot(seen: Ints, nodes: Records, cell: int, time: int, stage: int, still: int) -> int:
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
def _finish(search: Search, last: int, used: int) -> int:
    """Write out the path to node `last`, if any, and return its end time."""
    seen, nodes, found = search.seen, search.nodes, search.found
    for index in range(used):
        seen[unsigned(nodes[index]["slot"])] = NONE
    end = NONE if last == NONE else nodes[last]["time"]
    while last != NONE:
        node = nodes[unsigned(last)]
        found[unsigned(node["time"])], last = node["cell"], node["parent"]
    return end


@inner
def _walk_straight(search: Search, robot: int) -> bool:
    """At every step, take the first move that gains ground and meets nobody. If that works, A* finds the same."""
    graph, table, weight, found = search.graph, search.table, search.weight, search.found
    goals, to_rest, neighbour = search.routes.goals[robot], search.routes.to_rest, graph.neighbour
    here, stage = search.routes.position[robot] + 0, 0
    found[0] = here
    for time in range(1, len(found)):
        goal, gaining = goals[unsigned(stage)], 0
        if goal == here or (goal == NONE and to_rest[unsigned(here)] == 0):
            gaining = 1
        elif goal == NONE:
            for move in range(1, N_MOVES):
                cell = neighbour[unsigned(here), move]
                gaining |= ((cell != NONE) & (to_rest[cell] < to_rest[unsigned(here)])) << move
        else:
            steps = graph.table[unsigned(row_of(graph, goal))]
            for move in range(1, N_MOVES):
                cell = neighbour[unsigned(here), move]
                gaining |= ((cell != NONE) & (steps[cell] < steps[unsigned(here)])) << move
        while (
            gaining
            and weigh_clashes(table, weight, here, neighbour[unsigned(here), lowest_bit(gaining)], time)[0]
        ):
            gaining &= gaining - 1
        if not gaining:
            return False
        here = neighbour[unsigned(here), lowest_bit(gaining)] + 0
        found[time], stage = here, stage + (here == goal)
    return True


@inline
def _moves_within(search: Search, robot: int, index: int, least: int, most: int, lefts: Ints) -> int:
    """A bit for each move from a node after which a path can cost from `least` to `most`, and the cost left then."""
    node, routes, neighbour = search.nodes[unsigned(index)], search.routes, search.graph.neighbour
    here, stage, can_move = (
        unsigned(node["cell"]),
        node["stage"],
        node["time"] >= routes.wait[unsigned(robot)],
    )
    goal, moves = routes.goals[unsigned(robot), unsigned(stage)], 0
    if goal == NONE:
        for move in range(N_MOVES):
            lefts[move] = cost_left(search, robot, max(neighbour[here, move], 0), stage)
    else:
        steps, beyond = (
            search.graph.table[unsigned(row_of(search.graph, goal))],
            search.beyond[unsigned(stage)],
        )
        for move in range(N_MOVES):
            lefts[move] = max(np.int64(steps[neighbour[here, move]]), not can_move) + beyond
    for move in range(N_MOVES):
        total = node["cost"] + 1 + lefts[move]
        moves |= ((neighbour[here, move] != NONE) & (least <= total) & (total <= most)) << move
    if goal == NONE and lefts[0] == 0 and routes.home[unsigned(robot)] == NONE:
        moves = moves & ~1 | (least <= node["cost"] <= most)
    return moves if can_move else moves & 1


@inner
def _search(search: Search, robot: int, bound: int, bounded: bool, is_lazy: bool) -> tuple[int, int]:
    """A* among the paths that cost no more than `bound`.

    A lazy search puts off each node until all that are cheaper have been tried, and only then raises its bound. It
    meets the others in the same order, so it finds the same path. It gives up before an eager one could be full.
    """
    routes, table, weight, bans, lefts = search.routes, search.table, search.weight, search.bans, search.lefts
    nodes, seen, heap, expanded = search.nodes, search.seen, search.heap, search.expanded
    if is_lazy:
        nodes, seen = nodes[: _LAZY_SLOTS // 2], seen[:_LAZY_SLOTS]
    neighbour, goals = search.graph.neighbour, routes.goals[robot]
    home, wait, horizon = routes.home[robot], routes.wait[robot], horizon_of(table)
    still = horizon if home == NONE else max(last_end(table), wait)
    free_from = 0 if home == NONE else home_is_free_from(search, home, still)
    if free_from == NONE or free_from > bound:
        return NONE, 0
    root = nodes[0]
    root["cell"], root["parent"], heap[0] = routes.position[robot], NONE, 0
    root["time"] = root["stage"] = root["cost"] = root["clashes"] = root["slot"] = root["stale"] = 0
    used = size = 1
    # A step adds at most 2 to a path's cost, so only the nodes of the last two bounds have more to give.
    count = before_last = last = again = 0
    while used + N_MOVES <= len(nodes) and (count + 3 < len(expanded) or not is_lazy):
        least = 0
        if again < last:
            index, again, least = expanded[unsigned(again)] + 0, again + 1, bound
        elif size > 0:
            key, size = pop(heap, size)
            index = key & ((1 << NODE_BITS) - 1)
            node = nodes[index]
            if node["stale"]:
                continue
            arrived = (
                goals[unsigned(node["stage"])] == NONE and node["cell"] == home and node["time"] >= free_from
            )
            if arrived or (home == NONE and node["time"] == horizon):
                return _finish(search, index, used), node["cost"] + cost_left(
                    search, robot, node["cell"], node["stage"]
                )
            if node["time"] == horizon:
                continue
            expanded[unsigned(count)] = index
            count += is_lazy
        elif before_last < count:
            bound, again, before_last, last = bound + 1, before_last, last, count
            continue
        else:
            return _finish(search, NONE, used), 0

        node = nodes[unsigned(index)]
        here, time, goal = node["cell"], node["time"] + 1, goals[unsigned(node["stage"])]
        moves = _moves_within(search, robot, index, least, bound, lefts)
        while moves:
            move, moves = lowest_bit(moves), moves & (moves - 1)
            cell, left = neighbour[unsigned(here), move], lefts[move]
            clashes = weigh_clashes(table, weight, here, cell, time)[0]
            if clashes >= HARD or is_banned(bans, here, cell, time):
                continue
            clashes += node["clashes"]
            stage = node["stage"] + ((cell == goal) & (time > wait))
            cost = node["cost"] + ((goal != NONE) | (move != 0) | (left != 0) | (home != NONE))
            slot = _find_slot(seen, nodes, cell, time, stage, still)
            if seen[unsigned(slot)] != NONE:
                rival = nodes[unsigned(seen[unsigned(slot)])]
                if _rank(rival["cost"], rival["clashes"], 0, bounded) <= _rank(cost, clashes, 0, bounded):
                    continue
                rival["stale"] = 1
            child = nodes[unsigned(used)]
            child["cell"], child["time"], child["stage"], child["cost"] = cell, time, stage, cost
            child["clashes"], child["parent"], child["slot"], child["stale"] = clashes, index, slot, 0
            seen[unsigned(slot)] = used
            rank = _rank(max(cost + left, free_from), clashes, left + (horizon - time) * (left == 0), bounded)
            size, used = push(heap, size, rank | used), used + 1
    return _finish(search, NONE, used), _GAVE_UP * is_lazy


@inner
def find_path(search: Search, robot: int, bound: int) -> tuple[int, int]:
    """Put the cheapest path in `search.found`, and return its end time and cost; (NONE, 0) if there is none.

    With a `bound`, it is instead the path with the fewest clashes among those that cost no more.
    """
    routes = search.routes
    prepare_costs(search, robot)
    least = cost_left(search, robot, routes.position[robot], 0)
    if bound == UNBOUNDED and routes.home[robot] == NONE and least < 1 << (_LEFT_BITS - 1):
        if routes.wait[robot] <= 0 and search.bans[0]["time"] == NONE and _walk_straight(search, robot):
            return horizon_of(search.table), least
        end, cost = _search(search, robot, least, False, True)
        if cost != _GAVE_UP:
            return end, cost
    return _search(search, robot, _ANY if bound == UNBOUNDED else bound, bound != UNBOUNDED, False)
