"""Turns at shared stations. Each robot's planned drop and next pickup are booked, from one step to the next."""

from m2m_env.core.compiled import inline, inner
from m2m_env.core.stations import is_shared
from m2m_env.offers.market import Market, book, wait_at
from m2m_env.offers.visits import DROP, PICK, note_visit, planned_cell
from m2m_policies.m2m_plus.desk import Desk


@inner
def book_planned_visits(market: Market, desk: Desk) -> None:
    for robot in range(len(market.state.robot_cell)):
        for purpose in (DROP, PICK):
            book(market, planned_cell(desk.visits, robot, purpose), purpose == DROP, 1)


@inner
def plan_visit(market: Market, desk: Desk, robot: int, purpose: int, cell: int, time: int) -> None:
    book(market, planned_cell(desk.visits, robot, purpose), purpose == DROP, -1)
    book(market, cell, purpose == DROP, 1)
    note_visit(desk.visits, robot, purpose, cell, time)


@inline
def wait_behind_others(market: Market, desk: Desk, robot: int, purpose: int, cell: int) -> int:
    """Its own booking is left out, or every other station would look better to a robot than its own."""
    if not is_shared(market.state, cell):
        return 0
    own = planned_cell(desk.visits, robot, purpose)
    book(market, own, purpose == DROP, -1)
    wait = wait_at(market, cell)
    book(market, own, purpose == DROP, 1)
    return wait
