"""Turns at shared stations. Each robot's planned drop and next pickup are booked, from one step to the next."""

from m2m_env.allocation.aisle_occupancy import DROP, PICK, note_visit, planned_cell
from m2m_env.allocation.job_index import Market, book, wait_at
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import is_shared
from m2m_policies.matching.cost_tables import Desk


@inner
def _book_robot(market: Market, desk: Desk, robot: int, turns: int) -> None:
    """A pickup at the gate of the drop is part of the same turn."""
    drop, pick = planned_cell(desk.visits, robot, DROP), planned_cell(desk.visits, robot, PICK)
    book(market, drop, True, turns)
    if drop == NONE or pick == NONE or market.sites.gate[drop] != market.sites.gate[pick]:
        book(market, pick, False, turns)


@inner
def book_planned_visits(market: Market, desk: Desk) -> None:
    for robot in range(len(market.state.robot_cell)):
        _book_robot(market, desk, robot, 1)


@inner
def plan_visit(market: Market, desk: Desk, robot: int, purpose: int, cell: int, time: int) -> None:
    _book_robot(market, desk, robot, -1)
    note_visit(desk.visits, robot, purpose, cell, time)
    _book_robot(market, desk, robot, 1)


@inline
def wait_behind_others(market: Market, desk: Desk, robot: int, cell: int) -> int:
    """Its own bookings are left out, or every other station would look better to a robot than its own."""
    if not is_shared(market.state, cell):
        return 0
    _book_robot(market, desk, robot, -1)
    wait = wait_at(market, cell)
    _book_robot(market, desk, robot, 1)
    return wait
