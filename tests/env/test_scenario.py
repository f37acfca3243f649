import tracemalloc

import numpy as np
import pytest

import m2m_policies
from m2m_env import (
    AssignAllocator,
    AssignEnv,
    DispatchEnv,
    InputError,
    InputWarning,
    Scenario,
    TaskList,
    WarehouseEnv,
)
from m2m_env.checks import limits
from tests.helpers import layout_from


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_robots": 900}, "n_robots=900, but layout 'restricted' has only 800 free cells"),
        ({"n_robots": 0}, "n_robots=0"),
        ({"n_robots": 2.5}, "n_robots=2.5, but it must be a whole number"),
        ({"density": 1.1}, "density=1.1, but it must be between 0 and 1"),
        ({"density": float("nan")}, "density=nan"),
        ({"density": "0.3"}, "density='0.3', but it must be a number"),
        ({"layout": "restrictd"}, "unknown layout 'restrictd'; did you mean 'restricted'"),
        ({"layout": "missing.map"}, "cannot read missing.map"),
        ({"layout": 3}, "layout=3"),
        ({"layout": "open-3x9"}, "at least 9"),
        ({"n_robot": 3}, "did you mean 'n_robots'"),
        ({"arrivals": "poison"}, "did you mean 'poisson'"),
        ({"layout": layout_from("e.i")}, "no reachable outbound station"),
        (
            {"layout": layout_from("e.#e"), "tasks": TaskList([0], [0], [1])},
            "endpoint 1, which robots cannot reach",
        ),
        ({"tasks": TaskList([0], [0], [590])}, "endpoint 590"),
    ],
)
def test_impossible_settings_name_the_value(settings, message):
    with pytest.raises(InputError, match=message):
        WarehouseEnv(**settings)


@pytest.mark.parametrize(
    "settings",
    [{"layout": "open-100000x100000"}, {"pool_size": 10**9}, {"n_robots": 10**6}, {"n_skus": 10**9}],
)
def test_sizes_past_the_limits_are_refused_before_anything_is_allocated(settings):
    tracemalloc.start()
    with pytest.raises(InputError, match=r"limit is|between"):
        WarehouseEnv(**settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_FILE_BYTES", "bytes"), ("MAX_ROWS", "lines"), ("MAX_ORDER_UNITS", "items")]
)
def test_files_past_the_limits_are_refused(tmp_path, monkeypatch, limit, message):
    (tmp_path / "log.csv").write_text("time,sku\n" + "0,A\n" * 20)
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        Scenario(tasks=tmp_path / "log.csv")


def test_keywords_override_a_scenario_and_leave_it_unchanged():
    base = Scenario(density=0.6, n_robots=10)
    env = WarehouseEnv(base, n_robots=np.int64(5))
    assert (env.scenario.density, env.scenario.n_robots, base.n_robots) == (0.6, 5, 10)


def test_storage_and_stations_are_derived_where_a_map_marks_none():
    layout = Scenario(layout_from(".....", ".###.", ".....")).setup.layout
    assert layout.grid.tolist() == layout_from(".eee.", "s###e", ".eee.").grid.tolist()


ONE_TASK = TaskList([0], [0], [1])


@pytest.mark.parametrize(
    "settings",
    [
        {"time_scale": 10},
        {"date_order": "dmy"},
        {"log_words": {"a": "in"}},
        {"breakdown_steps": 5},
        {"sheet": "Orders"},
        {"encoding": "cp1251"},
        {"s_cells": "floor"},
        *(
            {name: value, "tasks": ONE_TASK}
            for name, value in {
                "sku_skew": 1,
                "release_rate": 1,
                "n_skus": 2,
                "demand": "fixed",
                "density": 1,
            }.items()
        ),
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_a_setting_that_is_not_used_gets_a_warning(settings):
    with pytest.warns(InputWarning, match=f"{next(iter(settings))}=.* has no effect"):
        Scenario(**settings)


@pytest.mark.parametrize("name", ["m2m", "lns-pbs", "rmca", "rmca-allocation"])
def test_so_do_iterations_beside_a_time_limit(name):
    with pytest.warns(InputWarning, match="iterations=10 has no effect"):
        m2m_policies.make(name, iterations=10, time_limit=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda value: DispatchEnv(shaping=value),
        lambda value: AssignEnv(planes=value),
        lambda value: AssignAllocator(min, planes=value),
        lambda value: m2m_policies.MatchingAllocator(min, add_steps=value),
    ],
)
def test_text_is_no_flag(make):
    make(np.False_), make(1)
    with pytest.raises(InputError, match="='no', but it must be True or False"):
        make("no")
