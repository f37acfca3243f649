"""How many robots `league` lets work at once."""

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.state.codes import TASK
from m2m_env.state.state import State

_WINDOW, _LEAST_SPEED = 32, 0.3
"""On an empty floor, a robot is in a jam if it has gained under 0.3 cells a step in 32 steps. On a full one, never."""
_USUAL, _GAIN, _FEWEST = 0.01, 10, 0.3
"""For each robot in a jam, beyond 1% of the most that may work, 10 fewer get a job; but 30% of that most always do."""
_GROWTH = 16
"""After a jam, only so many more may work at each step, since the planner needs distances to each one's goals."""


class Admission:
    """A queue at a bottleneck soon blocks the way out too, and then passes far fewer robots. So it acts early."""

    def __init__(self, most: int, robots: int, floor: Floor) -> None:
        self.most = self._limit = self._allowed = most
        free_share = 1 - robots / np.count_nonzero(floor.grid != CellKind.WALL)
        self._least_gain = int(_WINDOW * _LEAST_SPEED * free_share**2)
        self._columns, self._last = floor.grid.shape[1], ints((4, 0))

    def room(self, state: State, held: Ints) -> int:
        """How many jobs may be given out beside the tasks that are `held`."""
        before = int(np.count_nonzero(state.allocation[:, 0, TASK] != NONE))
        self._allowed = min(self._limit, max(self._allowed, before) + _GROWTH)
        return self._allowed - int(np.count_nonzero(held != NONE))

    def update(self, state: State) -> None:
        """Count the carriers that have the same next errand as a while ago, and are nearly where they were."""
        if state.time[0] % _WINDOW:
            return
        carried = state.robot_task
        errand = state.task_errands[carried, 0] if len(state.task_errands) else carried
        now = np.array([*np.divmod(state.robot_cell, self._columns), state.task_id[carried], errand])
        if now.shape == self._last.shape:
            change = abs(now - self._last)
            is_free = (carried != NONE) & (state.robot_wait < max(1, state.turn_time.sum()))
            is_jammed = is_free & ~change[2:].any(axis=0) & (change[:2].sum(axis=0) < self._least_gain)
            excess = max(0.0, np.count_nonzero(is_jammed) - _USUAL * self.most)
            self._limit = max(1, int(_FEWEST * self.most), int(self.most - _GAIN * excess))
        now[2, carried == NONE], self._last = NONE, now
