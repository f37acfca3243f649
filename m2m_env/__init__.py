"""Environments for many-to-many multi-agent pickup and delivery. Importing registers them."""

from m2m_env.demand.task_lists import TaskList
from m2m_env.envs import registration
from m2m_env.envs.assign.allocator import AssignAllocator
from m2m_env.envs.assign.env import AssignEnv
from m2m_env.envs.assign.observation_layout import ENTITY_FEATURES
from m2m_env.envs.common.own_features import Decision
from m2m_env.envs.dispatch.allocator import DispatchAllocator
from m2m_env.envs.dispatch.env import DispatchEnv
from m2m_env.envs.dispatch.features import FEATURES
from m2m_env.envs.fleet.env import FleetEnv
from m2m_env.envs.fleet.pettingzoo_env import aec_env, parallel_env
from m2m_env.envs.recorder import Recorder
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.errors import InputError, InputWarning
from m2m_env.files.recording import Recording
from m2m_env.grid.cells import CellKind, Move
from m2m_env.grid.floor import Floor
from m2m_env.layouts.generator import generate_layout
from m2m_env.layouts.layout import Layout
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner, Policy
from m2m_env.sampler import ScenarioSampler
from m2m_env.scenario import Scenario
from m2m_env.state.codes import Rejection, TaskKind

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
