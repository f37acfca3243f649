"""Stock files, as CSV or workbooks: a SKU and its units in each row, and perhaps the row and column of their cell."""

import dataclasses
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from m2m_env.checks import limits
from m2m_env.demand.stock import Items, pack
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import InputError, counted
from m2m_env.files.tasks import log_words as known
from m2m_env.files.tasks.log_columns import (
    Column,
    Named,
    Table,
    columns_named,
    find_table,
    possible_headers,
    sample_columns,
)
from m2m_env.files.tasks.log_words import Meanings, plain, words_of
from m2m_env.files.tasks.rows import check_cells, read_quantity, read_rows, sku_key
from m2m_env.files.tasks.workbook import is_workbook, read_sheets
from m2m_env.files.text import TextFile, as_text, read_bytes
from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.layouts.layout import Layout

_STOCK = frozenset(["stock", "hand", "onhand", "inventory", "balance", "bestand", "available"])
_USUAL_NAMES = {
    "sku": known.USUAL_NAMES["sku"],
    "quantity": ["units", "onhand", "qtyonhand", "quantityonhand", "stock", *known.USUAL_NAMES["quantity"]],
    "row": ["row", "gridrow", "zeile"],
    "column": ["column", "col", "gridcolumn", "spalte"],
}
_NOT_UNITS = (
    known.MEASURE - {"total"}
    | known.IDENTIFIER
    | {"min", "max", "reorder", "pack", "date", "order", "safety"}
)
_NOT_SKU = known.MEASURE | known.GROUPING | known.QUANTITY | known.LABEL | known.DATE
_SUMS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


class _Row(NamedTuple):
    line: int
    sku: str
    units: int
    cell: int


def _choose_columns(columns: list[Column], named: Named) -> dict[str, Column]:
    """The names that the user gave a log's columns count here too."""
    by_words = {
        "sku": [each for each in columns if each.words & known.SKU and not each.words & _NOT_SKU],
        "quantity": [
            each for each in columns if each.words & (known.QUANTITY | _STOCK) and not each.words & _NOT_UNITS
        ],
    }
    chosen: dict[str, Column] = {}
    for role, usual in _USUAL_NAMES.items():
        names = [plain(named.get(role) or usual[0]), *usual]
        found = columns_named(columns, names) + by_words.get(role, [])
        found.sort(key=lambda each: role == "quantity" and not each.is_numeric)  # "Units" may hold "EA"
        if free := [each for each in found if each not in chosen.values()]:
            chosen[role] = free[0]
    return chosen


def _find_header(file: TextFile, named: Named) -> Table | None:
    for header in possible_headers(file):
        if _choose_columns(sample_columns(file, *header, rows=0), named).keys() >= {"sku", "quantity"}:
            columns = sample_columns(file, *header, rows=200)
            return Table(*header[:2], columns, _choose_columns(columns, named))
    return None


def _open(path: str | os.PathLike[str], encoding: str | None, named: Named) -> TextFile:
    """The text, or the one sheet with stock. Another sheet of the same workbook may hold the orders."""
    name, data = os.fspath(path), read_bytes(path)
    if not is_workbook(data):
        return as_text(name, data, encoding)
    sheets = read_sheets(name, data, None)
    found = [each for each in sheets if _find_header(each, named)]
    found = [each for each in found if words_of(each.sheet or "") & _STOCK] or found
    found = [each for each in found if not find_table(each, {}, Meanings(None))] or found
    if len(found) > 1:
        titles = ", ".join(repr(each.sheet) for each in found)
        raise InputError(
            f"{name} may have its stock on the sheets {titles}; call the one that has it 'Stock'"
        )
    return (found or sheets)[0]


def _read_cell(file: TextFile, line: int, row: dict[str, str], layout: Layout) -> int:
    if not (row["row"] or row["column"]):
        return NONE
    place = []
    for role, size in zip(("row", "column"), layout.grid.shape, strict=True):
        whole = (
            row[role].replace(",", ".").rstrip("0").removesuffix(".")
            if {".", ","} & set(row[role])
            else row[role]
        )
        if not (whole.isascii() and whole.isdigit() and len(whole) < 10 and int(whole) < size):
            raise file.error(
                line, f"the {role} is {row[role][:40]!r}, but on this floor it must be 0 to {size - 1}"
            )
        place.append(int(whole))
    if layout.reachable_grid[*place] != CellKind.STORAGE:
        raise file.error(
            line,
            f"row {place[0]}, column {place[1]} is no storage cell that robots can reach; both count from 0",
        )
    return place[0] * layout.grid.shape[1] + place[1]


