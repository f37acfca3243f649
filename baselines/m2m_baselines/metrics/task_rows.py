"""The story of each task, put together from the simulator's events."""

from collections.abc import Iterator, Sequence
from typing import Any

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


def task_columns(events: Records, sku_names: Sequence[str]) -> dict[str, list[Any]]:
    """A list for each of COLUMNS, in the order of the tasks' ids. What has not happened, or does not apply, is None."""
    rows: dict[int, dict[str, Any]] = {}
    current: dict[int, dict[str, Any]] = {}  # by robot, the row of the task that it is on its way to pick up
    for time, kind, task, robot, cell, value, task_kind, sku, line in _each(events):
        row = rows.get(task, {})
        if kind in (EventKind.POOLED, EventKind.WAITING):
            rows[task] = {
                "task": task,
                "kind": TaskKind(max(task_kind, 0)).name.lower(),
                "sku": sku_names[sku] if 0 <= sku < len(sku_names) else None if sku == NONE else sku,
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
            row.update(done=time, destination=cell)
    ordered = [rows[task] for task in sorted(rows)]
    return {name: [row.get(name) for row in ordered] for name in COLUMNS}


def _each(events: Records) -> Iterator[tuple[int, ...]]:
    """The events as tuples. A few are converted at a time, since tuples take ten times the memory."""
    for first in range(0, len(events), 4096):
        yield from events[first : first + 4096].tolist()
