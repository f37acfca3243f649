"""Everything that follows from a grid alone, worked out once and shared within a process."""

import copyreg
import functools
import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from m2m_env.checks.arrays import read_indices, read_whole_numbers
from m2m_env.checks.limits import DISTANCE_TABLE_BYTES, MAX_CELLS
from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError
from m2m_env.grid.cells import INBOUND_STATIONS, OUTBOUND_STATIONS, STATIONS, CellKind, Cells
from m2m_env.grid.graph import (
    CELL_BITS,
    Graph,
    build_graph,
    fill_distances,
    fill_distances_to_nearest,
    rows_for,
)
from m2m_env.grid.shortest_paths import FAR, MAX_MOVE_COST, Costs
from m2m_env.jit.arrays import NONE, Ints, ints

_MOST_LISTED = 2**20


class Sites(NamedTuple):
    """The cells where items are stored and handed over."""

    storage: Cells
    inbound: Cells  # stations where items may appear
    outbound: Cells  # stations where items may leave
    to_storage: Ints  # (cells,) steps to the nearest storage cell
    to_outbound: Ints  # (cells,) steps to the nearest outbound station
    gate: Cells  # (cells,) what robots queue for to get here: the cell's dead-end corridor, or else the cell
    gate_depth: Ints  # (cells,) steps from the cell to the open end of that corridor


class Aisles(NamedTuple):
    """The parts of the floor where robots cannot pass each other."""

    to_rest: Ints  # (cells,) steps to a cell where an idle robot is out of the way
    dead_end: Ints  # (cells,) which dead end the cell lies in (named by one of its cells), or NONE
    depth: Ints  # (cells,) steps to the nearest cell with room to pass


