"""A step of TA-Hybrid: new carriers are planned by CBS, and free robots by flow."""

from typing import NamedTuple

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.planners.multi_agent.ecbs import ConflictTree
from m2m_env.planners.single_agent.reservation_table import last_end
from m2m_env.planners.single_agent.space_time import HARD, home_is_free_from
from m2m_policies.classic.pickups import can_pick_up, pick_up, plan_alone, plan_together
from m2m_policies.classic.task_table import after, carried_by, now
from m2m_policies.classic.token import Token, first_visit, forget_paths, restore_paths, set_route
from m2m_policies.ta_hybrid.dummy_paths import (
    Legs,
    add_dummy_path,
    remove_dummy_paths,
    repair_dummy_paths,
    spare_those_at_home,
    store_leg,
)
from m2m_policies.ta_hybrid.flow import TOO_LARGE, Group, find_legs
from m2m_policies.ta_hybrid.sequences import LEAD, FinishTimes, steal_tasks, work_of

_ATTEMPTS = 50
_SLACK = 6  # steps that the network has beyond the farthest start, and gains when it was too short


class Hybrid(NamedTuple):
    finishes: FinishTimes
    legs: Legs
    group: Group
    tree: ConflictTree
    waiting: Ints  # (robots,) the free robots that are still to be put into a group


@inner
def _plan_carriers(token: Token, hybrid: Hybrid, team: Ints) -> bool:
    legs = hybrid.legs
    spare_those_at_home(token, legs)
    while True:
        remove_dummy_paths(token, legs, team)
        is_solved = plan_together(token, hybrid.tree, team)
        if is_solved and repair_dummy_paths(token, legs):
            forget_paths(token)
            return True
        restore_paths(token)
        if not is_solved:
            return False


@kernel
def pick_up_tasks(token: Token, hybrid: Hybrid) -> bool:
    """Robots on the start of their next task pick it up. Returns whether there were any."""
    task_table, legs, size = token.task_table, hybrid.legs, 0
    for robot in range(len(token.home)):
        index = after(task_table, robot, carried_by(task_table, robot))
        if index != NONE and can_pick_up(task_table, robot):
            task = task_table.tasks[index]
            if task["slot"] != NONE and task["start"] == task_table.cell[robot]:
                legs.team[size], size = robot, size + 1
                set_route(token, robot, int64(task["destination"]), NONE, int64(token.home[robot]))
    is_planned = size == 0 or _plan_carriers(token, hybrid, legs.team[:size])
    for member in legs.team[:size]:
        robot = int64(member)
        if is_planned or plan_alone(token, robot):
            index = after(task_table, robot, carried_by(task_table, robot))
            pick_up(token, index, robot)
            legs.task[robot], legs.until[robot] = index, task_table.tasks[index]["dropped"]
    return size > 0


@inner
def _open_windows(token: Token, group: Group, team: Ints) -> int:
    """Write each row's task and earliest pickup. Returns the steps in which every robot could make its own."""
    task_table, steps = token.task_table, 0
    for row in range(len(team)):
        index = group.task[row] = task_table.first[team[row]]
        task = task_table.tasks[index]
        group.earliest[row], group.is_held[row] = max(1, task["released"] + 1 - now(task_table)), False
        steps = max(
            steps, group.earliest[row], distance(task_table.graph, task_table.cell[team[row]], task["start"])
        )
    return steps


@inline
def _deadline(token: Token, hybrid: Hybrid, row: int) -> int:
    """Steps to the latest pickup that keeps a row's finish within the limit."""
    return (
        hybrid.finishes.limit[0]
        - work_of(token.task_table, int64(hybrid.group.task[row]))
        - now(token.task_table)
    )


@inner
def _store_legs(token: Token, hybrid: Hybrid, team: Ints) -> int:
    """Store the flow's legs, and plan their dummy paths in turn. Returns a row whose start has no way out, or NONE."""
    group = hybrid.group
    for row in range(len(team)):
        for time in range(group.end[row] + 1):
            token.search.found[time] = group.leg[row, time]
        store_leg(token, int64(team[row]), int64(group.end[row]))
    for row in range(len(team)):
        if not add_dummy_path(token, int64(team[row]), int64(group.end[row])):
            return int64(group.taken[row])
    return NONE


