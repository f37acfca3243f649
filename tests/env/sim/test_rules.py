import numpy as np
import pytest

from m2m_env import InputError, Move, TaskKind, WarehouseEnv
from tests.helpers import SMALL, env_from, layout_from, state_of, step

WAIT, UP, RIGHT, DOWN, LEFT = Move


@pytest.mark.parametrize(
    ("rows", "moves", "cells"),
    [
        pytest.param(["#01#"], [RIGHT, LEFT], [1, 2], id="robots that would swap both wait"),
        pytest.param(["0.1"], [RIGHT, LEFT], [0, 2], id="robots that would share a cell both wait"),
        pytest.param(["01."], [RIGHT, RIGHT], [1, 2], id="following is legal"),
        pytest.param(["012#"], [RIGHT, RIGHT, RIGHT], [0, 1, 2], id="a wait passes down the chain"),
        pytest.param(["01", "32"], [RIGHT, DOWN, LEFT, UP], [1, 3, 2, 0], id="a ring rotates"),
        pytest.param([".0", ".."], [RIGHT], [1], id="the edge does not wrap"),
    ],
)
def test_moves(rows, moves, cells):
    env = env_from(*rows)
    before = state_of(env).robot_cell.copy()
    obs, *_, info = step(env, moves)
    assert obs["robot_cell"].tolist() == cells
    assert info["blocked"].tolist() == (before == cells).tolist()


def test_a_robot_drops_and_picks_up_on_one_cell_in_one_step():
    env = env_from("0ee", transfers=[(0, 0, 1), (0, 1, 2)])
    step(env, jobs={0: [(0, 0, 1), (1, 1, 2)]})
    obs, reward, terminated, *_ = step(env, [RIGHT])
    assert (reward, obs["robot_task"][0], terminated) == (1, 1, False)
    _, reward, terminated, truncated, info = step(env, [RIGHT])
    assert (reward, terminated, truncated, info["service_time"][0]) == (1, True, False, 3)


def test_a_carried_task_keeps_its_last_legal_job():
    env = env_from("0ee", transfers=[(0, 0, 2)])
    step(env, jobs={0: [(0, 0, 2)]})
    obs, *_, info = step(env, jobs={0: []})
    assert (obs["allocation"][0, 0].tolist(), info["rejected_jobs"]) == ([0, 0, 2], 1)


def test_carriers_may_trade_destinations_but_not_take_each_others():
    env = env_from("01ees", transfers=None, density=0, release_rate=0)
    state = state_of(env)
    state.task_kind[:2], state.task_sku[:2], state.task_start[:2] = TaskKind.INBOUND, 0, 4
    state.robot_task[:], state.allocation[:, 0] = [0, 1], [(0, 4, 2), (1, 4, 3)]
    obs, *_, info = step(env, jobs={0: [(0, 4, 3)], 1: [(1, 4, 2)]})
    assert (obs["allocation"][:, 0, 2].tolist(), info["rejected_jobs"]) == ([3, 2], 0)
    obs, *_, info = step(env, jobs={0: [(0, 4, 2)]})
    assert (obs["allocation"][:, 0, 2].tolist(), info["rejected_jobs"]) == ([3, 2], 1)


def test_picking_and_dropping_hold_the_robot():
    env = env_from("0e.", transfers=[(0, 0, 1), (99, 0, 1)], pick_time=2, drop_time=1)
    assert step(env, jobs={0: [(0, 0, 1)]})[0]["robot_wait"][0] == 2
    assert [step(env, [RIGHT])[0]["robot_cell"][0] for _ in range(5)] == [0, 0, 1, 1, 2]


def test_inbound_items_appear_only_on_stations_that_take_them():
    env = WarehouseEnv(layout=layout_from("eeee", "....", "iiso"), n_robots=1, density=0.5, release_rate=50)
    assert all(env.reset(seed=seed)[0]["items"][2, 3] == -1 for seed in range(20))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"moves": [5] * 6}, "moves holds 5"),
        ({"moves": [-1] * 6}, "moves holds -1"),
        ({"moves": [2**32] * 6}, "moves holds 4294967296"),
        ({"moves": [0.0] * 6}, "moves must hold integers"),
        ({"moves": [0]}, r"moves has shape \(1,\)"),
        ({"allocation": np.full((6, 3, 3), 14)}, r"allocation\[0, 0, 0\] is 14"),
        ({"allocation": np.full((6, 3, 3), -2)}, "allocation.* is -2"),
        ({"allocation": None}, "allocation has shape"),
        ({"move": 0}, "'allocation' and 'moves'"),
    ],
)
def test_an_action_outside_the_space_names_its_field_and_changes_nothing(change, message):
    env = WarehouseEnv(**SMALL)
    obs, _ = env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step({"allocation": obs["allocation"], "moves": [0] * 6, **change})
    assert state_of(env).time[0] == 0
