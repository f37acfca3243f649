"""Each speed-up's fallback is really taken when it is switched off, and gives the same results."""

import os
import sys
import threading
import weakref

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import data_equivalence

from m2m_env import InputError
from tests.helpers import ROOT, python

RUN = """
from m2m_env.jit import decorators
from tests.env.sim.test_pinned_dynamics import FILES, np, replay
for path in FILES:
    replay(dict(np.load(path)))
print(decorators._OPTIONS, decorators._PIPELINE)
"""


@pytest.mark.compiles_again
def test_the_pinned_dynamics_hold_through_numbas_public_interface():
    # Less optimised code compiles sooner.
    variables = {"M2M_DISABLE": "shortcuts,pipelines", "NUMBA_OPT": "0"}
    done = python("-c", RUN, cwd=ROOT, env=os.environ | variables)
    assert done.stdout == "{'error_model': 'numpy'} {}\n", done.stderr


def play_batch():
    """Copies of the results, whether a dropped array was kept, and whether threads were started."""
    before, batch = set(threading.enumerate()), gym.make_vec("M2M/DispatchTiny-v0", 4, threads=2)
    batch.reset(seed=0)
    results, arrays = [], []
    for _ in range(20):
        obs, reward = batch.step([0] * 4)[:2]
        results.append((obs.copy(), reward.copy()))
        arrays.append(weakref.ref(reward.base))
    return results, arrays[-3]() is not None, bool(set(threading.enumerate()) - before)


@pytest.mark.parametrize("name", ["buffer_pool", "thread_pool"])
def test_a_batch_gives_the_same_without(name, monkeypatch):
    expected, *used = play_batch()
    monkeypatch.setenv("M2M_DISABLE", name)
    results, *used_without = play_batch()
    assert data_equivalence(results, expected, exact=True)
    assert (used, used_without) == ([True, True], [name != "buffer_pool", name != "thread_pool"])


def test_no_buffer_is_used_twice_where_python_has_no_gil(monkeypatch):
    play_batch()
    monkeypatch.setattr(sys, "_is_gil_enabled", lambda: False, raising=False)
    assert not play_batch()[1]


def test_a_misspelt_name_is_refused(monkeypatch):
    monkeypatch.setenv("M2M_DISABLE", "buffer_pool, threadpool")
    with pytest.raises(InputError, match="did you mean 'thread_pool'"):
        play_batch()
