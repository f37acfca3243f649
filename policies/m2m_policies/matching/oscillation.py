"""Noticing a robot that is sent back and forth.

Each robot is priced against the others' last plans, so a crowd can flip between two sets of plans for ever.
"""

from m2m_env.jit.arrays import NONE, Flags, Ints, ints
from m2m_env.jit.decorators import kernel
from m2m_env.sim.goals import goal_of
from m2m_env.state.state import State

MOST_CHANGES = 60
_CARRIED, _GOAL, _CHANGES = range(3)


def new_changes(robots: int) -> Ints:
    """For each robot: its carried task and goal at the last step, and how often the goal has changed on this trip."""
    return ints((robots, 3))


def oscillating_robots(changes: Ints) -> Flags:
    return changes[:, _CHANGES] > MOST_CHANGES


@kernel
def is_oscillating(state: State, changes: Ints) -> bool:
    """Count the changes of goal, once a step. It is true from when a robot has too many until it picks up or drops."""
    found = False
    for robot in range(len(changes)):
        record, goal = changes[robot], goal_of(state, state.allocation, robot)
        if goal == NONE or record[_CARRIED] != state.robot_task[robot]:
            record[_CHANGES] = 0
        else:
            record[_CHANGES] += goal != record[_GOAL]
        record[_CARRIED], record[_GOAL] = state.robot_task[robot], goal
        found |= record[_CHANGES] > MOST_CHANGES
    return found
