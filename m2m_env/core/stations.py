"""Shared stations: which cells they are, and how long a robot's turn at one takes."""

from m2m_env.core.codes import NONE, CellKind
from m2m_env.core.compiled import inline
from m2m_env.core.floor import Sites
from m2m_env.core.state import State


@inline
def are_shared(state: State) -> bool:
    return state.shared_stations[0] > 0


@inline
def is_shared(state: State, cell: int) -> bool:
    """Whether `cell`, which may be NONE, is a station that any number of jobs may use."""
    if not are_shared(state) or cell == NONE:
        return False
    return state.grid[cell] == CellKind.STATION or state.grid[cell] >= CellKind.INBOUND_STATION


@inline
def turn_steps(state: State, sites: Sites, station: int, is_drop: bool) -> int:
    """Steps from one robot's arrival to the next one's. In a dead end they include the way in and out."""
    return state.shared_stations[int(is_drop)] + 2 * sites.gate_depth[station]
