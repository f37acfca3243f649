"""The story of each task, put together from the simulator's events."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from m2m_env.jit.arrays import NONE, Records
from m2m_env.state.codes import TaskKind
from m2m_env.state.events import EventKind

COLUMNS = (
    "task",
    "kind",
    "sku",
    "line",
    "arrived",
    "pooled",
    "assigned",
    "picked",
    "done",
    "robot",
    "start",
    "destination",
)


def name_of(number: int, names: Sequence[str]) -> str | int | None:
    """A SKU or an order as its file spells it, or else its number."""
    return names[number] if 0 <= number < len(names) else None if number == NONE else number


def task_columns(
    events: Records, sku_names: Sequence[str], order_names: Sequence[str] | None
) -> dict[str, list[Any]]:
    """A list for each column, in the order of the tasks' ids. What has not happened, or does not apply, is None.

    `order_names` is None for a run without orders, which has only the COLUMNS.
    """
    rows: dict[int, dict[str, Any]] = {}
    current: dict[int, dict[str, Any]] = {}  # by robot, the row of the task that it is on its way to pick up
    for time, kind, task, robot, cell, value, task_kind, sku, line, order, units, _ in _each(events):
        row = rows.get(task, {})
        if kind in (EventKind.POOLED, EventKind.WAITING):
            rows[task] = {
                "task": task,
                "kind": TaskKind(max(task_kind, 0)).name.lower(),
                "sku": name_of(sku, sku_names),
                "order": name_of(order, order_names or ()),
                "line": None if line == NONE else line,
                "arrived": time - value,
                "pooled": time if kind == EventKind.POOLED else None,
            }
        elif kind == EventKind.ASSIGNED:
            # Another robot may have been given the old task earlier in the same step.
            if (old := current.get(robot, {})).get("robot") == robot:
                old.update(assigned=None, robot=None)
            row.update(assigned=time, robot=robot)
            current[robot] = row
        elif kind == EventKind.PICKED:
            row.update(picked=time, start=cell)
            current.pop(robot, None)
        elif kind == EventKind.DONE:
            if row.get("picked") is None:  # another line's item served it
                row.update(assigned=None)
                current = {other: its for other, its in current.items() if its is not row}
            row.update(done=time, destination=cell, robot=robot, units=units)
    ordered = [rows[task] for task in sorted(rows)]
    columns = COLUMNS if order_names is None else (*COLUMNS, "order", "units")
    return {name: [row.get(name) for row in ordered] for name in columns}


def relocation_columns(events: Records, sku_names: Sequence[str]) -> dict[str, list[Any]]:
    """A list for each column, in the order of the pickups. One that is still carried is not done."""
    rows: list[dict[str, Any]] = []
    carried: dict[int, dict[str, Any]] = {}
    moves = events[np.isin(events["kind"], (EventKind.RELOCATION_PICKED, EventKind.RELOCATED))]
    for time, kind, robot, cell, sku in moves[["time", "kind", "robot", "cell", "sku"]].tolist():
        if kind == EventKind.RELOCATED:
            carried.pop(robot, {}).update(done=time, destination=cell)
        else:
            carried[robot] = {"sku": name_of(sku, sku_names), "picked": time, "robot": robot, "start": cell}
            rows.append(carried[robot])
    return {
        name: [row.get(name) for row in rows]
        for name in ("sku", "picked", "done", "robot", "start", "destination")
    }


def _each(events: Records) -> Iterator[tuple[int, ...]]:
    """The events as tuples. A few are converted at a time, since tuples take ten times the memory."""
    for first in range(0, len(events), 4096):
        yield from events[first : first + 4096].tolist()
