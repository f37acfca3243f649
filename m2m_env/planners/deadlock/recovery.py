"""Recovering from a deadlock by taking the robots to their goals one at a time, with the others making way."""

import numpy as np

from m2m_env.errors import warn
from m2m_env.grid.cells import Move
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import one_step_paths
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.workspace import OwnsArrays
from m2m_env.planners.deadlock.articulation_points import ArticulationPoints
from m2m_env.planners.deadlock.detection import DeadlockDetector
from m2m_env.planners.deadlock.move_schedule import MoveSchedule
from m2m_env.planners.deadlock.pebble_search import PebbleSearch
from m2m_env.planners.single_agent.goals import Goals

NODES_A_STEP = 2000


class DeadlockRecovery(OwnsArrays):
    """Every move can be undone, so taking one robot through never makes another's goal unreachable."""

    def __init__(self, floor: Floor, goals: Goals, detector: DeadlockDetector) -> None:
        self._floor, self._goals, self._detector, self._has_warned = floor, goals, detector, False
        self._robot = NONE
        self._search: PebbleSearch | None = None
        self._schedule: MoveSchedule | None = None

    @property
    def is_active(self) -> bool:
        return self._robot != NONE

    def update(self, time: int) -> None:
        """Start, continue or stop a recovery. Call it once a step, after `detect_deadlock`."""
        if self.is_active and self._is_over():
            self._stop()
        elif not self.is_active and (robot := self._detector.watch["robot"].item()) != NONE:
            self._start(robot)
        if self._search is not None:
            self._continue_search(self._search, time)

    def direct(self) -> tuple[dict[int, int], list[int]]:
        """Return the next cell of each robot that the recovery moves or holds, and the cells closed to others."""
        cells = self._goals.position.tolist()
        if self._schedule is None:
            return {self._robot: cells[self._robot]}, []
        targets = self._schedule.advance(ArticulationPoints.of(self._floor), cells, self._can_enter)
        return targets, list(self._schedule.visitors)

    def finish_moves(self, moves: Ints) -> None:
        """Turn the robots that wait towards their next cells. If the fleet then moves otherwise, the recovery stops."""
        goals = self._goals
        self._expected = one_step_paths(self._floor.graph, goals.position, goals.heading, moves)[:, 1]
        for robot, path in self._schedule.paths.items() if self._schedule and goals.turn_time else ():
            if moves[robot] == Move.WAIT and goals.wait[robot] <= 0 and not self._can_enter(robot, path[0]):
                moves[robot] = self._floor.graph.neighbour[goals.position[robot]].tolist().index(path[0])

    def _can_enter(self, robot: int, cell: int) -> bool:
        goals, neighbour = self._goals, self._floor.graph.neighbour
        faces_it = not goals.turn_time or neighbour[goals.position[robot], goals.heading[robot]] == cell
        return bool(faces_it and goals.wait[robot] <= 0)

    def _is_over(self) -> bool:
        arrived = self._search is None and (self._schedule is None or self._schedule.has_arrived)
        # The allocator may change the goal on the way. The old one is kept, or the robot could be sent to and fro.
        return (
            arrived
            or self._goals.progress["away"][self._robot] == 0
            or (self._expected != self._goals.position).any()
        )

    def _start(self, robot: int) -> None:
        self._robot, goals = robot, self._goals
        self._goal, others = int(goals.cells[self._robot, 0]), goals.position.tolist()
        # A robot that is on its goal already is only held there for a step.
        if (start := others.pop(self._robot)) != self._goal:
            steps_left = self._floor.distance(np.arange(self._floor.grid.size), self._goal)
            self._search = PebbleSearch(ArticulationPoints.of(self._floor), start, others, steps_left)

    def _continue_search(self, search: PebbleSearch, time: int) -> None:
        search.search(ArticulationPoints.of(self._floor), NODES_A_STEP)
        if search.legs is not None:
            self._search, self._schedule = None, MoveSchedule(self._robot, search.legs)
        elif search.has_failed:
            self._report(time)
            self._goals.progress["barred"][self._robot] = self._goal
            self._stop()

    def _stop(self) -> None:
        self._robot, self._search, self._schedule = NONE, None, None
        self._detector.watch["robot"] = NONE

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
