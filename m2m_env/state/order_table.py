"""The story of each order, put together from the simulator's events."""

import numpy as np

from m2m_env.jit.arrays import NONE, Ints, Records, ints
from m2m_env.state.events import EventKind

COLUMNS = ("order", "lines", "station", "arrived", "due", "started", "done")


def order_table(events: Records) -> dict[str, Ints]:
    """An array for each of COLUMNS, in the order of the orders' numbers. What has not happened is NONE."""
    events = events[events["order"] != NONE]
    tasks = events[np.isin(events["kind"], (EventKind.POOLED, EventKind.WAITING))]
    numbers, first, counts = np.unique(tasks["order"], return_index=True, return_counts=True)
    table = {name: ints(len(numbers)) for name in COLUMNS}
    table["order"][:], table["lines"][:] = numbers, counts
    table["arrived"][:], table["due"][:] = (tasks["time"] - tasks["value"])[first], tasks["due"][first]
    events = events[np.isin(events["order"], numbers)]
    started, ended = (
        events[events["kind"] == kind] for kind in (EventKind.ORDER_STARTED, EventKind.ORDER_DONE)
    )
    rows = numbers.searchsorted(started["order"])
    table["station"][rows], table["started"][rows] = started["cell"], started["time"]
    table["done"][numbers.searchsorted(ended["order"])] = ended["time"]
    np.subtract.at(table["lines"], numbers.searchsorted(short_deliveries(events)["order"]), 1)
    return table


def short_deliveries(events: Records) -> Records:
    """The DONE events of tasks that delivered less than they wanted. Each left a new task for the same line."""
    pooled, done = (events[events["kind"] == kind] for kind in (EventKind.POOLED, EventKind.DONE))
    pooled = pooled[pooled["task"].argsort()]
    wanted = np.append(pooled["units"], 0)[pooled["task"].searchsorted(done["task"])]
    return done[done["units"] < wanted]
