"""The floor as a graph, with a table of shortest-path distances that is filled on demand in bounded memory.

On a small floor the table has a row and a column for every cell. On a large one, the columns are the free cells, and
the rows are a cache: the robots' goals keep theirs, and of the others the oldest is replaced first.

A graph with a cost of turning has four columns for each cell, one for each heading.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.checks.memory import check_memory
from m2m_env.grid.cells import N_MOVES, CellKind, Cells
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.grid.shortest_paths import (
    FAR,
    Costs,
    Steps,
    a_star_distance,
    bfs,
    dijkstra,
    dijkstra_with_headings,
    heading_work_size,
    work_size,
)
from m2m_env.jit.arrays import NONE, Ints, Longs, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel

CELL_BITS = 15
"""The bits for the cell in an entry of `by_distance`. A floor with more cells has no such lists."""
OPPOSITE = (0, 3, 4, 1, 2)
"""For each move, the move that undoes it."""
_TURN = 1 << 32  # more than the rows that can be filled between two calls of `hold_rows`
_PAIR_COST = 4  # A* takes this many times as long for a cell as filling a row does


class Graph(NamedTuple):
    neighbour: Cells  # (cells, moves) where each move leads, or NONE
    table: Steps  # (rows, columns) distances to one target a row
    row: Ints  # (cells,) the row that holds distances to this cell, or NONE
    column: Ints  # (cells,) where a row has the cell; on a large floor, all walls share the last
    links: Ints  # (columns, moves) `neighbour`, from column to column
    inward: Costs  # (columns, moves) the cost of coming from that side; empty if every move takes one step
    target: Cells  # (rows,) the cell to which each row holds distances
    used: Longs  # (rows + 1,) when each row was last filled or held; the last entry is the clock
    spent: Ints  # (cells,) the work of A* searches from or to the cell since it last had a row
    seen: Longs  # (cells + 1,) working memory
    queue: Cells  # working memory
    by_distance: Ints  # lists of `steps << CELL_BITS | cell`, each with the cells nearest to some start first
    first_listed: Ints  # (cells,) where the list of this start begins, or NONE
    grid: Ints  # (rows, columns) what it was built from
    costs: Costs  # (cells, moves) the costs that it was built with; empty if every move takes one step
    turn: int  # the cost of a quarter turn, or 0 if robots have no heading


def rows_for(robots: int) -> int:
    """The rows that a fleet needs: one for each robot's goal, and some for other queries."""
    return robots + robots // 4 + 2


