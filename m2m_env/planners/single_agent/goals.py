"""The goals of each robot as a planner keeps them, and its progress towards the next."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import Graph, distance, hold_rows
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, int64, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.intrinsics import copy_all
from m2m_env.sim.goals import list_goals
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State

PROGRESS = np.dtype(
    [
        ("goal", "i4"),
        ("age", "i4"),  # steps spent on this goal
        ("closest", "i4"),  # the least distance to it so far
        ("stuck", "i4"),  # steps since the robot came closer
        ("left", "i4"),  # the distance to it at the last step
        ("carried", "i4"),  # the task in hand at the last step
        # These three run from one pickup or drop to the next, however often the allocator changes the goal.
        ("away", "i4"),  # steps with a goal
        ("setback", "i4"),  # how much farther from its goals the robot is than it has been
        ("lost", "i4"),  # steps since the robot last gained ground
        ("barred", "i4"),  # a goal that it cannot reach; while it has that goal, it counts as idle
        ("stalled", "?"),  # it was stuck for too long, and has not reached the goal since
        ("queued", "?"),  # it waits for its turn at a shared station, and is moved as an idle robot
    ],
    align=True,
)
_MOST_ERRANDS = 8
"""A planner looks no further ahead than this many errands between a start and a destination."""


class Goals(NamedTuple):
    position: Cells  # (robots,)
    wait: Ints  # (robots,) steps until the robot can move
    cells: Cells  # (robots, most goals + 1) in order, then NONE
    idle: Cells  # (robots,) the goal of each robot that has no job, or NONE
    rest: Cells  # (robots,) where each robot stays once it has no goal; NONE for any cell out of the way
    progress: Records  # (robots,) PROGRESS
    keys: Longs  # (robots,) working memory, for putting robots in order
    order: Ints  # (robots,)
    heading: Ints  # (robots,) empty without turning
    turn_time: int


def new_goals(state: State) -> Goals:
    robots, max_queue, _ = state.allocation.shape
    progress = np.zeros(robots, PROGRESS)
    progress["goal"] = progress["carried"] = progress["barred"] = NONE
    cells = ints((robots, 2 * max_queue + min(state.task_errands.shape[1], _MOST_ERRANDS) + 1))
    return Goals(
        ints(robots),
        ints(robots),
        cells,
        ints(robots),
        ints(robots),
        progress,
        np.zeros(robots, np.int64),
        ints(robots),
        state.robot_heading.copy(),
        int(state.turn_time.sum()),
    )


@inline
def goal_or_rest(goals: Goals, robot: int) -> int:
    """A robot's next goal, or else its rest cell, or NONE."""
    return int64(goals.rest[robot] if goals.cells[robot, 0] == NONE else goals.cells[robot, 0])


@inline
def is_held(goals: Goals, robot: int) -> bool:
    """Whether a robot is held for longer than a turn can take. One that is only turning can be asked to make way."""
    return goals.wait[robot] >= max(1, goals.turn_time)


@inner
def _count_lost_steps(state: State, graph: Graph, goals: Goals, robot: int) -> None:
    """Update `away`, `setback` and `lost` for the robot's last move, measured against the goal that it had then."""
    progress = goals.progress[robot]
    if state.robot_task[robot] != progress["carried"]:
        progress["carried"] = state.robot_task[robot]
        progress["away"] = progress["setback"] = progress["lost"] = 0
    elif progress["goal"] != NONE:
        progress["away"] += 1
        progress["setback"] += distance(graph, state.robot_cell[robot], progress["goal"]) - progress["left"]
        if progress["setback"] < 0:
            progress["setback"] = progress["lost"] = 0
        elif state.robot_wait[robot] <= 0:
            progress["lost"] += 1


@inner
def update_goals(
    state: State, jobs: Allocation, graph: Graph, goals: Goals, patience: int
) -> tuple[int, int]:
    """Read the goals from the queues. Returns how many robots are stalled, and the largest `lost` of any."""
    stalled = most_lost = 0
    copy_all(goals.heading, state.robot_heading)
    for robot in range(len(jobs)):
        goals.position[robot], goals.wait[robot] = state.robot_cell[robot], state.robot_wait[robot]
        list_goals(state, jobs, robot, goals.idle[robot], goals.cells[robot])
        if goals.cells[robot, 0] == goals.progress[robot]["barred"] or goals.progress[robot]["queued"]:
            goals.cells[robot, :] = NONE
    hold_rows(graph, goals.cells)
    for robot in range(len(jobs)):
        _count_lost_steps(state, graph, goals, robot)
        goal, progress = goals.cells[robot, 0], goals.progress[robot]
        left = 0 if goal == NONE else distance(graph, state.robot_cell[robot], goal)
        if goal != progress["goal"] or left == 0:
            progress["goal"], progress["age"], progress["closest"] = goal, 0, left + 1
            progress["stalled"] = False
        progress["age"] += goal != NONE
        if left < progress["closest"]:
            progress["closest"], progress["stuck"] = left, 0
        elif state.robot_wait[robot] <= 0:
            progress["stuck"] += 1
        progress["stalled"] |= progress["stuck"] > patience
        progress["left"] = left
        stalled, most_lost = stalled + progress["stalled"], max(most_lost, progress["lost"] * (goal != NONE))
    return stalled, most_lost
