"""Following the paths in a reservation table, and noticing when they have to be planned again."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells, Move
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import hold_rows, move_between, rows_for
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.planners.single_agent.goals import Goals
from m2m_env.planners.single_agent.reservation_table import cell_at, new_reservation_table
from m2m_env.planners.single_agent.space_time import Routes, SpaceTimeSearch, new_search

_LONGEST_PAUSE = 16
_IDLE_DELAY = 3
"""Idle goals change often and are not urgent, so a change of one does not outdate a plan that is younger than this."""
_TIMING = np.dtype(
    [
        ("elapsed", "i8"),  # steps since the plan was made; NONE if there is none
        ("pause", "i8"),  # steps left before the next search
        ("next_pause", "i8"),
    ]
)


class PlanStatus(IntEnum):
    GOOD = 0
    OUTDATED = 1  # the goals are new or the paths are old, but they are still safe to follow
    BROKEN = 2  # a robot is off its path, or cannot move when it should
    PAUSED = 3  # no plan is wanted at this step


class ActivePlan(NamedTuple):
    """A plan, and how far the fleet has followed it."""

    search: SpaceTimeSearch
    goals: Goals
    expected: Cells  # like `goals.cells`: those that the plan has yet to reach
    rest: Cells  # `goals.rest` as it was when the plan was made
    timing: Records  # (1,) _PACE
    watched: int  # how many of a robot's next goals call for a new plan when they change
    lifetime: int  # steps for which a plan is followed at most


def new_active_plan(
    floor: Floor, goals: Goals, paths: int, horizon: int, nodes: int, constraints: int = 0
) -> ActivePlan:
    """It has no plan yet, watches the next goal, and follows a plan for one step."""
    robots = len(goals.position)
    routes = Routes(
        goals.position,
        goals.wait,
        goals.cells.copy(),
        ints(robots),
        goals.rest,
        floor.aisles.to_rest,
        goals.heading,
        ints(floor.grid.size * bool(goals.turn_time)),
    )
    search = new_search(
        floor._graph_with(rows_for(robots), None, goals.turn_time if paths else 0),
        routes,
        new_reservation_table(paths, horizon, floor.grid.size),
        nodes,
        constraints,
    )
    return ActivePlan(
        search, goals, goals.cells.copy(), ints(robots), np.array([(NONE, 0, 0)], _TIMING), 1, 1
    )


@inline
def _faces_path(plan: ActivePlan, robot: int, elapsed: int) -> bool:
    """Whether a robot faces the way that it is to drive in this step, if it is to drive at all."""
    here, cell = plan.goals.position[robot], cell_at(plan.search.table, robot, elapsed + 1)
    return cell in (here, plan.search.graph.neighbour[here, plan.goals.heading[robot]])


@inline
def _turn_ahead(plan: ActivePlan, robot: int, elapsed: int) -> int:
    """The move of a robot that stays. Paths hold cells only, so it turns towards the next as early as it can."""
    table, goals = plan.search.table, plan.goals
    for time in range(elapsed + 2, table.end[robot] + 1 if goals.wait[robot] <= 0 else 0):
        if table.path[robot, time] != goals.position[robot]:
            move = move_between(plan.search.graph, goals.position[robot], table.path[robot, time])
            return move * (move != goals.heading[robot])
    return Move.WAIT.value


@inner
def _status_of(plan: ActivePlan, elapsed: int) -> int:
    table, goals, expected = plan.search.table, plan.goals, plan.expected
    status, watched = PlanStatus.GOOD.value, min(plan.watched, expected.shape[1])
    for robot in range(len(goals.position)):
        for held in range(max(0, min(goals.wait[robot], table.end[robot])) + 1):
            if cell_at(table, robot, elapsed + held) != goals.position[robot]:
                return PlanStatus.BROKEN.value
        if goals.turn_time and not _faces_path(plan, robot, elapsed):
            return PlanStatus.BROKEN.value
        is_idle = goals.rest[robot] != NONE or (plan.rest[robot] != NONE and goals.cells[robot, 0] == NONE)
        for stage in range(0 if is_idle and elapsed < _IDLE_DELAY else watched):
            if expected[robot, stage] != goals.cells[robot, stage]:
                status = PlanStatus.OUTDATED.value
    return status if elapsed < plan.lifetime else PlanStatus.OUTDATED.value


@kernel
def check_plan(plan: ActivePlan, stalled: bool) -> int:
    """Return the `PlanStatus`. If that calls for a search, the present goals are copied into the search's routes."""
    timing = plan.timing[0]
    if stalled or timing["pause"] > 0:
        return PlanStatus.PAUSED.value
    status = PlanStatus.BROKEN.value if timing["elapsed"] == NONE else _status_of(plan, timing["elapsed"])
    if status != PlanStatus.GOOD:
        copy_all(plan.search.routes.goals, plan.goals.cells)
        if plan.goals.turn_time:
            hold_rows(plan.search.graph, plan.goals.cells)
            plan.search.routes.occupant[:] = NONE
            for robot, cell in enumerate(plan.goals.position):
                plan.search.routes.occupant[cell] = robot
    return status


@kernel
def needs_search(status: int) -> bool:
    return status == PlanStatus.OUTDATED or status == PlanStatus.BROKEN


@inner
def _write_moves(plan: ActivePlan, elapsed: int, moves: Ints) -> None:
    """Write the moves of the plan's next step, and remove from `expected` the goals that they reach."""
    goals, expected = plan.goals, plan.expected
    for robot in range(len(moves)):
        cell = cell_at(plan.search.table, robot, elapsed + 1)
        moves[robot] = move_between(plan.search.graph, goals.position[robot], cell)
        if goals.turn_time and moves[robot] == Move.WAIT:
            moves[robot] = _turn_ahead(plan, robot, elapsed)
        if cell == expected[robot, 0] and goals.wait[robot] <= 0:
            for stage in range(expected.shape[1] - 1):
                expected[robot, stage] = expected[robot, stage + 1]
            expected[robot, -1] = NONE


@kernel
def follow_plan(plan: ActivePlan, status: int, found: bool, moves: Ints) -> bool:
    """Write the next moves if the plan is good or the search `found` a new one, and return whether it did.

    After each further failed search in a row, the pause before the next is twice as long.
    """
    timing = plan.timing[0]
    if found:
        copy_all(plan.expected, plan.search.routes.goals)
        copy_all(plan.rest, plan.goals.rest)
        timing["elapsed"], timing["next_pause"] = 0, timing["next_pause"] // 2
    elif status != PlanStatus.GOOD:
        if status != PlanStatus.PAUSED:
            timing["pause"] = timing["next_pause"] = min(max(1, 2 * timing["next_pause"]), _LONGEST_PAUSE)
        timing["elapsed"], timing["pause"] = NONE, max(0, timing["pause"] - 1)
        return False
    _write_moves(plan, timing["elapsed"], moves)
    timing["elapsed"] += 1
    return True
