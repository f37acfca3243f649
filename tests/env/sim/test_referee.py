"""Every transition obeys the rules."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import WarehouseEnv
from tests.helpers import SMALL, NoisyExpert, kiva, layout_from, play
from tests.referee import check_transition

pytestmark = pytest.mark.bounds_checked

CASES = {
    "small": SMALL,
    "paper": {},
    "one robot": {**SMALL, "n_robots": 1},
    "empty": {**SMALL, "density": 0},
    "full": {**SMALL, "density": 1},
    "tall": {"layout": "open-30x3", "n_robots": 4, "pool_size": 7, "max_queue": 1},
    "three cells": {"layout": layout_from("e.s"), "n_robots": 1, "pool_size": 1, "n_skus": 1, "density": 1},
    "one-way stations": {
        "layout": layout_from("eeeee", ".....", ".....", "i#o#i"),
        "n_robots": 3,
        "pool_size": 5,
    },
    "packed": {"layout": layout_from("ee", "ss"), "n_robots": 4, "pool_size": 3, "density": 0.5},
    "realism": {
        **SMALL,
        "sku_skew": 1,
        "arrivals": "poisson",
        "pick_time": 2,
        "drop_time": 1,
        "breakdown_rate": 0.02,
    },
    "transfers": kiva(),
}
CASES |= {
    f"{name}, shared": {**CASES[name], "stations": "shared"}
    for name in ("full", "one-way stations", "realism", "transfers")
}
CASES |= {
    f"{name}, fixed": {**CASES[name], "demand": "fixed"}
    for name in ("small", "empty", "three cells", "full, shared")
}
CASES |= {
    "realism, turning": {**CASES["realism, shared"], "turn_time": 1},
    "transfers, slow turns": {**CASES["transfers"], "turn_time": 2},
}
EXPERTS = [
    *[
        (name, "pbs")
        for name in ("random", "nearest", "m2m", "m2m-wsku", "lns-pbs", "m2m-plus", "learned", "ppo")
    ],
    *[("m2m", planner) for planner in ("pibt", "ecbs", "pbs-leg")],
    ("flow", "guided"),
    ("league", "epibt"),
    *[(f"{name}-allocation", "pbs") for name in ("central", "hbh", "rmca")],
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "planner"), EXPERTS)
@pytest.mark.parametrize("case", CASES)
def test_experts_obey_the_rules_and_are_never_blocked_or_rejected(case, name, planner):
    env, completed = WarehouseEnv(**CASES[case]), 0
    for obs, action, result in play(env, m2m_policies.make(name, planner), 40 if case == "paper" else 150):
        check_transition(obs, action, result, env.scenario.demand)
        assert not result[4]["blocked"].any()
        assert result[4]["rejected_jobs"] == 0
        completed += result[1]
    assert env.observation_space.contains(result[0])
    assert completed > 0 or case == "packed"


@pytest.mark.parametrize("name", ["m2m", "lns-pbs"])
@pytest.mark.parametrize("delays", [{}, {"pick_time": 2, "breakdown_rate": 0.02, "breakdown_steps": 5}])
def test_the_complete_planner_obeys_the_rules(name, delays):
    for obs, action, result in play(
        WarehouseEnv(**kiva(), **delays), m2m_policies.make(name, "pbs-complete"), 2000
    ):
        check_transition(obs, action, result)
        assert not result[4]["blocked"].any()
    assert result[2]


@given(
    case=st.sampled_from(sorted(set(CASES) - {"paper"})),
    share=st.sampled_from([0.03, 0.15, 1]),
    seed=st.integers(0, 999),
)
def test_any_action_in_the_space_obeys_the_rules(case, share, seed):
    env = WarehouseEnv(**CASES[case])
    for obs, action, result in play(env, NoisyExpert(env.action_space, share), 80, seed):
        check_transition(obs, action, result, env.scenario.demand)


def test_orders_obey_the_rules(tmp_path):
    rows = [f"{time},S{time % 9},{1 + time % 3},{'in' if time % 7 == 0 else 'out'}" for time in range(30)]
    (tmp_path / "log.csv").write_text("\n".join(["time,sku,qty,direction", *rows]))
    env = WarehouseEnv(**SMALL, tasks=tmp_path / "log.csv", density=1)
    for obs, action, result in play(env, m2m_policies.make("nearest"), 2000):
        check_transition(obs, action, result)
    assert result[2]


@pytest.mark.parametrize("field", ["robot_cell", "items", "robot_task", "allocation", "time"])
def test_the_referee_notices_a_wrong_result(field):
    *_, (obs, action, result) = play(WarehouseEnv(**SMALL), m2m_policies.make("nearest"), 20)
    result[0][field].flat[0] += 1
    with pytest.raises(AssertionError):
        check_transition(obs, action, result)
