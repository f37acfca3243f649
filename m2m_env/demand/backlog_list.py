"""Listing the tasks that still wait outside the pool, for the tables of an episode."""

import copy

import numpy as np

from m2m_env.checks import limits
from m2m_env.demand.fixed import FIXED_TASK, draw_tasks
from m2m_env.demand.orders.waiting import list_waiting
from m2m_env.demand.pool import InventoryCounts
from m2m_env.demand.release import BacklogBuffer, Demand, Origin
from m2m_env.jit.arrays import Flags, Longs, Records
from m2m_env.state.codes import TaskKind
from m2m_env.state.events import EventKind, new_events
from m2m_env.state.state import State


def list_backlog(state: State, inventory: InventoryCounts, demand: Demand, waiting: int) -> Records:
    """A WAITING event for each of the `waiting` tasks, oldest first, up to `MAX_ROWS`. The demand is not changed."""
    time, opened, count = state.time.item(), inventory.totals["opened"].item(), min(waiting, limits.MAX_ROWS)
    # An order log numbers a task when it enters the pool, so those outside get the next numbers.
    ids, backlog = opened + np.arange(count), demand.backlog
    if demand.origin == Origin.ORDERS:
        events = list_waiting(demand.book, demand.order_stream, time, count)
        events["task"] = ids
        return events
    places = np.flatnonzero(~backlog.admitted[:-1])[:count]
    if demand.origin == Origin.TRANSFERS:
        released, kind = demand.transfers.released[ids], np.full(count, TaskKind.TRANSFER)
        details = {"line": demand.lines[ids % len(demand.lines)]}
    elif demand.origin == Origin.FIXED:
        tasks = _fixed_tasks(demand.buffer, places, opened, count)
        ids, released, kind, details = (
            tasks["number"],
            tasks["released"],
            _kinds(tasks["inbound"]),
            {"sku": tasks["sku"]},
        )
    else:
        released, kind = backlog.released[places], _kinds(backlog.inbound[places])
        details = {"sku": backlog.sku[places], "line": backlog.line[places]}
    return new_events(
        EventKind.WAITING, time, count, task=ids, value=time - released, task_kind=kind, **details
    )


def _kinds(inbound: Flags) -> Longs:
    return np.where(inbound, TaskKind.INBOUND, TaskKind.OUTBOUND)


def _fixed_tasks(buffer: BacklogBuffer, places: Longs, opened: int, count: int) -> Records:
    """Those in the buffer, and then the later ones, drawn from a copy of the generators."""
    buffered = buffer.tasks[places[: buffer.drawn.clock["count"].item() - opened]]
    later = np.zeros(count - len(buffered), FIXED_TASK)
    if len(later):
        arrivals, virtual = copy.deepcopy((buffer.drawn, buffer.virtual))
        draw_tasks(arrivals, virtual, later)
    return np.concatenate([buffered, later])
