"""Detecting a deadlock that PIBT does not clear."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Records
from m2m_env.jit.decorators import inner
from m2m_env.planners.single_agent.goals import Goals

_WATCH = np.dtype(
    [
        ("robot", "i8"),  # the one that recovery is taking to its goal, or NONE
        ("longest_hold", "i8"),
        ("trusts_pibt", "?"),  # true on a floor with a loop, until PIBT has failed once in this episode
    ],
    align=True,
)


class DeadlockDetector(NamedTuple):
    watch: Records  # (1,) _WATCH
    patience: int


def new_detector(floor: Floor, patience: int) -> DeadlockDetector:
    has_loop = (floor.aisles.dead_end[floor.grid.ravel() != CellKind.WALL] == NONE).any()
    return DeadlockDetector(np.array([(NONE, 0, has_loop)], _WATCH), patience)


@inner
def detect_deadlock(detector: DeadlockDetector, goals: Goals, most_lost: int) -> None:
    """Choose a robot for recovery, if none is chosen and one has gone too long without gaining ground.

    PIBT clears most stalls by itself and moves the whole fleet at once. So while it is trusted, it gets as much time
    as a robot can lose behind a long queue and several held robots.
    """
    watch, longest_away = detector.watch[0], NONE
    if watch["robot"] != NONE or most_lost <= detector.patience:
        return
    for wait in goals.wait:
        watch["longest_hold"] = max(watch["longest_hold"], wait)
    allowance = detector.patience + watch["longest_hold"]
    if watch["trusts_pibt"]:
        allowance += 80 + 2 * len(goals.wait) + 3 * watch["longest_hold"]
    for robot in range(len(goals.wait)):
        progress = goals.progress[robot]
        is_due = progress["lost"] > allowance and goals.wait[robot] <= 0 and goals.cells[robot, 0] != NONE
        if is_due and progress["away"] > longest_away:
            watch["robot"], watch["trusts_pibt"], longest_away = robot, False, progress["away"]
