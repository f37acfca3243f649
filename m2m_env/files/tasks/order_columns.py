"""The order numbers and due times of a log."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import counted
from m2m_env.files.tasks.log_columns import Table
from m2m_env.files.tasks.times.column import DAY, Seconds, Spelling, TimeColumn
from m2m_env.files.text import TextFile
from m2m_env.jit.arrays import NONE, Ints

Pair = tuple[Spelling, Spelling]
"""The time of a line, and when it is due."""


def number_orders(
    file: TextFile, table: Table, log: OrderLog, names: list[str]
) -> tuple[Ints, tuple[str, ...]]:
    """The order of each line of a log, and the orders' names. A line that names no order is one of its own."""
    lines = np.asarray(log.lines).tolist()
    rows = sorted(zip(log.seconds.tolist(), names, range(len(names)), strict=True))
    order, numbers, unnamed = np.full(len(names), NONE, np.int32), dict[str | int, int](), []
    for _, name, row in rows:
        if not log.inbound[row]:
            order[row] = numbers.setdefault(name or lines[row], len(numbers))
            unnamed += [] if name else [lines[row]]
    if "order" not in table.by_role:
        advice = "if one has them, name it with `columns` (--column order=NAME)"
        file.warn(table.line, f"no column holds order numbers, so each line is an order of its own; {advice}")
    elif unnamed:
        file.warn(
            min(unnamed),
            f"this is the first of {counted(len(unnamed), 'line')} with no order number; each is an order of its own",
        )
    return order, tuple(name if isinstance(name, str) else f"line {name}" for name in numbers)


def read_due_times(
    times: TimeColumn, lines: Mapping[Pair, int], table: Table
) -> tuple[Seconds, dict[Pair, float]]:
    """The seconds from the first line to each time, and to each due time. `lines` says where each pair first occurs.

    Both columns are read as one, so that either can settle how the other's dates are written.
    """
    parts, has_day = table.by_role["due"].time_parts, "due_date" in table.by_role
    if parts == {"clock"} and not has_day:
        seconds = times.seconds()
        column = dataclasses.replace(
            times, lines={due: line for (_, due), line in lines.items()}, time_format=None
        )
        return seconds, {
            pair: seconds[pair[0]] + (column.clock(pair[1]) - times.clock(pair[0])) % DAY for pair in lines
        }
    # A due date beside an empty time of day stands alone.
    spellings = {due: due if due.time else Spelling(due.day, "") for _, due in lines}
    both = {spellings[due]: line for (_, due), line in lines.items()} | dict(times.lines)
    seconds = dataclasses.replace(
        times, lines=dict(sorted(both.items(), key=lambda each: each[1])), is_sequence=False
    ).seconds()
    first = min(seconds[time] for time in times.lines)
    seconds = {spelling: round(value - first, 3) for spelling, value in seconds.items()}
    if parts == {"date"}:
        times.file.warn(
            table.line, "the due dates have no time of day, so each order is due at the end of its day"
        )
    due = {
        pair: seconds[spellings[pair[1]]] + DAY * (parts == {"date"} or not pair[1].time) for pair in lines
    }
    if early := [line for pair, line in lines.items() if due[pair] < seconds[pair[0]]]:
        advice = "a due time is a moment, on the same clock as the line's time, and `due_in` gives a delay"
        times.file.warn(
            min(early), f"this line is due before it arrives, so its order will be late; {advice}"
        )
    return seconds, due
