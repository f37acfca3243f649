"""Order logs, as CSV or as a sheet that was turned into it."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from m2m_env.core import limits
from m2m_env.demand.task_lists import OrderLog
from m2m_env.files.text import PREAMBLE_LINES, TextFile
from m2m_env.files.times.column import Spelling, TimeColumn
from m2m_env.files.workbook import UNSAVED

COLUMN_NAMES = {  # best first; case, spaces and punctuation do not matter
    "time": "time timestamp datetime ordertime invoicedate orderdate createdat created released releasetime "
    "seconds times step date",
    "sku": "sku stockcode skuid skucode itemid itemcode itemno itemnumber productid productcode articlenumber "
    "item product article",
    "direction": "direction inout flow movement kind type",
    "quantity": "quantity qty units count pieces",
}
_INBOUND = {
    "in",
    "inbound",
    "i",
    "receipt",
    "receive",
    "received",
    "putaway",
    "restock",
    "replenishment",
    "+",
}
_OUTBOUND = {"out", "outbound", "o", "pick", "order", "ship", "shipped", "shipment", "issue", "sale", "-", ""}
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)")
_CANCELLED = {"cancel", "cancelled", "canceled", "cancellation", "void"}


@dataclass(frozen=True)
class Table:
    line: int  # of the header
    delimiter: str
    names: list[str]
    column: dict[str, int]  # by role; "day" is a date that stands apart from its time


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def find_table(file: TextFile, columns: Mapping[str, str]) -> Table | None:
    """The first line that names a time and a SKU column."""
    for number, line in enumerate(file.lines[:PREAMBLE_LINES], 1):
        for delimiter in ",;\t|":
            names = [_plain(name) for name in next(csv.reader([line[:100_000]], delimiter=delimiter), [])]
            column = {}
            for role, known in COLUMN_NAMES.items():
                wanted = [_plain(columns[role])] if role in columns else known.split()
                if found := [names.index(name) for name in wanted if name in names]:
                    column[role] = found[0]
            if {"time", "sku", *columns} <= column.keys():
                days = [names.index(name) for name in ("date", "orderdate", "invoicedate") if name in names]
                if days and days[0] != column["time"]:
                    column["day"] = days[0]
                return Table(number, delimiter, names, column)
    return None


def read_order_log(
    file: TextFile, columns: Mapping[str, str], date_order: str | None, time_format: str | None
) -> OrderLog:
    table = find_table(file, columns)
    if table is None:
        wanted = ", ".join(repr(columns.get(role, role)) for role in dict.fromkeys(["time", "sku", *columns]))
        number, line = next(iter(file.filled_lines()), (1, ""))
        advice = "name yours with `columns` (--column sku=NAME)"
        raise file.error(number, f"no header with the columns {wanted} in {line[:80]!r} or below; {advice}")

    orders: list[tuple[Spelling, bool, str, int]] = []
    skipped: Counter[str] = Counter()
    time_lines: dict[Spelling, int] = {}
    units = 0
    for number, row in _rows(file, table):
        _check_cells(file, number, row)
        direction = row.get("direction", "").casefold()
        quantity = (
            _read_quantity(file, number, row.get("quantity", "1"), table.delimiter) if row["sku"] else 0
        )
        if reason := _why_no_task(row, direction, quantity):
            skipped[reason] += 1
            continue
        if direction not in _INBOUND and direction not in _OUTBOUND:
            raise file.error(number, f"direction {row['direction'][:40]!r} is neither 'in' nor 'out'")
        units += int(quantity)
        if units > limits.MAX_ORDER_UNITS:
            raise file.error(number, f"the orders pass the limit of {limits.MAX_ORDER_UNITS:,} items here")
        time_lines.setdefault(time := Spelling(row["time"], row.get("day", "")), number)
        orders.append((time, direction in _INBOUND, row["sku"], int(quantity)))
    if not orders:
        raise file.error(table.line, _why_no_order(table, skipped))
    _check_last_time(file, {spelling.time: line for spelling, line in time_lines.items()})
    seconds = TimeColumn(
        file, time_lines, table.names[table.column["time"]], date_order, time_format
    ).seconds()
    used = {role: table.names[index] for role, index in table.column.items()}
    return _build_log(Path(file.name).name, orders, seconds, skipped, used)


def _rows(file: TextFile, table: Table) -> Iterator[tuple[int, dict[str, str]]]:
    lines = (line + "\n" for line in file.lines[table.line :])
    reader = csv.reader(lines, delimiter=table.delimiter, skipinitialspace=True)
    needed, last = max(table.column.values()) + 1, table.line
    try:
        for fields in reader:
            number, last = last + 1, table.line + reader.line_num
            filled = [index for index, field in enumerate(fields) if field.strip()]
            if not filled or [_plain(field) for field in fields[:needed]] == table.names[:needed]:
                continue
            if last == len(file.lines) and fields[-1].endswith("\n"):
                raise file.error(number, "a quote opens here and never closes; the file may be cut off")
            if len(fields) < needed or filled[-1] >= len(table.names):
                cut = (
                    "; the file may be cut off"
                    if last >= len(file.lines) - 1 and len(fields) < needed
                    else ""
                )
                raise file.error(
                    number, f"this row has {len(fields)} fields; the header has {len(table.names)}{cut}"
                )
            row = {role: " ".join(fields[index].split()) for role, index in table.column.items()}
            # Full-width digits and letters count as plain ones, but a SKU stays as it is spelt.
            yield (
                number,
                {
                    role: text if role == "sku" else unicodedata.normalize("NFKC", text)
                    for role, text in row.items()
                },
            )
    except csv.Error as error:
        raise file.error(last + 1, f"this is not CSV: {error}") from None


def _check_cells(file: TextFile, number: int, row: dict[str, str]) -> None:
    """A row without a SKU is skipped anyway, and is often a sum."""
    for role, text in row.items() if row["sku"] else ():
        if text == UNSAVED:
            raise file.error(
                number, f"the {role} is a formula with no saved result; open the workbook and save it again"
            )
        if _SHEET_ERROR.fullmatch(text):
            raise file.error(number, f"the {role} is {text}, which is a spreadsheet's error")


def _read_quantity(file: TextFile, number: int, text: str, delimiter: str) -> float:
    digits = re.sub(r"[ '\u2019]", "", text).replace("\u2212", "-")
    # Accountants write a minus as brackets, or after the number.
    digits = re.sub(r"^\((.*)\)$|^(.*[0-9])-$", lambda match: f"-{match[1] or match[2]}", digits)
    if delimiter == "," and re.fullmatch(r"[-+]?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]*)?", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}", digits):
        raise file.error(number, f"quantity {text!r} may have decimals or a thousands mark; write it without")
    if not re.fullmatch(r"([-+]?[0-9]{1,15}([.,][0-9]*)?([eE][-+]?[0-9]{1,2})?)?", digits):
        raise file.error(number, f"quantity {text[:40]!r} is not a number")
    return float(digits.replace(",", ".") or 0)


def _why_no_task(row: dict[str, str], direction: str, quantity: float) -> str | None:
    reasons = {
        "no SKU": not row["sku"],
        "no time": not row["time"],
        "cancelled": quantity < 0 or direction in _CANCELLED,
        "no quantity": quantity == 0,
        "fractional quantity": quantity % 1 != 0,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _why_no_order(table: Table, skipped: Counter[str]) -> str:
    if not skipped:
        return "there is no row below this header"
    for reason, role in (("no SKU", "sku"), ("no time", "time"), ("no quantity", "quantity")):
        if list(skipped) == [reason]:
            state = "empty or 0" if role == "quantity" else "empty"
            column = table.names[table.column[role]]
            advice = f"name another with `columns` (--column {role}=NAME)"
            return f"the {reason[3:]} column, {column!r}, is {state} in every row; {advice}"
    return "no row below this header can be a task: " + ", ".join(
        f"{n:,} {why}" for why, n in skipped.most_common()
    )


def _check_last_time(file: TextFile, lines: dict[str, int]) -> None:
    """A date cut short often still parses. It shows by ending the file, and by a shape of its own."""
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
    orders: list[tuple[Spelling, bool, str, int]],
    seconds: dict[Spelling, float],
    skipped: Counter[str],
    columns: dict[str, str],
) -> OrderLog:
    key = {sku: unicodedata.normalize("NFC", sku).casefold() for _, _, sku, _ in orders}
    spelling = {key[sku]: sku for sku in sorted(key, reverse=True)}
    number = {sku: index for index, sku in enumerate(sorted(spelling))}
    times, outbound, skus, quantities = zip(
        *sorted(
            (seconds[time], not inbound, number[key[sku]], count) for time, inbound, sku, count in orders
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
    )
