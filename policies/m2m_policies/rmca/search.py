"""RMCA online: new tasks are inserted into the standing sequences, which are then improved."""

import numpy as np

from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Chance, below
from m2m_policies.classic.task_table import Book, after, carried_by, detach, n_open, now
from m2m_policies.classic.token import Token, forget_paths, restore_paths
from m2m_policies.rmca.insertion import Auction, insert_lots, will_change
from m2m_policies.rmca.routes import delay_after, draft_route, estimate, follow_route

_REMOVED = 5


@inner
def _accept(token: Token | None, auction: Auction) -> None:
    auction.is_changed[:] = False
    if token is not None:
        forget_paths(token)


@inner
def _revert(book: Book, token: Token | None, auction: Auction) -> None:
    for robot in range(len(book.first)):
        if auction.is_changed[robot]:
            book.first[robot] = index = auction.old_first[robot] + 0
            while index != NONE:
                book.tasks[index] = auction.old_tasks[index]
                index = after(book, robot, index)
    auction.is_changed[:] = False
    if token is not None:
        restore_paths(token)


@inner
def _insert_waiting(book: Book, token: Token | None, auction: Auction) -> None:
    """A task with no candidate waits, and is tried again in the next step."""
    count = 0
    for index in book.oldest[: n_open(book)]:
        if book.tasks[index]["robot"] == NONE and count < len(auction.lots):
            auction.lots[count], count = index, count + 1
    insert_lots(book, token, auction, count)
    _accept(token, auction)


@inner
def _remove(book: Book, token: Token | None, auction: Auction, index: int) -> bool:
    """Take a task from its robot, and plan that again. False if it has no path."""
    robot = book.tasks[index]["robot"] + 0
    will_change(book, token, auction, robot)
    before = detach(book, index)
    if token is None:
        estimate(book, robot, before, True)
    if token is not None:
        end = draft_route(token, robot, before, np.inf)[0]
        if end == NONE:
            return False
        follow_route(token, robot, before, token.search.found, end)
    return True


@inner
def _growth(book: Book, auction: Auction) -> int:
    growth = 0
    for robot in range(len(book.first)):
        if auction.is_changed[robot]:
            growth += delay_after(book, robot, NONE) - auction.old_delay[robot]
    return growth


@inner
def _improve(book: Book, token: Token | None, auction: Auction, chance: Chance, rounds: int) -> bool:
    """Each round inserts a few random tasks anew, and is kept unless total delay grew. False if none can move."""
    movable, count = auction.movable, 0
    for index in book.oldest[: n_open(book)]:
        if book.tasks[index]["robot"] != NONE and not book.tasks[index]["carried"]:
            movable[count], count = index, count + 1
    removed = min(_REMOVED, count)
    for _ in range(rounds if count else 0):
        is_sound = True
        for lot in range(removed):
            drawn = lot + below(chance, count - lot)
            movable[lot], movable[drawn] = movable[drawn], movable[lot]
            auction.lots[lot] = movable[lot]
            is_sound = is_sound and _remove(book, token, auction, movable[lot] + 0)
        if is_sound and insert_lots(book, token, auction, removed) == 0 and _growth(book, auction) <= 0:
            _accept(token, auction)
        else:
            _revert(book, token, auction)
    return count > 0


@kernel
def insert_with_paths(token: Token, auction: Auction) -> None:
    _insert_waiting(token.book, token, auction)


@kernel
def improve_with_paths(token: Token, auction: Auction, chance: Chance, rounds: int) -> bool:
    return _improve(token.book, token, auction, chance, rounds)


@kernel
def insert_by_distances(book: Book, auction: Auction) -> None:
    """No path holds a robot to its times, so they are first worked out from where it is now."""
    for robot in range(len(book.first)):
        carried = carried_by(book, robot)
        if carried != NONE:
            task = book.tasks[carried]
            task["dropped"] = now(book) + max(1, distance(book.graph, book.cell[robot], task["destination"]))
        estimate(book, robot, carried, True)
    _insert_waiting(book, None, auction)


@kernel
def improve_by_distances(book: Book, auction: Auction, chance: Chance, rounds: int) -> bool:
    return _improve(book, None, auction, chance, rounds)
