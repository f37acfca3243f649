"""The rules of turning and of errands."""

import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from league_referee import finished_tasks
from m2m_env import InputError, Move, Recorder, Scenario, WarehouseEnv
from m2m_env.files.league_output import league_output
from tests.env.turning.cases import LEAGUE, needs_league, write_errands, write_tasks
from tests.helpers import NoisyExpert, env_from, examples, kiva, play, state_of, step
from tests.referee import check_transition

pytestmark = pytest.mark.bounds_checked
WAIT, UP, RIGHT, DOWN, LEFT = Move


@pytest.mark.parametrize(
    ("move", "cell", "heading"),
    [(WAIT, 4, RIGHT), (RIGHT, 5, RIGHT), (UP, 4, UP), (DOWN, 4, DOWN), (LEFT, 4, DOWN)],
)
def test_a_robot_drives_the_way_that_it_faces_and_else_turns_a_quarter(move, cell, heading):
    obs, *_, info = step(env_from("...", ".0.", "...", turn_time=1), [move])
    assert (obs["robot_cell"].item(), obs["robot_heading"].item(), info["blocked"].item()) == (
        cell,
        heading,
        False,
    )


def test_a_turn_towards_a_wall_is_not_blocked_but_a_drive_into_it_is():
    env = env_from("0e", turn_time=1)
    assert [step(env, [UP])[4]["blocked"].item() for _ in range(2)] == [False, True]


def test_a_robot_that_turns_blocks_the_one_behind():
    obs, *_, info = step(env_from("01e", turn_time=1), [RIGHT, DOWN])
    assert (obs["robot_cell"].tolist(), info["blocked"].tolist()) == ([0, 1], [True, False])


def test_a_slow_turn_holds_the_robot_for_its_other_steps():
    env = env_from("0", "e", turn_time=3)
    seen = [step(env, [move])[0] for move in (DOWN, WAIT, WAIT, DOWN)]
    assert [(obs["robot_wait"].item(), obs["robot_cell"].item()) for obs in seen] == [
        (2, 0),
        (1, 0),
        (0, 0),
        (0, 1),
    ]


def test_a_held_robot_does_not_turn():
    env = env_from("0", "e", turn_time=1)
    state_of(env).robot_wait[:] = 1
    obs, *_, info = step(env, [DOWN])
    assert (obs["robot_heading"].item(), info["blocked"].item()) == (RIGHT, True)


def test_a_turn_takes_no_charge():
    env = env_from("0ec", turn_time=1, battery_steps=50)
    assert [step(env, [move])[0]["robot_charge"].item() for move in (UP, RIGHT, RIGHT)] == [50, 50, 49]


@pytest.mark.parametrize("turn_time", [-1, 11, 0.5])
def test_an_impossible_turn_time_is_refused(turn_time):
    with pytest.raises(InputError, match="turn_time"):
        Scenario(turn_time=turn_time)


def drive(path, moves):
    """Robot 0 takes the first task. Returns after each move the errands that are left between, and the reward."""
    env = WarehouseEnv(path)
    obs, _ = env.reset(seed=0)
    jobs = {0: [0, obs["task_start"][0], obs["task_destination"][0]]}
    results = [step(env, [move, WAIT], jobs if index == 0 else None) for index, move in enumerate(moves)]
    return [([cell for cell in obs["task_errands"][0] if cell >= 0], reward) for obs, reward, *_ in results]


def test_errands_count_in_their_order_only(tmp_path):
    seen = drive(
        write_tasks(tmp_path, "12,14,11,13", "0,1"),
        [WAIT, LEFT, RIGHT, RIGHT, RIGHT, LEFT, LEFT, LEFT, RIGHT, RIGHT],
    )
    assert [left for left, _ in seen[:9]] == [[14, 11]] * 4 + [[11]] * 3 + [[]] * 2
    assert [reward for _, reward in seen] == [0] * 9 + [1]


@pytest.mark.parametrize("errands", [1, 3, 4])
def test_one_errand_is_done_in_a_step(tmp_path, errands):
    seen = drive(write_tasks(tmp_path, ",".join(["12"] * errands), "0,1"), [WAIT] * errands)
    assert [reward for _, reward in seen] == [0] * (errands - 1) + [1]


