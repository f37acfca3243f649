"""Storage and stations for maps that mark none."""

import numpy as np

from m2m_env.errors import InputError
from m2m_env.grid.cells import INBOUND_STATIONS, OUTBOUND_STATIONS, STATIONS, CellKind
from m2m_env.layouts.layout import Layout


def with_inventory(layout: Layout, needs_inbound: bool = True) -> Layout:
    """The layout, with what inventory tasks need.

    Without storage, the floor cells beside a free-standing wall become storage; if there are fewer
    than two, those in every other column. Without stations, the tenth of the storage nearest the
    left or right edge becomes stations.
    """
    grid, reachable = layout.grid.copy(), ~layout.unreachable
    if not layout.count(CellKind.STORAGE):
        from scipy import ndimage  # slow to import

        walls, _ = ndimage.label(np.pad(grid == CellKind.WALL, 1, constant_values=True))
        floor = (grid == CellKind.FLOOR) & reachable
        storage = floor & ndimage.binary_dilation(walls > 1)[1:-1, 1:-1]  # 1 is the outer wall
        if storage.sum() < 2:
            storage = floor & (np.arange(grid.shape[1]) % 2 == 0)
        grid[storage] = CellKind.STORAGE
    if not layout.count(*STATIONS):
        rows, columns = np.nonzero((grid == CellKind.STORAGE) & reachable)
        nearest = np.argsort(np.minimum(columns, grid.shape[1] - 1 - columns), kind="stable")
        chosen = nearest[: max(1, len(nearest) // 10)]
        grid[rows[chosen], columns[chosen]] = CellKind.STATION

    derived = layout if (grid == layout.grid).all() else Layout(grid, layout.name, layout.n_robots)
    needs = {
        "storage": (CellKind.STORAGE,),
        "inbound station": INBOUND_STATIONS,
        "outbound station": OUTBOUND_STATIONS,
    }
    for what, kinds in needs.items():
        if not derived.count(*kinds) and (needs_inbound or kinds != INBOUND_STATIONS):
            raise InputError(f"layout {layout.name!r} has no reachable {what}, and none can be derived")
    return derived
