"""The orders of a log, the first stock and the supply that they need, and the check that all of it can fit.

An item goes back to storage until it is empty, and a policy may open any item of a SKU. So the storage that a log
needs is worked out for the worst policy. If it is there, every order can be filled.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from m2m_env.demand.orders.book import LINE, ORDER, SUPPLY
from m2m_env.demand.stock import Items, full_items, pack
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import InputError
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, ints
from m2m_env.state.state import LARGEST_VALUE


class LogPlan(NamedTuple):
    orders: Records  # ORDER, in order of arrival
    lines: Records  # LINE, order by order
    supply: Records  # SUPPLY, item by item; those that are invented have no line
    stock: Items


def _running_sums(keys: Ints, values: Ints) -> Longs:
    """For each entry, the sum of the values of its key up to and including it."""
    order = keys.argsort(kind="stable")
    sums, sizes = values[order].cumsum(dtype=np.int64), np.bincount(keys, values).astype(np.int64)
    running = np.empty(len(keys), np.int64)
    running[order] = sums - (sizes.cumsum() - sizes)[keys[order]]
    return running


def _list_orders(log: OrderLog, time_scale: float, due_in: int | None) -> tuple[Records, Records]:
    """An order arrives with its first line, and is due when the earliest of its lines is."""
    order, due, numbers = (np.asarray(column) for column in (log.order, log.due, log.lines))
    rows = np.flatnonzero(~log.inbound)
    rows = rows[order[rows].argsort(kind="stable")]
    orders, lines = np.zeros(len(log.order_names), ORDER), np.zeros(len(rows), LINE)
    lines["sku"], lines["units"], lines["line"] = log.sku[rows], log.quantity[rows], numbers[rows]
    orders["number"], orders["lines"], orders["station"] = (
        np.arange(len(orders)),
        np.bincount(order[rows]),
        NONE,
    )
    orders["first"] = orders["lines"].cumsum() - orders["lines"]
    orders["released"] = log.seconds[rows[orders["first"]]] / time_scale
    due = np.minimum.reduceat(due[rows], orders["first"]) / time_scale
    orders["due"] = np.where(
        np.isfinite(due), due.clip(0, LARGEST_VALUE), NONE if due_in is None else orders["released"] + due_in
    )
    # A SKU may be on two lines of an order, and both then need the units of both.
    keys, key_of_line = np.unique(order[rows].astype(np.int64) << 32 | lines["sku"], return_inverse=True)
    needs = np.zeros(len(keys), np.int64)
    np.maximum.at(needs, key_of_line, _running_sums(lines["sku"], lines["units"]))
    lines["needs"] = needs[key_of_line]
    return orders, lines


def _list_receipts(log: OrderLog, time_scale: float) -> Records:
    receipts, rows = np.zeros(np.count_nonzero(log.inbound), SUPPLY), log.inbound
    receipts["released"], receipts["sku"] = log.seconds[rows] / time_scale, log.sku[rows]
    receipts["units"], receipts["line"] = log.quantity[rows], np.asarray(log.lines)[rows]
    return receipts


def _invent(
    orders: Records, lines: Records, receipts: Records, stock: Longs, per_item: int, waits: bool
) -> Records:
    """Deliveries for the units that orders lack. If they may not wait for later receipts, they lack more.

    A delivery arrives with an order, and also serves the next orders of its SKU as far as its last item has room. So
    it ends where an order does, and the SKU then has no item left, whichever items a policy has opened.
    """
    level, coming = stock.tolist(), receipts[["released", "sku", "units"]].tolist()[::-1]
    deliveries: list[list[int]] = []
    latest: dict[int, tuple[list[int], int]] = {}
    times, numbers = (orders[name].repeat(orders["lines"]).tolist() for name in ("released", "number"))
    for time, number, (sku, units) in zip(times, numbers, lines[["sku", "units"]].tolist(), strict=True):
        while coming and (waits or coming[-1][0] <= time):
            _, received, count = coming.pop()
            level[received] += count
        missing, level[sku] = units - level[sku], max(0, level[sku] - units)
        if missing > 0:
            delivery, last = latest.get(sku, ([0, 0, 0], NONE))
            if last != number and missing > -delivery[2] % per_item:
                deliveries.append(delivery := [time, sku, 0])
            delivery[2] += missing
            latest[sku] = delivery, number
    invented = np.zeros(len(deliveries), SUPPLY)
    invented["released"], invented["sku"], invented["units"] = np.reshape(deliveries, (-1, 3)).T
    invented["line"] = NONE
    return invented


def _wait_for(orders: Records, lines: Records, supply: Records, stock: Longs) -> Longs:
    """For each order, how many deliveries come before it: those that arrive earlier, and those that it needs."""
    by_sku = supply["sku"].argsort(kind="stable")
    totals = stock[supply["sku"]] + _running_sums(supply["sku"], supply["units"])
    keys = (supply["sku"].astype(np.int64) << 42 | totals)[by_sku]
    found = np.append(by_sku, 0)[keys.searchsorted(lines["sku"].astype(np.int64) << 42 | lines["needs"])]
    needed = np.where(lines["needs"] > stock[lines["sku"]], found + 1, 0)
    earlier = supply["released"].searchsorted(orders["released"])
    return np.maximum(np.maximum.reduceat(needed, orders["first"]), earlier)


def _most_items(
    orders: Records, lines: Records, supply: Records, stock: Items, skus: int, per_item: int
) -> int:
    """The most items that any policy can have in the warehouse when a delivery is stored. It also sets `after`.

    An item holds a unit at the least, and a line empties an item for each `per_item` units that it takes. An invented
    delivery waits for the earlier lines of its SKU, so that the first of these bounds still holds after it.
    """
    first_units, first_items = stock.units_by_sku(skus), stock.items_by_sku(skus)
    turns = _wait_for(orders, lines, supply, first_units).repeat(orders["lines"])
    by_turn = turns.argsort(kind="stable")[::-1]
    todo = np.column_stack([turns, lines["sku"], lines["units"]])[by_turn].tolist()
    units, items, delivered = first_units.tolist(), first_items.tolist(), [0] * skus
    total = most = len(stock.sku)

    def change(sku: int, more_units: int, more_items: int) -> int:
        before = min(items[sku], units[sku])
        units[sku], items[sku] = units[sku] + more_units, items[sku] + more_items
        return min(items[sku], units[sku]) - before

    for turn, (sku, count, line) in enumerate(supply[["sku", "units", "line"]].tolist()):
        while todo and todo[-1][0] <= turn:
            _, wanted, taken = todo.pop()
            total += change(wanted, -taken, -(taken // per_item))
            delivered[wanted] += taken
        if line == NONE and per_item > 1:
            supply["after"][turn], items[sku] = delivered[sku], min(items[sku], units[sku])
        total += change(sku, count, -(-count // per_item))
        most = max(most, total)
    return most


def _packed(units: Longs, per_item: int) -> Items:
    sku, counts = pack(units, per_item)
    return Items(sku.astype(np.int32), counts, ints(len(sku)))


def _stocks_to_try(
    lines: Records, needed: Records, skus: int, per_item: int, cells: int, density: float
) -> Iterator[tuple[Items, Records]]:
    """Ever smaller first stocks for a log without a stock file, each with the deliveries that it leaves to be made."""
    items = -(-np.bincount(needed["sku"], needed["units"], skus).astype(np.int64) // per_item)
    if items.sum() <= cells:
        # Storage is filled up to `density` with further items, in proportion to the demand.
        for extra in np.linspace(max(0, round(density * cells) - items.sum()), 0, 4).astype(int):
            shares = np.bincount(lines["sku"], lines["units"], skus).cumsum() / lines["units"].sum()
            more = np.diff(np.round(extra * shares).astype(np.int64), prepend=0)
            yield full_items(np.arange(skus, dtype=np.int32).repeat(items + more), per_item), needed[:0]
    filled = (-(-needed["units"] // per_item)).cumsum()
    for share in (0.98, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2, 0.0):
        count = filled.searchsorted(share * cells, "right")
        units = np.bincount(needed["sku"][:count], needed["units"][:count], skus).astype(np.int64)
        yield _packed(units, per_item), needed[count:]


def plan_log(
    log: OrderLog,
    stock: Items | None,
    cells: int,
    per_item: int,
    density: float,
    time_scale: float,
    due_in: int | None,
) -> LogPlan:
    if log.inbound.all():
        raise InputError(f"{log.name} has no outbound line, and so no order")
    (orders, lines), receipts = _list_orders(log, time_scale, due_in), _list_receipts(log, time_scale)
    skus, least = len(log.sku_names), LARGEST_VALUE
    units = np.zeros(skus, np.int64) if stock is None else stock.units_by_sku(skus)
    needed = _invent(orders, lines, receipts, units, per_item, waits=stock is not None)
    tries = (
        _stocks_to_try(lines, needed, skus, per_item, cells, density) if stock is None else [(stock, needed)]
    )
    for first, invented in tries:
        supply = np.concatenate([receipts, invented])
        supply = supply[supply["released"].argsort(kind="stable")]
        least = min(least, _most_items(orders, lines, supply, first, skus, per_item))
        if least <= cells:
            delivery, counts = pack(supply["units"], per_item)
            supply = supply[delivery]
            supply["units"] = counts
            return LogPlan(orders, lines, supply, first)
    raise InputError(
        f"{log.name} may need {least:,} storage cells at once, but the layout has {cells:,}: an order begins only "
        "when all its units are in stock, and an item goes back to storage until it is empty; use a larger floor, a "
        "shorter log, or another units_per_item"
    )
