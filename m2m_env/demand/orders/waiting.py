"""Listing the lines and the supply that still wait outside the pool."""

import copy

import numpy as np

from m2m_env.demand.orders.book import LINE, ORDER, Book
from m2m_env.demand.orders.generated import OrderStream, draw_orders
from m2m_env.jit.arrays import NONE, Records
from m2m_env.state.codes import TaskKind
from m2m_env.state.events import EventKind, new_events


def _lines_of(book: Book, orders: Records, time: int) -> Records:
    counts = orders["lines"] - orders["entered"]
    each = orders.repeat(counts)
    within = np.arange(len(each)) - (counts.cumsum() - counts).repeat(counts)
    lines = book.lines[each["first"] + each["entered"] + within]
    return new_events(
        EventKind.WAITING,
        time,
        len(lines),
        value=time - each["released"],
        task_kind=TaskKind.OUTBOUND,
        order=each["number"],
        due=each["due"],
        **{name: lines[name] for name in ("sku", "line", "units")},
    )


def list_waiting(book: Book, stream: OrderStream, time: int, most: int) -> Records:
    """A WAITING event without an id for each, oldest first, up to `most`. The book is not changed."""
    counts = book.counts[0]
    listed, index = [counts["entering"]] if counts["entering"] != NONE else [], counts["waiting"]
    while index != NONE and book.orders["released"][index] <= time:
        listed.append(index)
        index = book.orders["next"][index]
    items = book.supply[
        np.arange(counts["supplies_entered"], counts["supplies_arrived"]) % max(1, len(book.supply))
    ]
    details = {name: items[name] for name in ("sku", "line", "units")}
    parts = [
        _lines_of(book, book.orders[listed], time),
        new_events(
            EventKind.WAITING,
            time,
            len(items),
            value=time - items["released"],
            task_kind=TaskKind.INBOUND,
            **details,
        ),
    ]
    if len(stream.popularity.weights) and (
        later := int(min(counts["lines_arrived"] - counts["lines_drawn"], most))
    ):
        book, stream = copy.deepcopy((book, stream))
        book = book._replace(orders=np.zeros(later, ORDER), lines=np.zeros(later + stream.most_lines, LINE))
        parts.append(_lines_of(book, book.orders[: draw_orders(book, stream, later)], time))
    events = np.concatenate(parts)
    return events[np.argsort(-events["value"], kind="stable")[:most]]
