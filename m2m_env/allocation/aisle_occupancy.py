"""Who means to be in which aisle when, and the waiting that another visit would cause."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.jit.decorators import inline, inner

HERE, DROP, PICK = range(3)
VISIT = np.dtype([(name, "i4") for name in ("cell", "enters", "leaves", "next")])


class Visits(NamedTuple):
    mouth: Cells  # (cells,) where the cell's aisle opens; NONE outside aisles
    depth: Ints  # (cells,)
    visits: Records  # (3 * robots,) VISIT: where each robot is, drops and picks next; cell NONE for none
    first: Ints  # (cells,) by mouth, a list of visits


def new_visits(floor: Floor, robots: int) -> Visits:
    depth, neighbour = floor.aisles.depth, floor.graph.neighbour
    outward = neighbour[
        np.arange(len(depth)), np.where(neighbour == NONE, len(depth), depth[neighbour]).argmin(axis=1)
    ]
    for _ in range(int(depth.max()).bit_length()):
        outward = outward[outward]
    return Visits(
        np.where(depth > 0, outward, NONE).astype(np.int32),
        depth,
        np.full(3 * robots, NONE, VISIT),
        ints(len(depth)),
    )


@inline
def planned_cell(visits: Visits, robot: int, purpose: int) -> int:
    return visits.visits[3 * robot + purpose]["cell"]


@inner
def note_visit(visits: Visits, robot: int, purpose: int, cell: int, time: int) -> None:
    """Replace one of a robot's three visits by an arrival at `cell`, or by none."""
    index = 3 * robot + purpose
    visit = visits.visits[index]
    if visit["cell"] != NONE and visits.mouth[visit["cell"]] != NONE:
        other = visits.first[visits.mouth[visit["cell"]]]
        if other == index:
            visits.first[visits.mouth[visit["cell"]]] = visit["next"]
        else:
            while visits.visits[other]["next"] != index:
                other = visits.visits[other]["next"]
            visits.visits[other]["next"] = visit["next"]
    visit["cell"] = cell
    if cell != NONE and visits.mouth[cell] != NONE:
        visit["enters"], visit["leaves"] = time - visits.depth[cell], time + visits.depth[cell]
        visit["next"], visits.first[visits.mouth[cell]] = visits.first[visits.mouth[cell]], index


@inline
def delay(visits: Visits, robot: int, cell: int, time: int) -> int:
    """The longest that this robot or another would wait for the aisle, if this one reached `cell` at `time`."""
    longest = 0
    if visits.mouth[cell] != NONE and visits.mouth[cell] != visits.mouth[planned_cell(visits, robot, HERE)]:
        index = visits.first[visits.mouth[cell]]
        while index != NONE:
            visit = visits.visits[index]
            if index // 3 != robot:
                after = visit["leaves"] - (time - visits.depth[cell])
                before = time + visits.depth[cell] - visit["enters"]
                longest = max(longest, 1 + (after if visit["enters"] < 0 else min(after, before)))
            index = visit["next"]
    return longest
