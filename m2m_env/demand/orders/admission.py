"""Which lines and which supply enter the pool.

An order enters whole before the next one begins to, so only one can have lines both in the pool and outside. Any slot
that comes free goes to that order, which is why an open order never waits for a pool that others have filled.
"""

from m2m_env.demand.fixed import next_time
from m2m_env.demand.orders.book import Book
from m2m_env.demand.orders.generated import (
    OrderStream,
    count_generated,
    draw_order,
    is_generated,
    order_shortfall,
)
from m2m_env.demand.pool import InventoryCounts, has_room, open_inbound, open_outbound
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Records, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.rng import Rng, randint
from m2m_env.state.state import State


@inner
def open_line(state: State, inventory: InventoryCounts, book: Book, index: int, sku: int, units: int) -> int:
    """Put a line of the order with this record into the pool, and return its slot."""
    order = book.orders[index]
    task = open_outbound(state, inventory, sku, order["released"])
    state.task_units[task], state.task_order[task], state.task_due[task] = (
        units,
        order["number"],
        order["due"],
    )
    state.task_destination[task], book.slots[task]["order"] = order["station"], index
    return task


@inner
def open_item(
    state: State, inventory: InventoryCounts, book: Book, station: int, sku: int, units: int
) -> int:
    """Put the task of storing an item into the pool, and return its slot."""
    task = open_inbound(state, inventory, station, sku, state.time[0])
    state.task_units[task], slot = units, book.slots[task]
    slot["order"], slot["line"], slot["is_supply"] = NONE, NONE, False
    return task


@inner
def _count_arrivals(book: Book, stream: OrderStream, time: int) -> None:
    counts = book.counts[0]
    if is_generated(stream):
        count_generated(book, stream, time)
    else:
        while (
            counts["orders_arrived"] < len(book.orders)
            and book.orders[counts["orders_arrived"]]["released"] <= time
        ):
            counts["lines_arrived"] += book.orders[counts["orders_arrived"]]["lines"]
            counts["orders_arrived"] += 1
    while counts["supplies_arrived"] < counts["supplies"]:
        if book.supply[counts["supplies_arrived"] % len(book.supply)]["released"] > time:
            break
        counts["supplies_arrived"] += 1


@inner
def _admit_line(state: State, inventory: InventoryCounts, book: Book) -> None:
    counts = book.counts[0]
    order = book.orders[counts["entering"]]
    line = book.lines[order["first"] + order["entered"]]
    task = open_line(state, inventory, book, int64(counts["entering"]), line["sku"], line["units"])
    book.slots[task]["line"] = line["line"]
    order["entered"] += 1
    counts["lines_entered"] += 1
    if order["entered"] == order["lines"]:
        counts["entering"] = NONE


@inner
def _admit_supply(state: State, inventory: InventoryCounts, sites: Sites, book: Book, rng: Rng) -> bool:
    """Let the oldest supply in, if it is sure of a cell. Supply takes no more than half of the pool."""
    counts = book.counts[0]
    if counts["supplies_entered"] == counts["supplies_arrived"] or counts["items"] == len(sites.storage):
        return False
    item = book.supply[counts["supplies_entered"] % len(book.supply)]
    if book.skus[item["sku"]]["delivered"] < item["after"] or 2 * counts["supplying"] >= len(book.slots):
        return False
    station = sites.inbound[randint(rng, len(sites.inbound))]
    task = open_item(state, inventory, book, station, item["sku"], item["units"])
    state.task_released[task], slot = item["released"], book.slots[task]
    slot["line"], slot["is_supply"] = item["line"], True
    counts["supplies_entered"] += 1
    counts["supplying"] += 1
    counts["items"] += 1
    return True


@inline
def _is_covered(book: Book, order: Records) -> bool:
    """Whether the stock covers an order and all earlier ones, as far as they want the same SKUs."""
    while order["covered"] < order["lines"]:
        line = book.lines[order["first"] + order["covered"]]
        if book.skus[line["sku"]]["received"] < line["needs"]:
            return False
        order["covered"] += 1
    return True


@inline
def _link(book: Book, before: int, index: int) -> None:
    """Make `index` follow `before` among the waiting orders, or be the first if `before` is NONE."""
    if before == NONE:
        book.counts[0]["waiting"] = index
    else:
        book.orders[before]["next"] = index


@inner
def _draw_next(book: Book, stream: OrderStream, last: int) -> int:
    """Draw another generated order that has arrived, and return its record; NONE if there is none, or no record."""
    counts, index = book.counts[0], int64(book.counts[0]["unused"])
    if not is_generated(stream) or index == NONE or counts["lines_drawn"] == counts["lines_arrived"]:
        return NONE
    order = book.orders[index]
    counts["unused"], order["next"], order["station"] = order["next"], NONE, NONE
    draw_order(book, stream, order)
    _link(book, last, index)
    return index


@inner
def _begin_order(book: Book, stream: OrderStream, time: int, cells: int) -> bool:
    """Let the oldest order that stock covers begin to enter the pool. Returns whether there is one."""
    before, index = NONE, int64(book.counts[0]["waiting"])
    while True:
        index = _draw_next(book, stream, before) if index == NONE else index
        if index == NONE or book.orders[index]["released"] > time:
            return False
        order = book.orders[index]
        if _is_covered(book, order):
            _link(book, before, int64(order["next"]))
            book.counts[0]["entering"] = index
            return True
        for place in range(order["covered"], order["lines"] if is_generated(stream) else 0):
            # The others leave the oldest order all the room that it could need.
            room = cells - stream.most_extra * (before != NONE)
            order_shortfall(book, book.lines[order["first"] + place], time, room)
        before, index = index, int64(order["next"])


@inner
def release_orders(
    state: State, inventory: InventoryCounts, sites: Sites, book: Book, stream: OrderStream, rng: Rng
) -> None:
    """Fill the pool: first with the rest of the order that is entering, then with supply, then with another order."""
    time = int64(state.time[0])
    _count_arrivals(book, stream, time)
    while has_room(inventory):
        if book.counts[0]["entering"] != NONE:
            _admit_line(state, inventory, book)
        elif not (
            _admit_supply(state, inventory, sites, book, rng)
            or _begin_order(book, stream, time, len(sites.storage))
        ):
            break
    _count_arrivals(book, stream, time)  # of any supply that has just been ordered


@inner
def measure_orders(book: Book, stream: OrderStream, time: int) -> tuple[int, int]:
    """The lines and supply that wait outside the pool, and when the oldest arrived, or else `time`."""
    counts, oldest = book.counts[0], time
    lines = counts["lines_arrived"] - counts["lines_entered"]
    supplies = counts["supplies_arrived"] - counts["supplies_entered"]
    for index in (counts["waiting"], counts["entering"]):
        oldest = oldest if index == NONE else min(oldest, book.orders[index]["released"])
    if lines and is_generated(stream):
        oldest = min(oldest, next_time(stream.drawn))
    if supplies:
        oldest = min(oldest, book.supply[counts["supplies_entered"] % len(book.supply)]["released"])
    return lines + supplies, oldest


@inline
def has_entered_all(book: Book) -> bool:
    counts = book.counts[0]
    return counts["lines_entered"] == counts["lines"] and counts["supplies_entered"] == counts["supplies"]
