"""Noticing a jam that PIBT does not clear, and seeing its robots to their goals one at a time."""

import numpy as np

from m2m_env.core.codes import NONE, CellKind, Cells
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Floor
from m2m_env.errors import warn
from m2m_env.planners.search.convoy import Convoy
from m2m_env.planners.search.cuts import Cuts
from m2m_env.planners.search.goals import Goals
from m2m_env.planners.search.way_out import WayOut

NODES_A_STEP = 2000


class Escort(OwnsArrays):
    """Every move can be undone, so seeing one robot through never takes away another's way out."""

    def __init__(self, floor: Floor, goals: Goals, patience: int) -> None:
        self._floor, self._goals, self._patience = floor, goals, patience
        has_loop = (floor.aisles.dead_end[floor.grid.ravel() != CellKind.WALL] == NONE).any()
        self._trusts_pibt, self._longest_hold, self._has_warned = bool(has_loop), 0, False
        self._robot = NONE
        self._search: WayOut | None = None
        self._convoy: Convoy | None = None

    @property
    def is_active(self) -> bool:
        return self._robot != NONE

    def update(self, time: int, most_lost: int) -> None:
        """Call it once a step, after the goals are updated."""
        if self.is_active and self._is_over():
            self._dismiss()
        elif not self.is_active and most_lost > self._patience:
            self._choose_robot()
        if self._search is not None:
            self._go_on_searching(self._search, time)

    def direct(self) -> tuple[dict[int, int], list[int]]:
        """The next cell of each robot that it moves or holds, and the cells that others have to keep off."""
        cells = self._goals.position.tolist()
        if self._convoy is None:
            return {self._robot: cells[self._robot]}, []
        targets = self._convoy.advance(Cuts.of(self._floor), cells, self._goals.wait.tolist())
        return targets, list(self._convoy.visitors)

    def expect(self, cells: Cells) -> None:
        """Where the fleet will be at the next step, if the caller makes the moves that it is given."""
        self._expected = cells

    def _is_over(self) -> bool:
        arrived = self._search is None and (self._convoy is None or self._convoy.has_arrived)
        # The allocator may change the goal on the way. The old one is kept, or the robot could be sent to and fro.
        return (
            arrived
            or self._goals.progress["away"][self._robot] == 0
            or (self._expected != self._goals.position).any()
        )

    def _allowance(self) -> int:
        """The steps that a robot may lose before it is escorted.

        PIBT clears most stalls by itself and moves the whole fleet at once. So until it has failed in
        this episode, it gets the time that a robot can lose behind a long queue and several held robots.
        """
        if self._trusts_pibt:
            return self._patience + 80 + 2 * len(self._goals.position) + 4 * self._longest_hold
        return self._patience + self._longest_hold

    def _choose_robot(self) -> None:
        goals = self._goals
        self._longest_hold = max(self._longest_hold, int(goals.wait.max()))
        due = (goals.progress["lost"] > self._allowance()) & (goals.wait <= 0) & (goals.cells[:, 0] != NONE)
        if not due.any():
            return
        self._robot, self._trusts_pibt = int(np.where(due, goals.progress["away"], NONE).argmax()), False
        self._goal, others = int(goals.cells[self._robot, 0]), goals.position.tolist()
        # A robot that is on its goal already is only held there for a step.
        if (start := others.pop(self._robot)) != self._goal:
            steps_left = self._floor.distance(np.arange(self._floor.grid.size), self._goal)
            self._search = WayOut(Cuts.of(self._floor), start, others, steps_left)

    def _go_on_searching(self, search: WayOut, time: int) -> None:
        search.search(Cuts.of(self._floor), NODES_A_STEP)
        if search.legs is not None:
            self._search, self._convoy = None, Convoy(self._robot, search.legs)
        elif search.has_failed:
            self._report(time)
            self._goals.progress["barred"][self._robot] = self._goal
            self._dismiss()

    def _dismiss(self) -> None:
        self._robot, self._search, self._convoy = NONE, None, None

    def _report(self, time: int) -> None:
        if not self._has_warned:
            self._has_warned = True
            since = time - self._goals.progress["lost"][self._robot]
            here, goal = (
                divmod(int(c), self._floor.grid.shape[1])
                for c in (self._goals.position[self._robot], self._goal)
            )
            warn(
                f"jammed since step {since:,}: robot {self._robot} at (row, column) {here} cannot reach {goal}, "
                "however the fleet moves; use fewer robots, or give the floor room to pass"
            )
