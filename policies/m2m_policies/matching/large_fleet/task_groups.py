"""Free tasks in *lots*, for a large fleet. Those of a lot have the same starts: one SKU's items, or one cell."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import Market, transfer_haul
from m2m_env.jit.arrays import NONE, Floats, Ints, ints
from m2m_env.jit.decorators import inline, kernel
from m2m_env.state.codes import TaskKind
from m2m_policies.matching.cost_tables import Desk


class Lots(NamedTuple):
    """A lot is named by its cheapest task."""

    at: Ints  # (2, cells) the lot of the inbound tasks or transfers that start here, and that of the item here
    of_sku: Ints  # (SKUs,)
    of_task: Ints  # (pool,) NONE unless the task is free
    after: Ints  # (pool,) a list of each lot's tasks, from that one on
    price: Floats  # (pool,) what a task adds to the route to its start


def new_lots(market: Market) -> Lots:
    pool = len(market.state.task_kind)
    return Lots(
        ints((2, len(market.state.grid))),
        ints(len(market.stock.first_item)),
        ints(pool),
        ints(pool),
        np.zeros(pool),
    )


@inline
def _home(market: Market, lots: Lots, task: int) -> tuple[Ints, int]:
    if market.state.task_kind[task] == TaskKind.OUTBOUND:
        return lots.of_sku, market.state.task_sku[task] + 0
    return lots.at[0], market.state.task_start[task] + 0


@kernel
def fill_lots(market: Market, desk: Desk, lots: Lots) -> None:
    """`lots` begins as it was made."""
    state = market.state
    for task in range(len(state.task_kind)):
        if state.task_kind[task] != TaskKind.EMPTY and not market.claims.task[task]:
            haul = transfer_haul(market, task) if state.task_kind[task] == TaskKind.TRANSFER else 0
            lots.price[task], lots.of_task[task] = haul - desk.worth[task], task
            names, home = _home(market, lots, task)
            if names[home] == NONE or lots.price[task] < lots.price[names[home]]:
                names[home] = task
    for task in range(len(state.task_kind)):
        if lots.of_task[task] != NONE:
            names, home = _home(market, lots, task)
            lot = lots.of_task[task] = names[home]
            if task != lot:
                lots.after[task], lots.after[lot] = lots.after[lot], task
    for cell in market.sites.storage:
        if state.items[cell] != NONE:
            lots.at[1, cell] = lots.of_sku[state.items[cell]]
