"""An episode's first stock and order book, for a log and for generated orders."""

import math
from typing import Protocol

import numpy as np

from m2m_env.demand.orders.book import LINE, ORDER, SUPPLY, Book, new_book
from m2m_env.demand.orders.generated import NO_STREAM, OrderStream, largest_size
from m2m_env.demand.orders.log_plan import LogPlan
from m2m_env.demand.release import Origin
from m2m_env.demand.sources import Settings, Source, empty_demand, first_arrivals, first_stock
from m2m_env.demand.stock import Items
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE
from m2m_env.seeding import Purpose, seeded


class OrderSettings(Settings, Protocol):
    @property
    def due_in(self) -> int | None: ...
    @property
    def lines_per_order(self) -> float: ...
    @property
    def units_per_line(self) -> float: ...
    @property
    def size_spread(self) -> float | None: ...


def _source(stock: Items, book: Book, stream: OrderStream, sites: Sites, seed: int) -> Source:
    book.skus["received"] = book.skus["expected"] = stock.units_by_sku(len(book.skus))
    book.counts["items"] = len(stock.sku)
    demand = empty_demand(Origin.ORDERS, None, sites)
    stations = demand.stream._replace(rng=seeded(seed, Purpose.STREAM))
    return stock, demand._replace(book=book, order_stream=stream, stream=stations)


def logged_orders(settings: OrderSettings, plan: LogPlan, sites: Sites, seed: int) -> Source:
    setup = settings.setup
    records = plan.orders.copy(), plan.lines.copy(), plan.supply.copy()
    book = new_book(*records, setup.n_skus, setup.pool_size, setup.units_per_item)
    book.counts["waiting"], book.counts["lines"], book.counts["supplies"] = (
        0,
        len(plan.lines),
        len(plan.supply),
    )
    return _source(plan.stock, book, NO_STREAM, sites, seed)


def generated_orders(settings: OrderSettings, sites: Sites, rng: np.random.Generator, seed: int) -> Source:
    setup, (stock, popularity) = settings.setup, first_stock(settings, sites, rng, seed)
    base, cells = stock.items_by_sku(setup.n_skus), len(sites.storage)
    spread = settings.size_spread
    most_lines = min(math.ceil(largest_size(settings.lines_per_order, spread)), int(np.count_nonzero(base)))
    # Half of the records suffice for the orders in the pool, and the rest hold those that wait for stock.
    orders = np.zeros(2 * setup.pool_size + 2, ORDER)
    orders["first"] = most_lines * np.arange(len(orders))
    lines, supply = np.zeros(most_lines * len(orders), LINE), np.zeros(cells, SUPPLY)
    book = new_book(orders, lines, supply, setup.n_skus, setup.pool_size, setup.units_per_item)
    book.skus["items"] = book.skus["base"] = base
    book.counts["unused"], book.counts["lines"] = 0, settings.n_tasks or 2**62
    rate, draws = settings.release_rate / settings.lines_per_order, seeded(seed, Purpose.DEMAND)
    stream = OrderStream(
        counted=first_arrivals(settings, rate, seed),
        drawn=first_arrivals(settings, rate, seed),
        popularity=popularity,
        choosable=np.minimum(base, 1),
        rng=draws,
        salt=draws.item() >> 24,
        mean_lines=float(settings.lines_per_order),
        mean_units=float(settings.units_per_line),
        spread=-1.0 if spread is None else float(spread),
        most_lines=most_lines,
        due_in=NONE if settings.due_in is None else settings.due_in,
        spare_cells=cells - len(stock.sku),
        most_extra=most_lines
        * math.ceil(largest_size(settings.units_per_line, spread) / setup.units_per_item),
    )
    return _source(stock, book, stream, sites, seed)
