"""Warnings that an episode's figures may mislead, as when the policy leaves work undone or the fleet stands still."""

import math
from dataclasses import dataclass

import numpy as np

from m2m_baselines.metrics.batteries import may_need_charge
from m2m_env.allocation.nearest import NearestAllocator
from m2m_env.errors import warn
from m2m_env.grid.cells import CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags
from m2m_env.scenario import Scenario
from m2m_env.state.codes import TASK, Observation
from m2m_env.state.state_view import LiveView

_EVERY = 10
"""The steps between checks. The three limits below are in steps, too."""
_ALL_IDLE, _SOME_IDLE, _STANDSTILL = 30, 300, 300
_DENSITY_GAP = 0.1


@dataclass
class _Interval:
    """A stretch of steps in which something was wrong."""

    since: int
    detail: str
    until: int | None = None  # None while it lasts


class Diagnostics:
    """Collects the intervals of trouble.

    It warns once of each kind at the end, when it knows whether that has ended.
    """

    def __init__(self, obs: Observation, view: LiveView, may_hold_back: bool = False) -> None:
        """`may_hold_back` is for a policy whose method is to leave robots idle beside legal jobs."""
        self._may_hold_back = may_hold_back
        self._nearest, self._view = NearestAllocator(), view
        self._neglected: dict[int, int] = {}  # by task id, since when a free robot could have taken it
        self._all_idle_since = self._quiet_since = 0
        self._carried = obs["robot_task"].copy()
        self._neglects: list[_Interval] = []
        self._standstills: list[_Interval] = []

    def add(self, obs: Observation, completed: float) -> None:
        time = obs["time"].item()
        if completed:
            self._quiet_since = self._all_idle_since = time
            _note(self._standstills, time, None)
        if time % _EVERY == 0:
            busy = obs["allocation"][:, 0, TASK] != NONE
            is_excused = (obs["robot_wait"] > 0) | may_need_charge(self._view.read()[0])
            _note(
                self._neglects,
                time,
                self._look_for_neglect(obs, time, busy | is_excused | self._may_hold_back),
            )
            _note(self._standstills, time, self._look_for_standstill(obs, time, busy))

    def report(self) -> None:
        for intervals, lasting, ended in (
            (
                self._neglects,
                "the policy leaves work undone: since step {:,} there has been a legal job",
                "the policy leaves work undone: from step {:,} to step {:,} there was a legal job",
            ),
            (
                self._standstills,
                "nothing has been picked up or dropped since step {:,}, though robots have jobs",
                "nothing was picked up or dropped from step {:,} to step {:,}, though robots had jobs",
            ),
        ):
            if intervals:
                worst = max(intervals, key=lambda interval: (interval.until or math.inf) - interval.since)
                text = (ended if worst.until else lasting).format(worst.since, worst.until) + worst.detail
                warn(text + (f" (it happened {len(intervals):,} times)" if len(intervals) > 1 else ""))

    def _look_for_neglect(self, obs: Observation, time: int, busy: Flags) -> _Interval | None:
        """Look for a legal job that has long been left beside an idle robot. A wait of a step or two is normal."""
        offered = [] if busy.all() else self._nearest.allocate_in(self._view)[~busy, 0, TASK].tolist()
        tasks = [obs["task_id"][task].item() for task in offered if task != NONE]
        self._neglected = {task: self._neglected.get(task, time) for task in tasks}
        if busy.any() or not tasks:
            self._all_idle_since = time
        since = min(self._neglected.values(), default=time)
        if time - self._all_idle_since < _ALL_IDLE and time - since < _SOME_IDLE:
            return None
        idle = f", with {np.count_nonzero(~busy)} of {len(busy)} robots idle"
        return _Interval(min(since, self._all_idle_since), idle)

    def _look_for_standstill(self, obs: Observation, time: int, busy: Flags) -> _Interval | None:
        if not busy.any() or obs["robot_wait"].any() or (obs["robot_task"] != self._carried).any():
            self._quiet_since, self._carried = time, obs["robot_task"].copy()
        if time - self._quiet_since < _STANDSTILL:
            return None
        if self._standstills and self._standstills[-1].until is None:
            return self._standstills[-1]
        cell, free = obs["robot_cell"][busy.argmax()], np.flatnonzero(obs["grid"] != CellKind.WALL)
        # No trip is longer than twice the way from any cell to the farthest.
        if time - self._quiet_since < _STANDSTILL + 2 * Floor.of(obs["grid"]).distance(free, cell).max():
            return None
        place = divmod(int(cell), obs["grid"].shape[1])
        return _Interval(
            self._quiet_since, f"; at step {time:,}, robot {busy.argmax()} was at (row, column) {place}"
        )


def _note(intervals: list[_Interval], time: int, seen: _Interval | None) -> None:
    """Begin an interval, let it go on, or end it."""
    is_lasting = bool(intervals) and intervals[-1].until is None
    if seen and not is_lasting:
        intervals.append(seen)
    elif is_lasting and not seen:
        intervals[-1].until = time


def check_density(scenario: Scenario, mean: float) -> None:
    """Warn if the stock strayed far from its target. On a small floor, a gap of two items is allowed."""
    gap = max(_DENSITY_GAP, 2 / max(1, scenario.setup.layout.count(CellKind.STORAGE)))
    has_target = scenario.setup.tasks is None and not (scenario.stock and scenario.setup.has_fixed_demand)
    if has_target and abs(mean - scenario.density) > gap:
        cause = (
            "much of the stock is on robots, or waits at stations to be stored"
            if scenario.order_slots
            else "the fleet is large for this floor, so much of the stock is on the move"
            if scenario.setup.has_fixed_demand
            else "the stream cannot hold it where stations are few, or where the policy favours one kind of task; "
            "demand=fixed can"
        )
        warn(f"the mean density was {mean:.0%}, not the target of {scenario.density:.0%}; {cause}")
