"""Priority-Based Search (Ma, Harabor, Stuckey, Li and Koenig, AAAI 2019).

A depth-first search over partial orders of the robots. Each branch settles one collision by putting
one robot above the other, and plans the lower ones again around all those above them.

A reservation table with twice as many paths as robots holds their old paths too. A robot then avoids the
old path of everyone who is not above it (Xu, Li, Koenig and Ma, IROS 2022).
"""

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Ints, Records
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.heap import sort_by
from m2m_env.jit.intrinsics import copy_span
from m2m_env.planners.multi_agent.priority_tree import ABOVE, BELOW, PriorityTree, list_relatives
from m2m_env.planners.single_agent.a_star import UNBOUNDED, find_path
from m2m_env.planners.single_agent.goals import Goals
from m2m_env.planners.single_agent.reservation_table import (
    ReservationTable,
    first_conflict,
    last_end,
    release_path,
    reserve_path,
)
from m2m_env.planners.single_agent.space_time import HARD, SpaceTimeSearch

FAILED = 1 << 40


@inline
def _weigh(search: SpaceTimeSearch, robot: int, new: int, old: int) -> None:
    """Set the weights of a robot's new path and of its old one."""
    robots = len(search.routes.position)
    search.weight[robot] = new
    if len(search.weight) > robots:
        search.weight[robots + robot] = old


@inner
def _make_way(search: SpaceTimeSearch, tree: PriorityTree, robot: int) -> int:
    """Plan `robot` again if it runs into anyone above it. Returns the added cost, or FAILED."""
    table, above = search.table, tree.relatives[ABOVE, : list_relatives(tree, robot, ABOVE)]
    for other in above:
        _weigh(search, other, HARD, 0)
    _weigh(search, robot, 0, 0)
    added = 0
    if table.end[robot] == NONE or _runs_into(search, robot, above[:-1]):
        end, cost = find_path(search, robot, UNBOUNDED)
        if end == NONE or tree.changed[0] == len(tree.changes):
            added = FAILED
        else:
            added = cost - table.cost[robot]
            _replace(search, tree, robot, search.found, end, cost)
    for other in above:
        _weigh(search, other, 1, HARD)
    return added


@inline
def _runs_into(search: SpaceTimeSearch, robot: int, others: Ints) -> bool:
    path, end = search.table.path, search.table.end
    for other in others:
        mine, theirs = path[robot, 0], path[other, 0]
        for time in range(1, max(end[robot], end[other]) + 1):
            my_next, their_next = path[robot, min(time, end[robot])], path[other, min(time, end[other])]
            if my_next == their_next or (my_next == theirs and their_next == mine):
                return True
            mine, theirs = my_next, their_next
    return False


@inline
def _note(table: ReservationTable, robot: int, changes: Records, paths: Cells, index: int) -> None:
    """Save a robot's present path as entry `index` of a list of changes."""
    change = changes[index]
    change["robot"], change["end"], change["cost"] = robot, table.end[robot], table.cost[robot]
    copy_span(paths, index * paths.shape[1], table.path, robot * paths.shape[1], table.end[robot] + 1)


@inner
def _replace(
    search: SpaceTimeSearch, tree: PriorityTree, robot: int, path: Cells, end: int, cost: int
) -> None:
    _note(search.table, robot, tree.changes, tree.replaced, tree.changed[0])
    tree.changed[0] += 1
    tree.unchecked[robot] = True
    reserve_path(search.table, robot, path, end, cost)


@inner
def _put_above(tree: PriorityTree, depth: int, high: int, low: int) -> None:
    branch = tree.branches[depth]
    branch["robot"][ABOVE], branch["robot"][BELOW], branch["changes"] = high, low, tree.changed[0]
    branch["link"][ABOVE], branch["link"][BELOW] = tree.latest[low, ABOVE], tree.latest[high, BELOW]
    tree.latest[low, ABOVE] = tree.latest[high, BELOW] = depth


@inner
def _descend(search: SpaceTimeSearch, tree: PriorityTree, depth: int, high: int, low: int) -> int:
    """Put `high` above `low` and repair the paths from the top down. Returns the added cost, or FAILED."""
    _put_above(tree, depth, high, low)
    added = 0
    for index in range(list_relatives(tree, low, BELOW) - 1, -1, -1):
        extra = _make_way(search, tree, tree.relatives[BELOW, index])
        if extra == FAILED:
            return FAILED
        added += extra
    return added


