"""A file of tasks, whichever kind it is: a task list or an order log, as text or in a workbook."""

import os
from collections.abc import Mapping

from m2m_env.errors import InputError, warn
from m2m_env.files.kiva_tasks import is_task_list
from m2m_env.files.order_log import find_table
from m2m_env.files.text import TextFile, as_text, read_bytes
from m2m_env.files.workbook import is_workbook, read_sheets


def open_tasks(
    path: str | os.PathLike[str], encoding: str | None, sheet: str | None, columns: Mapping[str, str]
) -> TextFile:
    """The lines of a text file, or of the one sheet that holds orders."""
    name, data = os.fspath(path), read_bytes(path)
    if not is_workbook(data):
        if sheet is not None:
            warn(f"sheet={sheet!r} has no effect, since {name} is no workbook")
        return as_text(name, data, encoding)
    sheets = read_sheets(name, data, sheet)
    logs = [each for each in sheets if find_table(each, columns)]
    if len(logs) > 1:
        titles = ", ".join(repr(each.sheet) for each in logs)
        raise InputError(
            f"{name} has orders on the sheets {titles}; choose one with `sheet` (--set sheet=NAME)"
        )
    return (logs or sheets)[0]


def holds_task_list(file: TextFile, columns: Mapping[str, str]) -> bool:
    return not columns and find_table(file, {}) is None and is_task_list(file)
