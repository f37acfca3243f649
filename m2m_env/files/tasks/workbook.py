"""Workbooks (.xlsx). Each sheet becomes the lines of a CSV file, so that both are read by the same rules."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from m2m_env.checks import limits
from m2m_env.errors import InputError, unknown
from m2m_env.files.text import PREAMBLE_LINES, TextFile

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LEAST_WIDTH = 16
UNSAVED = "#FORMULA!"
"""Stands for a formula whose result was never saved."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_sheets(name: str, data: bytes, wanted: str | None) -> list[TextFile]:
    """The sheet that is wanted, or else every sheet that is not hidden or empty."""
    # It is slow to import, and most runs read no workbook.
    import openpyxl

    if data.startswith(_OLD_OFFICE):
        raise InputError(
            f"{name} is an old .xls workbook, or has a password; save it as a plain .xlsx or as CSV"
        )
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > limits.MAX_ARCHIVE_BYTES:
                raise InputError(
                    f"{name} unpacks to {size:,} bytes; the limit is {limits.MAX_ARCHIVE_BYTES:,}"
                )
            has_formulas = any(
                re.search(rb"<(\w+:)?f[ >/]", archive.read(n))
                for n in archive.namelist()
                if "worksheets/" in n
            )
        # It warns of styles and extensions that it leaves out.
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            titles = _choose_titles(name, values.worksheets, wanted)
            sheets = [
                _read_sheet(name, values[title], formulas[title] if has_formulas else None)
                for title in titles
            ]
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is damaged, cut off or not an .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None
    if not (filled := [sheet for sheet in sheets if any(sheet.lines)]):
        raise InputError(
            f"{name}: the workbook is empty" if wanted is None else f"{name}: sheet {wanted!r} is empty"
        )
    return filled


def _choose_titles(name: str, sheets: list[Any], wanted: str | None) -> list[str]:
    if wanted is None:
        return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    if titles := [sheet.title for sheet in sheets if sheet.title.casefold() == wanted.casefold()]:
        return titles
    raise InputError(f"{name}: {unknown('sheet', wanted, [sheet.title for sheet in sheets])}")


def _read_sheet(name: str, sheet: Any, formulas: Any) -> TextFile:
    """`formulas` is the same sheet with its formulas in place of their results, if the workbook has any."""
    # Some programs write a wrong size, which would cut the sheet short.
    for version in filter(None, (sheet, formulas)):
        version.reset_dimensions()
    written = formulas.iter_rows() if formulas else itertools.repeat(())
    writer, width = csv.writer(buffer := io.StringIO(), lineterminator="\n"), 0
    for number, (cells, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False)):
        if number == limits.MAX_ROWS:
            raise InputError(f"{name} has over {limits.MAX_ROWS:,} rows")
        # Below the last place for a header, a cell to the right of all names belongs to no column.
        row = [_text(cell) for cell in (cells if number < PREAMBLE_LINES else cells[:width])]
        for column, cell, source in zip(range(len(row)), cells, sources, strict=False):
            # A formula that gives empty text is saved with that type.
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                row[column] = UNSAVED
        while row and not row[-1]:
            row.pop()
        width = max(width, len(row), _LEAST_WIDTH)
        writer.writerow(row)
    return TextFile(name, buffer.getvalue().split("\n"), sheet.title)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        return np.format_float_positional(value, 15, fractional=False, trim="-")
    return "" if value is None else " ".join(str(value).split())
