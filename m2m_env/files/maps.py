"""Map files. The format is recognised from the header; docs/files.md describes each."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from m2m_env.files.other_formats import naming_other_formats
from m2m_env.files.text import PREAMBLE_LINES, TextFile, read_text
from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.jit.arrays import Ints
from m2m_env.layouts.layout import Layout, check_size

VERSION = 1
Lines = list[tuple[int, str]]

SYMBOLS = {
    ".": CellKind.FLOOR,
    "@": CellKind.WALL,
    "#": CellKind.WALL,
    "e": CellKind.STORAGE,
    "a": CellKind.STORAGE,
    "s": CellKind.STATION,
    "r": CellKind.PARKING,
    "i": CellKind.INBOUND_STATION,
    "o": CellKind.OUTBOUND_STATION,
    "c": CellKind.CHARGER,
}
_OCTILE = {
    **dict.fromkeys(".g", CellKind.FLOOR),
    **dict.fromkeys("@otw", CellKind.WALL),
    "e": CellKind.STATION,
}
_RWARE = {".": CellKind.FLOOR, "x": CellKind.STORAGE, "g": CellKind.STATION}
_COUNTED = {"storage cells": (CellKind.STORAGE,), "stations": STATIONS, "start cells": (CellKind.PARKING,)}
_GAP = r"[\s,;:=]"
_NO_GAPS = str.maketrans("", "", " \t,;")


@dataclass(frozen=True)
class Header:
    length: int  # in lines
    symbols: Mapping[str, CellKind]
    shape: tuple[int, int] | None = None
    counts: Mapping[str, int] = field(default_factory=dict)
    sets_fleet: bool = False  # one robot for each start cell


def _numbers(line: str) -> list[int]:
    words = re.split(f"{_GAP}+", line)
    return [int(word) for word in words] if all(re.fullmatch("[0-9]{1,12}", word) for word in words) else []


def _own_header(file: TextFile, lines: Lines, s_cells: str | None) -> Header | None:
    if not (match := re.fullmatch(f"m2m-map{_GAP}*(.*)", lines[0][1])):
        return None
    if match[1] != str(VERSION):
        raise file.error(lines[0][0], f"map version {match[1]!r}; this release reads version {VERSION}")
    return Header(1, SYMBOLS)


def _m2m_header(file: TextFile, lines: Lines, s_cells: str | None) -> Header | None:
    if len(numbers := _numbers(lines[0][1])) != 5:
        return None
    return Header(1, SYMBOLS, (numbers[0], numbers[1]), dict(zip(_COUNTED, numbers[2:], strict=True)))


def _kiva_header(file: TextFile, lines: Lines, s_cells: str | None) -> Header | None:
    if len(shape := _numbers(lines[0][1])) != 2:
        return None
    numbers = [_numbers(line) for _, line in lines[1:4]]
    if [len(found) for found in numbers] != [1, 1, 1]:
        raise file.error(
            lines[0][0], "a kiva header has three more lines: endpoints, robots and a time limit"
        )
    counts = {"storage cells": numbers[0][0], "start cells": numbers[1][0]}
    return Header(4, SYMBOLS, (shape[0], shape[1]), counts, sets_fleet=True)


def _octile_header(file: TextFile, lines: Lines, s_cells: str | None) -> Header | None:
    sizes = [re.fullmatch(f"(height|width){_GAP}*([0-9]{{1,12}})", line) for _, line in lines[:2]]
    size = {match[1]: int(match[2]) for match in sizes if match}
    if len(size) != 2:
        return None
    length = 2 + (len(lines) > 2 and lines[2][1] == "map")
    if s_cells is None and not any("e" in line for _, line in lines[length:]):
        for number, line in lines[length:]:
            if "s" in line:
                raise file.error(
                    number,
                    "'S' is floor in MovingAI maps but storage in League of Robot Runners maps; "
                    "set s_cells to 'floor' or 'storage' (--s-cells)",
                )
    symbols = {**_OCTILE, "s": CellKind.FLOOR if s_cells == "floor" else CellKind.STORAGE}
    return Header(length, symbols, (size["height"], size["width"]))


def _rware_header(file: TextFile, lines: Lines, s_cells: str | None) -> Header | None:
    """Recognise an RWARE layout, which has no header: the grid begins on the first line."""
    return Header(0, _RWARE) if set(lines[0][1].translate(_NO_GAPS)) <= set(_RWARE) else None


FORMATS: list[Callable[[TextFile, Lines, str | None], Header | None]] = [
    _own_header,
    _m2m_header,
    _kiva_header,
    _octile_header,
    _rware_header,
]


def read_map(path: str | os.PathLike[str], s_cells: str | None = None, encoding: str | None = None) -> Layout:
    file = read_text(path, encoding)
    with naming_other_formats(file, "layout"):
        return _read_map(file, s_cells)


def _read_map(file: TextFile, s_cells: str | None) -> Layout:
    lines = [(number, line.lower()) for number, line in file.filled_lines()]
    for first in range(min(len(lines), PREAMBLE_LINES)):
        for recognise in FORMATS:
            if header := recognise(file, lines[first:], s_cells):
                return _read_grid(file, header, lines[first][0], lines[first + header.length :])
        if len(lines[first][1]) > 2 and set(lines[first][1]) <= set(SYMBOLS) and "." in lines[first][1]:
            break  # a grid has begun, so what follows is no header
    raise file.error(
        lines[0][0] if lines else 1, f"no known map header; begin with the line 'm2m-map {VERSION}'"
    )


def _read_grid(file: TextFile, header: Header, header_line: int, lines: Lines) -> Layout:
    if not lines:
        raise file.error(header_line, "the file is cut off: no grid follows this header")
    rows = [line.translate(_NO_GAPS) for _, line in lines]
    check_size(f"{file.name}, line {header_line}: the map", len(rows), len(rows[0]))
    for (number, _), row in zip(lines, rows, strict=True):
        if strange := set(row) - header.symbols.keys():
            column = min(row.index(symbol) for symbol in strange)
            known = " ".join(header.symbols)
            raise file.error(
                number, f"{row[column]!r} in column {column + 1} is no cell; this format has {known}"
            )
        if len(row) != len(rows[0]):
            if header.shape and len(row) == header.shape[1]:
                raise file.error(
                    lines[0][0], f"this row has {len(rows[0])} cells; the header says {len(row)}"
                )
            cut = "; the file may be cut off" if number == lines[-1][0] and len(row) < len(rows[0]) else ""
            raise file.error(
                number, f"this row has {len(row)} cells; the rows above have {len(rows[0])}{cut}"
            )
    grid = np.array([[header.symbols[symbol] for symbol in row] for row in rows], np.int32)
    _check_header(file, header, (header_line, lines[-1][0]), grid)
    if (grid == CellKind.WALL).all():
        raise file.error(lines[0][0], "the map has no free cell")
    robots = int((grid == CellKind.PARKING).sum()) if header.sets_fleet else 0
    return Layout(grid, Path(file.name).name, robots or None)


def _check_header(file: TextFile, header: Header, span: tuple[int, int], grid: Ints) -> None:
    """The grid wins over a wrong count. Missing rows are an error unless the counts show that nothing is lost."""
    found = {what: int(np.isin(grid, _COUNTED[what]).sum()) for what in header.counts}
    claimed = dict(header.counts)
    if header.shape:
        last_row_is_plain = np.isin(grid[-1], (CellKind.FLOOR, CellKind.WALL)).all()
        if len(grid) < header.shape[0] and not (claimed and claimed == found and last_row_is_plain):
            cause = f"the grid has {len(grid)} of {header.shape[0]} rows; the file is cut off or its header is wrong"
            raise file.error(span[1], cause)
        claimed.update(rows=header.shape[0], columns=header.shape[1])
        found.update(rows=grid.shape[0], columns=grid.shape[1])
    for what, count in claimed.items():
        if count != found[what]:
            file.warn(span[0], f"the header says {count} {what}; using the grid's {found[what]}")


def map_rows(grid: Ints) -> list[str]:
    symbol = {kind: symbol for symbol, kind in reversed(SYMBOLS.items())}
    return ["".join(symbol[kind] for kind in row) for row in grid.tolist()]


def map_text(grid: Ints) -> str:
    """A grid as a file in our own format."""
    return "\n".join([f"m2m-map {VERSION}", *map_rows(grid), ""])
