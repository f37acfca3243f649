"""No public call crashes Python, hangs or spoils what others share, whatever its arguments are."""

import contextlib
import inspect
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_baselines
import m2m_policies
from m2m_env import Floor, InputError, WarehouseEnv
from m2m_env.planners.registry import PLANNERS
from m2m_env.state.validation import read_observation
from m2m_policies.registry import SELF_PLANNING
from tests.helpers import HEURISTICS, SMALL, examples, kiva, play
from tests.references import all_distances
from tests.surface import PACKAGES, busy_step, good_arguments, instances, our_methods, spoilt

OFFERED = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
CALLABLE = [name for name, thing in OFFERED.items() if callable(thing) and not inspect.isabstract(thing)]
PROTOCOLS = ("Allocator", "Planner", "Policy")
REFUSALS = (ValueError, TypeError, AttributeError, LookupError, ArithmeticError, OSError)


@pytest.fixture(autouse=True)
def distances_stay_right(tmp_path, monkeypatch):
    """The table of the floor that most calls use is shared by the whole process."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        yield
    grid = busy_step()[0]["grid"]
    free = np.flatnonzero(grid != 1)
    assert (Floor.of(grid).distance(free[:, None], free) == all_distances(grid)[np.ix_(free, free)]).all()


@contextlib.contextmanager
def refusing():
    """With bounds checking on, what would have been a stray access is one of two errors, and fails the test."""
    try:
        yield
    except REFUSALS as error:
        if str(error) == "index is out of bounds" or "two sets of types" in str(error):
            raise


def call_spoilt(data, function, owner=None):
    """Returns what the call returned, or None if it raised one of Python's ordinary errors."""
    arguments = good_arguments(function, owner)
    for name in data.draw(st.lists(st.sampled_from(sorted(arguments)), max_size=2)) if arguments else ():
        arguments[name] = data.draw(spoilt(arguments[name], name), name)
    with refusing():
        result = function(**arguments)
        return list(result) if inspect.isgenerator(result) else result
    return None


def test_every_public_class_with_methods_is_tried():
    classes = [name for name in CALLABLE if inspect.isclass(OFFERED[name]) and our_methods(OFFERED[name])]
    assert set(classes) - set(PROTOCOLS) <= instances().keys()


@pytest.mark.parametrize("name", [name for name in CALLABLE if not name.startswith("Input")])
@given(data=st.data())
@examples(25)
def test_a_function_or_class_takes_any_arguments_and_what_it_makes_can_be_used(name, data):
    function = OFFERED[name]
    if name == "benchmark":  # the whole suite is too long
        function = lambda policies, quick, planner: m2m_baselines.benchmark(  # noqa: E731
            policies, quick=quick, planner=planner, scenarios=[], workers=1
        )
    made = call_spoilt(data, function)
    with refusing():
        if hasattr(made, "setup") or name == "ScenarioSampler":
            made = WarehouseEnv(made)
        if hasattr(made, "allocate"):
            made.allocate(busy_step()[0])
        elif hasattr(made, "step"):
            made.reset(seed=0)
            made.step(made.action_space.sample())


@pytest.mark.parametrize("name", instances())
@examples(20)
@given(data=st.data())
def test_the_methods_of_an_object_take_any_arguments_in_any_order(name, data):
    owner = instances()[name]()
    quick = [
        method
        for method in our_methods(owner)
        if method != "save" or not name.startswith(("Results", "Leaderboard"))
    ]
    for method in data.draw(st.lists(st.sampled_from(quick), min_size=1, max_size=4)):
        call_spoilt(data, getattr(owner, method), owner)


@pytest.mark.bounds_checked
@pytest.mark.parametrize(
    ("policy", "planner"),
    [(name, "pbs") for name in (*HEURISTICS, *SELF_PLANNING)] + [("nearest", name) for name in PLANNERS],
)
@examples(20)
@given(data=st.data())
def test_a_policy_answers_any_observation_with_an_action_or_an_input_error(policy, planner, data):
    is_classic = policy in SELF_PLANNING or planner == "pbs-complete"
    stations = data.draw(st.sampled_from(["claimed", "shared"]))
    env = WarehouseEnv(**kiva() if is_classic else SMALL, stations=stations)
    built = m2m_policies.make(
        policy, planner, **{"tasks": env.scenario.tasks} if policy == "ta-hybrid" else {}
    )
    *_, (_, _, (obs, *_)) = play(env, built, data.draw(st.integers(1, 12)))
    for _ in range(4):
        changed = data.draw(spoilt(obs))
        with contextlib.suppress(InputError):
            action = built(changed)
            assert action["allocation"].shape == np.shape(changed["allocation"])
            assert ((action["moves"] >= 0) & (action["moves"] < 5)).all()
            obs = changed


def test_a_scene_of_a_users_own_making_is_checked():
    state, floor = read_observation(obs := busy_step()[0])
    scene = SimpleNamespace(read=lambda: (state._replace(robot_cell=state.robot_cell + 10**6), floor))
    policy = m2m_policies.make("m2m")
    for call in (
        policy.allocator.allocate_in,
        lambda scene: policy.planner.plan_in(scene, obs["allocation"]),
    ):
        with pytest.raises(InputError, match="robot 0 is on cell"):
            call(scene)