class Floor:
    """A grid with its shortest paths. Get one with `Floor.of`, which keeps them for the next call.

    A cell is numbered `row * width + column`.

    Args:
        grid: A two-dimensional array of `CellKind` codes.

    Example:
        >>> floor = m2m_env.Floor.of([[0, 1, 2], [0, 0, 0]])
        >>> int(floor.distance(0, 2))
        4
    """

    def __init__(self, grid: ArrayLike) -> None:
        self.grid = _read_grid(grid)
        if (wrong := (self.grid < 0) | (self.grid > max(CellKind))).any():
            raise InputError(f"grid holds {self.grid[wrong][0]}, which is no CellKind")
        self.grid.flags.writeable = False
        self.graph = build_graph(self.grid, DISTANCE_TABLE_BYTES)
        self._costed: dict[tuple[bytes, int], Graph] = {}
        storage, outbound = self.cells(CellKind.STORAGE), self.cells(*OUTBOUND_STATIONS)
        self.aisles = self._find_aisles()
        self.sites = Sites(
            storage,
            self.cells(*INBOUND_STATIONS),
            outbound,
            self.steps_to(storage),
            self.steps_to(outbound),
            *self._find_gates(),
        )
        self.endpoints = self.cells(CellKind.STORAGE, CellKind.PARKING, *STATIONS)
        self._list_destinations()

    @staticmethod
    def of(grid: ArrayLike) -> "Floor":
        """The floor of a grid. It is cheap to call at every step.

        Args:
            grid: A two-dimensional array of `CellKind` codes, such as `obs["grid"]`.
        """
        array = _read_grid(grid)
        return _shared_floor(array.shape, _interned(array.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Floor.of, (self.grid,)

    def graph_for(self, robots: int, costs: Costs | None = None) -> Graph:
        """The graph, with a distance table that has a row for each robot's goal.

        With `costs`, its distances sum those. It is internal, and is kept for older programs.
        """
        if costs is not None:
            shape = self.graph.neighbour.shape
            costs = read_indices("costs", costs, shape, MAX_MOVE_COST + 1).astype(np.uint8)
            if not costs[:, 1:][self.graph.neighbour[:, 1:] != NONE].all():
                raise InputError("costs holds 0, but every move must cost at least 1")
        return self._graph_with(rows_for(check_integer("robots", robots, 0, MAX_CELLS)), costs)

    def _graph_with(self, rows: int, costs: Costs | None, turn: int = 0) -> Graph:
        key = None if costs is None and not turn else (b"" if costs is None else costs.tobytes(), turn)
        graph = self.graph if key is None else self._costed.get(key)
        if graph is None or len(graph.table) < min(rows, len(graph.links) - 1):
            graph = build_graph(self.grid, DISTANCE_TABLE_BYTES, rows, costs, turn)
        if key is None:
            self.graph = graph
        else:
            # Only the last is kept, since a search for good costs tries thousands.
            self._costed = {key: graph}
        return graph

    def _forget_distances(self) -> None:
        """Let go of the distance tables, which on a large floor take gigabytes. They are filled again on demand."""
        self._costed, self.graph = {}, build_graph(self.grid, DISTANCE_TABLE_BYTES)
        self._list_destinations()

    def cells(self, *kinds: CellKind) -> Cells:
        """The cells of some kinds, row by row.

        Args:
            *kinds: The `CellKind` codes to list.
        """
        return np.flatnonzero(np.isin(self.grid, kinds)).astype(np.int32)

    def distance(self, cells: ArrayLike, targets: ArrayLike) -> Ints:
        """The steps of the shortest paths around walls. The arguments are broadcast as in any NumPy operation.

        Args:
            cells: Where the paths begin.
            targets: Where they end.
        """
        ends = read_whole_numbers("cells", cells), read_whole_numbers("targets", targets)
        try:
            pair = np.broadcast_arrays(*ends)
        except ValueError:
            raise InputError(f"cells has shape {ends[0].shape}, which does not fit {ends[1].shape}") from None
        for array in ends:
            self._check_cells(array)
        steps = ints(pair[0].size)
        fill_distances(self.graph, pair[0].flatten(), pair[1].flatten(), steps)
        return steps.reshape(pair[0].shape)

    def _list_destinations(self) -> None:
        """Sort, for each start, the cells where its job may end by distance. A very large floor gets no such lists."""
        storage, inbound, outbound = self.sites[:3]
        if (
            2 * self.grid.size**2 > DISTANCE_TABLE_BYTES
            or len(storage) * (len(inbound) + len(outbound)) > _MOST_LISTED
        ):
            return
        to_storage = np.sort(self.distance(storage, inbound[:, None]) << CELL_BITS | storage)
        to_outbound = np.sort(self.distance(storage[:, None], outbound) << CELL_BITS | outbound)
        self.graph.first_listed[inbound] = len(storage) * np.arange(len(inbound))
        self.graph.first_listed[storage] = to_storage.size + len(outbound) * np.arange(len(storage))
        self.graph = self.graph._replace(
            by_distance=np.concatenate([to_storage.ravel(), to_outbound.ravel()])
        )

    def steps_to(self, sources: ArrayLike) -> Ints:
        """The steps from each cell to the nearest source, or 0 where none can be reached.

        Args:
            sources: The cells to measure to, as numbers or as one boolean for each cell of the grid.
        """
        cells = read_whole_numbers("sources", sources)
        if np.asarray(sources).dtype == bool:
            if cells.shape not in (self.grid.shape, (self.grid.size,)):
                raise InputError(f"sources has shape {cells.shape}, but the grid has shape {self.grid.shape}")
            cells = np.flatnonzero(cells).astype(np.int32)
        self._check_cells(cells)
        is_source, steps = np.zeros(self.grid.size, bool), np.empty(self.grid.size, np.uint16)
        is_source[cells] = True
        fill_distances_to_nearest(self.graph, np.flatnonzero(is_source).astype(np.int32), steps)
        return np.where(steps == FAR, 0, steps).astype(np.int32)

    def _check_cells(self, cells: Cells) -> None:
        if (outside := (cells < 0) | (cells >= self.grid.size)).any():
            raise InputError(f"cell {cells[outside][0]} is not on a grid of {self.grid.size} cells")

    def _find_gates(self) -> tuple[Cells, Ints]:
        """Give each cell its gate: its corridor between the forks of a dead end, named by the first cell of that."""
        neighbour = self.graph.neighbour
        is_narrow = (self.aisles.dead_end != NONE) & ((neighbour[:, 1:] != NONE).sum(axis=1) <= 2)
        gate = np.arange(self.grid.size, dtype=np.int32)
        for first in np.flatnonzero(is_narrow).tolist():
            stretch = [first] if gate[first] == first else []
            for cell in stretch:  # the list grows
                onward = [
                    n for n in neighbour[cell, 1:].tolist() if n != NONE and is_narrow[n] and gate[n] != first
                ]
                gate[onward] = first
                stretch += onward
        return gate, self.steps_to(~is_narrow & (neighbour[:, 0] != NONE))

    def _find_aisles(self) -> Aisles:
        free = np.pad(self.grid != CellKind.WALL, 1)
        block = free[:-1, :-1] & free[1:, :-1] & free[:-1, 1:] & free[1:, 1:]
        roomy = (block[:-1, :-1] | block[1:, :-1] | block[:-1, 1:] | block[1:, 1:]).ravel()
        neighbour = self.graph.neighbour
        dead_end = _find_dead_ends(neighbour)
        clear_of_aisles = roomy & (roomy[neighbour] | (neighbour == NONE)).all(axis=1)
        rest = next((cells for cells in (clear_of_aisles, roomy) if cells.any()), None)
        if rest is None:
            rest = (dead_end == NONE) & (neighbour[:, 0] != NONE)
        return Aisles(self.steps_to(rest), dead_end, self.steps_to(roomy))


def _read_grid(grid: ArrayLike) -> Ints:
    array = read_whole_numbers("grid", grid)
    if array.ndim != 2 or not 0 < array.size <= MAX_CELLS:
        raise InputError(f"grid has shape {array.shape}; it needs two axes and 1 to {MAX_CELLS:,} cells")
    return array


_last_cells = b""


def _interned(cells: bytes) -> bytes:
    """The bytes of the last call if they are equal, since those know their hash. Comparing is far quicker."""
    global _last_cells
    if cells == (last := _last_cells):
        return last
    _last_cells = cells
    return cells


_in_use: weakref.WeakValueDictionary[tuple[Any, ...], Floor] = weakref.WeakValueDictionary()


@functools.lru_cache(maxsize=4)
def _shared_floor(shape: tuple[int, int], cells: bytes) -> Floor:
    """One floor for each grid, for as long as anything holds it or it is among the last few asked for."""
    floor = _in_use.get((shape, cells)) or Floor(np.frombuffer(cells, np.int32).reshape(shape))
    _in_use[shape, cells] = floor
    return floor


def _shared_graph(grid: Ints, rows: int, costs: Costs, turn: int = 0) -> Graph:
    return Floor.of(grid)._graph_with(rows, np.array(costs) if len(costs) else None, turn)


# The distance table is a cache, so copies share it.
copyreg.pickle(Graph, lambda graph: (_shared_graph, (graph.grid, len(graph.table), graph.costs, graph.turn)))


def _find_dead_ends(neighbour: Cells) -> Ints:
    """Label each dead end. Its cells are those that go if cells with a single exit are removed again and again."""
    exits = (neighbour[:, 1:] != NONE).sum(axis=1)
    peeled = np.flatnonzero(exits == 1).tolist()
    way_out: dict[int, int] = {}
    for cell in peeled:  # the list grows as cells lose their other exits
        way_out[cell] = next(
            (n for n in neighbour[cell, 1:].tolist() if n != NONE and n not in way_out), NONE
        )
        if way_out[cell] != NONE:
            exits[way_out[cell]] -= 1
            if exits[way_out[cell]] == 1:
                peeled.append(way_out[cell])
    label = ints(len(neighbour))
    for cell in reversed(peeled):
        label[cell] = label[way_out[cell]] if way_out[cell] in way_out else cell
    return label
