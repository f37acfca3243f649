"""Turning the steps that `PebbleSearch` found for one robot into the moves of all robots that have to make way."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence

from m2m_env.jit.arrays import NONE
from m2m_env.planners.deadlock.articulation_points import ArticulationPoints
from m2m_env.planners.deadlock.pebble_search import Leg

_LOOKAHEAD = 8
"""How many of the robot's steps are cleared in advance. It bounds a step's work, and the cells that are closed."""


class MoveSchedule:
    """Moves are listed one after another, and made as early as keeps each cell's order of visitors.

    So many robots move at once, and one that is held delays only those that wait for it.
    """

    def __init__(self, robot: int, legs: list[Leg]) -> None:
        self._robot, self._legs = robot, deque(legs)
        self.paths: dict[int, deque[int]] = {}  # the cells that each robot has yet to enter
        self.visitors: dict[int, deque[int]] = {}  # the robots that have yet to enter each cell
        self._occupant: dict[int, int] = {}  # once all listed moves are made

    def advance(
        self, articulation: ArticulationPoints, cells: Sequence[int], can_enter: Callable[[int, int], bool]
    ) -> dict[int, int]:
        """Where each robot with a path goes now. Other robots may go anywhere but the cells with `visitors`.

        `can_enter` says whether a robot could drive onto a cell beside it in this step.
        """
        self._occupant = {self.paths.get(robot, [cell])[-1]: robot for robot, cell in enumerate(cells)}
        while self._legs and len(self.paths.get(self._robot, ())) < _LOOKAHEAD:
            self._list_leg(articulation, self._legs.popleft())

        going = {
            r: path[0]
            for r, path in self.paths.items()
            if self.visitors[path[0]][0] == r and can_enter(r, path[0])
        }
        bound_for = {cell: robot for robot, cell in going.items()}
        for robot in self.paths.keys() - going.keys():
            while (robot := bound_for.pop(cells[robot], NONE)) != NONE:
                del going[robot]
        targets = {robot: going.get(robot, cells[robot]) for robot in self.paths}
        for robot, cell in going.items():
            for queues, key in ((self.paths, robot), (self.visitors, cell)):
                queues[key].popleft()
                if not queues[key]:
                    del queues[key]
        return targets

    @property
    def has_arrived(self) -> bool:
        return not self._legs and self._robot not in self.paths

    def _list_leg(self, articulation: ArticulationPoints, leg: Leg) -> None:
        """List the moves for one leg: adjust the number of robots beyond its target, clear the target, and step onto
        it.
        """
        source, target, _ = leg
        occupant = self._occupant
        is_beyond, crowd = self._next_need(articulation, leg)
        count = sum(map(is_beyond, occupant))

        def find(taken: bool, beyond: bool) -> list[int]:
            return _path(
                articulation, leg, lambda cell: (cell in occupant, is_beyond(cell)) == (taken, beyond)
            )

        while count not in crowd:
            too_many = count >= crowd.stop
            self._shift(find(True, too_many)[::-1] + find(False, not too_many)[1:])
            count += -1 if too_many else 1

        if target in occupant:
            coming = {later.target for later in itertools.islice(self._legs, 4 * _LOOKAHEAD)}

            def has_room(cell: int) -> bool:
                return cell not in occupant and (count + 1 in crowd or not is_beyond(cell))

            way = _path(articulation, leg, lambda cell: has_room(cell) and cell not in coming) or _path(
                articulation, leg, has_room
            )
            if not way:
                loop = _path(
                    articulation, leg, lambda cell: cell != target and source in articulation.exits[cell]
                )
                self._rotate([source, *loop])
                return
            self._shift(way)
        self._shift([source, target])

    def _next_need(self, articulation: ArticulationPoints, leg: Leg) -> tuple[Callable[[int], bool], range]:
        """Which cells beyond the leg's target the next leg cares about, and how many robots may be on them."""
        source, target, _ = leg
        if not self._legs or articulation.size(target, source) == articulation.area(source) - 1:
            return lambda cell: False, range(1)
        _, onward, crowd = self._legs[0]
        back, ahead = articulation.side(target, source), articulation.side(target, onward)
        sides = {ahead}
        if ahead == back:
            others = sum(articulation.are_joined(source, cell) for cell in self._occupant) - 1
            sides = {articulation.side(target, cell) for cell in articulation.exits[target]} - {back}
            crowd = range(others - crowd[-1], others - crowd[0] + 1)
        return (
            lambda cell: (
                cell != target
                and articulation.side(target, cell) in sides
                and articulation.are_joined(target, cell)
            ),
            crowd,
        )

    def _shift(self, path: list[int]) -> None:
        """Empty the first cell of a path and fill the last: each robot on it moves up to the place of the next."""
        end = len(path) - 1
        for place in range(end - 1, -1, -1):
            if path[place] in self._occupant:
                self._send(self._occupant.pop(path[place]), path[place + 1 : end + 1])
                end = place

    def _rotate(self, ring: list[int]) -> None:
        robots = [self._occupant.pop(cell) for cell in ring]
        for robot, cell in zip(robots, [*ring[1:], ring[0]], strict=True):
            self._send(robot, [cell])

    def _send(self, robot: int, path: list[int]) -> None:
        self.paths.setdefault(robot, deque()).extend(path)
        for cell in path:
            self.visitors.setdefault(cell, deque()).append(robot)
        self._occupant[path[-1]] = robot


def _path(articulation: ArticulationPoints, leg: Leg, wanted: Callable[[int], bool]) -> list[int]:
    """From the leg's target to the nearest cell that is wanted, without passing the robot; empty if there is none."""
    before, queue = {leg.source: NONE, leg.target: NONE}, [leg.target]
    for cell in queue:
        if wanted(cell):
            path = [cell]
            while before[path[-1]] != NONE:
                path.append(before[path[-1]])
            return path[::-1]
        for other in articulation.exits[cell]:
            if other not in before:
                before[other] = cell
                queue.append(other)
    return []
