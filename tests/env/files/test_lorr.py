import json
import random

import numpy as np
import pytest

import m2m_policies
from m2m_baselines.evaluation.provenance import describe
from m2m_env import InputError, InputWarning, Layout, Scenario, WarehouseEnv
from m2m_env.demand.task_lists import TaskCycle
from tests.env.files.samples import INSTANCE, WAYS, write_instance
from tests.env.files.test_fuzz import mutate
from tests.helpers import DATA, measured, needs_public_data, play
from tests.referee import check_transition

ERRANDS = [(0, 11), (4, 4), (10, 1), (14, 2)]


def changed(**keys):
    table = json.loads(INSTANCE["site.json"]) | keys
    return {"site.json": json.dumps({key: value for key, value in table.items() if value is not None})}


def test_an_instance_gives_its_starts_and_keeps_its_pool_full_from_a_cycle(tmp_path):
    env, seen = WarehouseEnv(write_instance(tmp_path)), {}
    obs, _ = env.reset(seed=0)
    assert (obs["robot_cell"].tolist(), obs["allocation"].shape) == ([12, 3], (2, 1, 3))
    for obs, action, result in play(env, m2m_policies.make("flow", "guided"), 80):
        check_transition(obs, action, result)
        assert (result[0]["task_kind"].tolist(), result[2], result[4]["backlog"]) == ([3] * 3, False, 0)
        seen |= dict(
            zip(obs["task_id"], zip(obs["task_start"], obs["task_destination"], strict=True), strict=True)
        )
    assert len(seen) > 12
    assert seen == {number: ERRANDS[number % 4] for number in range(len(seen))}


def test_another_fleet_takes_the_files_starts_first_and_a_pool_to_match(tmp_path):
    obs, _ = WarehouseEnv(write_instance(tmp_path), n_robots=5).reset(seed=0)
    assert (obs["robot_cell"][:3].tolist(), len(set(obs["robot_cell"])), len(obs["task_kind"])) == (
        [12, 3, 5],
        5,
        7,
    )
    with pytest.raises(InputError, match=r"cells of a\.tasks do not fit layout 'open'"):
        Scenario.of(tmp_path / "site.json", layout="open")


def test_its_demand_is_never_said_to_be_the_limit(tmp_path):
    assert measured("flow", scenario=write_instance(tmp_path), max_steps=200).limit in ("robots", "traffic")


