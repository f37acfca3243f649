"""Inserting tasks by regret.

A *candidate* is a task in its best place in one robot's sequence, and costs the delay that it adds. Only a task's two
cheapest candidates matter, and distances give a lower bound. So only those that could be among the two get a path.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.reservation_table import horizon_of
from m2m_policies.classic.task_table import ENTRY, Book, after, attach, detach, now
from m2m_policies.classic.token import Token, keep_path
from m2m_policies.rmca.routes import (
    GAVE_UP,
    best_place,
    collides,
    delay_after,
    draft_route,
    estimate,
    follow_route,
)

CANDIDATE = np.dtype(
    [("cost", "f8"), ("before", "i4"), ("end", "i4"), ("back", "i4"), ("is_planned", "?")], align=True
)
"""`end` is the length of its path, and `back` the estimated return home. It costs infinity if there is none."""
_MOST_AT_ONCE = 1000


class Auction(NamedTuple):
    """The tasks to insert are its *lots*."""

    lots: Ints  # (lots,) NONE once inserted
    candidates: Records  # (lots, robots) CANDIDATE
    cheapest: Ints  # (lots, 2) the robots with the two cheapest candidates, or NONE
    holder: Ints  # (lots, 2) the robots whose drafts these are, or NONE
    drafts: Cells  # (lots, 2, horizon + 1)
    is_changed: Flags  # (robots,) whether the next three have a robot's sequence as it was
    old_first: Ints  # (robots,)
    old_delay: Longs  # (robots,)
    old_tasks: Records  # ENTRY
    movable: Ints  # (pool,) working memory


def new_auction(book: Book, horizon: int) -> Auction:
    robots, lots = len(book.first), min(len(book.oldest), _MOST_AT_ONCE)
    return Auction(
        ints(lots),
        np.zeros((lots, robots), CANDIDATE),
        ints((lots, 2)),
        ints((lots, 2)),
        np.zeros((lots, 2, horizon + 1), np.int32),
        np.zeros(robots, bool),
        ints(robots),
        np.zeros(robots, np.int64),
        np.zeros(len(book.tasks), ENTRY),
        ints(len(book.oldest)),
    )


@inner
def will_change(book: Book, token: Token | None, auction: Auction, robot: int) -> None:
    """Note a robot's sequence and path, so that a round of improvement can be undone."""
    if not auction.is_changed[robot]:
        index = book.first[robot] + 0
        auction.is_changed[robot], auction.old_first[robot] = True, index
        auction.old_delay[robot] = delay_after(book, robot, NONE)
        while index != NONE:
            auction.old_tasks[index], index = book.tasks[index], after(book, robot, index)
        if token is not None:
            keep_path(token, robot)


@inner
def _estimate_candidate(book: Book, token: Token | None, auction: Auction, lot: int, robot: int) -> None:
    index, candidate = auction.lots[lot] + 0, auction.candidates[lot, robot]
    before = best_place(book, index, robot)
    old = delay_after(book, robot, before)
    attach(book, index, robot, before)
    delay, cell, time = estimate(book, robot, before, False)
    detach(book, index)
    candidate["cost"], candidate["before"], candidate["is_planned"] = max(0, delay - old), before, False
    candidate["end"] = candidate["back"] = time - now(book)
    if token is not None:
        candidate["back"] += distance(book.graph, cell, token.home[robot])
        if candidate["back"] >= horizon_of(token.search.table):
            candidate["cost"] = np.inf


@inner
def _cost_to_beat(auction: Auction, lot: int, robot: int) -> float:
    """The second least, among the other robots' candidates that have been planned."""
    candidates, least, next_least = auction.candidates[lot], np.inf, np.inf
    for other in range(len(candidates)):
        cost = candidates[other]["cost"]
        if candidates[other]["is_planned"] and other != robot:
            least, next_least = min(least, cost), min(next_least, max(least, cost))
    return next_least


@inner
def _plan_candidate(token: Token, auction: Auction, lot: int, robot: int, side: int) -> None:
    book, index, candidate = token.book, auction.lots[lot] + 0, auction.candidates[lot, robot]
    before = candidate["before"] + 0
    old = delay_after(book, robot, before)
    attach(book, index, robot, before)
    end, delay = draft_route(token, robot, before, old + _cost_to_beat(auction, lot, robot) + 1)
    detach(book, index)
    candidate["is_planned"] = end != GAVE_UP
    # A new path can be better than the old one. The authors' program then turns the gain into a small cost.
    candidate["cost"] = np.inf if end == NONE else delay - old if delay >= old else 1 / (old - delay)
    if end < 0:
        return
    candidate["end"], auction.holder[lot, side] = end, robot
    for time in range(end + 1):
        auction.drafts[lot, side, time] = token.search.found[time]


