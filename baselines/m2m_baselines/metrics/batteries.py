"""The measures of batteries and chargers."""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import Flags, Longs, Records
from m2m_env.jit.decorators import inline, kernel
from m2m_env.state.accessors import is_on_charger
from m2m_env.state.events import EventKind
from m2m_env.state.state import State

_ROBOT = np.dtype([(name, "i8") for name in ("cell", "charge", "least_charge", "rescues", "charge_sum")])
_LOW = 0.7
"""No built-in rule takes a robot from its work to charge above this share of a full battery."""


class Totals(NamedTuple):
    robots: Records  # (robots,) _ROBOT
    in_use: Longs  # (cells,) the steps in which a robot charged there


def may_need_charge(state: State) -> Flags:
    """For each robot, whether charging could explain that it has no job. Observations do not show what it is to do."""
    if not len(state.battery):
        return np.zeros(len(state.robot_cell), bool)
    is_there = state.grid[state.robot_cell] == CellKind.CHARGER
    return state.robot_charge < np.where(is_there, 1, _LOW) * state.battery[0]


@inline
def is_charging(state: State, robot: int, last_cell: int, last_charge: int) -> bool:
    """Whether a robot that was not full has stayed on a charger for the last step."""
    return (
        state.robot_cell[robot] == last_cell
        and is_on_charger(state, robot)
        and last_charge < state.battery[0]
    )


class BatteryMetrics:
    def __init__(self, state: State) -> None:
        self._totals = Totals(np.zeros(len(state.robot_cell), _ROBOT), np.zeros(len(state.grid), np.int64))
        self._totals.robots["charge"] = self._totals.robots["least_charge"] = state.robot_charge
        self._totals.robots["cell"] = state.robot_cell
        self._chargers, self._full, self._steps = (
            np.flatnonzero(state.grid == CellKind.CHARGER),
            state.battery.item(0),
            0,
        )

    def add(self, state: State, events: Records) -> None:
        _add_step(self._totals, state, events)
        self._steps += 1

    def by_robot(self) -> dict[str, list[int]]:
        return {name: self._totals.robots[name].tolist() for name in ("charge", "least_charge", "rescues")}

    def by_charger(self) -> dict[str, list[int]]:
        return {"cell": self._chargers.tolist(), "charging": self._totals.in_use[self._chargers].tolist()}

    def measures(self) -> dict[str, Any]:
        robots = self._totals.robots
        return {
            "rescues": int(robots["rescues"].sum()),
            "charge_mean": float(robots["charge_sum"].mean() / (self._steps * self._full)),
            "charge_min": float(robots["least_charge"].min() / self._full),
            "charger_use": float(self._totals.in_use.sum() / (self._steps * len(self._chargers))),
        }


@kernel
def _add_step(totals: Totals, state: State, events: Records) -> None:
    for robot in range(len(totals.robots)):
        own, charge, cell = totals.robots[robot], state.robot_charge[robot], state.robot_cell[robot]
        totals.in_use[cell] += is_charging(state, robot, own["cell"], own["charge"])
        own["cell"], own["charge"], own["least_charge"] = cell, charge, min(own["least_charge"], charge)
        own["charge_sum"] += charge
    for event in events:
        if event["kind"] == EventKind.RAN_EMPTY:
            totals.robots[event["robot"]]["rescues"] += 1
