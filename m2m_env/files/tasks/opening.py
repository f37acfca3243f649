"""A file of tasks, whichever kind it is: a task list or an order log, as text or in a workbook."""

import os

from m2m_env.errors import InputError, warn
from m2m_env.files.tasks.kiva import is_task_list
from m2m_env.files.tasks.log_columns import Named, find_table
from m2m_env.files.tasks.log_words import USUAL_NAMES, Meanings, plain
from m2m_env.files.tasks.workbook import is_workbook, read_sheets
from m2m_env.files.text import TextFile, as_text, read_bytes


def open_tasks(
    path: str | os.PathLike[str], encoding: str | None, sheet: str | None, columns: Named
) -> TextFile:
    """The lines of a text file, or of the one sheet that holds orders."""
    name, data = os.fspath(path), read_bytes(path)
    if not is_workbook(data):
        if sheet is not None:
            warn(f"sheet={sheet!r} has no effect, since {name} is no workbook")
        return as_text(name, data, encoding)
    sheets = read_sheets(name, data, sheet)
    logs = [each for each in sheets if find_table(each, columns, Meanings(None))]
    # A sheet of stock may have a date and an item too, so one with the usual names goes first.
    logs = [each for each in logs if _has_usual_names(each, columns)] or logs
    if len(logs) > 1:
        titles = ", ".join(repr(each.sheet) for each in logs)
        raise InputError(
            f"{name} has orders on the sheets {titles}; choose one with `sheet` (--set sheet=NAME)"
        )
    return (logs or sheets)[0]


def _has_usual_names(sheet: TextFile, columns: Named) -> bool:
    table = find_table(sheet, columns, Meanings(None))
    found = table.by_role.items() if table else ()
    usual = {role for role, column in found if role in columns or plain(column.title) in USUAL_NAMES[role]}
    return "sku" in usual and bool(usual & {"time", "date"})


def holds_task_list(file: TextFile, columns: Named) -> bool:
    return not columns and find_table(file, {}, Meanings(None)) is None and is_task_list(file)
