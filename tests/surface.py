"""A good call of everything that the packages offer, and values to spoil its arguments with."""

import functools
import inspect
from pathlib import Path

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import m2m_baselines
import m2m_env
import m2m_policies
from m2m_env.planners.registry import PLANNERS
from m2m_env.state.state_view import ObservationView
from m2m_env.state.validation import read_observation
from tests.helpers import SMALL, STORED, play

PACKAGES = (m2m_env, m2m_policies, m2m_baselines)
BRIEF = {**SMALL, "max_steps": 6}
EDGES = [-(2**63), -(2**31), -2, -1, 0, 1, 2, 7, 155, 156, 2**31 - 1, 2**31, 2**70]
AS_LONG_AS_ASKED = {"max_steps", "decisions", "iterations", "time_limit", "seeds", "workers", "n_warehouses"}
"""A large value of one of these is legal, and takes long."""

ODD_ARRAYS = st.tuples(
    arrays.arrays(
        st.sampled_from([bool, np.int8, np.int32, np.uint64, np.float32, ">i4", "U1"]),
        arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=6),
    ),
    st.sampled_from(
        [np.asarray, np.transpose, np.flip, np.ma.masked_array, lambda a: np.broadcast_to(a, a.shape)]
    ),
).map(lambda pair: pair[1](pair[0]))
SMALL_ODDS = st.one_of(
    st.sampled_from(
        [None, True, -1, 0, 1, 2, -1.5, np.nan, 1j, "", "?", b"?", "\udc80", (), {}, object(), np.int8(3)]
    ),
    st.lists(st.integers(-2, 200), max_size=6),
)
ODDS = st.one_of(
    SMALL_ODDS, st.sampled_from([*EDGES, np.inf, 1e300]), st.lists(st.sampled_from(EDGES)), ODD_ARRAYS
)


@st.composite
def spoilt(draw, good, name=""):
    """Something else altogether, or a value like the good one, which gets further."""
    if name in AS_LONG_AS_ASKED:
        return draw(SMALL_ODDS.filter(lambda value: name != "max_steps" or value is not None))
    if draw(st.integers(0, 3)):
        if isinstance(good, dict) and good:
            key = draw(st.sampled_from(sorted(good)))
            return good | {key: draw(spoilt(good[key], key))}
        if isinstance(good, np.ndarray) and good.size and good.ndim and good.dtype.kind in "iu":
            if not draw(st.integers(0, 4)):
                return draw(
                    st.sampled_from([good[1:], good[:0], np.concatenate([good, good]), good.T, good.ravel()])
                )
            changed = good.astype(np.int64, order="C")
            for _ in range(draw(st.integers(1, 3))):
                value = draw(st.one_of(st.integers(-1, 6), st.integers(0, 160), st.sampled_from(EDGES[:-1])))
                changed.flat[draw(st.integers(0, good.size - 1))] = value
            return changed
        if isinstance(good, tuple) and hasattr(good, "_fields"):
            field = draw(st.sampled_from(good._fields))
            return good._replace(**{field: draw(spoilt(getattr(good, field)))})
        if inspect.isfunction(good):
            value = draw(ODDS)
            return lambda *_: value
    return draw(ODDS)


@functools.cache
def busy_step():
    """An observation with carried and queued jobs, the action for it, and the info before it."""
    *_, (_, _, (obs, *_, info)) = play(m2m_env.WarehouseEnv(**SMALL), m2m_policies.make("m2m"), 15)
    return obs, m2m_policies.make("m2m")(obs), info


def started(env):
    env.reset(seed=0)
    return env


def recorder():
    made = m2m_env.Recorder(m2m_env.Scenario(**SMALL))
    made(*busy_step()[::2])
    return made


def first_legal(observation, mask):
    return int(mask.argmax())


