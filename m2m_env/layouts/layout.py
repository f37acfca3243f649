"""A floor plan."""

from dataclasses import dataclass, field

import numpy as np

from m2m_env.core.codes import STATIONS, CellKind, Cells, Flags, Ints
from m2m_env.core.limits import MAX_CELLS
from m2m_env.errors import InputError, check_integer


def check_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(f"{name} is {rows:,} by {columns:,}; the limit is {MAX_CELLS:,} cells")


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid of `CellKind` codes. Free cells cut off from the largest free area count as walls."""

    grid: Ints = field(repr=False)  # (rows, columns)
    name: str = "custom"
    n_robots: int | None = None  # the fleet that the map itself asks for
    unreachable: Flags = field(init=False, repr=False)  # (rows, columns)

    def __post_init__(self) -> None:
        from scipy import ndimage  # slow to import, and not needed by every command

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
        areas, count = ndimage.label(grid != CellKind.WALL)
        if count == 0:
            raise InputError(f"layout {self.name!r} has no free cell")
        largest = 1 + np.bincount(areas.ravel())[1:].argmax()
        object.__setattr__(self, "grid", grid.astype(np.int32, order="C"))
        object.__setattr__(self, "unreachable", (areas != 0) & (areas != largest))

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
        """How many reachable cells are of these kinds."""
        return int((np.isin(self.grid, kinds) & ~self.unreachable).sum())

    @property
    def n_free(self) -> int:
        return self.count(*(kind for kind in CellKind if kind != CellKind.WALL))
