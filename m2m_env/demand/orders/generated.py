"""Generated orders, which follow from the seed alone, and their supply.

The supply keeps a base stock: for each item that is emptied, a full one of the same SKU arrives. The items of a SKU
may still hold too little for an order. Its missing units then come as extra items, and no order is drawn so large
that those could fail to find a cell.
"""

import math
from typing import NamedTuple

from m2m_env.demand.fixed import NO_ARRIVALS, Arrivals, draw_gap, next_time
from m2m_env.demand.orders.book import Book
from m2m_env.demand.stream import draw_sku
from m2m_env.demand.variation import NO_POPULARITY, Popularity, update_popularity
from m2m_env.jit.arrays import NONE, Ints, Records, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import Rng, hash_uniform, uniform

_MOST_MEANS = 30
"""A log-normal size is cut off at this many times its mean."""


class OrderStream(NamedTuple):
    counted: Arrivals  # runs with the simulator's time, to count the backlog
    drawn: Arrivals  # the same arrivals, as far as orders have been drawn
    popularity: Popularity  # of no SKUs where the orders come from a log
    choosable: Ints  # (SKUs,) 1 for each that is in the first stock, and not yet in the order being drawn
    rng: Rng
    salt: int
    mean_lines: float
    mean_units: float
    spread: float  # of log-normal sizes; negative for even ones
    most_lines: int
    due_in: int  # or NONE
    spare_cells: int  # those that the first stock leaves empty
    most_extra: int  # items that one order can need


NO_STREAM = OrderStream(
    NO_ARRIVALS, NO_ARRIVALS, NO_POPULARITY, ints(0), NO_ARRIVALS.rng, 0, 1.0, 1.0, -1.0, 0, NONE, 0, 0
)


@inline
def is_generated(stream: OrderStream) -> bool:
    return len(stream.popularity.weights) > 0


def largest_size(mean: float, spread: float | None) -> float:
    return 2 * mean - 1 if spread is None else _MOST_MEANS * mean


@inner
def _size(mean: float, spread: float, first: float, second: float) -> int:
    """A whole number with this mean, from two uniform draws. It is even from 1 up, or else 1 plus a log-normal."""
    if spread < 0:
        return 1 + int(second * int(2 * mean - 1 + first))
    normal = math.sqrt(-2 * math.log1p(-first)) * math.cos(2 * math.pi * second)  # Box-Muller
    size = 1 + (mean - 1) * math.exp(spread * (normal - spread / 2))
    # The low digits of a draw are as good as a third one. Rounding by them keeps the mean.
    return int(min(size + first * 2**20 % 1, _MOST_MEANS * mean))


@inner
def _count_lines(stream: OrderStream, number: int, left: int) -> int:
    """The lines of an order. They follow from its number, so that orders can be counted before they are drawn."""
    key = stream.salt + 2 * number
    return min(
        _size(stream.mean_lines, stream.spread, hash_uniform(key * 7919), hash_uniform((key + 1) * 7919)),
        stream.most_lines,
        left,
    )


@inner
def count_generated(book: Book, stream: OrderStream, time: int) -> None:
    """Count the lines that have arrived by `time`."""
    counts, clock = book.counts[0], stream.counted.clock[0]
    while counts["lines_arrived"] < counts["lines"] and next_time(stream.counted) <= time:
        counts["lines_arrived"] += _count_lines(
            stream, clock["count"], counts["lines"] - counts["lines_arrived"]
        )
        clock["count"] += 1
        draw_gap(stream.counted)


@inner
def draw_order(book: Book, stream: OrderStream, order: Records) -> None:
    """Write the next order into a record, whose `first` says where its lines go."""
    counts, clock, room = book.counts[0], stream.drawn.clock[0], stream.spare_cells
    order["number"], order["released"] = clock["count"] % (2**31 - 1), next_time(stream.drawn)
    order["due"] = NONE if stream.due_in == NONE else order["released"] + stream.due_in
    order["lines"] = _count_lines(stream, clock["count"], counts["lines"] - counts["lines_drawn"])
    order["covered"] = order["entered"] = order["done"] = 0
    counts["lines_drawn"] += order["lines"]
    clock["count"] += 1
    draw_gap(stream.drawn)
    lines = book.lines[order["first"] : order["first"] + order["lines"]]
    update_popularity(stream.popularity, int64(order["released"]))
    for line in lines:
        sku = draw_sku(stream.popularity.weights, stream.rng, stream.choosable, 1)
        stream.choosable[sku], stock = 0, book.skus[sku]
        units = _size(stream.mean_units, stream.spread, uniform(stream.rng), uniform(stream.rng))
        # The base stock holds a unit in each item at the least. Any more may have to come as extra items.
        units = min(units, stock["base"] + room * book.units_per_item)
        room -= max(0, -((stock["base"] - units) // book.units_per_item))
        stock["ordered"] += units
        line["sku"], line["units"], line["line"], line["needs"] = sku, units, NONE, stock["ordered"]
    for line in lines:
        stream.choosable[line["sku"]] = 1


@kernel
def draw_orders(book: Book, stream: OrderStream, lines: int) -> int:
    """Fill a book's records from the first on, until they have so many lines. Returns the number of orders."""
    count = first = 0
    while first < lines:
        book.orders[count]["first"] = first
        draw_order(book, stream, book.orders[count])
        count, first = count + 1, first + int64(book.orders[count]["lines"])
    return count


@inner
def _order_item(book: Book, sku: int, units: int, time: int) -> None:
    counts = book.counts[0]
    item = book.supply[counts["supplies"] % len(book.supply)]
    item["released"], item["sku"], item["units"], item["line"], item["after"] = time, sku, units, NONE, 0
    counts["supplies"] += 1
    book.skus[sku]["items"] += 1
    book.skus[sku]["expected"] += units


@inner
def replace_item(book: Book, sku: int, time: int) -> None:
    """Note that an item was emptied, and order another if the base stock needs it and any order is still to come."""
    counts, stock = book.counts[0], book.skus[sku]
    counts["items"] -= 1
    stock["items"] -= stock["base"] > 0  # a log has no base stock
    if stock["items"] < stock["base"] and counts["lines_entered"] < counts["lines"]:
        _order_item(book, sku, book.units_per_item, time)


@inner
def order_shortfall(book: Book, line: Records, time: int, room: int) -> None:
    """Order the units that a line lacks, if their items fit in `room` cells.

    It waits until all earlier lines of the SKU are served, so that the items that they empty have been replaced. The
    extra items are then all used up, or others in their place, by the time that this line is done.
    """
    sku = int64(line["sku"])
    stock, counts = book.skus[sku], book.counts[0]
    missing = line["needs"] - stock["expected"]
    room -= counts["items"] + counts["supplies"] - counts["supplies_entered"]
    if stock["delivered"] == line["needs"] - line["units"] and missing <= room * book.units_per_item:
        while missing > 0:
            _order_item(book, sku, min(missing, book.units_per_item), time)
            missing -= book.units_per_item
