"""What a floor must offer to methods whose paths run to the end, where each robot rests for ever."""

import numpy as np

from m2m_env.errors import InputError
from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE

_MOST_RESERVATIONS = 2**28


def room_for_paths(floor: Floor, legs: int, alternative: str) -> tuple[int, int]:
    """Return a horizon long enough for `legs` trips across the map, and the most nodes for a search of them."""
    free = np.flatnonzero(floor.grid != CellKind.WALL)
    corner = free[floor.distance(free, free[0]).argmax()]
    horizon = 50 + legs * int(floor.distance(free, corner).max())
    if horizon * floor.grid.size > _MOST_RESERVATIONS:
        raise InputError(f"a map of {floor.grid.size:,} cells is too large for whole paths; {alternative}")
    return horizon, min(1 << 20, 20 * legs * len(free) + 1000)


def check_well_formed(floor: Floor, robots: int, name: str, alternative: str) -> None:
    """Check that every robot has a parking cell, and that any two endpoints are joined by a path that crosses no
    other.
    """
    from scipy import ndimage

    refusal = f"{name} needs a well-formed map, but {{}}; {alternative}"
    if (parking := len(floor.cells(CellKind.PARKING))) < robots:
        raise InputError(refusal.format(f"this one has {parking} parking cells for {robots} robots"))
    areas = ndimage.label(floor.grid == CellKind.FLOOR)[0].ravel()
    beside: dict[frozenset[int], list[int]] = {}  # endpoints by the floor areas that they touch
    for cell in floor.endpoints.tolist():
        touched = {int(areas[other]) for other in floor.graph.neighbour[cell, 1:] if other != NONE}
        beside.setdefault(frozenset(touched - {0}), []).append(cell)
    for some, cells in beside.items():
        for others, more in beside.items():
            if some & others:
                continue
            for cell in cells:
                for other in more:
                    if other not in floor.graph.neighbour[cell]:
                        ends = [divmod(end, floor.grid.shape[1]) for end in (cell, other)]
                        cause = (
                            f"every path from (row, column) {ends[0]} to {ends[1]} crosses another endpoint"
                        )
                        raise InputError(refusal.format(cause))