@inner
def _hold_start(token: Token, group: Group, team: Ints, row: int) -> int:
    """Allow a row's pickup only once nobody outside the group touches its start again. Returns when that is."""
    search, start = token.search, int64(token.task_table.tasks[group.task[row]]["start"])
    for robot in team:
        search.weight[robot] = 0
    group.earliest[row] = max(group.earliest[row], home_is_free_from(search, start, last_end(search.table)))
    group.is_held[row], search.weight[:] = True, HARD
    return int64(group.earliest[row])


@inner
def _take_over(token: Token, hybrid: Hybrid, team: Ints) -> None:
    task_table, group, legs = token.task_table, hybrid.group, hybrid.legs
    for row in range(len(team)):
        robot, index = int64(team[row]), int64(group.task[group.taken[row]])
        task_table.first[robot] = legs.task[robot] = index
        legs.until[robot] = now(task_table) + group.end[row]
        while index != NONE:
            task_table.tasks[index]["robot"], index = robot, after(task_table, robot, index)


@inner
def _plan_group(token: Token, hybrid: Hybrid, team: Ints) -> bool:
    """Deadlines can be far off, so the network starts short and grows. False if no attempt succeeds."""
    group, legs = hybrid.group, hybrid.legs
    steps = _open_windows(token, group, team) + _SLACK
    spare_those_at_home(token, legs)
    for _ in range(_ATTEMPTS):
        for row in range(len(team)):
            group.latest[row] = min(_deadline(token, hybrid, row), steps, group.leg.shape[1] - 1)
        remove_dummy_paths(token, legs, team)
        left_out = find_legs(token, group, team)
        trapped = _store_legs(token, hybrid, team) if left_out == NONE else NONE
        if left_out == trapped == NONE and repair_dummy_paths(token, legs):
            forget_paths(token)
            _take_over(token, hybrid, team)
            return True
        is_hopeless = left_out == TOO_LARGE or (trapped != NONE and group.is_held[trapped])
        if trapped != NONE:
            steps = max(steps, _hold_start(token, group, team, trapped) + _SLACK)
        restore_paths(token)
        if is_hopeless:
            return False
        if left_out != NONE and _deadline(token, hybrid, left_out) < steps:
            hybrid.finishes.limit[0] += max(1, group.earliest[left_out] - _deadline(token, hybrid, left_out))
        elif left_out != NONE:
            steps += _SLACK
    return False


@inner
def _plan_singly(token: Token, legs: Legs, team: Ints) -> None:
    """Each robot keeps its sequence, and avoids all whole paths. On a well-formed map there is such a way."""
    for member in team:
        robot, index = int64(member), token.task_table.first[member]
        start = int64(token.task_table.tasks[index]["start"])
        set_route(token, robot, start, NONE, int64(token.home[robot]))
        if plan_alone(token, robot):
            legs.task[robot], legs.until[robot] = (
                index,
                now(token.task_table) + first_visit(token, robot, start, 1),
            )


@inner
def _list_free_robots(token: Token, hybrid: Hybrid) -> tuple[int, bool]:
    """List the robots that should now head for their next task. Returns their number, and whether any lacks a leg."""
    task_table, legs, count, is_any_new = token.task_table, hybrid.legs, 0, False
    for robot in range(len(token.home)):
        index = task_table.first[robot]
        has_leg = index != NONE and legs.task[robot] == index and legs.until[robot] > now(task_table)
        if not has_leg:
            legs.until[robot] = now(task_table)
        if index != NONE and not task_table.tasks[index]["carried"]:
            task = task_table.tasks[index]
            if (
                has_leg
                or now(task_table) + distance(task_table.graph, task_table.cell[robot], task["start"])
                > task["released"] - LEAD
            ):
                hybrid.waiting[count], count = robot, count + 1
                is_any_new |= not has_leg
    return count, is_any_new


@kernel
def plan_free_robots(token: Token, hybrid: Hybrid, has_changed: bool) -> None:
    """If the set of free robots has changed, plan them again, in groups whose next starts all differ."""
    task_table, team = token.task_table, hybrid.legs.team
    steal_tasks(task_table, hybrid.finishes)
    count, is_any_new = _list_free_robots(token, hybrid)
    while count and (has_changed or is_any_new):
        token.marked[:], size, left = False, 0, 0
        for robot in hybrid.waiting[:count]:
            start = task_table.tasks[task_table.first[robot]]["start"]
            if token.marked[start]:
                hybrid.waiting[left], left = robot, left + 1
            else:
                token.marked[start], team[size], size = True, robot, size + 1
        if not _plan_group(token, hybrid, team[:size]):
            _plan_singly(token, hybrid.legs, team[:size])
        count = left
