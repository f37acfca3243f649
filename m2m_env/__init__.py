"""Environments for many-to-many multi-agent pickup and delivery. Importing registers them."""

from m2m_env.codes import CellKind, Move, TaskKind
from m2m_env.dispatch.allocator import DispatchAllocator
from m2m_env.dispatch.features import FEATURES
from m2m_env.envs import registration
from m2m_env.envs.game_envs import DispatchEnv, FleetEnv
from m2m_env.envs.multi_agent import aec_env, parallel_env
from m2m_env.envs.warehouse_env import WarehouseEnv
from m2m_env.errors import InputError, InputWarning
from m2m_env.floor import Floor
from m2m_env.layouts.generator import generate_layout
from m2m_env.layouts.layout import Layout
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner, Policy
from m2m_env.recording import Recorder, Recording
from m2m_env.scenario import Scenario
from m2m_env.task_lists import TaskList

__all__ = [
    "FEATURES",
    "Allocator",
    "CellKind",
    "DispatchAllocator",
    "DispatchEnv",
    "FleetEnv",
    "Floor",
    "InputError",
    "InputWarning",
    "Layout",
    "Move",
    "Planner",
    "Policy",
    "Recorder",
    "Recording",
    "Scenario",
    "TaskKind",
    "TaskList",
    "WarehouseEnv",
    "aec_env",
    "generate_layout",
    "make_planner",
    "parallel_env",
]

registration.register()
