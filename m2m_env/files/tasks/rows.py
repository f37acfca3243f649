"""The rows below the header of an order log or a stock file."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping

from m2m_env.files.tasks.log_columns import Table
from m2m_env.files.tasks.log_words import plain
from m2m_env.files.tasks.workbook import UNSAVED
from m2m_env.files.text import TextFile

_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)")
_OFTEN_EMPTY = ("status", "due", "due_date", "row", "column")


def sku_key(name: str) -> str:
    """The form in which two spellings of a SKU are equal."""
    return unicodedata.normalize("NFC", name).casefold()


def read_rows(
    file: TextFile, table: Table, left_out: Mapping[str, str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's number and its text by role. `left_out` gives that of the roles that have no column."""
    lines = (line + "\n" for line in file.lines[table.line :])
    reader = csv.reader(lines, delimiter=table.delimiter, skipinitialspace=True)
    places = {role: column.index for role, column in table.by_role.items()}
    names = [plain(column.title) for column in table.columns]
    needed, last = max(places.values()) + 1, table.line
    # An empty field is often left off the end of a row.
    least = max((index for role, index in places.items() if role not in _OFTEN_EMPTY), default=0) + 1
    try:
        for fields in reader:
            number, last = last + 1, table.line + reader.line_num
            if file.sheet is not None:  # its rows end at their last value, and may have notes beside them
                fields[:] = fields[:needed] + [""] * (needed - len(fields))
            filled = [index for index, field in enumerate(fields) if field.strip()]
            if not filled or (
                plain(fields[0]) == names[0] and list(map(plain, fields[:needed])) == names[:needed]
            ):
                continue
            if last == len(file.lines) and fields[-1].endswith("\n"):
                raise file.error(number, "a quote opens here and never closes; the file may be cut off")
            is_short = len(fields) < (needed if last == len(file.lines) else least)
            if is_short or filled[-1] >= len(names):
                cut = "; the file may be cut off" if last >= len(file.lines) - 1 and is_short else ""
                raise file.error(
                    number, f"this row has {len(fields)} fields; the header has {len(names)}{cut}"
                )
            row = dict(left_out)
            for role, index in places.items():
                text = " ".join(fields[index].split()) if index < len(fields) else ""
                # Full-width digits and letters count as plain ones, but a name stays as it is spelt.
                row[role] = text if role in ("sku", "order") else unicodedata.normalize("NFKC", text)
            yield number, row
    except csv.Error as error:
        raise file.error(last + 1, f"this is not CSV: {error}") from None


def check_cells(file: TextFile, number: int, row: dict[str, str]) -> None:
    """Refuse a spreadsheet's error values.

    A row without a SKU is left alone, since it is skipped and is often a sum.
    """
    for role, text in row.items() if row["sku"] else ():
        if not text.startswith("#"):
            continue
        if text == UNSAVED:
            raise file.error(
                number, f"the {role} is a formula with no saved result; open the workbook and save it again"
            )
        if _SHEET_ERROR.fullmatch(text):
            raise file.error(number, f"the {role} is {text}, which is a spreadsheet's error")


def read_quantity(file: TextFile, number: int, text: str, delimiter: str) -> float:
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
