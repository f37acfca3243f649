"""The steps of CENTRAL. A robot is *free* unless it carries, and each free robot is sent to a *target*."""

from typing import NamedTuple

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Ints, ints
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


class Board(NamedTuple):
    tree: ConflictTree
    team: Ints  # (robots,) the robots to plan
    errand: Ints  # (robots,) the task that each of the team is planned for, or NONE
    target: Cells  # (pool + robots,)
    target_task: Ints  # (pool + robots,) whose start it is; NONE for a place to rest
    standing: Ints  # (cells,) working memory


def new_board(token: Token, max_nodes: int) -> Board:
    robots, targets = len(token.home), len(token.book.oldest) + len(token.home)
    tree = new_conflict_tree(robots, token.kept.shape[1] - 1, max_nodes)
    return Board(tree, ints(robots), ints(robots), ints(targets), ints(targets), ints(len(token.marked)))


@inner
def _find_free_robots(token: Token, board: Board) -> None:
    board.standing[:] = NONE
    for robot in range(len(token.home)):
        if can_pick_up(token.book, robot):
            board.standing[token.book.cell[robot]] = robot


@inner
def _mark_carried_destinations(token: Token) -> None:
    token.marked[:] = False
    for robot in range(len(token.home)):
        index = carried_by(token.book, robot)
        if index != NONE and token.book.tasks[index]["dropped"] != now(token.book):
            token.marked[token.book.tasks[index]["destination"]] = True


@inner
def _plan_team(token: Token, board: Board, size: int) -> bool:
    """By CBS, or one at a time if that runs out of nodes. False if one kept its path; it then has no errand."""
    team, is_whole = board.team[:size], True
    for robot in team:
        keep_path(token, robot + 0)
    if plan_together(token, board.tree, team):
        forget_paths(token)
        return True
    restore_paths(token)
    for robot in team:
        if not plan_alone(token, robot + 0):
            board.errand[robot], is_whole = NONE, False
    return is_whole


@kernel
def pick_up_tasks(token: Token, board: Board) -> bool:
    """Free robots pick up the waiting tasks that they stand on, and are planned to the destinations, for good.

    Returns whether any stood on one, which calls for new targets.
    """
    book, size, is_met = token.book, 0, False
    _find_free_robots(token, board)
    _mark_carried_destinations(token)
    for index in book.oldest[: n_open(book)]:
        task = book.tasks[index]
        robot, destination = board.standing[task["start"]] + 0, task["destination"] + 0
        if task["carried"] or robot == NONE:
            continue
        is_met = True
        if not (token.marked[destination] or ends_other_path(token, destination, robot)):
            board.standing[task["start"]], token.marked[destination] = NONE, True
            board.team[size], board.errand[robot], size = robot, index, size + 1
            set_route(token, robot, destination, NONE, destination)
    if size:
        _plan_team(token, board, size)
    for robot in board.team[:size]:
        if board.errand[robot] != NONE:
            if book.first[robot] != carried_by(book, robot + 0):
                detach(book, book.first[robot] + 0)
            pick_up(token, board.errand[robot] + 0, robot + 0)
    return is_met


@kernel
def needs_targets(token: Token, board: Board) -> bool:
    """After a drop, or when a free robot stands on a waiting task; and so that an idle fleet wakes up."""
    book, tally = token.book, token.book.tally[0]
    _find_free_robots(token, board)
    is_any_carried = False
    for index in book.oldest[: n_open(book)]:
        task = book.tasks[index]
        is_any_carried |= task["carried"] != 0
        if not task["carried"] and board.standing[task["start"]] != NONE:
            return True
    is_still = last_end(token.search.table) == 0
    return tally["done"] > 0 or (not is_any_carried and tally["open"] > 0 and (tally["new"] > 0 or is_still))


@inner
def _nearest_unmarked(token: Token, robot: int) -> int:
    best, least = NONE, FAR + 1
    for cell in token.endpoints:
        steps = distance(token.book.graph, cell, token.book.cell[robot])
        if steps < least and not token.marked[cell]:
            best, least = cell + 0, steps
    return best


@kernel
def list_targets(token: Token, board: Board) -> tuple[int, int]:
    """The free robots, as the team; the starts of waiting tasks; and places to rest, if those are too few.

    Returns the numbers of robots and of targets.
    """
    book, size, count = token.book, 0, 0
    for robot in range(len(token.home)):
        if carried_by(book, robot) == NONE:
            board.team[size], size = robot, size + 1
    _mark_carried_destinations(token)
    for index in book.oldest[: n_open(book)]:
        task = book.tasks[index]
        if not task["carried"] and not token.marked[task["start"]]:
            board.target[count], board.target_task[count], count = task["start"], index, count + 1
            token.marked[task["start"]] = token.marked[task["destination"]] = True
    for robot in board.team[: size if count < size else 0]:
        cell = _nearest_unmarked(token, robot + 0)
        board.target[count], board.target_task[count], count = cell, NONE, count + 1
        token.marked[cell] = True
    return size, count


@kernel
def price_targets(token: Token, board: Board, costs: Floats) -> None:
    """Filling the starts counts most, then the steps to starts, then the steps to rest. Steps go around carriers."""
    team, weight, most = board.team[: len(costs)], token.search.weight, horizon_of(token.search.table) + 1
    for robot in team:
        weight[robot] = 0
    for row in range(len(team)):
        robot = team[row] + 0
        for column in range(costs.shape[1]):
            steps = extend_to(token, robot, board.target[column] + 0, draft_from(token, robot, 0), 0, True)
            steps, is_start = most if steps == NONE else steps, board.target_task[column] != NONE
            costs[row, column] = (steps - len(team) * most) * len(team) * most if is_start else steps
        weight[robot] = 0
    weight[:] = HARD


@kernel
def send_to_targets(token: Token, board: Board, columns: Ints) -> bool:
    """Plan each robot of the team to the target in its column. False if one kept its path."""
    book, team = token.book, board.team[: len(columns)]
    for row in range(len(team)):
        robot = team[row] + 0
        if book.first[robot] != NONE:
            detach(book, book.first[robot] + 0)
        board.errand[robot] = board.target_task[columns[row]]
        set_route(token, robot, NONE, NONE, board.target[columns[row]] + 0)
    is_whole = _plan_team(token, board, len(team))
    for robot in team:
        if board.errand[robot] != NONE:
            attach(book, board.errand[robot] + 0, robot + 0, NONE)
    return is_whole