def _read_rows(file: TextFile, table: Table, layout: Layout) -> list[_Row]:
    rows, unnamed = list[_Row](), []
    for line, row in read_rows(file, table, dict.fromkeys(_USUAL_NAMES, "")):
        check_cells(file, line, row)
        if not row["sku"]:
            unnamed += [line] if row["quantity"] else []
            continue
        units = read_quantity(file, line, row["quantity"], table.delimiter)
        if not row["quantity"] or units % 1 or not 0 <= units <= limits.MAX_TASKS:
            cause = f"{row['sku'][:40]!r} has {row['quantity'][:40]!r} units"
            raise file.error(line, f"{cause}, but it must be a whole number from 0 to {limits.MAX_TASKS:,}")
        if plain(row["sku"]) not in _SUMS or units != sum(each.units for each in rows):
            rows.append(_Row(line, row["sku"], int(units), _read_cell(file, line, row, layout)))
    if unnamed:
        file.warn(
            unnamed[0], f"this is the first of {counted(len(unnamed), 'row')} with no SKU, which were skipped"
        )
    return rows


def _check_fit(file: TextFile, rows: list[_Row], layout: Layout, per_item: int) -> None:
    taken: dict[int, int] = {}
    for line, _, units, cell in rows:
        if cell != NONE and units > per_item:
            raise file.error(
                line,
                f"a cell holds one item, but {units:,} units do not fit in one with units_per_item={per_item}; raise "
                "that (it needs order_slots), or leave out the row and column",
            )
        if cell != NONE and units and taken.setdefault(cell, line) != line:
            raise file.error(
                line, f"line {taken[cell]} has already filled this cell, and a cell holds one item"
            )
    items, cells = sum(-(-row.units // per_item) for row in rows), layout.count(CellKind.STORAGE)
    if items == 0:
        raise InputError(f"{file.name} lists no units of any SKU")
    if items > cells:
        raise InputError(
            f"{file.name} does not fit: with units_per_item={per_item} its {sum(row.units for row in rows):,} units "
            f"make {items:,} items, but layout {layout.name!r} has {cells:,} storage cells"
        )


def _number(names: Sequence[str], known_first: Sequence[str] = ()) -> tuple[Ints, tuple[str, ...]]:
    """The number of each name among all SKUs in order, and those SKUs, spelt as in `known_first` if they are there."""
    spelling = {sku_key(name): name for name in [*sorted(set(names), reverse=True), *known_first]}
    number = {key: index for index, key in enumerate(sorted(spelling))}
    return np.array([number[sku_key(name)] for name in names], np.int32), tuple(
        spelling[key] for key in number
    )


def read_stock(
    path: str | os.PathLike[str], encoding: str | None, named: Named, layout: Layout, per_item: int
) -> tuple[Items, tuple[str, ...]]:
    """The items, and the names of the SKUs. The order of the rows has no effect."""
    file = _open(path, encoding, named)
    if (table := _find_header(file, named)) is None:
        number, line = (file.filled_lines() or [(1, "")])[0]
        raise file.error(number, f"no header with the columns 'sku' and 'units' in {line[:80]!r} or below")
    if len(lone := table.by_role.keys() & {"row", "column"}) == 1:
        title = table.by_role.pop(lone.pop()).title
        file.warn(table.line, f"the column {title!r} is not read, since a cell needs both a row and a column")
    rows = _read_rows(file, table, layout)
    _check_fit(file, rows, layout, per_item)
    sku, names = _number([row.sku for row in rows])
    row_of, units = pack(np.array([row.units for row in rows]), per_item)
    items = np.column_stack([sku[row_of], units, np.array([row.cell for row in rows])[row_of]]).astype(
        np.int32
    )
    return Items(*items[np.lexsort(items.T[::-1])].T.copy()), names


def with_shared_skus(log: OrderLog, stock: Items, names: Sequence[str], path: str) -> tuple[OrderLog, Items]:
    """A log and a stock that give each SKU the same number."""
    numbers, shared = _number([*log.sku_names, *names], log.sku_names)
    if len(shared) == len(numbers) and not log.inbound.any():
        raise InputError(
            f"{log.name} asks for SKUs such as {log.sku_names[0][:40]!r}, of which {path} has none; "
            f"it has SKUs such as {names[0][:40]!r}"
        )
    in_stock = numbers[len(log.sku_names) :]
    return dataclasses.replace(log, sku=numbers[log.sku], sku_names=shared), stock._replace(
        sku=in_stock[stock.sku]
    )
