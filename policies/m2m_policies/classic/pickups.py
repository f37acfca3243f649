"""Pickups that are decided on arrival, and planning the robots that make them, alone or together."""

from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.planners.multi_agent.ecbs import ConflictTree, solve_ecbs
from m2m_env.planners.single_agent.a_star import UNBOUNDED
from m2m_env.planners.single_agent.space_time import HARD
from m2m_policies.classic.task_table import TaskTable, attach, carried_by, detach, n_open, now
from m2m_policies.classic.token import (
    Token,
    draft_from,
    ends_other_path,
    extend,
    is_at_rest,
    plan_pickup,
    set_route,
    store,
)


@inner
def can_pick_up(task_table: TaskTable, robot: int) -> bool:
    """Whether a robot carries nothing at the end of this step, which may be because it drops in it."""
    index = carried_by(task_table, robot)
    return index == NONE or (
        task_table.tasks[index]["dropped"] == now(task_table) and not task_table.turnaround
    )


@inner
def pick_up(token: Token, index: int, robot: int) -> None:
    """Make a task the one that a robot carries. The robot's stored path must already lead to the destination."""
    task_table = token.task_table
    detach(task_table, index)
    attach(task_table, index, robot, carried_by(task_table, robot))
    task_table.tasks[index]["carried"] = True
    plan_pickup(token, index, 0)


@inner
def plan_together(token: Token, tree: ConflictTree, team: Ints) -> bool:
    """CBS along the team's routes, around all other paths. If it fails, the team's paths have to be restored."""
    is_solved = solve_ecbs(token.search, tree, team, 1.0)
    for robot in team:
        token.search.weight[robot] = HARD
    return is_solved


@inner
def plan_alone(token: Token, robot: int) -> bool:
    """Plan one robot along its route, around all other paths. If it fails, the robot keeps its path."""
    return store(token, robot, extend(token, robot, draft_from(token, robot, 0), 0, True, UNBOUNDED))


@kernel
def take_tasks_underfoot(token: Token) -> None:
    """Let a robot whose path ends on a waiting task's start pick that task up at once, as it would in the papers.

    Assigning it in the next step would lose a step, since the simulator picks up only after a move.
    """
    task_table = token.task_table
    for robot in range(len(token.home)):
        is_idle = is_at_rest(token, robot) and can_pick_up(task_table, robot)
        for index in task_table.oldest[: n_open(task_table) if is_idle else 0]:
            task = task_table.tasks[index]
            destination = int64(task["destination"])
            is_underfoot = task["robot"] == NONE and task["start"] == task_table.cell[robot]
            if is_underfoot and not ends_other_path(token, destination, robot):
                set_route(token, robot, destination, NONE, destination)
                if plan_alone(token, robot):
                    pick_up(token, int64(index), robot)
                    break
