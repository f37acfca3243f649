"""The floor as a graph, with shortest-path distances filled on demand in bounded memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from m2m_env.core.codes import N_MOVES, NONE, CellKind, Cells, Ints, ints, unsigned
from m2m_env.core.compiled import inline, inner, kernel

FAR = 65_535
"""The distance to a wall or a cell out of reach. Longer paths count as FAR - 1."""

CELL_BITS = 15
"""A table that holds all has fewer cells than these bits can count."""


class Graph(NamedTuple):
    neighbour: Cells  # (cells, moves) where each move leads, or NONE
    table: NDArray[np.uint16]  # (rows, cells) distances to one target a row
    row: Ints  # (cells,) the row that holds distances to this cell, or NONE
    target: Cells  # (rows + 1,) whose row it is; the last entry is the row to fill next
    queue: Cells  # (cells,) working memory
    by_distance: Ints  # lists of `steps << CELL_BITS | cell`, each with the cells nearest to some start first
    first_listed: Ints  # (cells,) where the list of this start begins, or NONE
    grid: Ints  # (rows, columns) what it was built from


def build_graph(grid: Ints, table_bytes: int) -> Graph:
    cells = np.where(grid == CellKind.WALL, NONE, np.arange(grid.size).reshape(grid.shape))
    rim = np.pad(cells, 1, constant_values=NONE)
    ends = np.stack([cells, rim[:-2, 1:-1], rim[1:-1, 2:], rim[2:, 1:-1], rim[1:-1, :-2]], axis=-1)
    ends[cells == NONE] = NONE
    rows = max(1, min(grid.size, table_bytes // (2 * grid.size)))
    table = np.empty((rows, grid.size), np.uint16)  # untouched rows take no memory
    target = ints(rows + 1)
    target[rows] = 0
    neighbour = ends.reshape(-1, N_MOVES).astype(np.int32)
    return Graph(
        neighbour, table, ints(grid.size), target, ints(grid.size), ints(0), ints(grid.size), grid.copy()
    )


@inner
def spread(graph: Graph, queue: Cells, steps: NDArray[np.uint16], sources: int) -> None:
    """Breadth-first search from the first `sources` cells of `queue`, which has room for all cells."""
    neighbour = graph.neighbour
    steps[:] = FAR
    for index in range(sources):
        steps[queue[index]] = 0
    head, tail = 0, sources
    while head < tail:
        cell = unsigned(queue[unsigned(head)])
        further, head = min(steps[cell] + 1, FAR - 1), head + 1
        for move in range(1, N_MOVES):
            other = neighbour[cell, move]
            if other != NONE and steps[unsigned(other)] == FAR:
                steps[unsigned(other)], queue[unsigned(tail)] = further, other
                tail += 1


@inner
def _fill_row(graph: Graph, target: int) -> int:
    """Give `target` the row that was filled longest ago."""
    rows = len(graph.table)
    row = graph.target[rows]
    graph.target[rows] = (row + 1) % rows
    if graph.target[row] != NONE:
        graph.row[graph.target[row]] = NONE
    graph.queue[0] = target
    spread(graph, graph.queue, graph.table[row], 1)
    graph.target[row] = target
    graph.row[target] = row
    return row


@inline
def row_of(graph: Graph, target: int) -> int:
    """The table row with distances to `target`. It is valid until another is asked for."""
    row = graph.row[target]
    return row if row != NONE else _fill_row(graph, target)


@inline
def holds_all(graph: Graph) -> bool:
    """Whether the table has a row for every cell, so that filling one never costs another."""
    return len(graph.table) == len(graph.row)


@inline
def rows_of(graph: Graph, target: int, other: int) -> tuple[int, int]:
    """Two rows that are valid together."""
    row_of(graph, target)
    second = row_of(graph, other)
    return row_of(graph, target), second


@inline
def look_up(graph: Graph, row: int, cell: int) -> int:
    return np.int64(graph.table[row, cell])  # type: ignore[return-value]


@inline
def distance(graph: Graph, cell: int, target: int) -> int:
    """Steps between two cells. Pass as `target` the one that comes up more often."""
    return look_up(graph, row_of(graph, target), cell)


@inline
def distance_from(graph: Graph, origin: int, target: int) -> int:
    """`distance`, for many targets in a loop: it reads along the origin's row if there is one."""
    row = graph.row[origin]
    return distance(graph, origin, target) if row == NONE else look_up(graph, row, target)


@inline
def cell_and_steps(entry: int) -> tuple[int, int]:
    """An entry of `by_distance`."""
    return entry & ((1 << CELL_BITS) - 1), entry >> CELL_BITS


@inline
def move_between(graph: Graph, cell: int, other: int) -> int:
    for move in range(1, N_MOVES):
        if graph.neighbour[cell, move] == other:
            return move
    return 0


@kernel
def fill_distances(graph: Graph, cells: Cells, targets: Cells, steps: Ints) -> None:
    for index in range(len(cells)):
        steps[index] = distance(graph, cells[index], targets[index])


@kernel
def fill_distances_to_nearest(graph: Graph, sources: Cells, steps: NDArray[np.uint16]) -> None:
    for index in range(len(sources)):
        graph.queue[index] = sources[index]
    spread(graph, graph.queue, steps, len(sources))


@kernel
def fill_table(graph: Graph) -> None:
    """Fill a table that holds all. Nothing writes to it again, so threads can then share it."""
    for cell in range(len(graph.row)):
        row_of(graph, cell)
