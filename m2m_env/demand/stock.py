"""The items that are in storage at reset."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import Ints, Longs, ints


class Items(NamedTuple):
    sku: Ints  # (items,)
    units: Ints
    cell: Cells  # NONE for an item that goes to a random cell

    def units_by_sku(self, skus: int) -> Longs:
        return np.bincount(self.sku, self.units, skus).astype(np.int64)

    def items_by_sku(self, skus: int) -> Ints:
        return np.bincount(self.sku, minlength=skus).astype(np.int32)


def full_items(sku: Ints, units: int) -> Items:
    return Items(sku, ints(len(sku), units), ints(len(sku)))


def pack(units: Ints | Longs, per_item: int) -> tuple[Longs, Ints]:
    """Put amounts into items, all full but the last of each. Returns the index of each item's amount, and its units."""
    counts = -(-units // per_item)
    amount = np.arange(len(units)).repeat(counts)
    before = (np.arange(len(amount)) - (counts.cumsum() - counts)[amount]) * per_item
    return amount, np.minimum(units[amount] - before, per_item).astype(np.int32)
