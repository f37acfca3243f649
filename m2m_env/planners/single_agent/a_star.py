"""A* for one robot in space and time, through a sequence of goals."""

from m2m_env.grid.cells import N_MOVES, Move
from m2m_env.grid.graph import Graph, look_up, row_of
from m2m_env.grid.headings import quarter_turns, turned_towards
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.heap import pop, push
from m2m_env.planners.single_agent.lazy_search import GAVE_UP, search_lazily, walk_straight
from m2m_env.planners.single_agent.reservation_table import horizon_of, last_end, weigh_conflicts
from m2m_env.planners.single_agent.space_time import (
    CONFLICT_BITS,
    HARD,
    LEFT_BITS,
    NODE_BITS,
    POSE_SHIFT,
    SpaceTimeSearch,
    cost_left,
    find_slot,
    finish,
    home_is_free_from,
    is_constrained,
    last_constraint,
    prepare_costs,
)

UNBOUNDED = -1
_COST_BITS = 21


@inline
def _rank(total: int, conflicts: int, left: int, bounded: bool) -> int:
    """A node's key in the heap: by cost, and then by conflicts. In a bounded search, conflicts come first."""
    total, conflicts = min(total, (1 << _COST_BITS) - 1), min(conflicts, (1 << CONFLICT_BITS) - 1)
    key = conflicts << _COST_BITS | total if bounded else total << CONFLICT_BITS | conflicts
    return (key << LEFT_BITS | min(left, (1 << LEFT_BITS) - 1)) << NODE_BITS


@inline
def _heading_of(search: SpaceTimeSearch, robot: int) -> int:
    return int64(search.routes.heading[robot]) if search.graph.turn else 0


@inline
def _after_move(graph: Graph, here: int, heading: int, held: int, move: int) -> tuple[int, int, int]:
    """The cell, the heading and the steps left of a turn after a move, by the rules of turning."""
    if move == Move.WAIT or move == heading or not graph.turn:
        return int64(graph.neighbour[here, move]), heading, max(held - 1, 0)
    return here, turned_towards(heading, move), graph.turn - 1


@inner
def _is_too_early(search: SpaceTimeSearch, robot: int, here: int, cell: int, time: int) -> bool:
    """Whether another robot begins on a cell and cannot have turned and left it yet, whatever its priority.

    Without this test, of two robots that face each other neither could give way.
    """
    routes, graph, turns = search.routes, search.graph, 2
    other = int64(routes.occupant[cell])
    if other in (NONE, int64(robot)):
        return False
    for move in range(1, N_MOVES):
        if NONE != graph.neighbour[cell, move] != here:
            turns = min(turns, quarter_turns(routes.heading[other], move))
    return time <= routes.wait[other] + turns * graph.turn


