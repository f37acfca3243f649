"""The costs of moves: checking a user's, and rounding any to what the distance table can hold."""

import numpy as np
from numpy.typing import ArrayLike

from m2m_env.errors import InputError
from m2m_env.grid.cells import N_MOVES, Move
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import OPPOSITE
from m2m_env.grid.shortest_paths import FAR, MAX_MOVE_COST, Costs, Steps, dijkstra, work_size
from m2m_env.jit.arrays import NONE, Floats, Ints, ints
from m2m_env.jit.decorators import kernel

_FINEST, _COARSEST = 16, 4
"""After rounding, the cheapest move costs between these two whole numbers, unless the floor is huge."""


def as_numbers(costs: ArrayLike) -> Floats:
    """Copy a user's array or tensor as floats."""
    try:
        return np.array(costs.detach().cpu() if hasattr(costs, "detach") else costs, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"costs must be an array of numbers, or a function that returns one: {error}"
        ) from None


def check_costs(costs: Floats, floor: Floor) -> Floats:
    """Check a user's costs, and return them as (cells, moves). A move that no robot can make may have any cost."""
    if costs.shape != (shape := (*floor.grid.shape, N_MOVES)):
        raise InputError(
            f"costs has shape {costs.shape}, but this floor needs {shape}: a cost for each cell and Move"
        )
    flat = costs.reshape(-1, N_MOVES)
    if len(wrong := np.argwhere((floor.graph.neighbour != NONE) & ~(flat > 0))):
        cell, move = wrong[0].tolist()
        place = divmod(cell, shape[1])
        raise InputError(
            f"costs has {flat[cell, move]} for {Move(move).name} at (row, column) {place}; it must be above 0"
        )
    return flat


@kernel
def fill_totals(neighbour: Ints, inward: Costs, work: Ints, totals: Steps, target: int) -> None:
    dijkstra(neighbour, inward, work, totals, target)


def inward_of(costs: Costs, neighbour: Ints) -> Costs:
    return np.ascontiguousarray(costs[neighbour, OPPOSITE])


def _longest_trip(costs: Costs, neighbour: Ints) -> int:
    """An upper bound on the cost of any trip: the costliest path to one cell plus the costliest from it."""
    cell, totals = int(neighbour[:, 0].argmax()), np.empty((2, len(costs)), np.uint16)
    for row, inward in zip(totals, (inward_of(costs, neighbour), costs), strict=True):
        fill_totals(neighbour, inward, ints(work_size(len(costs))), row, cell)
    return int(np.where(totals == FAR, 0, totals).max(axis=1).sum())


def round_costs(costs: Floats, neighbour: Ints, margin: int = 1) -> tuple[Costs, int]:
    """Round costs to whole numbers, and return them with that of the cheapest move.

    If the cost of a trip, times `margin`, could overflow the table, the rounding is made coarser, and then the
    highest costs are capped.
    """
    is_move = (neighbour != NONE) & (np.arange(N_MOVES) > 0)
    most = MAX_MOVE_COST / _COARSEST
    least = costs[is_move].min(initial=1e300)
    ratios = np.where(neighbour == NONE, 1, costs.clip(least, most * least) / least)
    unit = min(_FINEST, int(MAX_MOVE_COST / ratios.max()))
    while True:
        whole = np.rint(np.minimum(ratios, most) * unit).astype(np.uint8)
        if (unit, most) == (1, 1) or margin * _longest_trip(whole, neighbour) < FAR - 1:
            return whole, unit
        unit, most = (unit // 2, most) if unit > 1 else (1, max(1, most // 2))
