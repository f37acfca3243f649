"""Order logs, as CSV or as a sheet that was turned into it."""

import dataclasses
import functools
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from m2m_env.checks import limits
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import warn
from m2m_env.files.tasks.log_columns import ROLES, Column, Named, Table, find_table, unread_columns
from m2m_env.files.tasks.log_words import ORDER_ROLES, Meanings, key_of, plain
from m2m_env.files.tasks.order_columns import number_orders, read_due_times
from m2m_env.files.tasks.rows import check_cells, read_quantity, read_rows, sku_key
from m2m_env.files.tasks.times.column import Spelling, TimeColumn
from m2m_env.files.tasks.times.stamps import read_stated
from m2m_env.files.text import TextFile

_LEFT_OUT = dict.fromkeys(ROLES, "") | {"time": "0", "sku": "item", "quantity": "1"}
"""What each row holds for a role that has no column."""


class Line(NamedTuple):
    time: Spelling
    is_inbound: bool
    sku: str
    quantity: int
    number: int  # in the file
    order: str
    due: Spelling


def read_order_log(
    file: TextFile,
    columns: Named,
    meanings: Meanings,
    date_order: str | None,
    time_format: str | None,
    for_orders: bool,
) -> OrderLog:
    """Order numbers and due times are looked for only `for_orders`, so that they change no other run."""
    columns = columns if for_orders else {**columns, **dict.fromkeys(ORDER_ROLES)}
    table = find_table(file, columns, meanings, rows=None)
    if table is None:
        roles = dict.fromkeys(["time", "sku", *columns])
        wanted = ", ".join(repr(name) for role in roles if (name := columns.get(role, role)))
        (number, line), *rest = file.filled_lines() or [(1, "")]
        advice = "name yours with `columns` (--column sku=NAME)" if rest else "there is no row below this one"
        raise file.error(number, f"no header with the columns {wanted} in {line[:80]!r} or below; {advice}")

    date = table.by_role.get("date")
    if time_format and date and not columns.keys() & {"time", "date"} and _fits(date, time_format):
        return read_order_log(
            file, {**columns, "time": date.title}, meanings, date_order, time_format, for_orders
        )

    lines, time_lines, skipped = _read_lines(file, table, meanings)
    if not lines:
        raise file.error(table.line, _why_no_line(table, skipped))
    _check_last_time(file, {spelling.time: line for spelling, line in time_lines.items()})
    name = plain(table.by_role["time"].title) if "time" in table.by_role else "seconds"
    times = TimeColumn(file, time_lines, name, date_order, time_format)
    due_lines = {(line.time, line.due): line.number for line in reversed(lines) if any(line.due)}
    seconds, due = read_due_times(times, due_lines, table) if due_lines else (times.seconds(), {})
    _warn_of_unread(file, table, columns, meanings)
    used = {role: column.title for role, column in table.by_role.items()}
    log = _build_log(Path(file.name).name, lines, seconds, skipped, used)
    if not for_orders:
        return log
    by_number = {line.number: line for line in lines}
    lines = [by_number[number] for number in np.asarray(log.lines).tolist()]
    order, names = number_orders(file, table, log, [line.order for line in lines])
    due_seconds = np.array([due.get((line.time, line.due), np.inf) for line in lines], float)
    return dataclasses.replace(log, order=order, order_names=names, due=due_seconds)


def _fits(date: Column, time_format: str) -> bool:
    """Whether the user's format is that of the dates alone, so that no time of day is to be joined to them."""
    return "%" in time_format and date.mostly(lambda value: read_stated(value, time_format))


