"""A floor plan."""

from dataclasses import dataclass, field

import numpy as np

from m2m_env.checks.limits import MAX_CELLS
from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError
from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.jit.arrays import Flags, Ints


def check_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(f"{name} is {rows:,} by {columns:,}; the limit is {MAX_CELLS:,} cells")


def _label_areas(free: Flags) -> Ints:
    """Name each free area by its first cell. SciPy could, but importing it would double a short run's time."""
    cells = np.arange(free.size, dtype=np.int32).reshape(free.shape)
    across, down = cells[:, :-1][free[:, :-1] & free[:, 1:]], cells[:-1][free[:-1] & free[1:]]
    pairs = np.array([np.r_[across, down], np.r_[across + 1, down + free.shape[1]]])
    labels = cells.ravel()
    while pairs.size:
        labels[pairs.max(axis=0)] = pairs.min(axis=0)
        while (labels != (further := labels[labels])).any():
            labels = further
        pairs = labels[pairs]
        pairs = pairs[:, pairs[0] != pairs[1]]
    return labels.reshape(free.shape)


@dataclass(frozen=True, eq=False)
class Layout:
    """A floor plan. Free cells that are cut off from the largest free area count as walls.

    Args:
        grid: A two-dimensional array of `CellKind` codes.
        name: What tables and pictures call it.
        n_robots: The fleet that the map asks for, if a scenario names none.

    Example:
        >>> layout = m2m_env.Layout([[2, 2, 2], [0, 0, 0], [3, 1, 3]], name="tiny")
        >>> layout.count(m2m_env.CellKind.STORAGE)
        3
    """

    grid: Ints = field(repr=False)  # (rows, columns)
    name: str = "custom"
    n_robots: int | None = None  # the fleet that the map itself asks for
    unreachable: Flags = field(init=False, repr=False)  # (rows, columns)

    def __post_init__(self) -> None:
        if self.n_robots is not None:
            object.__setattr__(self, "n_robots", check_integer("n_robots", self.n_robots, 0))
        grid = np.asarray(self.grid)
        if grid.ndim != 2 or grid.dtype.kind not in "iu":
            raise InputError(
                f"layout {self.name!r} must be a 2-D array of integers, not {grid.dtype}{grid.shape}"
            )
        check_size(f"layout {self.name!r}", *grid.shape)
        if (bad := ~np.isin(grid, list(CellKind))).any():
            raise InputError(f"layout {self.name!r} holds {grid[bad][0]}, which is not a CellKind")
        free = grid != CellKind.WALL
        if not free.any():
            raise InputError(f"layout {self.name!r} has no free cell")
        areas = _label_areas(free)
        object.__setattr__(self, "grid", grid.astype(np.int32, order="C"))
        object.__setattr__(self, "unreachable", free & (areas != np.bincount(areas[free]).argmax()))

    @property
    def reachable_grid(self) -> Ints:
        """The grid that the simulator runs on."""
        return np.where(self.unreachable, CellKind.WALL, self.grid).astype(np.int32)

    @property
    def endpoints(self) -> Cells:
        """Storage and station cells, row by row."""
        return np.flatnonzero(np.isin(self.grid, (CellKind.STORAGE, *STATIONS))).astype(np.int32)

    @property
    def task_cells(self) -> Cells:
        """The cells that task lists refer to by number: the endpoints, then the parking cells."""
        return np.r_[self.endpoints, np.flatnonzero(self.grid == CellKind.PARKING)].astype(np.int32)

    def count(self, *kinds: CellKind) -> int:
        """How many reachable cells are of some kinds.

        Args:
            *kinds: The `CellKind` codes to count.
        """
        return int((np.isin(self.grid, kinds) & ~self.unreachable).sum())

    @property
    def n_free(self) -> int:
        """How many reachable cells are not walls."""
        return self.count(*(kind for kind in CellKind if kind != CellKind.WALL))