@inline
def _rank_candidates(auction: Auction, lot: int) -> tuple[int, int]:
    candidates, first, second, least, next_least = auction.candidates[lot], NONE, NONE, np.inf, np.inf
    for robot in range(len(candidates)):
        cost = candidates[robot]["cost"]
        if cost < least:
            first, second, least, next_least = robot, first, cost, least
        elif cost < next_least:
            second, next_least = robot, cost
    auction.cheapest[lot, 0], auction.cheapest[lot, 1] = first, second
    return first, second


@inner
def _settle(token: Token | None, auction: Auction, lot: int) -> None:
    """Plan candidates until the two cheapest have drafts that avoid all stored paths."""
    first, second = _rank_candidates(auction, lot)
    if token is not None:
        holder = auction.holder[lot]
        while True:
            robot, other = (second, first) if first == holder[0] or first == holder[1] else (first, second)
            if robot == NONE or robot == holder[0] or robot == holder[1]:
                return
            _plan_candidate(token, auction, lot, robot, int(holder[0] == other))
            first, second = _rank_candidates(auction, lot)


@inner
def _most_regretted(book: Book, auction: Auction, count: int) -> int:
    """Regret is the ratio of the two cheapest costs. Ties go by cost, length of path, return home and age."""
    best, least = NONE, (np.inf, np.inf, 0, 0, 0)
    for lot in range(count):
        first, second = auction.cheapest[lot, 0], auction.cheapest[lot, 1]
        if auction.lots[lot] != NONE and first != NONE:
            candidate, regret = auction.candidates[lot, first], 0.0
            if second != NONE:
                regret = np.floor(
                    100 * (auction.candidates[lot, second]["cost"] + 1) / (candidate["cost"] + 1)
                )
            age = book.tasks[auction.lots[lot]]["id"] + 0
            key = (-regret, candidate["cost"], candidate["end"] + 0, candidate["back"] + 0, age)
            if key < least:
                best, least = lot, key
    return best


@inner
def _commit(book: Book, token: Token | None, auction: Auction, lot: int) -> int:
    """Give a lot to its cheapest robot, and return that."""
    robot = auction.cheapest[lot, 0] + 0
    before, end = auction.candidates[lot, robot]["before"] + 0, auction.candidates[lot, robot]["end"] + 0
    will_change(book, token, auction, robot)
    attach(book, auction.lots[lot] + 0, robot, before)
    if token is None:
        estimate(book, robot, before, True)
    if token is not None:
        follow_route(token, robot, before, auction.drafts[lot, int(auction.holder[lot, 1] == robot)], end)
    auction.lots[lot] = NONE
    return robot


@inner
def _drop_spoilt_drafts(token: Token, auction: Auction, lot: int, robot: int) -> None:
    for side in range(2):
        holder = auction.holder[lot, side]
        if holder != NONE:
            end = auction.candidates[lot, holder]["end"] + 0
            if holder == robot or collides(token, robot, auction.drafts[lot, side], end):
                auction.holder[lot, side], auction.candidates[lot, holder]["is_planned"] = NONE, False


@inner
def insert_lots(book: Book, token: Token | None, auction: Auction, count: int) -> int:
    """Insert the first `count` lots, the most regretted first. Returns how many had no candidate."""
    for lot in range(count):
        auction.holder[lot, 0] = auction.holder[lot, 1] = NONE
        for robot in range(len(book.first)):
            _estimate_candidate(book, token, auction, lot, robot)
        _settle(token, auction, lot)
    for left in range(count, 0, -1):
        chosen = _most_regretted(book, auction, count)
        if chosen == NONE:
            return left
        robot = _commit(book, token, auction, chosen)
        for lot in range(count):
            if auction.lots[lot] != NONE:
                if token is not None:
                    _drop_spoilt_drafts(token, auction, lot, robot)
                _estimate_candidate(book, token, auction, lot, robot)
                _settle(token, auction, lot)
    return 0
