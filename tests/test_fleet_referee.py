"""The referee of the large-fleet benchmark passes true steps, and no forged one."""

import copy

import numpy as np
import pytest

import m2m_policies
from fleet_referee import check_step
from m2m_env import WarehouseEnv
from tests.helpers import SMALL, kiva, play


def steps_of(settings):
    return list(play(WarehouseEnv(**settings), m2m_policies.make("flow", "guided"), 100))


@pytest.mark.parametrize("settings", [SMALL | {"stations": "shared"}, kiva()], ids=["inventory", "transfers"])
def test_it_counts_every_pickup_and_drop(settings):
    steps = steps_of(settings)
    seen = sum(check_step(obs, action, *result[:2]) for obs, action, result in steps)
    carried = np.count_nonzero(steps[-1][2][0]["robot_task"] >= 0)
    assert seen == 2 * sum(result[1] for *_, result in steps) + carried > 20


def _swap(before, action, after):
    for frame, cells in ((before, [72, 73]), (after, [73, 72])):
        frame["grid"][:], frame["robot_cell"][:] = 0, [*cells, 0, 1, 2, 3]
    action["moves"][:] = [2, 4, 0, 0, 0, 0]


def _collide(before, action, after):
    _swap(before, action, after)
    action["moves"][1], after["robot_cell"][1] = 0, 73


@pytest.mark.parametrize(
    ("forge", "rule"),
    [
        (_swap, "swap"),
        (_collide, "share a cell"),
        (lambda before, action, after: action["moves"].fill(0), "makes the move"),
        (lambda before, action, after: before["grid"].fill(1), "wall"),
        (lambda before, action, after: before["robot_task"].fill(-1), "reward"),
        (lambda before, action, after: action["allocation"].fill(0), "destination"),
        (lambda before, action, after: before["task_kind"].fill(3), "may end"),
        (lambda before, action, after: after["items"].fill(-1), "stock changes"),
    ],
)
def test_it_objects_to_a_forged_step(forge, rule):
    before, action, (after, reward, *_) = copy.deepcopy(next(step for step in steps_of(SMALL) if step[2][1]))
    forge(before, action, after)
    with pytest.raises(AssertionError, match=rule):
        check_step(before, action, after, reward)
