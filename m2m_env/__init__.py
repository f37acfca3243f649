"""Environments for many-to-many multi-agent pickup and delivery. Importing registers them."""

from m2m_env.core.codes import CellKind, Move, Rejection, TaskKind
from m2m_env.core.floor import Floor
from m2m_env.demand.task_lists import TaskList
from m2m_env.envs import registration
from m2m_env.envs.assign_env import AssignEnv
from m2m_env.envs.dispatch_env import DispatchEnv
from m2m_env.envs.fleet_env import FleetEnv
from m2m_env.envs.recorder import Recorder
from m2m_env.envs.robots_env import aec_env, parallel_env
from m2m_env.envs.warehouse_env import WarehouseEnv
from m2m_env.errors import InputError, InputWarning
from m2m_env.files.recording import Recording
from m2m_env.layouts.generator import generate_layout
from m2m_env.layouts.layout import Layout
from m2m_env.offers.assign_allocator import AssignAllocator
from m2m_env.offers.dispatch_allocator import DispatchAllocator
from m2m_env.offers.entities import ENTITY_FEATURES
from m2m_env.offers.features import FEATURES
from m2m_env.offers.own_features import Decision
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner, Policy
from m2m_env.sampler import ScenarioSampler
from m2m_env.scenario import Scenario

__all__ = [
    "ENTITY_FEATURES",
    "FEATURES",
    "Allocator",
    "AssignAllocator",
    "AssignEnv",
    "CellKind",
    "Decision",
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
    "Rejection",
    "Scenario",
    "ScenarioSampler",
    "TaskKind",
    "TaskList",
    "WarehouseEnv",
    "aec_env",
    "generate_layout",
    "make_planner",
    "parallel_env",
]

registration.register()
