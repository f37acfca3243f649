"""Observations that another simulator or a real fleet makes."""

import numpy as np
import pytest

import m2m_policies
from m2m_env import AssignAllocator, InputError, InputWarning, TaskKind
from tests.helpers import HEURISTICS, layout_from


def observation(**fields):
    """Robot 0 is to fetch SKU 5 from cell 0 and take it to the station on cell 8. Cell 3 holds that SKU too."""
    items = np.full((3, 4), -1)
    items[0, [0, 3]] = 5
    obs = {
        "time": [7],
        "grid": layout_from("eeee", ".#..", "s..s").grid,
        "items": items,
        "robot_cell": [4, 10],
        "robot_task": [-1, -1],
        "robot_wait": [0, 0],
        "task_kind": [TaskKind.OUTBOUND, TaskKind.EMPTY],
        "task_id": [0, -1],
        "task_sku": [5, -1],
        "task_released": [0, -1],
        "task_start": [-1, -1],
        "task_destination": [-1, -1],
        "allocation": [[[0, 0, 8]], [[-1, -1, -1]]],
    }
    return {name: np.array(value) for name, value in (obs | fields).items()}


def jobs_of(name, obs):
    return [job for job in m2m_policies.make(name)(obs)["allocation"][:, 0].tolist() if job[0] >= 0]


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_job_whose_start_is_now_empty_gets_another_start(name):
    obs = observation()
    obs["items"][0, 0] = -1
    assert [job[:2] for job in jobs_of(name, obs)] == [[0, 3]]


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_job_whose_task_has_gone_is_dropped(name):
    assert jobs_of(name, observation(task_kind=[0, 0])) == []


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_carrier_whose_destination_is_now_full_gets_another(name):
    obs = observation(robot_task=[0, -1])
    obs["items"][2, 0] = 1
    assert jobs_of(name, obs) == [[0, 0, 11]]


def test_of_two_tasks_on_one_claimed_station_a_policy_for_assign_takes_one():
    """Otherwise each robot would take the station back from the other for ever."""
    tasks = {"task_kind": [TaskKind.INBOUND] * 2, "task_sku": [5, 5], "task_start": [8, 8], "task_id": [0, 1]}
    obs = observation(**tasks, task_released=[0, 0], allocation=np.full((2, 1, 3), -1))
    obs["items"][2, 0] = 5
    jobs = AssignAllocator(lambda _, mask: mask.nonzero()[0][-1]).allocate(obs)
    assert sorted(jobs[:, 0, 1]) == [-1, 8]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"robot_cell": [4, 4]}, "robot 0 and robot 1 are both on cell 4"),
        ({"robot_cell": [4, 5]}, "robot 1 is on cell 5, which is a wall"),
        ({"robot_task": [-1, 0]}, "robot 1 carries the task in slot 0, which is not its first job"),
        ({"robot_task": [0, 0], "allocation": [[[0, 0, 8]]] * 2}, "robot 0 and robot 1 both carry"),
        ({"robot_task": [0, -1], "task_kind": [0, 0]}, "robot 0 carries .* that slot is empty"),
        ({"robot_wait": [0, -3]}, "robot 1 is held for -3 steps"),
        ({"allocation": [[[0, 0, 8]], [[1, 5, 8]]]}, "robot 1 has the jobs .* on a wall"),
        ({"allocation": [[[0, 0, 8]], [[2, 0, 8]]]}, r"is 2; it takes -1 to 1 \(robot 1\)"),
        ({"task_sku": [-1, -1]}, "slot 0 has SKU -1"),
        ({"task_kind": [2, 1], "task_sku": [5, 5]}, "slot 1 starts at cell -1"),
        ({"task_kind": [2, 9]}, "slot 1 holds 9, which is no TaskKind"),
        ({"grid": np.full((3, 4), 9)}, "grid holds 9, which is no CellKind"),
    ],
)
def test_what_cannot_occur_is_named_with_its_robot_or_slot(fields, reason):
    with pytest.raises(InputError, match=reason):
        jobs_of("nearest", observation(**fields))


@pytest.mark.parametrize("field", ["task_destination", "task_start"])
def test_a_cell_that_the_allocator_chooses_cannot_be_fixed_in_silence(field):
    with pytest.warns(InputWarning, match=f"'{field}' has no effect on an outbound task.*TRANSFER"):
        jobs_of("nearest", observation(**{field: [11, -1]}))
