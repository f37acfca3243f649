"""Other people's figures for the kiva instances, from tables that the user keeps beside them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from m2m_env.errors import InputError
from m2m_env.files.text import PREAMBLE_LINES, TextFile, read_text, with_plain_quotes

Figures = dict[str, dict[tuple[float, int], float]]
"""By column, and then by tasks a step and robots."""

_KEYS = ("frequency", "robots")
_BLANKS = ("", "-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null", "none", "timeout")
_REMARK = re.compile(r"\s*(```|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's error, such as #REF!
_XU, _FRAMEWORK = "published.csv", "published-mapd-framework.csv"


@dataclass(frozen=True)
class Reference:
    """Where a policy's figure is published. Its time a step, if any, is in the same column's name with `_ms`."""

    policy: str
    file: str
    column: str
    measure: str = "service_time_mean"
    allowance: int = 0  # steps that are added to the published figure


REFERENCES = (
    Reference("tp", _FRAMEWORK, "tp"),
    Reference("central", _XU, "central"),
    Reference("hbh-mla", _FRAMEWORK, "hbh"),
    # The authors' program plans a task from where the robots were a step before its release.
    Reference("rmca", _XU, "rmca", allowance=1),
    Reference("ta-hybrid", _FRAMEWORK, "ta_hybrid_makespan", "makespan"),
    Reference("lns-pbs,planner=pbs-complete", _XU, "lns_pbs"),
    Reference("lns-pbs", _XU, "lns_wpbs"),
)


def find_published(folder: Path) -> dict[str, Figures]:
    """The tables that are there, by the name of the file."""
    return {name: read_figures(folder / name) for name in (_XU, _FRAMEWORK) if (folder / name).exists()}


def read_figures(path: Path) -> Figures:
    """Columns that no reference names are passed over, whatever they hold."""
    file = read_text(path)
    first, delimiter, header = _find_header(file)
    known = {f"{each.column}{ending}" for each in REFERENCES for ending in ("", "_ms")}
    figures: Figures = {name: {} for name in header if name in known}
    if not figures:
        raise file.error(first, f"no column is a method's; name one of {', '.join(sorted(known))}")
    for name in (*_KEYS, *figures):
        if header.count(name) > 1:
            raise file.error(first, f"the column {name!r} is there twice; keep one")
    seen: dict[tuple[float, int], int] = {}
    # Where commas are decimal marks, a point may set off thousands.
    marks = ",." if delimiter != "," and re.search(r"\d,\d", "\n".join(file.lines[first:])) else ","
    for line, text in enumerate(file.lines[first:], first + 1):
        cells = _cells(file, line, delimiter)
        if not any(cells) or _REMARK.match(text) or _names(cells) == header:
            continue
        if any(cells[len(header) :]):
            raise file.error(line, f"this row has {len(cells)} cells, but the header has {len(header)}")
        row = dict(zip(header, cells + [""] * len(header), strict=False))
        rate, robots = (_number(file, line, name, row[name], marks) for name in _KEYS)
        if not robots.is_integer():
            raise file.error(line, f"robots is {row['robots']!r}, but it must be a whole number")
        if (earlier := seen.setdefault(key := (rate, int(robots)), line)) != line:
            raise file.error(line, f"line {earlier} already has frequency {rate:g} with {robots:g} robots")
        for name, column in figures.items():
            if row[name].lower() not in _BLANKS:
                column[key] = _number(file, line, name, row[name], marks)
    if not seen:
        raise file.error(first, "there are no rows under this header")
    return figures


def _cells(file: TextFile, line: int, delimiter: str) -> list[str]:
    try:
        rows = csv.reader(
            [with_plain_quotes(file.lines[line - 1])], delimiter=delimiter, skipinitialspace=True
        )
        return [cell.strip() for cell in next(rows, [])]
    except csv.Error as error:
        raise file.error(line, str(error)) from None


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]


def _find_header(file: TextFile) -> tuple[int, str, list[str]]:
    for line in range(1, min(len(file.lines), PREAMBLE_LINES) + 1):
        for delimiter in ",;\t|":
            if set(_KEYS) <= set(header := _names(_cells(file, line, delimiter))):
                return line, delimiter, header
    raise InputError(f"{file.name} has no header with the columns 'frequency' and 'robots'")


def _number(file: TextFile, line: int, name: str, text: str, marks: str) -> float:
    plain = text.replace(" ", "").replace("\u202f", "")
    if re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", plain):
        mark = "comma" if "," in plain else "point"
        raise file.error(
            line, f"{name} is {text!r}, whose {mark} could be read in two ways; write it without one"
        )
    if "," in plain and "." in plain:
        plain = plain.replace("," if plain.rindex(",") < plain.rindex(".") else ".", "")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise file.error(line, f"{name} is {text!r}, but it must be a number above 0")
    return value
