"""The articulation points of the floor: the cells on which a standing robot cuts it into parts."""

import weakref

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE


class ArticulationPoints:
    """The *sides* of a cell are the parts into which the floor falls without it. Most cells have one.

    They come from one depth-first search: a subtree from which no
    edge leads above its parent is a side of that parent, and the rest of the floor is another.
    """

    def __init__(self, neighbour: Cells) -> None:
        self.exits = [[cell for cell in row if cell != NONE] for row in neighbour[:, 1:].tolist()]
        cells = len(self.exits)
        self._number, self._subtree, self._area = [NONE] * cells, [1] * cells, [0] * cells
        self._cut_off: dict[int, list[int]] = {}
        for cell in range(cells):
            if self._number[cell] == NONE and self.exits[cell]:
                self._explore(cell)

    @staticmethod
    def of(floor: Floor) -> "ArticulationPoints":
        if floor not in _by_floor:
            _by_floor[floor] = ArticulationPoints(floor.graph.neighbour)
        return _by_floor[floor]

    def _explore(self, root: int) -> None:
        number, highest, stack = self._number, {root: 0}, [(root, iter(self.exits[root]))]
        number[root] = 0
        while stack:
            cell, untried = stack[-1]
            other = next(untried, NONE)
            if other == NONE:
                stack.pop()
                if stack:
                    parent = stack[-1][0]
                    self._subtree[parent] += self._subtree[cell]
                    highest[parent] = min(highest[parent], highest[cell])
                    if highest[cell] >= number[parent]:
                        self._cut_off.setdefault(parent, []).append(cell)
            elif number[other] == NONE:
                number[other] = highest[other] = len(highest)
                stack.append((other, iter(self.exits[other])))
            else:
                highest[cell] = min(highest[cell], number[other])
        for cell in highest:
            self._area[cell] = root

    def area(self, cell: int) -> int:
        """How many cells are joined to this one, itself included."""
        return self._subtree[self._area[cell]]

    def are_joined(self, cell: int, other: int) -> bool:
        return bool(self.exits[cell] and self.exits[other]) and self._area[cell] == self._area[other]

    def side(self, cell: int, other: int) -> int:
        """A name for the side of `cell` on which `other` lies."""
        for child in self._cut_off.get(cell, ()):
            if 0 <= self._number[other] - self._number[child] < self._subtree[child]:
                return child
        return NONE

    def size(self, cell: int, other: int) -> int:
        """How many cells are on the side of `cell` on which `other` lies."""
        if (side := self.side(cell, other)) != NONE:
            return self._subtree[side]
        return self.area(cell) - 1 - sum(self._subtree[child] for child in self._cut_off.get(cell, ()))


_by_floor: weakref.WeakKeyDictionary[Floor, ArticulationPoints] = weakref.WeakKeyDictionary()
