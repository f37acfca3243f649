"""The kinds of cell, and the moves between cells."""

from typing import TypeAlias

from m2m_env.jit.arrays import Code, Ints

Cells: TypeAlias = Ints


class CellKind(Code):
    """What a cell of `obs["grid"]` is. A `STATION` both takes items in and sends them out."""

    FLOOR = 0
    WALL = 1
    STORAGE = 2
    STATION = 3
    PARKING = 4
    INBOUND_STATION = 5
    OUTBOUND_STATION = 6
    CHARGER = 7


class Move(Code):
    """What a robot does in a step. `UP` leads towards row 0."""

    WAIT = 0
    UP = 1
    RIGHT = 2
    DOWN = 3
    LEFT = 4


N_MOVES = len(Move)
INBOUND_STATIONS = (CellKind.STATION, CellKind.INBOUND_STATION)
OUTBOUND_STATIONS = (CellKind.STATION, CellKind.OUTBOUND_STATION)
STATIONS = (CellKind.STATION, CellKind.INBOUND_STATION, CellKind.OUTBOUND_STATION)
