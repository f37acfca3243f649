"""Token Passing (Ma, Li, Kumar and Koenig, AAMAS 2017)."""

from m2m_env.grid.graph import distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_policies.classic.pickups import take_tasks_underfoot
from m2m_policies.classic.policy import ClassicPolicy
from m2m_policies.classic.task_table import attach, n_open
from m2m_policies.classic.token import (
    Token,
    draft_from,
    ends_other_path,
    extend_to,
    is_at_rest,
    move_aside,
    plan_pickup,
    store,
)


class TokenPassing(ClassicPolicy):
    """Each robot at the end of its path takes the nearest task, and plans a path that never changes."""

    name, _alternative = "tp", "try 'nearest' or 'hbh-allocation', which run with any planner"

    def _plan(self, token: Token) -> None:
        _pass_token(token)

    def _arrive(self, token: Token) -> None:
        take_tasks_underfoot(token)


@inner
def _nearest_task(token: Token, robot: int) -> int:
    """The oldest of the nearest, among those whose start and destination end no other robot's path."""
    task_table, best, least = token.task_table, NONE, FAR
    for index in task_table.oldest[: n_open(task_table)]:
        task = task_table.tasks[index]
        if task["robot"] != NONE:
            continue
        steps = distance(task_table.graph, task["start"], task_table.cell[robot])
        if steps < least and not (
            ends_other_path(token, task["start"], robot) or ends_other_path(token, task["destination"], robot)
        ):
            best, least = int64(index), steps
    return best


@inner
def _take(token: Token, robot: int, index: int) -> bool:
    """Each of the two searches ends only when its goal is holdable."""
    task = token.task_table.tasks[index]
    pickup = extend_to(token, robot, int64(task["start"]), draft_from(token, robot, 0), 1, True)
    if not store(token, robot, extend_to(token, robot, int64(task["destination"]), pickup, 1, True)):
        return False
    attach(token.task_table, index, robot, NONE)
    plan_pickup(token, index, pickup)
    return True


@inner
def _mark_destinations(token: Token) -> None:
    token.marked[:] = False
    for index in token.task_table.oldest[: n_open(token.task_table)]:
        task = token.task_table.tasks[index]
        if task["robot"] == NONE:
            token.marked[task["destination"]] = True


@kernel
def _pass_token(token: Token) -> None:
    for robot in range(len(token.home)):
        if not is_at_rest(token, robot):
            continue
        index = _nearest_task(token, robot)
        if index == NONE or not _take(token, robot, index):
            # With no task a robot rests, unless it is where a waiting task has to be dropped.
            _mark_destinations(token)
            if token.marked[token.task_table.cell[robot]]:
                move_aside(token, robot)