def _read_lines(
    file: TextFile, table: Table, meanings: Meanings
) -> tuple[list[Line], dict[Spelling, int], Counter[str]]:
    """The lines that can be tasks, where each of their times first stands, and how many rows cannot, by reason."""
    lines: list[Line] = []
    time_lines: dict[Spelling, int] = {}
    skipped, unknown_statuses, first_skipped, units = Counter[str](), Counter[str](), 0, 0
    status_title = table.by_role["status"].title if "status" in table.by_role else ""
    direction_of, status_of = functools.cache(meanings.of_direction), functools.cache(meanings.of_status)
    for number, row in read_rows(file, table, _LEFT_OUT):
        check_cells(file, number, row)
        direction, status = direction_of(row["direction"]), status_of(row["status"], status_title)
        quantity = read_quantity(file, number, row["quantity"], table.delimiter) if row["sku"] else 0
        if reason := _why_no_task(row, "cancelled" in (direction, status), quantity):
            skipped[reason] += 1
            first_skipped = first_skipped or number * (reason != "cancelled")
            continue
        if direction is None:
            word = row["direction"][:40]
            raise file.error(
                number,
                f"direction {word!r} is neither 'in' nor 'out'; say which with `log_words` "
                f"(--set 'log_words.{word}=in'), or leave the column out with `columns` (--column direction=)",
            )
        if status is None:
            unknown_statuses[row["status"][:40]] += 1
        units += int(quantity)
        if units > limits.MAX_ORDER_UNITS:
            raise file.error(number, f"the lines pass the limit of {limits.MAX_ORDER_UNITS:,} items here")
        time_lines.setdefault(time := Spelling(row["time"], row["date"]), number)
        due = Spelling(row["due"], row["due_date"])
        lines.append(Line(time, direction == "in", row["sku"], int(quantity), number, row["order"], due))
    if lines and first_skipped:
        reasons = ", ".join(f"{count:,} with {why}" for why, count in skipped.items() if why != "cancelled")
        file.warn(first_skipped, f"rows were skipped, of which this is the first: {reasons}")
    if unknown_statuses:
        found = ", ".join(f"{word!r} ({count:,})" for word, count in unknown_statuses.most_common(5))
        advice = "set each to 'cancelled' or 'valid' with `log_words` (--set log_words.WORD=cancelled)"
        file.warn(table.line, f"lines with an unknown status are played: {found}; {advice}")
    return lines, time_lines, skipped


def _warn_of_unread(file: TextFile, table: Table, columns: Named, meanings: Meanings) -> None:
    for column, role in unread_columns(table, columns, meanings):
        instead = table.by_role.get(role)
        kept = f"{instead.title[:40]!r} is; name either" if instead else "name it or leave the role out"
        file.warn(
            table.line,
            f"the column {column.title[:40]!r} may be the {role}, but is not read; "
            f"{kept} with `columns` (--column {role}=NAME{'' if instead else f' or --column {role}='})",
        )
    read = [table.by_role[role] for role in ("direction", "status") if role in table.by_role]
    for word in meanings.given.keys() - {key_of(value) for column in read for value in column.values}:
        warn(
            f"log_words has {word!r}, which has no effect, since no direction or status in {file.name} is that"
        )


def _why_no_task(row: dict[str, str], is_cancelled: bool, quantity: float) -> str | None:
    reasons = {
        "no SKU": not row["sku"],
        "no time": not row["time"],
        "cancelled": quantity < 0 or is_cancelled,
        "no quantity": quantity == 0,
        "fractional quantity": quantity % 1 != 0,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _why_no_line(table: Table, skipped: Counter[str]) -> str:
    if not skipped:
        return "there is no row below this header"
    for reason, role in (("no SKU", "sku"), ("no time", "time"), ("no quantity", "quantity")):
        if list(skipped) == [reason]:
            state = "empty or 0" if role == "quantity" else "empty"
            column = plain(table.by_role[role].title)
            advice = f"name another with `columns` (--column {role}=NAME)"
            return f"the {reason[3:]} column, {column!r}, is {state} in every row; {advice}"
    return "no row below this header can be a task: " + ", ".join(
        f"{n:,} {why}" for why, n in skipped.most_common()
    )


def _check_last_time(file: TextFile, lines: dict[str, int]) -> None:
    """Refuse a file that was cut off in its last time, which may still parse but is shorter than the others."""
    *others, last = lines
    shapes = {re.sub("[0-9]", "0", text) for text in others}
    shape = re.sub("[0-9]", "0", last)
    ends_file = lines[last] == len(file.lines) and file.lines[-1].endswith(last)
    if (
        ends_file
        and shape not in shapes
        and any(":" in other and other.startswith(shape) for other in shapes)
    ):
        raise file.error(
            lines[last], f"the time {last!r} is shorter than the others; the file may be cut off"
        )


def _build_log(
    name: str,
    lines: list[Line],
    seconds: dict[Spelling, float],
    skipped: Counter[str],
    columns: dict[str, str],
) -> OrderLog:
    key = {sku: sku_key(sku) for sku in {line.sku for line in lines}}
    spelling = {key[sku]: sku for sku in sorted(key, reverse=True)}
    number = {sku: index for index, sku in enumerate(sorted(spelling))}
    times, outbound, skus, quantities, numbers = zip(
        *sorted(
            (seconds[line.time], not line.is_inbound, number[key[line.sku]], line.quantity, line.number)
            for line in lines
        ),
        strict=True,
    )
    return OrderLog(
        seconds=np.array(times, float),
        inbound=~np.array(outbound),
        sku=np.array(skus, np.int32),
        quantity=np.array(quantities, np.int32),
        sku_names=tuple(spelling[sku] for sku in number),
        skipped=dict(sorted(skipped.items())),
        columns=columns,
        name=name,
        lines=np.array(numbers, np.int32),
    )