def instances():
    """By name, how to make an object of each class that has methods, or that a public function returns."""
    make, batch = m2m_policies.make, lambda kind: started(gym.make_vec(f"M2M/{kind}-v0", 2, **BRIEF))
    return {
        "AssignAllocator": lambda: m2m_env.AssignAllocator(first_legal),
        "DispatchAllocator": lambda: m2m_env.DispatchAllocator(first_legal),
        "MatchingAllocator": lambda: m2m_policies.make_allocator("m2m-plus"),
        "Floor": lambda: m2m_env.Floor.of(busy_step()[0]["grid"]),
        "Layout": lambda: m2m_env.generate_layout("open", 3, 1, 8),
        "Recorder": recorder,
        "Recording": lambda: m2m_env.Recording.load(STORED / "run.m2m"),
        "Scenario": lambda: m2m_env.Scenario(**BRIEF),
        "ScenarioSampler": lambda: m2m_env.ScenarioSampler(**BRIEF | {"n_robots": [2, 6]}),
        "Expert": lambda: make("m2m"),
        "ParallelExpert": lambda: m2m_policies.ParallelExpert(make("nearest"), **BRIEF),
        "Demonstrations": lambda: m2m_baselines.Demonstrations.load(STORED / "demonstrations.npz"),
        "Leaderboard": lambda: m2m_baselines.Leaderboard.load(STORED.parent / "m2m-bench-1"),
        "Leaderboard 2": lambda: m2m_baselines.Leaderboard.load(STORED.parent / "m2m-bench-2"),
        "Results": lambda: m2m_baselines.Results.load(STORED / "results.json"),
        "Tables": lambda: m2m_baselines.Tables(STORED / "events.m2m"),
        "parallel_env": lambda: started(m2m_env.parallel_env(**BRIEF)),
        **{
            f"{kind}Env": lambda kind=kind: started(getattr(m2m_env, f"{kind}Env")(**BRIEF))
            for kind in ("Warehouse", "Dispatch", "Assign", "Fleet")
        },
        **{f"{kind} batch": functools.partial(batch, kind) for kind in ("Dispatch", "Assign", "Fleet")},
        **{f"planner {name}": functools.partial(m2m_env.make_planner, name) for name in PLANNERS},
    }


def our_methods(thing):
    found = inspect.getmembers(thing if inspect.isclass(thing) else type(thing), inspect.isroutine)
    ours = [name for name, method in found if (getattr(method, "__module__", None) or "").startswith("m2m_")]
    return [name for name in ours if not name.startswith("_") or name == "__call__"]


def good_arguments(function, owner=None):
    """By name. Where the function takes settings or options, some are added."""
    obs, action, info = busy_step()
    state, floor = read_observation(obs)
    kind, called = type(owner).__name__, getattr(function, "__name__", "")
    good = {
        "obs": obs,
        "info": info,
        "allocation": action["allocation"],
        "idle_goals": obs["robot_cell"][::-1],
        "state": started(owner.env).state() if kind == "ParallelExpert" else state,
        "floor": floor,
        "scene": ObservationView(obs),
        "grid": obs["grid"],
        "cells": obs["robot_cell"],
        "targets": obs["robot_cell"][::-1],
        "sources": obs["robot_cell"],
        "costs": np.ones((floor.grid.size, 5), np.uint8),
        "robots": 6,
        "n_robots": 6,
        "layout": SMALL["layout"],
        "seed": 0,
        "seeds": 1,
        "workers": 1,
        "decisions": 3,
        "released": np.arange(3),
        "start": np.arange(3),
        "destination": np.arange(3),
        "options": {"density": 0.5, "reset_mask": np.array([True, False])}
        if kind == "Batch"
        else {"density": 0.5},
        "chooser": first_legal,
        "price": lambda obs, travel: travel,
        "allocator": m2m_policies.make_allocator("nearest"),
        "planner": m2m_env.make_planner() if called == "Expert" else "pbs",
        "expert": m2m_policies.make("nearest")
        if called == "ParallelExpert"
        else m2m_policies.make_allocator("m2m"),
        "name": "pbs" if called == "make_planner" else "m2m",
        "policy": "nearest",
        "other": "nearest",
        "policies": ["nearest"],
        "scenario": m2m_env.Scenario(**BRIEF),
        "env": m2m_env.DispatchEnv(**BRIEF),
        "source": m2m_env.DispatchEnv(**BRIEF),
        "path": Path("saved"),
        "folder": Path("folder"),
        "value": 1,
        "agent": "robot_0",
    }
    if hasattr(owner, "possible_agents"):
        good |= {"actions": dict.fromkeys(owner.possible_agents, 0), "state": owner.state()}
    elif hasattr(owner, "action_space"):
        zeros = action if kind == "WarehouseEnv" else np.zeros(owner.action_space.shape, int)
        good |= {"action": zeros, "actions": zeros}
    chosen = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            chosen |= {} if called.startswith("make") else BRIEF | {"pick_time": 1, "stations": "shared"}
        elif parameter.kind != parameter.VAR_POSITIONAL:
            chosen[name] = good.get(name, None if parameter.default is parameter.empty else parameter.default)
    return chosen