@inner
def _ascend(search: SpaceTimeSearch, tree: PriorityTree, depth: int) -> tuple[int, int]:
    """Undo a branch. Returns who was above and who below."""
    branch = tree.branches[depth]
    high, low = int(branch["robot"][ABOVE]), int(branch["robot"][BELOW])
    tree.latest[low, ABOVE], tree.latest[high, BELOW] = branch["link"][ABOVE], branch["link"][BELOW]
    while tree.changed[0] > branch["changes"]:
        tree.changed[0] -= 1
        change = tree.changes[tree.changed[0]]
        reserve_path(
            search.table, change["robot"], tree.replaced[tree.changed[0]], change["end"], change["cost"]
        )
        tree.unchecked[change["robot"]] = True
    return high, low


@inner
def _earliest_collision(search: SpaceTimeSearch, tree: PriorityTree) -> tuple[int, int]:
    robots, until = len(tree.unchecked), last_end(search.table)
    search.weight[robots:] = 0
    earliest, first, second = until + 1, NONE, NONE
    for robot in range(robots):
        if tree.unchecked[robot]:
            time, other = first_conflict(search.table, search.weight, robot, until)
            tree.unchecked[robot] = other != NONE
            if other != NONE and time < earliest:
                earliest, first, second = time, robot, other
    search.weight[robots:] = HARD
    return first, second


@inner
def _branch(search: SpaceTimeSearch, tree: PriorityTree, depth: int, high: int, low: int) -> bool:
    """Enter the cheaper of the two children. False if neither has paths."""
    added = _descend(search, tree, depth, high, low)
    tree.branches[depth]["other_tried"] = False
    # A delay to an idle robot costs nothing, so the other child need not be tried.
    if added <= 0 or (added != FAILED and search.routes.goals[low, 0] == NONE):
        return True
    first = tree.branches[depth]["changes"]
    count = tree.changed[0] - first
    for index in range(count):
        _note(search.table, tree.changes[first + index]["robot"], tree.undone, tree.undone_paths, index)
    _ascend(search, tree, depth)
    reverse = _descend(search, tree, depth, low, high)
    tree.branches[depth]["other_tried"] = FAILED in (added, reverse)
    if reverse < added:
        return True
    _ascend(search, tree, depth)
    if added != FAILED:
        _put_above(tree, depth, high, low)
        for index in range(count):
            change = tree.undone[index]
            _replace(search, tree, change["robot"], tree.undone_paths[index], change["end"], change["cost"])
    return added != FAILED


@inner
def _backtrack(search: SpaceTimeSearch, tree: PriorityTree, depth: int) -> int:
    """Enter the nearest child that is still untried. Returns the new depth; 0 if there is none."""
    while depth > 0:
        branch = tree.branches[depth - 1]
        high, low = _ascend(search, tree, depth - 1)
        if branch["other_tried"]:
            depth -= 1
            continue
        branch["other_tried"] = True
        if _descend(search, tree, depth - 1, low, high) != FAILED:
            return depth
    return 0


@kernel
def solve_pbs(search: SpaceTimeSearch, tree: PriorityTree, goals: Goals) -> bool:
    """Fill the reservation table with collision-free paths. Returns False if the search runs out of nodes."""
    order, progress = goals.order, goals.progress
    for robot in range(len(order)):
        # Robots on their rest cells are planned first, so that others go round them where that costs nothing.
        goals.keys[robot] = -progress[robot]["age"] - (1 << 31) * (goals.rest[robot] == goals.position[robot])
    sort_by(goals.keys, order)
    tree.latest[:] = NONE
    for robot in order:
        release_path(search.table, robot)
        _weigh(search, robot, 1, HARD)
    for robot in order:
        tree.changed[0] = 0
        if _make_way(search, tree, robot) == FAILED:
            return False
    depth = 0
    for _ in range(len(tree.branches)):
        high, low = _earliest_collision(search, tree)
        if high == NONE:
            return True
        # On equal cost, the robot that has been at it longer goes first.
        if progress[low]["age"] > progress[high]["age"]:
            high, low = low, high
        depth = depth + 1 if _branch(search, tree, depth, high, low) else _backtrack(search, tree, depth)
        if depth == 0:
            return False
    return False
