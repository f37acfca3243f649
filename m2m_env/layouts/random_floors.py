"""Varied floors from a seed: blocks of storage between cross aisles, docks with station banks, and pillars.

A seed gives the same floor in every release, because results name it.
"""

import random
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import Ints
from m2m_env.layouts.layout import Layout

RESERVED_SEEDS = range(800_000, 801_000)
"""Floors and episodes with these seeds belong to the benchmark. Nothing is trained or tuned on them."""

Option = TypeVar("Option")
_FLOOR, _WALL, _STORAGE = CellKind.FLOOR, CellKind.WALL, CellKind.STORAGE
_CROSS_SECTIONS = (
    # Pods that robots drive under, with a lane between each pair.
    (_STORAGE, _STORAGE, _FLOOR),
    # Racks with a narrow aisle, with a wide one, and with a lane to pass in.
    (_WALL, _STORAGE),
    (_WALL, _STORAGE, _STORAGE),
    (_WALL, _WALL, _STORAGE, _FLOOR, _STORAGE),
)


class _StableRandom:
    """Random choices that use `random()` alone, whose sequence Python promises never to change."""

    def __init__(self, seed: int) -> None:
        self._draw = random.Random(seed).random

    def between(self, low: int, high: int) -> int:
        return low + int(self._draw() * (high - low + 1))

    def one_of(self, options: Sequence[Option]) -> Option:
        return options[self.between(0, len(options) - 1)]


def random_layout(seed: int) -> Layout:
    rng = _StableRandom(seed)
    grid = _storage_blocks(rng)
    kinds = _station_kinds(rng)
    # Each side in turn is the bottom. The first has a dock, so that every aisle opens somewhere.
    for side, kind in enumerate(kinds):
        has_back_wall = side == 2 and rng.between(0, 2) == 0
        margin = 0 if has_back_wall else 2
        grid = np.rot90(np.pad(grid, ((0, rng.between(5, 7) if kind else margin), (0, 0))))
    for kind in kinds:
        if kind:
            _add_station_banks(grid, kind, rng)
        grid = np.rot90(grid)
    _add_pillars(grid, rng)
    return Layout(np.rot90(grid, rng.between(0, 3)), f"random-{seed}")


def _storage_blocks(rng: _StableRandom) -> Ints:
    """Aisles run from top to bottom. Cross aisles and main aisles cut them into blocks."""
    section, width = rng.one_of(_CROSS_SECTIONS), rng.between(12, 24)
    row = [*section * (width // len(section))]
    row += [_WALL] * section.count(_WALL) if section[0] == _WALL else [_STORAGE, _STORAGE]
    block = np.tile(np.array(row, np.int32), (rng.between(5, 10), 1))
    cross, main = rng.between(2, 3), rng.between(2, 3)
    blocks = np.tile(np.pad(block, ((0, cross), (0, main))), (rng.between(2, 4), rng.between(1, 3)))
    return blocks[:-cross, :-main]


def _station_kinds(rng: _StableRandom) -> list[tuple[CellKind, ...]]:
    """For each side, the kinds of its banks in turn; none for a side without a dock."""
    inbound, outbound, both = CellKind.INBOUND_STATION, CellKind.OUTBOUND_STATION, CellKind.STATION
    plans: list[list[tuple[CellKind, ...]]] = [
        [(both,), (), (), ()],
        [(inbound, outbound), (), (), ()],
        [(inbound,), (), (outbound,), ()],
        [(outbound,), (inbound,), (), ()],
        [(both,), (), (both,), ()],
        [(both,), (both,), (), (both,)],
        [(inbound, outbound)] * 4,
    ]
    return rng.one_of(plans)


def _add_station_banks(grid: Ints, kinds: tuple[CellKind, ...], rng: _StableRandom) -> None:
    """Along the bottom edge, clear of the corners. Stations lie in the open, or in bays between walls."""
    first, length = 2, grid.shape[1] - 4
    banks = max(len(kinds), min(rng.between(1, 4), length // 10))
    pitch, has_bays, room = rng.between(2, 3), rng.between(0, 2) == 0, length // banks
    for bank in range(banks):
        span = max(1, min(room - 4, rng.between(room // 2, room)) // pitch) * pitch + 1
        left = first + bank * room + (room - span) // 2
        if has_bays:
            grid[-1, left - 1 : left + span + 1] = _WALL
        grid[-1, left : left + span : pitch] = kinds[bank % len(kinds)]


def _add_pillars(grid: Ints, rng: _StableRandom) -> None:
    """On a regular grid, wherever robots can go all the way round one and no station is near."""
    spacing = rng.one_of((0, 6, 8, 10))
    for row in range(3, grid.shape[0] - 3, spacing) if spacing else ():
        for column in range(3, grid.shape[1] - 3, spacing):
            if np.isin(grid[row - 1 : row + 2, column - 1 : column + 2], (_FLOOR, _STORAGE)).all():
                grid[row, column] = _WALL
