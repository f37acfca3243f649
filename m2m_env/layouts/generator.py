"""The paper's layouts in any size, and the names of all built-in layouts."""

import re

import numpy as np

from m2m_env.checks.values import check_choice, check_integer
from m2m_env.errors import InputError
from m2m_env.grid.cells import CellKind
from m2m_env.layouts.layout import Layout, check_size
from m2m_env.layouts.random_floors import random_layout

STYLES = ("restricted", "open-top", "open")
NAMED = {  # name: style, storage rows, station rows, columns
    "restricted": ("restricted", 14, 6, 50),
    "open-top": ("open-top", 14, 6, 50),
    "open": ("open", 14, 6, 50),
    "restricted-large": ("restricted", 45, 9, 100),
    "restricted-huge": ("restricted", 106, 12, 150),
}
_SIZED = re.compile(rf"({'|'.join(STYLES)})-(\d{{1,9}})x(\d{{1,9}})")
_RANDOM = re.compile(r"random-([0-9]{1,20})")
_DECK_ROWS = 6
_PARKING_ROWS = np.array([1, 2, 4])  # within the deck


def generate_layout(
    style: str = "restricted", storage_rows: int = 14, station_rows: int = 6, columns: int = 50
) -> Layout:
    """One of the paper's floors at any size: a wall, the storage rows, an open deck of six rows, and the stations.

    Args:
        style: `"restricted"` for dead-end aisles, `"open-top"` for aisles joined at the top, or `"open"` for a lattice.
        storage_rows: The depth of the storage.
        station_rows: The depth of the aisles of stations.
        columns: The width of the floor.

    Example:
        >>> m2m_env.generate_layout("open", storage_rows=20, columns=80).grid.shape
        (33, 80)
    """
    check_choice("layout style", style, STYLES)
    storage_rows = check_integer("storage_rows", storage_rows, 3 if style == "open-top" else 1)
    station_rows = check_integer("station_rows", station_rows, 1)
    columns = check_integer("columns", columns, 1)
    rows = 1 + storage_rows + _DECK_ROWS + station_rows
    name = f"{style}-{rows}x{columns}"
    check_size(f"layout {name!r}", rows, columns)

    grid = np.full((rows, columns), CellKind.WALL, np.int32)
    _, storage, deck, stations = np.split(grid, [1, 1 + storage_rows, 1 + storage_rows + _DECK_ROWS])
    storage[:, ::2] = CellKind.STORAGE
    if style == "open-top":
        storage[:2] = CellKind.FLOOR
    if style == "open":
        storage[1::2, ::2] = CellKind.FLOOR
        storage[1::2, 1::2] = CellKind.STORAGE
    deck[:] = CellKind.FLOOR
    deck[np.ix_(_PARKING_ROWS, np.flatnonzero(np.isin(np.arange(columns) % 5, (1, 2, 4))))] = CellKind.PARKING
    stations[:, ::2] = CellKind.STATION
    return Layout(grid, name)


def is_built_in(name: str) -> bool:
    return name in NAMED or bool(_SIZED.fullmatch(name) or _RANDOM.fullmatch(name))


def built_in_layout(name: str) -> Layout:
    """A named layout, a style with a size such as `open-40x80`, or a random floor such as `random-7`."""
    if match := _RANDOM.fullmatch(name):
        return random_layout(int(match[1]))
    if not (match := _SIZED.fullmatch(name)):
        return Layout(generate_layout(*NAMED[name]).grid, name)
    style, rows, columns = match[1], int(match[2]), int(match[3])
    fewest = 11 if style == "open-top" else 9
    if rows < fewest:
        raise InputError(f"layout {name!r} has {rows} rows; this style needs at least {fewest}")
    aisle_rows = rows - 1 - _DECK_ROWS
    station_rows = max(1, aisle_rows * 3 // 10)
    return generate_layout(style, aisle_rows - station_rows, station_rows, columns)
