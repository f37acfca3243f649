import json

import pytest

from tests.env.files.samples import write_instance


@pytest.fixture(autouse=True)
def instance(tmp_path):
    write_instance(tmp_path)


def test_an_instance_is_run_compared_drawn_and_replayed(m2m):
    run = json.loads(
        m2m("run --scenario site.json --policy flow --planner guided --steps 60 --record a.m2m --json").out
    )
    assert (run["settings"]["tasks"], run["settings"]["pool_size"], run["measures"]["completed"] > 5) == (
        "a.tasks",
        3,
        True,
    )
    assert (
        "flow"
        in m2m("compare flow nearest --scenario site.json --robots 2 --robots 3 --steps 30 --workers 1").out
    )
    assert "a.map" in m2m("layout --scenario site.json").out
    assert not m2m("replay a.m2m --out a.gif").code


def test_no_fleet_is_sized_for_tasks_that_never_run_out(m2m):
    refusal = m2m("size --scenario site.json --target 30")
    assert refusal.code
    assert "refills the pool" in refusal.err
