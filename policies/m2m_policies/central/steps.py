"""The steps of CENTRAL. A robot is *free* unless it carries, and each free robot is sent to a *target*."""

from typing import NamedTuple

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Ints, int64, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.planners.multi_agent.ecbs import ConflictTree, new_conflict_tree
from m2m_env.planners.single_agent.reservation_table import horizon_of, last_end
from m2m_env.planners.single_agent.space_time import HARD
from m2m_policies.classic.pickups import can_pick_up, pick_up, plan_alone, plan_together
from m2m_policies.classic.task_table import attach, carried_by, detach, n_open, now
from m2m_policies.classic.token import (
    Token,
    draft_from,
    ends_other_path,
    extend_to,
    forget_paths,
    keep_path,
    restore_paths,
    set_route,
)


class CentralState(NamedTuple):
    tree: ConflictTree
    team: Ints  # (robots,) the robots to plan
    errand: Ints  # (robots,) the task that each robot is being planned for, or NONE
    target: Cells  # (pool + robots,)
    target_task: Ints  # (pool + robots,) the task that starts on each target; NONE for a place to rest
    standing: Ints  # (cells,) working memory


def new_central_state(token: Token, max_nodes: int) -> CentralState:
    robots, targets = len(token.home), len(token.task_table.oldest) + len(token.home)
    tree = new_conflict_tree(robots, token.kept.shape[1] - 1, max_nodes)
    return CentralState(
        tree, ints(robots), ints(robots), ints(targets), ints(targets), ints(len(token.marked))
    )


@inner
def _find_free_robots(token: Token, central: CentralState) -> None:
    central.standing[:] = NONE
    for robot in range(len(token.home)):
        if can_pick_up(token.task_table, robot):
            central.standing[token.task_table.cell[robot]] = robot


@inner
def _mark_carried_destinations(token: Token) -> None:
    token.marked[:] = False
    for robot in range(len(token.home)):
        index = carried_by(token.task_table, robot)
        if index != NONE and token.task_table.tasks[index]["dropped"] != now(token.task_table):
            token.marked[token.task_table.tasks[index]["destination"]] = True


@inner
def _plan_team(token: Token, central: CentralState, size: int) -> bool:
    """Plan the team by CBS, or one robot at a time if that runs out of nodes.

    Returns False if a robot found no path. That robot keeps its old path and gets no task.
    """
    team, is_whole = central.team[:size], True
    for robot in team:
        keep_path(token, int64(robot))
    if plan_together(token, central.tree, team):
        forget_paths(token)
        return True
    restore_paths(token)
    for robot in team:
        if not plan_alone(token, int64(robot)):
            central.errand[robot], is_whole = NONE, False
    return is_whole


@kernel
def pick_up_tasks(token: Token, central: CentralState) -> bool:
    """Let free robots pick up the waiting tasks that they stand on, and plan their paths to the destinations.

    Returns whether any robot stood on such a task, which calls for new targets.
    """
    task_table, size, is_met = token.task_table, 0, False
    _find_free_robots(token, central)
    _mark_carried_destinations(token)
    for index in task_table.oldest[: n_open(task_table)]:
        task = task_table.tasks[index]
        robot, destination = int64(central.standing[task["start"]]), int64(task["destination"])
        if task["carried"] or robot == NONE:
            continue
        is_met = True
        if not (token.marked[destination] or ends_other_path(token, destination, robot)):
            central.standing[task["start"]], token.marked[destination] = NONE, True
            central.team[size], central.errand[robot], size = robot, index, size + 1
            set_route(token, robot, destination, NONE, destination)
    if size:
        _plan_team(token, central, size)
    for robot in central.team[:size]:
        if central.errand[robot] != NONE:
            if task_table.first[robot] != carried_by(task_table, int64(robot)):
                detach(task_table, int64(task_table.first[robot]))
            pick_up(token, int64(central.errand[robot]), int64(robot))
    return is_met


@kernel
def needs_targets(token: Token, central: CentralState) -> bool:
    """Whether to assign targets again: after a drop, when a free robot stands on a task, or when an idle fleet has
    work.
    """
    task_table, counts = token.task_table, token.task_table.counts[0]
    _find_free_robots(token, central)
    is_any_carried = False
    for index in task_table.oldest[: n_open(task_table)]:
        task = task_table.tasks[index]
        is_any_carried |= task["carried"] != 0
        if not task["carried"] and central.standing[task["start"]] != NONE:
            return True
    is_still = last_end(token.search.table) == 0
    return counts["done"] > 0 or (
        not is_any_carried and counts["open"] > 0 and (counts["new"] > 0 or is_still)
    )


@inner
def _nearest_unmarked(token: Token, robot: int) -> int:
    best, least = NONE, FAR + 1
    for cell in token.endpoints:
        steps = distance(token.task_table.graph, cell, token.task_table.cell[robot])
        if steps < least and not token.marked[cell]:
            best, least = int64(cell), steps
    return best


@kernel
def list_targets(token: Token, central: CentralState) -> tuple[int, int]:
    """List the free robots as the team, and the targets: the starts of waiting tasks, and then places to rest.

    Returns the numbers of robots and of targets.
    """
    task_table, size, count = token.task_table, 0, 0
    for robot in range(len(token.home)):
        if carried_by(task_table, robot) == NONE:
            central.team[size], size = robot, size + 1
    _mark_carried_destinations(token)
    for index in task_table.oldest[: n_open(task_table)]:
        task = task_table.tasks[index]
        if not task["carried"] and not token.marked[task["start"]]:
            central.target[count], central.target_task[count], count = task["start"], index, count + 1
            token.marked[task["start"]] = token.marked[task["destination"]] = True
    for robot in central.team[: size if count < size else 0]:
        cell = _nearest_unmarked(token, int64(robot))
        central.target[count], central.target_task[count], count = cell, NONE, count + 1
        token.marked[cell] = True
    return size, count


@kernel
def price_targets(token: Token, central: CentralState, costs: Floats) -> None:
    """Write the cost of each target for each robot. Paths go around the carriers.

    The costs first favour sending a robot to every start, then few steps to starts, and then few steps to rest.
    """
    team, weight, most = central.team[: len(costs)], token.search.weight, horizon_of(token.search.table) + 1
    for robot in team:
        weight[robot] = 0
    for row in range(len(team)):
        robot = int64(team[row])
        for column in range(costs.shape[1]):
            steps = extend_to(
                token, robot, int64(central.target[column]), draft_from(token, robot, 0), 0, True
            )
            steps, is_start = most if steps == NONE else steps, central.target_task[column] != NONE
            costs[row, column] = (steps - len(team) * most) * len(team) * most if is_start else steps
        weight[robot] = 0
    weight[:] = HARD


@kernel
def send_to_targets(token: Token, central: CentralState, columns: Ints) -> bool:
    """Plan each robot of the team to the target in its column. Returns False if one found no path."""
    task_table, team = token.task_table, central.team[: len(columns)]
    for row in range(len(team)):
        robot = int64(team[row])
        if task_table.first[robot] != NONE:
            detach(task_table, int64(task_table.first[robot]))
        central.errand[robot] = central.target_task[columns[row]]
        set_route(token, robot, NONE, NONE, int64(central.target[columns[row]]))
    is_whole = _plan_team(token, central, len(team))
    for robot in team:
        if central.errand[robot] != NONE:
            attach(task_table, int64(central.errand[robot]), int64(robot), NONE)
    return is_whole
