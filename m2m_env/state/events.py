"""What the simulator says has happened. Metrics, tables and the replay are all made from these events."""

from typing import Any

import numpy as np

from m2m_env.jit.arrays import Code, Records, ints


class EventKind(Code):
    """Recordings store these numbers, so they never change."""

    ARRIVED = 0  # `value` tasks came, into the pool or the backlog
    REFUSED = 1  # the stream offered `value` tasks that found no slot, station or stock
    POOLED = 2  # a task entered the pool, `value` steps after it arrived
    ASSIGNED = 3  # a task became a robot's first job; with the task NONE, the robot lost its job
    PICKED = 4  # a robot picked a task up on `cell`
    DONE = 5  # a robot dropped it on `cell`, `value` steps after it arrived
    HANDLING = 6  # a robot is held for `value` steps by a pickup or a drop
    BROKE_DOWN = 7  # a robot is held for `value` steps by a breakdown
    WAITING = 8  # a task is still in the backlog, `value` steps after it arrived; given only at the end
    ORDER_STARTED = 9  # an order took a slot at the station on `cell`
    ORDER_DONE = 10  # its last line was done there, `value` steps after it arrived
    RAN_EMPTY = 11  # a robot is held for `value` steps by an empty battery
    RELOCATION_PICKED = 12  # a robot picked up an item of the `sku` on `cell`, to relocate it
    RELOCATED = 13  # it put that item down on `cell`
    ERRAND_DONE = 14  # a robot visited `cell`, an errand between its task's start and destination
    TURNING = 15  # a robot is held for the `value` steps that a turn takes after its first


BASIC_EVENT_FIELDS = ("time", "kind", "task", "robot", "cell", "value", "task_kind", "sku", "line")
EVENT_FIELDS = (*BASIC_EVENT_FIELDS, "order", "units", "due")
EVENT = np.dtype([(name, "i4") for name in EVENT_FIELDS])
"""`task` is a task's id, not its slot. Unused fields are NONE.

The fields from `task_kind` on describe a POOLED or WAITING task. The last three are used only under orders, and a
recording of another run leaves them out. A DONE event has the `units` that were delivered, and an order's own events
have `order` and `due`.

`time` is that of the first observation that shows the event. A job that an action assigns has the time of the
observation that the action answered.
"""


def new_events(kind: EventKind, time: int, count: int, **columns: Any) -> Records:
    """`count` events of one kind, with these fields filled in."""
    events = ints((count, len(EVENT_FIELDS))).view(EVENT).ravel()
    for name, values in {"kind": kind, "time": time, **columns}.items():
        events[name] = values
    return events


def with_fields(events: Records, names: tuple[str, ...]) -> Records:
    """A copy of some events that has just these fields. Any that is new holds NONE."""
    copy = ints((len(events), len(names))).view([(name, "i4") for name in names]).ravel()
    for name in set(names) & set(events.dtype.names or ()):
        copy[name] = events[name]
    return copy