def build_graph(
    grid: Ints, table_bytes: int, rows: int = 2, costs: Costs | None = None, turn: int = 0
) -> Graph:
    """The table has as many rows as fit `table_bytes`, but at least `rows`. With `costs`, distances are their sums."""
    cells = np.where(grid == CellKind.WALL, NONE, np.arange(grid.size).reshape(grid.shape))
    rim = np.pad(cells, 1, constant_values=NONE)
    ends = np.stack([cells, rim[:-2, 1:-1], rim[1:-1, 2:], rim[2:, 1:-1], rim[1:-1, :-2]], axis=-1)
    ends[cells == NONE] = NONE
    links = neighbour = ends.reshape(-1, N_MOVES).astype(np.int32)
    listed = column = np.arange(grid.size, dtype=np.int32)
    each = N_HEADINGS if turn else 1
    if 2 * each * grid.size**2 <= table_bytes:
        rows = grid.size
    else:
        listed = column[cells.ravel() != NONE]
        column = ints(grid.size, len(listed))
        column[listed] = np.arange(len(listed))
        links = np.vstack([np.where(neighbour == NONE, NONE, column[neighbour])[listed], ints((1, N_MOVES))])
        rows = max(2, min(len(listed), max(rows, table_bytes // (2 * each * len(links)))))
        check_memory(
            2 * each * rows * len(links),
            f"distances from {len(listed):,} free cells to the robots' goals",
        )
    costs = np.zeros((0, N_MOVES), np.uint8) if costs is None else costs
    inward = np.ones((len(links) if len(costs) or turn else 0, N_MOVES), np.uint8)
    if len(costs):
        inward[: len(listed)] = costs[neighbour[listed], OPPOSITE]
    return Graph(
        neighbour,
        np.empty((rows, each * len(links)), np.uint16),  # untouched rows take no memory
        ints(grid.size),
        each * column,
        links,
        inward,
        ints(rows),
        np.zeros(rows + 1, np.int64),
        ints(grid.size, 0),
        np.zeros(grid.size + 1, np.int64),
        ints(heading_work_size(len(links)) if turn else work_size(grid.size)),
        ints(0),
        ints(grid.size),
        grid.copy(),
        costs,
        turn,
    )


@inline
def holds_all(graph: Graph) -> bool:
    """Whether the table has a row and a column for every cell, so that no row is ever replaced."""
    return len(graph.table) == len(graph.row) == len(graph.links)


@inner
def _fill_row(graph: Graph, target: int) -> int:
    used, row = graph.used, target
    if not holds_all(graph):
        row = 0
        for other in range(len(used) - 1):
            row = other if used[other] < used[row] else row
    if graph.target[row] != NONE:
        graph.row[graph.target[row]] = NONE
    graph.queue[0] = graph.column[target]
    if graph.turn:
        dijkstra_with_headings(
            graph.links, graph.inward, graph.turn, graph.queue, graph.table[row], int64(graph.column[target])
        )
    elif len(graph.inward):
        dijkstra(graph.links, graph.inward, graph.queue, graph.table[row], int64(graph.column[target]))
    else:
        bfs(graph.links, graph.queue, graph.table[row], 1)
    used[row] = used[-1] = used[-1] + 1
    graph.target[row], graph.row[target], graph.spent[target] = target, row, 0
    return row


@inline
def row_of(graph: Graph, target: int) -> int:
    """The table row with distances to `target`. It is valid until another is asked for."""
    row = graph.row[target]
    return row if row != NONE else _fill_row(graph, int64(target))


@inner
def hold_rows(graph: Graph, goals: Cells) -> None:
    """Give a row to each cell in the first column of `goals`, and keep it from being replaced until the next call."""
    if holds_all(graph):
        return
    used = graph.used
    used[-1] += _TURN
    until, room = used[-1] + _TURN // 2, len(graph.table) - 2
    # Goals that already have a row are held first, so that filling the others cannot replace theirs.
    for fills in (False, True):
        for goal in goals[:, 0]:
            if goal != NONE and room > 0 and (fills or graph.row[goal] != NONE):
                row = row_of(graph, goal)
                room, used[row] = room - (used[row] != until), until


@inline
def rows_of(graph: Graph, target: int, other: int) -> tuple[int, int]:
    """The rows of two targets. Both are valid at once, which two calls of `row_of` do not ensure."""
    row_of(graph, target)
    row_of(graph, other)
    first = row_of(graph, target)
    return first, row_of(graph, other)


@inline
def look_up(graph: Graph, row: int, cell: int) -> int:
    """The distance from `cell` to the target of a row."""
    return int64(graph.table[unsigned(row), unsigned(graph.column[cell])])


@inline
def look_up_facing(graph: Graph, row: int, cell: int, heading: int) -> int:
    """`look_up` for a robot with a heading, in any graph."""
    column = graph.column[unsigned(cell)] + (heading - 1) * (graph.turn > 0)
    return int64(graph.table[unsigned(row), unsigned(column)])


@inline
def look_up_best(graph: Graph, row: int, cell: int) -> int:
    """`look_up` in any graph, for a robot that may begin facing any way."""
    least = look_up(graph, row, cell)
    for heading in range(2, N_MOVES if graph.turn else 0):
        least = min(least, look_up_facing(graph, row, cell, heading))
    return least


@inner
def _distance_without_row(graph: Graph, cell: int, target: int) -> int:
    """On a large floor, search for this one distance. A cell gets a row once its searches have cost as much as one."""
    spent, enough = graph.spent, len(graph.links)
    if holds_all(graph) or len(graph.inward):
        return look_up(graph, _fill_row(graph, target), cell)
    if graph.row[cell] == NONE and max(spent[cell], spent[target]) >= enough:
        _fill_row(graph, cell if spent[cell] > spent[target] else target)
    if graph.row[target] != NONE:
        return look_up(graph, graph.row[target], cell)
    if graph.row[cell] != NONE:
        return look_up(graph, graph.row[cell], target)
    steps, looked = a_star_distance(
        graph.neighbour, graph.grid.shape[1], graph.seen, graph.queue, cell, target
    )
    spent[cell] += _PAIR_COST * looked
    spent[target] += _PAIR_COST * looked
    return steps


@inline
def distance(graph: Graph, cell: int, target: int) -> int:
    """Steps between two cells. Pass as `target` the one that comes up more often."""
    row = graph.row[target]
    return (
        _distance_without_row(graph, int64(cell), int64(target)) if row == NONE else look_up(graph, row, cell)
    )


@inline
def distance_facing(graph: Graph, cell: int, heading: int, target: int) -> int:
    """`distance` in any graph. Where turns count, a heading of 0 stands for the best."""
    if not graph.turn:
        return distance(graph, cell, target)
    row = row_of(graph, target)
    return look_up_facing(graph, row, cell, heading) if heading else look_up_best(graph, row, cell)


@inline
def distance_from(graph: Graph, origin: int, target: int) -> int:
    """Like `distance`, but for one origin and many targets: it uses the origin's row if that is filled."""
    row = graph.row[origin]
    return distance(graph, origin, target) if row == NONE else look_up(graph, row, target)


@inline
def cell_and_steps(entry: int) -> tuple[int, int]:
    """Unpack an entry of `by_distance`."""
    return entry & ((1 << CELL_BITS) - 1), entry >> CELL_BITS


@inline
def move_between(graph: Graph, cell: int, other: int) -> int:
    for move in range(1, N_MOVES):
        if graph.neighbour[cell, move] == other:
            return move
    return 0


def one_step_paths(graph: Graph, cells: Cells, headings: Ints, moves: Ints) -> Cells:
    """Each robot's cell, and the one that its move leads to. `headings` is empty without turning."""
    ahead = graph.neighbour[cells, moves * (moves == headings) if len(headings) else moves]
    return np.column_stack([cells, np.where(ahead == NONE, cells, ahead)])


@inner
def nearest_source(graph: Graph, steps: Ints, cell: int) -> int:
    """The source that is nearest to a cell, given each cell's `steps` to the sources."""
    while steps[cell] > 0:
        for other in graph.neighbour[cell, 1:]:
            if other != NONE and steps[other] < steps[cell]:
                cell = int64(other)
                break
    return cell


@kernel
def fill_distances(graph: Graph, cells: Cells, targets: Cells, steps: Ints) -> None:
    for index in range(len(cells)):
        cell, target = cells[index], targets[index]
        is_walled = graph.neighbour[cell, 0] == NONE or graph.neighbour[target, 0] == NONE
        steps[index] = FAR * (cell != target) if is_walled else distance(graph, cell, target)


@kernel
def fill_distances_to_nearest(graph: Graph, sources: Cells, steps: Steps) -> None:
    for index in range(len(sources)):
        graph.queue[index] = sources[index]
    bfs(graph.neighbour, graph.queue, steps, len(sources))


@kernel
def fill_table(graph: Graph) -> None:
    """Fill every row of a table that has one for each cell. It is never written again, so threads can share it."""
    for cell in range(len(graph.row)):
        row_of(graph, cell)
