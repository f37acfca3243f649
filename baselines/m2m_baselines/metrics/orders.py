"""The measures of orders."""

from collections import Counter
from typing import Any

import numpy as np

from m2m_baselines.metrics.tails import tail_mean
from m2m_env.jit.arrays import NONE, Records
from m2m_env.state.events import EVENT, EventKind
from m2m_env.state.order_table import order_table, short_deliveries


class OrderMetrics:
    def __init__(self, events: Records) -> None:
        self._events = bytearray()
        self.add(events)

    def add(self, events: Records) -> None:
        self._events += events[events["order"] != NONE].tobytes()

    def inherited_steps(self) -> int:
        """The ages with which the rests of lines began, in all. A rest is as old as its order."""
        return int(short_deliveries(np.frombuffer(bytes(self._events), EVENT))["value"].sum())

    def measures(self, time: int, waiting: Records) -> dict[str, Any]:
        """`waiting` lists the backlog. An unfinished order counts as late once it can no longer be on time."""
        events = np.concatenate([np.frombuffer(bytes(self._events), EVENT), waiting])
        orders, served = order_table(events), events[events["kind"] == EventKind.DONE]
        is_done, due = orders["done"] != NONE, orders["due"]
        steps = np.where(is_done, orders["done"], time) - orders["arrived"]
        is_settled = (due != NONE) & (is_done | (due <= time))
        is_on_time = is_done & (orders["done"] <= due)
        visits = len(np.unique(served[["time", "robot"]]))
        return {
            "orders_done": int(is_done.sum()),
            "orders_unfinished": int((~is_done).sum()),
            "order_time_mean": float(steps[is_done].mean()) if is_done.any() else None,
            "order_time_p95": int(np.quantile(steps[is_done], 0.95, method="inverted_cdf"))
            if is_done.any()
            else None,
            "order_time_all": float(steps.mean()) if len(steps) else None,
            "order_time_tail": tail_mean(Counter(steps.tolist())),
            "on_time_share": float(is_on_time[is_settled].mean()) if is_settled.any() else None,
            "lines_per_visit": len(served) / visits if visits else None,
        }
