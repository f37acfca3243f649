"""When each robot plans to be in which narrow aisle, and how long another visit to an aisle would have to wait."""

import functools
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.decorators import inline, inner

HERE, DROP, PICK = range(3)
VISIT = np.dtype([(name, "i4") for name in ("cell", "enters", "leaves", "next")])


class AisleOccupancy(NamedTuple):
    mouth: Cells  # (cells,) where the cell's aisle opens; NONE outside aisles
    depth: Ints  # (cells,)
    visits: Records  # (3 * robots,) VISIT: where each robot is, drops and picks next; cell NONE for none
    first: Ints  # (cells,) for each aisle's mouth, the head of a linked list of its visits


@functools.lru_cache(maxsize=4)
def _mouths(floor: Floor) -> Cells:
    depth, neighbour = floor.aisles.depth, floor.graph.neighbour
    outward = neighbour[
        np.arange(len(depth)), np.where(neighbour == NONE, len(depth), depth[neighbour]).argmin(axis=1)
    ]
    for _ in range(int(depth.max()).bit_length()):
        outward = outward[outward]
    return np.where(depth > 0, outward, NONE).astype(np.int32)


def new_aisle_occupancy(floor: Floor, robots: int) -> AisleOccupancy:
    visits = np.full(3 * robots, NONE, VISIT)
    return AisleOccupancy(_mouths(floor), floor.aisles.depth, visits, ints(floor.grid.size))


@inline
def planned_cell(occupancy: AisleOccupancy, robot: int, purpose: int) -> int:
    """The cell of one of a robot's three visits, which `purpose` names: HERE, DROP or PICK."""
    return occupancy.visits[3 * robot + purpose]["cell"]


@inner
def note_visit(occupancy: AisleOccupancy, robot: int, purpose: int, cell: int, time: int) -> None:
    """Replace one of a robot's three visits by an arrival at `cell`, or by none."""
    index = 3 * robot + purpose
    visit = occupancy.visits[index]
    if visit["cell"] != NONE and occupancy.mouth[visit["cell"]] != NONE:
        other = occupancy.first[occupancy.mouth[visit["cell"]]]
        if other == index:
            occupancy.first[occupancy.mouth[visit["cell"]]] = visit["next"]
        else:
            while occupancy.visits[other]["next"] != index:
                other = occupancy.visits[other]["next"]
            occupancy.visits[other]["next"] = visit["next"]
    visit["cell"] = cell
    if cell != NONE and occupancy.mouth[cell] != NONE:
        visit["enters"], visit["leaves"] = time - occupancy.depth[cell], time + occupancy.depth[cell]
        visit["next"], occupancy.first[occupancy.mouth[cell]] = occupancy.first[occupancy.mouth[cell]], index


@inline
def aisle_wait(occupancy: AisleOccupancy, robot: int, cell: int, time: int) -> int:
    """The longest that this robot or another would wait for the aisle, if this one reached `cell` at `time`."""
    longest = 0
    if (
        occupancy.mouth[cell] != NONE
        and occupancy.mouth[cell] != occupancy.mouth[planned_cell(occupancy, robot, HERE)]
    ):
        index = occupancy.first[occupancy.mouth[cell]]
        while index != NONE:
            visit = occupancy.visits[index]
            if index // 3 != robot:
                after = visit["leaves"] - (time - occupancy.depth[cell])
                before = time + occupancy.depth[cell] - visit["enters"]
                longest = max(longest, 1 + (after if visit["enters"] < 0 else min(after, before)))
            index = visit["next"]
    return longest
