"""A part that lacks a feature is refused before the first step, with the names of those that have it."""

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import compare
from m2m_env import AssignEnv, DispatchEnv, FleetEnv, InputError, Scenario, WarehouseEnv
from m2m_env.demand.task_lists import Errands, TaskCycle
from m2m_env.envs.dispatch.env import DispatchCore
from m2m_env.features import Feature
from m2m_env.planners.pbs import PbsPlanner
from m2m_policies.m2m.allocator import M2MAllocator
from tests.helpers import SMALL, kiva, layout_from, trajectory

SHARED = {**SMALL, "stations": "shared"}
SETTINGS = {
    Feature.SHARED_STATIONS: {"stations": "shared"},
    Feature.HANDLING_TIMES: {"drop_time": 2},
    Feature.BREAKDOWNS: {"breakdown_rate": 0.1},
    Feature.ORDERS: {"order_slots": 3},
    Feature.BATTERIES: {"battery_steps": 100},
    Feature.RELOCATIONS: {"relocations": 2},
    Feature.TURNING: {"turn_time": 1},
    Feature.ERRANDS: {
        "layout": layout_from("..."),
        "tasks": TaskCycle(
            *[np.zeros(1, np.int32)] * 3,
            (1, 3),
            1,
            "one",
            None,
            Errands(np.zeros(1, np.int32), np.arange(2, dtype=np.int32)),
        ),
    },
}


@pytest.mark.parametrize("feature", Feature)
def test_a_scenario_names_just_the_features_that_it_turns_on(feature):
    implied = [Feature.SHARED_STATIONS] * (feature == Feature.ORDERS)
    assert list(Scenario(**SETTINGS[feature]).setup.features) == [feature, *implied]


def test_a_classic_method_names_the_setting_and_the_policies_that_take_it():
    with pytest.raises(
        InputError,
        match=r"policy tp does not support breakdowns, but breakdown_rate=0\.1.*: random, .* exact$",
    ):
        compare(["tp"], Scenario(**kiva(), breakdown_rate=0.1), 1, workers=1, progress=pytest.fail)


@pytest.mark.parametrize(
    "start",
    [
        lambda: DispatchEnv(**SHARED).reset(seed=0),
        lambda: AssignEnv(**SMALL).reset(options={"stations": "shared"}),
        lambda: FleetEnv(**SHARED).reset(seed=0),
        lambda: trajectory(WarehouseEnv(**SHARED), m2m_policies.make("nearest"), 1),
        lambda: compare(["nearest"], Scenario(**SHARED), 1, workers=1, progress=pytest.fail),
    ],
)
def test_a_planner_is_refused_wherever_it_is_used(start, monkeypatch):
    monkeypatch.setattr(PbsPlanner, "_supports", frozenset())
    with pytest.raises(
        InputError, match=r"planner pbs does not support shared stations.*: pbs-leg, .*epibt$"
    ):
        start()


def test_an_allocator_is_refused_in_a_plain_loop_and_as_a_teacher(monkeypatch):
    monkeypatch.setattr(M2MAllocator, "_supports", frozenset())
    with pytest.raises(InputError, match=r"shared stations.*: random, nearest, lns-pbs"):
        trajectory(WarehouseEnv(**SHARED), m2m_policies.make("m2m"), 1)
    with pytest.raises(InputError, match="does not support shared stations"):
        AssignEnv(**SHARED, teacher=M2MAllocator()).reset(seed=0)


def test_an_env_is_refused_only_for_a_feature_that_is_on(monkeypatch):
    monkeypatch.setattr(DispatchCore, "_supports", frozenset())
    DispatchEnv(**SMALL).reset(seed=0)
    with pytest.raises(InputError, match=r"env Dispatch .*: Warehouse, Assign, Fleet$"):
        DispatchEnv(**SHARED).reset(seed=0)