@inner
def _search(
    search: SpaceTimeSearch, robot: int, bound: int, begin: int, earliest: int, stays: bool
) -> tuple[int, int]:
    routes, table, nodes, bounded = search.routes, search.table, search.nodes, bound != UNBOUNDED
    home, wait, horizon = routes.home[robot], routes.wait[robot], horizon_of(table)
    still = (
        horizon if home == NONE else max(last_end(table), wait, begin, last_constraint(search.constraints))
    )
    free_from = home_is_free_from(search, home, still) if stays and home != NONE else 0
    if free_from == NONE:
        return NONE, 0
    root, free_from = nodes[0], max(free_from, earliest)
    root["cell"], root["parent"], search.heap[0] = routes.position[robot], NONE, 0
    root["time"] = root["cost"] = begin
    root["stage"] = _heading_of(search, robot) << POSE_SHIFT
    root["conflicts"] = root["slot"] = root["stale"] = 0
    used = size = 1
    while size > 0 and used + N_MOVES <= len(nodes):
        key, size = pop(search.heap, size)
        index = key & ((1 << NODE_BITS) - 1)
        node = nodes[index]
        if node["stale"]:
            continue
        pose, reached = divmod(int64(node["stage"]), 1 << POSE_SHIFT)
        (turning, facing), here, time = divmod(pose, 8), int64(node["cell"]), node["time"] + 1
        goal, is_held = routes.goals[robot, reached], time <= wait or turning > 0
        arrived = goal == NONE and here == home and node["time"] >= free_from
        if arrived or (home == NONE and time > horizon):
            return finish(search, index, used), node["cost"] + turning + cost_left(
                search, robot, here, facing, reached
            )

        for move in range(0 if time > horizon else 1 if is_held else N_MOVES):
            cell, heading, held = _after_move(search.graph, here, facing, turning, move)
            if cell == NONE or is_constrained(search.constraints, here, cell, time):
                continue
            if search.graph.turn and cell != here and _is_too_early(search, robot, here, cell, time):
                continue
            stage = reached + (cell == goal and not is_held)
            left = held + cost_left(search, robot, cell, heading, stage)
            stage |= (8 * held + heading) << POSE_SHIFT
            cost = node["cost"] + (goal != NONE or move != 0 or left != 0 or turning > 0 or home != NONE)
            total = max(cost + left, free_from)
            if bounded and total > bound:
                continue
            conflicts = weigh_conflicts(table, search.weight, here, cell, time)[0]
            if conflicts >= HARD:
                continue
            conflicts += node["conflicts"]
            slot = find_slot(search.seen, nodes, cell, time, stage, still)
            if search.seen[slot] != NONE:
                rival = nodes[search.seen[slot]]
                if _rank(rival["cost"], rival["conflicts"], 0, bounded) <= _rank(cost, conflicts, 0, bounded):
                    continue
                rival["stale"] = 1
            child = nodes[used]
            child["cell"], child["time"], child["stage"], child["cost"] = cell, time, stage, cost
            child["conflicts"], child["parent"], child["slot"], child["stale"] = conflicts, index, slot, 0
            search.seen[slot] = used
            # Among nodes that have reached their goals, the later one is expanded first.
            if left == 0 and (home == NONE or time < free_from):
                left = horizon - time
            size = push(search.heap, size, _rank(total, conflicts, left, bounded) | used)
            used += 1
    return finish(search, NONE, used), 0


@inner
def find_path(search: SpaceTimeSearch, robot: int, bound: int) -> tuple[int, int]:
    """Put the cheapest path in `search.found`, and return its end time and cost; (NONE, 0) if there is none.

    With a `bound`, it is instead the path with the fewest conflicts among those that cost no more.
    """
    routes = search.routes
    prepare_costs(search, robot)
    least = cost_left(search, robot, routes.position[robot], _heading_of(search, robot), 0)
    is_plain = bound == UNBOUNDED and routes.home[robot] == NONE and search.constraints[0]["time"] == NONE
    # The faster searches match A* only while the cost to go fits its bits in a node's key.
    if is_plain and not search.graph.turn and least < 1 << (LEFT_BITS - 1):
        if routes.wait[robot] <= 0 and walk_straight(search, robot):
            return horizon_of(search.table), least
        end, cost = search_lazily(search, robot, least)
        if end != GAVE_UP:
            return end, cost
    return _search(search, robot, bound, 0, 0, True)


@inner
def _walk_to(search: SpaceTimeSearch, target: int, begin: int) -> int:
    """Try a shortest path that meets nobody, taking the first such move at each step. Returns the arrival, or NONE."""
    graph, found, here = search.graph, search.found, int64(search.found[begin])
    row = row_of(graph, target)
    end = begin + look_up(graph, row, here)
    if end >= len(found):
        return NONE
    for time in range(begin + 1, end + 1):
        source = here
        for move in range(1, N_MOVES):
            cell = int64(graph.neighbour[source, move])
            gains = cell != NONE and look_up(graph, row, cell) == end - time
            if gains and weigh_conflicts(search.table, search.weight, source, cell, time)[0] == 0:
                here = cell
                break
        if here == source:
            return NONE
        found[time] = here
    return end


@inner
def find_leg(search: SpaceTimeSearch, robot: int, begin: int, earliest: int, latest: int, stays: bool) -> int:
    """Extend `search.found` from time `begin` through the robot's goals to its home. Returns the arrival, or NONE.

    It is the soonest arrival from `earliest` on, which is at most `begin + 1`. If the robot `stays`, it must be able
    to rest there for ever. The search gives up on arrivals after `latest`, which may be UNBOUNDED.
    """
    routes = search.routes
    routes.position[robot], home = search.found[begin], int64(routes.home[robot])
    # Where the straight way is open, A* would find it too, with far more work.
    end = _walk_to(search, home, begin) if routes.goals[robot, 0] == NONE else NONE
    if end >= earliest and (not stays or 0 <= home_is_free_from(search, home, last_end(search.table)) <= end):
        return end
    prepare_costs(search, robot)
    return _search(search, robot, latest, begin, earliest, stays)[0]
