"""Threads that share the items of one kernel call.

The caller's thread is lane 0. It opens a *shift*, works, and closes the shift once no helper is busy. Every lane
begins with its own stretch of the items and then takes what is left of the others', so a helper that is asleep
or gone only costs time. Waking a thread takes longer than a step, so between shifts a helper watches for the next
one for a moment, inside the kernel and without the GIL, before it sleeps.
"""

import contextlib
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from m2m_env.jit.arrays import NONE, Longs
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import exchange, give_way, load

ADDRESS, _OPEN, _LAST = range(3)
"""The signals: the `id` of the open shift, its number or 0, and the last number. Then come the lanes' flags."""
_LINE = 16  # signals between two flags, so that they share no cache line
_POLLS = 1000
"""How often a helper looks for a shift before it sleeps. It is about a third of a millisecond."""


@kernel
def _close_shift(signals: Longs) -> None:
    exchange(signals, _OPEN, 0)
    for flag in range(2 * _LINE, len(signals), _LINE):
        while load(signals, flag):
            give_way()


@inner
def next_shift(signals: Longs, lane: int, done: int) -> int:
    """Leave shift number `done`, which is 0 at first. Returns the number of the one to work on, or 0 to stop."""
    if lane == 0 and done:
        _close_shift(signals)
        return 0
    if lane == 0:
        signals[_LAST] += 1
        exchange(signals, _OPEN, signals[_LAST])
        return signals[_LAST]
    flag = (lane + 1) * _LINE
    exchange(signals, flag, 0)
    for _ in range(_POLLS):
        number = load(signals, _OPEN)
        if number and number != done:
            exchange(signals, flag, 1)
            if load(signals, _OPEN) == number:
                return number
            exchange(signals, flag, 0)
        give_way()
    return 0


@inner
def claim_item(signals: Longs, claims: Longs, shift: int, lane: int, turn: int) -> int:
    """The item of a lane's `turn`, or NONE if another lane has it. `claims` holds each item's last shift."""
    items, lanes = len(claims), len(signals) // _LINE - 1
    first, last = lane * items // lanes, (lane + 1) * items // lanes
    item = first + turn if first + turn < last else (last - 1 - turn) % items
    return item if load(claims, item) != shift and exchange(claims, item, shift) != shift else NONE


Work = Callable[[Longs, int, Any], Any]
"""A kernel that releases the GIL. It takes the signals, its lane, and any shift, for its types."""


class _Helper(threading.Thread):
    def __init__(self, work: Work, signals: Longs, lane: int, like: Any) -> None:
        super().__init__(name=f"m2m-lane-{lane}", daemon=True)
        self._work, self._signals, self._lane, self._like = work, signals, lane, like
        self.gate, self.is_wanted = threading.Lock(), True
        self.error: Exception | None = None

    def run(self) -> None:
        while self.gate.acquire() and self.is_wanted:
            try:
                self._work(self._signals, self._lane, self._like)
            except Exception as error:
                self.error = error
                self._signals[(self._lane + 1) * _LINE] = 0


def _dismiss(helpers: list[_Helper], process: int) -> None:
    for helper in helpers if os.getpid() == process else ():
        helper.is_wanted = False
        with contextlib.suppress(RuntimeError):
            helper.gate.release()
        if helper is not threading.current_thread():
            helper.join()


class Team:
    """Its helpers start with the first shift, and again after `close`, a fork or a copy."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self._process = lanes, NONE
        self._signals = np.zeros((lanes + 1) * _LINE, np.int64)
        self._helpers: list[_Helper] = []
        self._dismiss: Callable[[], Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Team, (self.lanes,)

    def run(self, work: Work, shift: Any, like: Callable[[], Any]) -> Any:
        """`like` makes a shift of the same types that is small enough for helpers to keep."""
        signals, is_new = self._signals, self._process != os.getpid()
        if is_new:
            # A fork may have caught a helper with its flag raised.
            signals[2 * _LINE :] = 0
        for helper in self._helpers:
            if helper.gate.locked():
                helper.gate.release()
        signals[ADDRESS] = id(shift)
        try:
            result = work(signals, 0, shift)
        except BaseException:
            _close_shift(signals)
            raise
        if is_new:
            self._hire(work, like())
        for helper in self._helpers:
            if (error := helper.error) is not None:
                helper.error = None
                raise error
        return result

    def _hire(self, work: Work, like: Any) -> None:
        self._helpers, self._process = [], os.getpid()
        self._dismiss = weakref.finalize(self, _dismiss, self._helpers, self._process)
        # Where the system allows no more threads, fewer do the work.
        with contextlib.suppress(RuntimeError):
            for lane in range(1, self.lanes):
                helper = _Helper(work, self._signals, lane, like)
                helper.start()
                self._helpers.append(helper)

    def close(self) -> None:
        if self._dismiss is not None:
            self._dismiss()
        self._helpers, self._process = [], NONE
