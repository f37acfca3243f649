"""The planner `epibt`: its operations, its search, its lanes and its options."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import Floor, InputError, Move, WarehouseEnv, make_planner
from m2m_env.planners.epibt import planner as module
from m2m_env.planners.epibt.lanes import find_lanes
from m2m_env.planners.epibt.operations import list_shapes
from tests.env.turning.cases import write_errands
from tests.helpers import SMALL, examples, flat, layout_from, measured, play, trajectory
from tests.referee import check_transition

PUBLISHED = "WWW FWW WFW WWF FFW FWF WFF FFF RFW CFW RWF CWF RRF RFF CFF FRF FCF"


def as_moves(actions):
    heading, moves = 1, []
    for action in actions:
        heading = {"R": heading % 4 + 1, "C": (heading - 2) % 4 + 1}.get(action, heading)
        moves.append(heading if action == "F" else 0)
    return tuple(moves)


def policy_with(**options):
    return m2m_policies.make("league", make_planner("epibt", **options))


def test_the_operations_of_three_steps_are_the_published_ones():
    assert sorted(list_shapes(3, 1)) == sorted(map(as_moves, PUBLISHED.split()))


@pytest.mark.parametrize("depth", [4, 5])
def test_longer_ones_are_all_that_the_actions_can_give(depth):
    assert sorted(list_shapes(depth, 1)) == sorted(
        set(map(as_moves, itertools.product("FRCW", repeat=depth)))
    )


@pytest.mark.bounds_checked
@examples(15)
@given(
    seed=st.integers(0, 999),
    robots=st.sampled_from([1, 8, 30]),
    turn_time=st.integers(0, 2),
    iterations=st.sampled_from([0, 5000]),
    rate=st.sampled_from([0, 0.03]),
)
def test_whole_operations_never_collide(tmp_path_factory, seed, robots, turn_time, iterations, rate):
    path = write_errands(tmp_path_factory.mktemp("site"), seed, 8, robots)
    env, policy = (
        WarehouseEnv(path, turn_time=turn_time, breakdown_rate=rate),
        policy_with(iterations=iterations),
    )
    for obs, action, result in play(env, policy, 40, seed):
        check_transition(obs, action, result)
        assert not result[4]["blocked"].any()
        for before, after in itertools.pairwise(policy.paths().T.tolist()):
            edges = {edge for edge in zip(before, after, strict=True) if edge[0] != edge[1]}
            assert (len(set(after)), any(edge[::-1] in edges for edge in edges)) == (robots, False)


def least_sum(operations, position):
    """Over all choices of one operation for each robot."""
    choices = [
        [(float(each["cost"]), [here, *cells[each["row"]].tolist()]) for each in ranked[:count]]
        for here, cells, ranked, count in zip(
            position, operations.cells, operations.ranked, operations.possible, strict=True
        )
    ]

    def collide(one, other):
        return any(
            a == c or (a, b) == (d, c) for b, a, d, c in zip(one, one[1:], other, other[1:], strict=False)
        )

    return min(
        sum(cost for cost, _ in chosen)
        for chosen in itertools.product(*choices)
        if not any(collide(one, other) for (_, one), (_, other) in itertools.combinations(chosen, 2))
    )


def test_lns_mostly_finds_what_brute_force_does(tmp_path):
    env, policy = WarehouseEnv(write_errands(tmp_path, 1, 3, 3), turn_time=1), policy_with(depth=3)
    gaps, bests = [], []
    for obs, _, _ in play(env, policy, 150):
        operations = policy.planner._operations
        found = sum(
            ranked["cost"][place] for ranked, place in zip(operations.ranked, operations.chosen, strict=True)
        )
        bests.append(least_sum(operations, obs["robot_cell"].tolist()))
        gaps.append(found - bests[-1])
    assert (min(gaps) > -1e-4, np.mean(np.array(gaps) < 0.2) > 0.85, np.count_nonzero(bests) > 30) == (
        True,
    ) * 3


def test_lns_beats_priorities_alone_and_those_beat_pibt_in_a_crowd(tmp_path):
    settings = {"scenario": write_errands(tmp_path, 3, 16, 80, (2, 4)), "turn_time": 1, "max_steps": 300}
    with_lns, without, pibt = (
        measured(policy, **settings).measures["completed"]
        for policy in (
            policy_with(iterations=50_000),
            policy_with(iterations=0),
            m2m_policies.make("league", "pibt"),
        )
    )
    assert with_lns > 1.05 * without > 1.3 * pibt


def test_a_seed_gives_the_same_run_and_so_does_a_copy(tmp_path):
    env, policy = WarehouseEnv(write_errands(tmp_path, robots=20), turn_time=1), policy_with(iterations=3000)
    runs = [trajectory(env, policy, 40, seed) for seed in (1, 0, 0)]
    assert runs[0] != runs[1] == runs[2]
    obs, twins = (
        env._episodes.warehouse.observe(),
        [copy.deepcopy(policy), pickle.loads(pickle.dumps(policy))],
    )
    for _ in range(20):
        action = policy(obs)
        assert [flat(twin(obs)) for twin in twins] == [flat(action)] * 2
        obs = env.step(action)[0]


@pytest.mark.parametrize(("options", "batches"), [({}, 4), ({"iterations": 30_000}, 2)])
def test_a_time_limit_ends_the_search_unless_the_iterations_do_first(monkeypatch, options, batches):
    sizes, clock = [], itertools.count()
    monkeypatch.setattr(module.time, "perf_counter", lambda: next(clock))
    monkeypatch.setattr(module, "improve", lambda *arguments: sizes.append(arguments[2]) or True)
    next(play(WarehouseEnv(**SMALL), policy_with(time_limit=4.5, **options), 1))
    assert (len(sizes), sum(sizes)) == (batches, options.get("iterations", 80_000))


@pytest.mark.parametrize(
    ("options", "turn_time", "cause"),
    [
        ({"iterations": -1}, 1, "iterations=-1"),
        ({"time_limit": "soon"}, 1, "time_limit='soon'"),
        ({"depth": 2}, 1, "depth=2, but epibt needs 3 to 7"),
        ({"depth": 6}, 0, "depth=6, but epibt needs 1 to 5"),
        ({}, 3, "turn_time of at most 2, but it is 3"),
    ],
)
def test_what_it_cannot_do_is_refused(options, turn_time, cause):
    with pytest.raises(InputError, match=cause):
        next(play(WarehouseEnv(**SMALL, turn_time=turn_time), policy_with(**options), 1))


def test_a_busy_corridor_gets_two_lanes_that_keep_right_and_limits_the_fleet():
    room = "." * 14
    floor = Floor.of(
        layout_from(*[room + "#" * 20 + room] * 6, *["." * 48] * 2, *[room + "#" * 20 + room] * 6).grid
    )
    few, many = find_lanes(floor, 4, 1), find_lanes(floor, 200, 1)
    upper, lower = many.costs.astype(int).reshape(14, 48, 5)[6:8, 24]
    assert (upper[Move.RIGHT] > 2 * lower[Move.RIGHT], lower[Move.LEFT] > 2 * upper[Move.LEFT]) == (
        True,
        True,
    )
    assert (few.robots, few.load < 0.01, 50 < many.robots < 150, many.load) == (4, True, True, 1)


def test_a_passage_of_one_lane_runs_one_way_where_there_is_another_way():
    rows = ["." * 31] * 10
    floor = Floor.of(layout_from(*rows, *["..." + "#" * 12 + "." + "#" * 12 + "..."] * 4, *rows).grid)
    cheaper, dearer = sorted(
        find_lanes(floor, 40, 1).costs.astype(int).reshape(24, 31, 5)[12, 15, [Move.UP, Move.DOWN]]
    )
    assert dearer > 2 * cheaper