def test_saved_episodes_depend_on_its_starts_and_tasks(tmp_path):
    others = [
        {},
        {"a.agents": "2\n12\n4\n"},
        {"a.tasks": "1\n0,1\n"},
        {"a.tasks": "1\n0,2,1\n"},
        {"a.tasks": "1\n0,3,1\n"},
    ]
    assert len({describe(Scenario.of(write_instance(tmp_path, files)))["digest"] for files in others}) == 5


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["site.json", "a.agents", "a.tasks"])
def test_files_as_people_save_them_read_like_clean_ones(tmp_path, name, way):
    clean = describe(Scenario.of(write_instance(tmp_path)))
    path = write_instance(tmp_path, {name: WAYS[way](INSTANCE[name])})
    if name == "site.json" and way in ("upper case", "semicolons", "title"):
        with pytest.raises(InputError, match=r"this is not JSON|cannot read"):
            Scenario.of(path)
    else:
        assert describe(Scenario.of(path)) == clean


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (
            changed(taskAssignmentStrategy="roundrobin", version=None),
            "instance of 2023, whose tasks are single goals",
        ),
        (changed(delayConfig={}), "instance of 2026, whose robots are delayed"),
        (changed(version="2031 LoRR"), "version '2031 LoRR'"),
        (changed(taskFile=None), "has no taskFile"),
        (changed(mapFile="gone.map"), r"cannot read .*gone\.map"),
        (changed(mapFile=7), "mapFile=7, but it must be a path"),
        (changed(teamSize=4), "line 5: there are 3 starts, but teamSize is 4"),
        (changed(teamSize=20_001), "teamSize=20001"),
        (changed(numTasksReveal=0), "numTasksReveal=0"),
        ({"site.json": INSTANCE["site.json"][:40]}, "this is not JSON.*cut off"),
        ({"site.json": "[1, 2]"}, "has no mapFile"),
        ({"a.agents": "2\n3\n3\n"}, "line 3: a second robot starts on cell 3"),
        ({"a.agents": "2\n3\n7\n"}, "line 3: cell 7 is a wall"),
        ({"a.tasks": "1\n0,15\n"}, "line 2: cell 15 is off the map"),
        (
            {"a.tasks": "2\n0,1\n" + "0," * 1000 + "1\n"},
            "line 3: this line names 1,001 cells; the limit is 1,000",
        ),
        ({"a.agents": "2\n3\n4,5\n"}, "line 3: this line names 2 cells; a start is one"),
        ({"a.tasks": "3\n0,1\n"}, "ends after 1 of 3 tasks"),
        ({"a.tasks": "0,1\n0,2\n"}, "a line with the number of tasks"),
    ],
)
def test_any_other_kind_of_instance_gets_its_cause(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        Scenario.of(write_instance(tmp_path, files))


@pytest.mark.parametrize(
    "keys", [{"teamSize": 2.0}, {"teamSize": " 2", "numTasksReveal": "1.5"}, {"version": ""}]
)
def test_numbers_as_text_and_no_version_read_alike(tmp_path, keys):
    setup = Scenario.of(write_instance(tmp_path, changed(**keys))).setup
    assert (setup.n_robots, setup.pool_size) == (2, 3)


def test_what_has_no_effect_or_is_miscounted_is_warned_of(tmp_path):
    with pytest.warns(InputWarning) as caught:
        Scenario.of(write_instance(tmp_path, changed(seed=3) | {"a.tasks": "1\n0,1\n1,2\n"}))
    assert [str(w.message).rpartition(": ")[2] for w in caught] == [
        "'seed' has no effect",
        "the header says 1 tasks; using all 2",
    ]


@pytest.mark.filterwarnings("ignore::m2m_env.InputWarning")
@pytest.mark.parametrize("name", ["site.json", "a.agents", "a.tasks"])
def test_a_damaged_file_runs_or_raises_our_own_error(tmp_path, name):
    rng, outcomes = random.Random(name), set()
    for _ in range(300):
        try:
            env = WarehouseEnv(write_instance(tmp_path, {name: mutate(INSTANCE[name].encode(), rng)}))
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add(len(list(play(env, m2m_policies.make("flow", "pibt"), 5))))
    assert outcomes == {"refused", 5}


@needs_public_data
def test_the_leagues_own_instances():
    obs, _ = WarehouseEnv(DATA / "lorr/warehouse.domain/warehouse_large_5000.json").reset(seed=0)
    assert (obs["robot_cell"][:2].tolist(), obs["task_start"][:2].tolist()) == ([5440, 69657], [15857, 17421])
    assert (len(obs["robot_cell"]), np.count_nonzero(obs["task_kind"])) == (5000, 7500)
    with pytest.raises(InputError, match="2023"):
        Scenario.of(DATA / "lorr/random.domain/random_400.json")


@pytest.mark.parametrize(("reveal", "pool"), [(None, 10), (2.3, 23), (4.1, 41)])
def test_the_pool_is_worked_out_as_the_league_does(tmp_path, reveal, pool):
    path = write_instance(tmp_path, changed(numTasksReveal=reveal))
    assert Scenario.of(path, n_robots=10).setup.pool_size == pool


def test_also_where_64_bit_floats_would_lose_a_slot():
    cells = np.zeros(1, np.int32)
    tasks = TaskCycle(cells, cells, cells, (11, 11), 2.3, "tasks")
    assert Scenario(Layout(np.zeros((11, 11), int)), 100, tasks=tasks).setup.pool_size == 230
