"""A complete search for one robot's path, with the other robots as movable obstacles (pebble motion on a graph).

The other robots are interchangeable, and while ours stands still they can take any places on their
own side of it. So a configuration matters only through the robot's cell and the number of others on
each side of that cell. The search runs over the robot's next step together with the *crowd*: the
numbers of others that there can be on the side which that step enters. It has at most four states for
each cell and robot, so it ends, and if it finds no way then there is none.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from m2m_env.jit.arrays import NONE, Ints
from m2m_env.planners.deadlock.articulation_points import ArticulationPoints


class Leg(NamedTuple):
    """One step of the robot, and the crowd on the side of `source` where `target` lies."""

    source: int
    target: int
    crowd: range


class PebbleSearch:
    """A* over legs. It can be paused and resumed, as long as the robot stays where it is."""

    def __init__(
        self, articulation: ArticulationPoints, start: int, others: Sequence[int], steps_left: Ints
    ) -> None:
        """`steps_left` is each cell's distance to the goal."""
        self.legs: list[Leg] | None = None
        sides = [articulation.side(start, cell) for cell in others if articulation.are_joined(start, cell)]
        self._others, self._steps_left = len(sides), steps_left
        self._nodes: list[tuple[Leg, int, int]] = []  # a leg, the node before it, and the legs so far
        self._open: list[tuple[int, int, int]] = []
        self._seen: dict[tuple[int, int], int] = {}  # a bit for each number of others
        for cell in articulation.exits[start]:
            count = sides.count(articulation.side(start, cell))
            self._add(Leg(start, cell, range(count, count + 1)), NONE, 1)

    @property
    def has_failed(self) -> bool:
        return self.legs is None and not self._open

    def search(self, articulation: ArticulationPoints, budget: int) -> None:
        """Expand at most `budget` nodes. A way that is found is put in `legs`."""
        for _ in range(budget):
            if self.legs is not None or not self._open:
                return
            index = heapq.heappop(self._open)[2]
            (source, cell, crowd), _, length = self._nodes[index]
            bits, seen = (1 << crowd.stop) - (1 << crowd.start), self._seen.get((source, cell), 0)
            self._seen[source, cell] = seen | bits
            if not bits & ~seen or not (behind := self._cross(articulation, source, cell, crowd)):
                continue
            if self._steps_left[cell] == 0:
                self.legs = self._trace(articulation, index)
                return
            for onward in articulation.exits[cell]:
                self._add(
                    Leg(cell, onward, self._turn(articulation, cell, source, onward, behind)),
                    index,
                    length + 1,
                )

    def _add(self, leg: Leg, parent: int, length: int) -> None:
        left = int(self._steps_left[leg.target])
        heapq.heappush(self._open, (length + left, left, len(self._nodes)))
        self._nodes.append((leg, parent, length))

    def _possible(
        self, articulation: ArticulationPoints, cell: int, toward: int, fewest: int, most: int
    ) -> range:
        """Narrow a range of crowds to those that fit on one side of `cell`, while the other robots fit on its other
        sides.
        """
        size = articulation.size(cell, toward)
        elsewhere = articulation.area(cell) - 1 - size
        return range(max(fewest, 0, self._others - elsewhere), min(most, size, self._others) + 1)

    def _cross(self, articulation: ArticulationPoints, source: int, target: int, crowd: range) -> range:
        """From the crowd ahead of a step to the crowd behind the robot once it is made.

        If the step lies on a loop, the loop is on both sides, and a full one turns as a ring.
        """
        loop = (
            articulation.size(source, target) + articulation.size(target, source) - articulation.area(source)
        )
        fewest, most = self._others - crowd[-1], self._others - crowd[0] + loop + (loop > 0)
        return self._possible(articulation, target, source, fewest, most)

    def _turn(
        self, articulation: ArticulationPoints, cell: int, back: int, onward: int, behind: range
    ) -> range:
        """From the crowd behind the robot to that on the side which it enters next.

        Those ahead were free to choose their sides of `cell` before the robot stepped onto it.
        """
        if articulation.side(cell, back) == articulation.side(cell, onward):
            return behind
        aside = articulation.area(cell) - 1 - articulation.size(cell, back) - articulation.size(cell, onward)
        return self._possible(
            articulation, cell, onward, self._others - behind[-1] - aside, self._others - behind[0]
        )

    def _trace(self, articulation: ArticulationPoints, index: int) -> list[Leg]:
        """The legs up to a node, each with every crowd from which the goal can be reached.

        Moves can be undone, so the same two rules lead backwards from the goal.
        """
        legs: list[Leg] = []
        while index != NONE:
            (source, cell, _), index, _ = self._nodes[index]
            if legs:
                behind = self._turn(articulation, cell, legs[-1].target, source, legs[-1].crowd)
            else:
                behind = self._possible(articulation, cell, source, 0, self._others)
            legs.append(Leg(source, cell, self._cross(articulation, cell, source, behind)))
        return legs[::-1]
