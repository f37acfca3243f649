"""The order book: what the simulator knows about orders and supply beyond the observation."""

from typing import NamedTuple

import numpy as np

from m2m_env.jit.arrays import NONE, Records


def _record(small: str, large: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in large.split()] + [(name, "i4") for name in small.split()]
    return np.dtype(fields, align=True)


ORDER = _record("number released due station first lines covered entered done next")
"""Its `lines` begin at `first`. Of them, so many are known to be `covered` by stock, have `entered` the pool, and are
`done`. `next` continues the list of waiting orders, or that of unused records.
"""
LINE = _record("sku units line", "needs")
"""`needs` is the units of its SKU in this order and all before it. `line` is that of the log, or NONE."""
SUPPLY = _record("released sku units line", "after")
"""An item that comes into the warehouse. It waits outside until `after` units of its SKU have been delivered."""
SKU = _record("items base", "received delivered ordered expected")
"""The units so far that were `received` into storage, `delivered` to orders, `ordered`, and `expected`, which is
received or on the way. Generated orders keep the `items`, those on the way included, at the `base` level.
"""
SLOT = _record("order line is_supply")
"""For a slot of the pool: the record of its task's order, and its line in the log."""
COUNTS = _record(
    "waiting entering unused items supplying",
    "lines lines_arrived lines_drawn lines_entered orders_arrived supplies supplies_arrived supplies_entered",
)
"""The first three name the oldest `waiting` order, the one that is `entering` the pool, and an `unused` record.

`items` are in the warehouse, wherever they are, and `supplying` of them are new and not yet stored. `lines` is the
number in the whole episode.
"""


class Book(NamedTuple):
    orders: Records  # ORDER; all those of a log, or a few that generated orders use again and again
    lines: Records  # LINE
    supply: Records  # SUPPLY, in order of arrival; a ring where orders are generated
    skus: Records  # (SKUs,) SKU
    slots: Records  # (pool,) SLOT
    counts: Records  # (1,) COUNTS
    units_per_item: int


def new_book(
    orders: Records, lines: Records, supply: Records, skus: int, pool: int, units_per_item: int
) -> Book:
    """A book whose records of orders are linked into one list, which the caller makes the waiting or the unused."""
    orders["next"] = np.append(np.arange(1, len(orders)), NONE)[: len(orders)]
    counts = np.zeros(1, COUNTS)
    counts["waiting"] = counts["entering"] = counts["unused"] = NONE
    slots = np.zeros(pool, SLOT)
    return Book(orders, lines, supply, np.zeros(skus, SKU), slots, counts, units_per_item)


NO_BOOK = new_book(np.zeros(0, ORDER), np.zeros(0, LINE), np.zeros(0, SUPPLY), 0, 0, 1)
