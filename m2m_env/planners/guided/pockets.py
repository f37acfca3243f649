"""*Pockets* are small areas with one way in. They deadlock as dead ends do, though robots can pass inside them."""

import functools

import numpy as np

from m2m_env.grid.floor import Aisles, Floor
from m2m_env.jit.arrays import NONE
from m2m_env.planners.deadlock.articulation_points import ArticulationPoints

_LARGEST = 48


@functools.lru_cache(maxsize=4)
def with_pockets(floor: Floor) -> Aisles:
    """The floor's aisles, with each pocket as one more dead end, and depths counted from outside those."""
    articulation, label = ArticulationPoints.of(floor), floor.aisles.dead_end.copy()
    doors = [
        (articulation.size(door, first), door, first)
        for door in np.flatnonzero(label == NONE).tolist()
        for first in articulation.exits[door]
        if label[first] == NONE
    ]
    for size, door, first in sorted(entry for entry in doors if entry[0] <= _LARGEST):
        if 4 * size <= articulation.area(door):
            pocket = [first]
            for cell in pocket:  # the list grows
                pocket += [
                    other for other in articulation.exits[cell] if other != door and other not in pocket
                ]
            label[pocket] = first
    outside = (label == NONE) & (floor.graph.neighbour[:, 0] != NONE)
    return (
        floor.aisles._replace(dead_end=label, depth=floor.steps_to(outside))
        if outside.any()
        else floor.aisles
    )
