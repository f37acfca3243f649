"""Two faster searches that find the same path as A*, for a robot without a home or constraints. Either may give up.

A* expands nodes by cost, then conflicts, then the cost to go, and then age. Most nodes that it makes are never
expanded.
"""

from m2m_env.grid.cells import N_MOVES
from m2m_env.grid.graph import row_of
from m2m_env.jit.arrays import NONE, Longs, int64, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.intrinsics import lowest_bit
from m2m_env.planners.single_agent.reservation_table import horizon_of, weigh_conflicts
from m2m_env.planners.single_agent.space_time import (
    CONFLICT_BITS,
    HARD,
    LEFT_BITS,
    NODE_BITS,
    SpaceTimeSearch,
    find_slot,
    finish,
)

GAVE_UP = -2
_SLOTS = 1024
"""How many entries of `seen` the lazy search uses. So few stay in the processor's fastest cache."""
_PLACE_BITS = 16
_CONFLICT = LEFT_BITS + NODE_BITS
_MOST_CONFLICTS = (1 << CONFLICT_BITS) - 1


@inner
def walk_straight(search: SpaceTimeSearch, robot: int) -> bool:
    """Try a shortest path that meets nobody, taking the first such move at each step.

    If it works, A* finds the same.
    """
    graph, table, weight, found = search.graph, search.table, search.weight, search.found
    goals, to_rest, neighbour = search.routes.goals[robot], search.routes.to_rest, graph.neighbour
    here, stage, rest = int64(search.routes.position[robot]), 0, search.routes.rest[robot]
    found[0] = here
    for time in range(1, len(found)):
        goal, gaining = rest if goals[unsigned(stage)] == NONE else goals[unsigned(stage)], 0
        if goal == here or (goal == NONE and to_rest[unsigned(here)] == 0):
            gaining = 1
        elif goal == NONE:
            for move in range(1, N_MOVES):
                cell = neighbour[unsigned(here), move]
                gaining |= ((cell != NONE) & (to_rest[cell] < to_rest[unsigned(here)])) << move
        else:
            steps, column = graph.table[unsigned(row_of(graph, goal))], graph.column
            own = steps[unsigned(column[unsigned(here)])]
            for move in range(1, N_MOVES):
                cell = neighbour[unsigned(here), move]
                gaining |= ((cell != NONE) & (steps[unsigned(column[cell])] < own)) << move
        while (
            gaining
            and weigh_conflicts(table, weight, here, neighbour[unsigned(here), lowest_bit(gaining)], time)[0]
        ):
            gaining &= gaining - 1
        if not gaining:
            return False
        here = int64(neighbour[unsigned(here), lowest_bit(gaining)])
        found[time], stage = here, stage + (here == goals[unsigned(stage)])
    return True


@inline
def _key(conflicts: int, left: int, steps_left: int, parent: int, move: int) -> int:
    """The sort key of a move that has not been expanded.

    Its lowest bit says whether its own conflicts are counted yet.
    """
    return conflicts << _CONFLICT | (left if left else steps_left) << NODE_BITS | parent << 4 | move << 1


@inline
def _take_least(row: Longs, size: int) -> int:
    """Remove and return the least key. Rows are short, so a linear scan is faster than a heap."""
    least = 1 << 62
    for index in range(size):
        least = min(least, row[index] << _PLACE_BITS | index)
    row[unsigned(least & ((1 << _PLACE_BITS) - 1))] = row[unsigned(size - 1)]
    return least >> _PLACE_BITS


@inner
def search_lazily(search: SpaceTimeSearch, robot: int, least: int) -> tuple[int, int]:
    """Like `find_path`, but it makes a node only when it is expanded. It may return GAVE_UP as the end time.

    `least` is the cost if nobody were in the way. A move raises the estimated total by 0, 1 or 2, so the open list is
    three rows. It gives up before A* could have run out of nodes.
    """
    routes, table, graph = search.routes, search.table, search.graph
    weight, waiting = search.weight, search.waiting
    nodes, seen, neighbour, goals = search.nodes, search.seen[:_SLOTS], graph.neighbour, routes.goals[robot]
    wait, horizon, to_rest, column = routes.wait[robot], horizon_of(table), routes.to_rest, graph.column
    row, next_row, last_row, size, next_size, last_size = waiting[0], waiting[1], waiting[2], 0, 0, 0
    here, time, stage, cost, conflicts, parent, slot = int64(routes.position[robot]), 0, 0, 0, 0, NONE, 0
    total, rest = least, routes.rest[robot]
    for used in range(waiting.shape[1] // N_MOVES - 2):
        node = nodes[used]
        node["cell"], node["time"], node["stage"], node["cost"] = here, time, stage, cost
        node["parent"], node["slot"] = parent, slot
        if time == horizon:
            return finish(search, used, used + 1), total

        goal, beyond = goals[unsigned(stage)], search.beyond[unsigned(stage)]
        target, shortest = goal, int(time < wait)
        if goal == NONE:
            target, shortest, beyond = rest, 0, 0
        steps = graph.table[unsigned(0 if target == NONE else row_of(graph, target))]
        for move in range(N_MOVES if time >= wait else 1):
            cell = neighbour[unsigned(here), move]
            left = (
                int64(to_rest[cell])
                if target == NONE
                else max(int64(steps[unsigned(column[cell])]), shortest) + beyond
            )
            extra = cost + ((move | left) != 0 or goal != NONE) + left - total
            key = _key(conflicts, left, horizon - time - 1, used, move)
            row[unsigned(size)] = next_row[unsigned(next_size)] = last_row[unsigned(last_size)] = key
            size += (cell != NONE) & (extra == 0)
            next_size += (cell != NONE) & (extra == 1)
            last_size += (cell != NONE) & (extra == 2)

        while True:
            while size == 0:
                if next_size + last_size == 0:
                    return finish(search, NONE, used + 1), 0
                row, next_row, last_row, total = next_row, last_row, row, total + 1
                size, next_size, last_size = next_size, last_size, 0
            key, size = _take_least(row, size), size - 1
            parent, conflicts = (key & ((1 << NODE_BITS) - 1)) >> 4, key >> _CONFLICT
            node = nodes[unsigned(parent)]
            here, time = int64(neighbour[unsigned(node["cell"]), (key >> 1) & 7]), node["time"] + 1
            goal = goals[unsigned(node["stage"])]
            stage = node["stage"] + ((here == goal) & (time > wait))
            slot = find_slot(seen, nodes, here, time, stage, horizon)
            if seen[unsigned(slot)] != NONE:
                continue
            met = 0 if key & 1 else weigh_conflicts(table, weight, node["cell"], here, time)[0]
            if met == 0:
                break
            if met < HARD:
                row[unsigned(size)], size = (
                    key + (min(met, _MOST_CONFLICTS - conflicts) << _CONFLICT) + 1,
                    size + 1,
                )
        may_rest = to_rest[unsigned(here)] == 0 if rest == NONE else here == rest
        is_resting = (goal == NONE) & (here == node["cell"]) & may_rest
        cost, seen[unsigned(slot)] = node["cost"] + (not is_resting), used + 1
    seen[unsigned(slot)] = NONE
    finish(search, NONE, max(0, waiting.shape[1] // N_MOVES - 2))
    return GAVE_UP, 0