def test_the_fields_are_there_only_while_their_feature_is_on(tmp_path):
    plain = WarehouseEnv(write_tasks(tmp_path, "0,1")).reset(seed=0)[0]
    both = WarehouseEnv(write_tasks(tmp_path, "0,1,2"), turn_time=1).reset(seed=0)[0]
    assert both.keys() - plain.keys() == {"robot_heading", "turn_time", "task_errands", "task_errand_count"}


@examples(25)
@given(
    seed=st.integers(0, 999),
    turn_time=st.integers(0, 3),
    share=st.sampled_from([0.02, 0.2]),
    others=st.sampled_from(
        [{}, {"max_queue": 3}, {"pick_time": 2, "breakdown_rate": 0.02, "battery_steps": 60}]
    ),
)
def test_any_action_obeys_the_rules(tmp_path_factory, seed, turn_time, share, others):
    env = WarehouseEnv(write_errands(tmp_path_factory.mktemp("site"), seed), turn_time=turn_time, **others)
    for obs, action, result in play(env, NoisyExpert(env.action_space, share), 120, seed):
        check_transition(obs, action, result)
    assert env.observation_space.contains(result[0])


@pytest.mark.parametrize("field", ["robot_heading", "task_errands"])
def test_the_referee_notices_a_wrong_result(tmp_path, field):
    env = WarehouseEnv(write_errands(tmp_path), turn_time=1)
    obs, action, result = next(play(env, m2m_policies.make("nearest"), 1))
    result[0][field][:] += 1
    with pytest.raises(AssertionError):
        check_transition(obs, action, result)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("robot_heading", 0, "robot 0 has the heading 0"),
        ("robot_heading", 5, "'robot_heading' holds 5"),
        ("turn_time", 11, "'turn_time' holds 11"),
        ("task_errands", 7, r"slot 0 has the errands \[7, 7\]"),
        ("task_errands", [-1, 1], r"slot 0 has the errands \[-1, 1\]"),
        ("task_errands", 15, "'task_errands' holds 15"),
    ],
)
def test_an_impossible_observation_is_refused(tmp_path, field, value, cause):
    obs, _ = WarehouseEnv(write_tasks(tmp_path, "0,1,2,3"), turn_time=1).reset(seed=0)
    obs[field][:] = value
    with pytest.raises(InputError, match=cause):
        m2m_policies.make("nearest")(obs)


@pytest.mark.parametrize("policy", [("tp",), ("nearest", "pbs-complete")])
def test_what_cannot_turn_says_so(policy):
    with pytest.raises(InputError, match="does not support turning"):
        next(play(WarehouseEnv(**kiva(), turn_time=1), m2m_policies.make(*policy), 1))


@needs_league
def test_the_record_holders_run_finishes_its_1260_tasks_and_is_written_back_as_it_came():
    with zipfile.ZipFile(LEAGUE / "best_solutions/MR24-RANDOM-02.json.zip") as archive:
        theirs = json.loads(archive.read(archive.namelist()[0]))
    env = WarehouseEnv(path := LEAGUE / "random.domain/RANDOM-02.json", turn_time=1, max_steps=600)
    recorder, (obs, _), held, finished = Recorder.of(env), env.reset(seed=0), [-1] * 200, 0
    schedules = [
        dict(map(int, entry.split(":")) for entry in text.split(",")) for text in theirs["actualSchedule"]
    ]
    for time, actions in enumerate(zip(*(text.split(",") for text in theirs["actualPaths"]), strict=True)):
        held = [schedule.get(time + 1, task) for schedule, task in zip(schedules, held, strict=True)]
        jobs = {
            task: [slot, obs["task_start"][slot], obs["task_destination"][slot]]
            for slot, task in enumerate(obs["task_id"].tolist())
        }
        moves = [
            {"W": WAIT, "F": heading, "R": heading % 4 + 1, "C": (heading - 2) % 4 + 1}[action]
            for action, heading in zip(actions, obs["robot_heading"].tolist(), strict=True)
        ]
        allocation = np.array([[jobs.get(task, [-1, -1, -1])] for task in held])
        obs, reward, *_, info = env.step({"allocation": allocation, "moves": moves})
        assert (info["blocked"].sum(), info["rejected_jobs"]) == (0, 0)
        finished += reward
    assert finished == finished_tasks(path, theirs) == 1260
    assert json.loads(league_output(recorder.to_recording())).items() <= theirs.items()
