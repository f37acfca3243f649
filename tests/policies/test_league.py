"""The allocator `league`."""

import numpy as np
import pytest

import m2m_policies
from m2m_env import Floor, InputError, WarehouseEnv
from m2m_env.state.validation import read_observation
from m2m_policies.league import allocator
from m2m_policies.league.admission import Admission
from tests.env.turning.cases import write_errands, write_tasks
from tests.helpers import SMALL, kiva, measured, play


def first_tasks(path, **options):
    obs, _ = WarehouseEnv(path, turn_time=1).reset(seed=0)
    return sorted(m2m_policies.make_allocator("league", **options).allocate(obs)[:, 0, 0].tolist())


def test_a_long_task_waits_though_it_is_the_nearest(tmp_path):
    assert first_tasks(write_tasks(tmp_path, "12,4,10,4,10,4,10", "0,1", "9,14"), horizon=25) == [1, 2]


def test_no_task_is_given_out_that_cannot_be_finished_in_time(tmp_path):
    assert first_tasks(write_tasks(tmp_path, "12,13", "0,14", "10,4"), horizon=4) == [-1, 0]


def test_it_goes_on_after_its_horizon(tmp_path):
    episode = measured(
        m2m_policies.make("league", horizon=60), scenario=write_errands(tmp_path), max_steps=180
    )
    assert min(episode.per_minute) > 8


def test_it_finishes_more_than_nearest_and_more_still_if_it_knows_the_end(tmp_path):
    paths = [write_errands(tmp_path, seed, 16, 20, (2, 5), f"site{seed}") for seed in range(4)]
    nearest, league, knowing = (
        sum(
            measured(policy, scenario=path, turn_time=1, max_steps=300).measures["completed"]
            for path in paths
        )
        for policy in ("nearest", "league", m2m_policies.make("league", horizon=300))
    )
    assert nearest < league < knowing


def test_a_task_list_is_finished_whole():
    assert measured("league", **kiva(), turn_time=1).measures["unfinished"] == 0


@pytest.mark.parametrize("working", [None, 4])
def test_matching_in_parts_gives_legal_jobs_to_as_many_as_may_work(tmp_path, monkeypatch, working):
    monkeypatch.setattr(allocator, "_MOST_PAIRS", 30)
    env, policy = (
        WarehouseEnv(write_errands(tmp_path, robots=9), turn_time=1),
        m2m_policies.make("league", working=working),
    )
    for _, action, result in play(env, policy, 100):
        assert (result[4]["rejected_jobs"], np.count_nonzero(action["allocation"][:, 0, 0] >= 0)) == (
            0,
            working or 9,
        )


def test_fewer_may_work_while_carriers_stand_still_and_all_again_once_they_move(tmp_path):
    env = WarehouseEnv(write_errands(tmp_path, size=30, robots=40, errands=(4, 4)))
    *_, (_, _, (obs, *_)) = play(env, m2m_policies.make("nearest", "pibt"), 32)
    admission, nobody, rooms = Admission(40, 40, Floor.of(obs["grid"])), np.full(40, -1), []
    for cells in (obs["robot_cell"], obs["robot_cell"], (obs["robot_cell"] + 450) % 900):
        state = read_observation(obs)[0]._replace(robot_cell=cells)
        admission.update(state)
        rooms.append(admission.room(state, nobody))
    assert rooms == [40, 12, 40]


def test_a_corner_where_a_carrier_is_overdue_is_avoided(tmp_path):
    path = write_errands(tmp_path, size=20, robots=2, errands=(2, 2))
    obs, _ = WarehouseEnv(path).reset(seed=0)
    free = np.flatnonzero(obs["grid"] == 0)
    obs["task_start"][:], obs["task_destination"][:] = free[len(free) // 2], [free[0], free[0], free[-1]]
    obs["robot_task"][0], obs["allocation"][0, 0] = 0, [0, obs["task_start"][0], free[0]]
    seen = []
    for destinations in ([free[0], free[-1]], [free[-1], free[0]]):
        obs["task_destination"][1:], league = destinations, m2m_policies.make_allocator("league")
        for time in (1, 2, 200):
            jobs = league.allocate(obs | {"time": np.array([time]), "task_released": np.full(3, time)})
        seen.append(jobs[1, 0, 2])
    assert seen == [free[-1]] * 2


def test_with_tasks_that_move_stock_it_is_nearest():
    ours, theirs = (measured(name, **SMALL, max_steps=100).per_minute for name in ("league", "nearest"))
    assert ours == theirs


@pytest.mark.parametrize("option", ["horizon", "working"])
def test_a_bad_option_is_refused(option):
    with pytest.raises(InputError, match=f"{option}=0"):
        m2m_policies.make("league", **{option: 0})
