"""Legs and dummy paths.

Each stored path is a *leg* to the robot's next stop, and then a *dummy path* home, which the next leg replaces.
New legs are planned as if the dummy paths were not there. Those that they hit are planned again, and one that cannot
be becomes an *obstacle* for the next attempt.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.jit.arrays import NONE, Flags, Ints, int64, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.reservation_table import first_conflict, last_end
from m2m_policies.classic.task_table import now
from m2m_policies.classic.token import Token, draft_from, extend_to, is_at_rest, keep_path, put_back, store


class Legs(NamedTuple):
    until: Ints  # (robots,) when each leg ends
    task: Ints  # (robots,) to whose start or destination it leads
    team: Ints  # (robots,) those being planned
    is_obstacle: Flags  # (robots,)
    is_cut: Flags  # (robots,) whether it is outside the team, and lacks its dummy path


def new_legs(robots: int) -> Legs:
    return Legs(ints(robots, 0), ints(robots), ints(robots), np.zeros(robots, bool), np.zeros(robots, bool))


@inline
def _steps_left(token: Token, legs: Legs, robot: int) -> int:
    return max(0, legs.until[robot] - now(token.task_table))


@inner
def store_leg(token: Token, robot: int, end: int) -> None:
    """Store the draft as a path that ends on the spare cell off the floor, so that it blocks nothing afterwards."""
    token.search.found[end + 1] = len(token.marked)
    store(token, robot, end + 1)


@inner
def add_dummy_path(token: Token, robot: int, begin: int) -> bool:
    return store(
        token,
        robot,
        extend_to(token, robot, int64(token.home[robot]), draft_from(token, robot, begin), 0, True),
    )


@inner
def spare_those_at_home(token: Token, legs: Legs) -> None:
    """Make the resting robots obstacles from the first attempt on, or every passing leg would make them dodge."""
    for robot in range(len(token.home)):
        legs.is_obstacle[robot] = is_at_rest(token, robot)


@inner
def remove_dummy_paths(token: Token, legs: Legs, team: Ints) -> None:
    """Begin an attempt by taking out the dummy paths that may be planned again. `restore_paths` undoes it."""
    for robot in range(len(token.home)):
        keep_path(token, robot)
        legs.is_cut[robot] = not legs.is_obstacle[robot]
    for member in team:
        legs.is_cut[member] = False
    for robot in range(len(token.home)):
        if legs.is_cut[robot]:
            store_leg(token, robot, draft_from(token, robot, _steps_left(token, legs, robot)))


@inner
def _put_back_unhit(token: Token, legs: Legs) -> None:
    table = token.search.table
    for robot in range(len(token.home)):
        if legs.is_cut[robot]:
            put_back(token, robot)
            legs.is_cut[robot] = first_conflict(table, token.search.weight, robot, last_end(table))[1] != NONE
            if legs.is_cut[robot]:
                store_leg(token, robot, draft_from(token, robot, _steps_left(token, legs, robot)))


@inner
def repair_dummy_paths(token: Token, legs: Legs) -> bool:
    """Put back the dummy paths that the new legs miss, and plan the others again. Returns False if one has no path."""
    _put_back_unhit(token, legs)
    for robot in range(len(token.home)):
        if legs.is_cut[robot] and not add_dummy_path(token, robot, _steps_left(token, legs, robot)):
            legs.is_obstacle[robot] = True
            return False
    return True
