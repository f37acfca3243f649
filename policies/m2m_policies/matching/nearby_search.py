"""A breadth-first search that stops early, so that a large fleet never scans the whole floor."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import JobIndex
from m2m_env.grid.cells import N_MOVES, Cells
from m2m_env.jit.arrays import NONE, Ints, Longs, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.destinations import is_in_set

_AISLE_QUOTA = 2
"""A search takes at most this many cells from one dead end, so that a robot has several aisles to choose from."""
MOST_WANTED = 8
_FEW = 256
"""Up to this many open cells are quicker to go through than to search for."""


class NearbySearch(NamedTuple):
    cells: Cells  # (cells + 1,) those seen, in order
    steps: Ints  # (cells,) to each of those
    seen: Longs  # (cells + 1,) the number of the last search that saw each cell; then the count of searches
    taken: Longs  # (cells,) by gate, `_AISLE_QUOTA` times the search's number, plus the cells taken there
    found: Cells  # what `list_open` found


def new_nearby_search(cells: int) -> NearbySearch:
    return NearbySearch(
        ints(cells + 1),
        ints(cells),
        np.zeros(cells + 1, np.int64),
        np.zeros(cells, np.int64),
        ints(MOST_WANTED + 1),
    )


@inline
def begin_search(search: NearbySearch, origin: int) -> int:
    """Start a search at `origin`. Returns the number of cells seen, which is 1."""
    search.seen[-1] += 1
    search.cells[0], search.steps[origin], search.seen[origin] = origin, 0, search.seen[-1]
    return 1


@inline
def expand(search: NearbySearch, neighbour: Cells, cell: int, count: int) -> int:
    """Add the neighbours of a cell that are new. Returns the new count."""
    cells, steps, seen = search.cells, search.steps, search.seen
    number, further = seen[len(seen) - 1], steps[unsigned(cell)] + 1
    for move in range(1, N_MOVES):
        other = neighbour[unsigned(cell), move]
        if other != NONE and seen[unsigned(other)] != number:
            cells[unsigned(count)], steps[unsigned(other)], seen[unsigned(other)] = other, further, number
            count += 1
    return count


@inline
def may_take(search: NearbySearch, gate: int) -> bool:
    return search.taken[unsigned(gate)] < _AISLE_QUOTA * (search.seen[len(search.seen) - 1] + 1)


@inline
def take(search: NearbySearch, gate: int) -> None:
    search.taken[unsigned(gate)] = (
        max(search.taken[unsigned(gate)], _AISLE_QUOTA * search.seen[len(search.seen) - 1]) + 1
    )


@inline
def expand_within_quota(search: NearbySearch, job_index: JobIndex, cell: int, count: int) -> int:
    """Like `expand`, but it goes no deeper into a dead end whose quota is used up."""
    gate, depth, neighbour = job_index.sites.gate, job_index.sites.gate_depth, job_index.graph.neighbour
    if depth[unsigned(cell)] > 0 and not may_take(search, gate[unsigned(cell)]):
        origin = unsigned(search.cells[0])
        if gate[unsigned(cell)] != gate[origin] or depth[unsigned(cell)] > depth[origin]:
            return count
    return expand(search, neighbour, cell, count)


@inline
def needs_search(job_index: JobIndex, search: NearbySearch, which: int) -> bool:
    """Whether the fleet is large, and the set of destinations has too many open cells to go through."""
    return len(search.steps) > 0 and job_index.stock.n_empty[which] > _FEW


@inner
def list_open(job_index: JobIndex, search: NearbySearch, origin: int, which: int, wanted: int) -> int:
    """Put the nearest open cells of a set of destinations in `search.found`, and return how many there are."""
    stock, state, held, found = job_index.stock, job_index.state, job_index.claims.destination, 0
    was_open, done, count = stock.was_open, 0, begin_search(search, origin)
    while done < count and found < wanted:
        cell, done = search.cells[unsigned(done)], done + 1
        if was_open[unsigned(cell)] and not held[cell] and is_in_set(state, which, cell):
            gate = job_index.sites.gate[unsigned(cell)]
            if may_take(search, gate):
                take(search, gate)
                search.found[found], found = cell, found + 1
        count = expand_within_quota(search, job_index, cell, count)
    return found
