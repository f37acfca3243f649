"""Kiva task lists: a count, then `release pickup delivery pick_time drop_time` on each line."""

from pathlib import Path

import numpy as np

from m2m_env.demand.task_lists import TaskList
from m2m_env.files.number_lines import is_numeric, whole_numbers, words
from m2m_env.files.text import PREAMBLE_LINES, TextFile

_COLUMNS = 5


def is_task_list(file: TextFile) -> bool:
    """Whether the first line of numbers alone can be a task list's header, or its first task."""
    head = TextFile(file.name, file.lines[:PREAMBLE_LINES]).filled_lines()
    return next((len(words(line)) in (1, 3, _COLUMNS) for _, line in head if is_numeric(line)), False)


def read_task_list(file: TextFile, endpoints: int) -> TaskList:
    lines = file.filled_lines()
    first = next(index for index, (_, line) in enumerate(lines) if is_numeric(line))
    rows = [(number, whole_numbers(file, number, line)) for number, line in lines[first:]]
    header_line, count = rows[0][0], None
    if len(rows[0][1]) != _COLUMNS:
        count = rows.pop(0)[1][0]
        if len(rows) > 1 and len(rows[0][1]) == 1:  # some lists add their last release time here
            rows.pop(0)
    for number, row in rows:
        if len(row) != _COLUMNS:
            cut = "; the file may be cut off" if number == rows[-1][0] and len(row) < _COLUMNS else ""
            needs = "release, pickup, delivery, pick time and drop time"
            raise file.error(number, f"this line has {len(row)} numbers; a task has {needs}{cut}")
        if max(row[1:3]) >= endpoints:
            raise file.error(
                number, f"endpoint {max(row[1:3])}, but the map has only {endpoints}, numbered from 0"
            )
    if not rows or (count is not None and len(rows) < count):
        raise file.error(
            lines[-1][0], f"the list ends after {len(rows)} of {count} tasks; the file is cut off or empty"
        )
    if count is not None and len(rows) > count:
        file.warn(header_line, f"the header says {count} tasks; using all {len(rows)}")
    released, start, destination, pick_time, drop_time = np.array([row for _, row in rows], np.int32).T
    numbers = np.array([number for number, _ in rows], np.int32)
    return TaskList(released, start, destination, pick_time, drop_time, Path(file.name).name, numbers)
