"""The lines in the pool, listed by order and by SKU."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import JobIndex
from m2m_env.jit.arrays import Floats, Ints, Longs, ints
from m2m_env.jit.decorators import inner
from m2m_env.state.codes import TaskKind


class Lines(NamedTuple):
    """An order is named by its place in `claims.orders`, and a station by its place in `sites.outbound`."""

    of_order: Ints  # (pool,) the first line of each order, which `next_in_order` continues
    next_in_order: Ints  # (pool,)
    size: Ints  # (pool,) the lines of each order
    of_sku: Ints  # (SKUs,) the oldest line of each SKU, which `next_in_sku` continues
    next_in_sku: Ints  # (pool,)
    units: Ints  # (pool,) that each line on offer is to bring, for itself and others; 0 for any other task
    # The rest is working memory.
    hauls: Ints  # (pool, stations) from the nearest item, in the row of the SKU's oldest line
    costs: Floats  # (stations,)
    visits: Ints  # (cells,) that each station is still to get
    marks: Ints  # (cells,) the last line for which each station was found to want its SKU
    last_station: Ints  # (pool,) of each order's jobs at the last step
    heap: Longs  # (pool + 1,)


def new_lines(job_index: JobIndex) -> Lines:
    pool, cells, stations = (
        len(job_index.state.task_kind),
        len(job_index.state.grid),
        len(job_index.sites.outbound),
    )
    return Lines(
        of_order=ints(pool),
        next_in_order=ints(pool),
        size=ints(pool, 0),
        of_sku=ints(len(job_index.stock.first_item)),
        next_in_sku=ints(pool),
        units=ints(pool, 0),
        hauls=ints((pool, stations)),
        costs=np.zeros(stations),
        visits=ints(cells, 0),
        marks=ints(cells),
        last_station=ints(pool),
        heap=np.zeros(pool + 1, np.int64),
    )


@inner
def link_lines(job_index: JobIndex, lines: Lines, oldest_first: Longs) -> None:
    state = job_index.state
    for task in oldest_first[::-1]:
        if state.task_kind[task] == TaskKind.OUTBOUND:
            order, sku = job_index.claims.order_of[task], state.task_sku[task]
            lines.next_in_order[task], lines.of_order[order] = lines.of_order[order], task
            lines.next_in_sku[task], lines.of_sku[sku] = lines.of_sku[sku], task
            lines.size[order] += 1
