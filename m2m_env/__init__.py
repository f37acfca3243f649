"""Environments for many-to-many multi-agent pickup and delivery. Importing registers them."""

import gymnasium

from m2m_env.codes import CellKind, Move, TaskKind
from m2m_env.envs.warehouse_env import WarehouseEnv
from m2m_env.errors import InputError, InputWarning
from m2m_env.floor import Floor
from m2m_env.layouts.generator import generate_layout
from m2m_env.layouts.layout import Layout
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner, Policy
from m2m_env.scenario import Scenario
from m2m_env.task_lists import TaskList

__all__ = [
    "Allocator",
    "CellKind",
    "Floor",
    "InputError",
    "InputWarning",
    "Layout",
    "Move",
    "Planner",
    "Policy",
    "Scenario",
    "TaskKind",
    "TaskList",
    "WarehouseEnv",
    "generate_layout",
    "make_planner",
]

gymnasium.register("M2M/Warehouse-v0", "m2m_env:WarehouseEnv")
