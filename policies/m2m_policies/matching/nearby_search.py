"""Looking around a cell, nearest first, so that a large fleet never scans the whole floor."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import Market
from m2m_env.grid.cells import N_MOVES, CellKind, Cells
from m2m_env.jit.arrays import NONE, Ints, Longs, ints, unsigned
from m2m_env.jit.decorators import inline, inner

_AN_AISLE = 2
"""The most that a walk takes from one dead end, so that a robot has several aisles to choose from."""
MOST_WANTED = 8
_FEW = 256
"""So few open cells are quicker to list than to look for."""


class Walk(NamedTuple):
    cells: Cells  # (cells + 1,) those seen, in order
    steps: Ints  # (cells,) to each of those
    seen: Longs  # (cells + 1,) by the walk of this number; the last entry counts the walks
    takings: Longs  # (cells,) by gate, `_AN_AISLE` times the walk's number, plus what it took there
    found: Cells  # what `list_open` found


def new_walk(cells: int) -> Walk:
    return Walk(
        ints(cells + 1),
        ints(cells),
        np.zeros(cells + 1, np.int64),
        np.zeros(cells, np.int64),
        ints(MOST_WANTED + 1),
    )


@inline
def begin_walk(walk: Walk, origin: int) -> int:
    """Returns the count of cells seen, which is the origin alone."""
    walk.seen[-1] += 1
    walk.cells[0], walk.steps[origin], walk.seen[origin] = origin, 0, walk.seen[-1]
    return 1


@inline
def look_beyond(walk: Walk, neighbour: Cells, cell: int, count: int) -> int:
    """Add the neighbours of a cell that are new. Returns the new count."""
    cells, steps, seen = walk.cells, walk.steps, walk.seen
    number, further = seen[len(seen) - 1], steps[unsigned(cell)] + 1
    for move in range(1, N_MOVES):
        other = neighbour[unsigned(cell), move]
        if other != NONE and seen[unsigned(other)] != number:
            cells[unsigned(count)], steps[unsigned(other)], seen[unsigned(other)] = other, further, number
            count += 1
    return count


@inline
def may_take(walk: Walk, gate: int) -> bool:
    return walk.takings[unsigned(gate)] < _AN_AISLE * (walk.seen[len(walk.seen) - 1] + 1)


@inline
def take(walk: Walk, gate: int) -> None:
    walk.takings[unsigned(gate)] = (
        max(walk.takings[unsigned(gate)], _AN_AISLE * walk.seen[len(walk.seen) - 1]) + 1
    )


@inline
def look_for_more(walk: Walk, market: Market, cell: int, count: int) -> int:
    """`look_beyond`, but no deeper into a dead end that has given its share."""
    gate, depth, neighbour = market.sites.gate, market.sites.gate_depth, market.graph.neighbour
    if depth[unsigned(cell)] > 0 and not may_take(walk, gate[unsigned(cell)]):
        origin = unsigned(walk.cells[0])
        if gate[unsigned(cell)] != gate[origin] or depth[unsigned(cell)] > depth[origin]:
            return count
    return look_beyond(walk, neighbour, cell, count)


@inline
def needs_walk(market: Market, walk: Walk, row: int) -> bool:
    """Whether the fleet is large, and a set of destinations is too many to go through."""
    return len(walk.steps) > 0 and market.stock.n_empty[row] > _FEW


@inner
def list_open(market: Market, walk: Walk, origin: int, row: int, wanted: int) -> int:
    """Put the nearest unclaimed cells of a set of destinations in `walk.found`, with their steps. Returns how many."""
    stock, grid, held, found = market.stock, market.state.grid, market.claims.destination, 0
    was_open, done, count = stock.was_open, 0, begin_walk(walk, origin)
    while done < count and found < wanted:
        cell, done = walk.cells[unsigned(done)], done + 1
        if was_open[unsigned(cell)] and not held[cell] and (grid[cell] != CellKind.STORAGE) == row:
            gate = market.sites.gate[unsigned(cell)]
            if may_take(walk, gate):
                take(walk, gate)
                walk.found[found], found = cell, found + 1
        count = look_for_more(walk, market, cell, count)
    return found
