import csv
from pathlib import Path

import pytest
from PIL import Image

from tests.floors import EIGHT_STATIONS
from tests.helpers import measured

SITE = "size --layout site.map --steps 900 --seeds 1 --workers 1"


@pytest.fixture(autouse=True)
def site(m2m):
    Path("site.map").write_text("\n".join(["m2m-map 1", *EIGHT_STATIONS]))


def rows():
    with Path("results/size/size.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_answer_meets_the_target_and_one_robot_fewer_does_not(m2m):
    result = m2m(f"{SITE} --rate 36 --target 40 --set stations=shared")
    answer = next(int(row["n_robots"]) for row in rows() if row["meets_target"] == "True")
    assert (result.code, f"target of 40 steps is {answer}," in result.out) == (0, True)
    site = {
        "layout": "site.map",
        "release_rate": 0.6,
        "arrivals": "poisson",
        "demand": "fixed",
        "stations": "shared",
    }
    fewer, enough = (
        measured(**site, n_robots=n, max_steps=900).measures["service_time_all"] for n in (answer - 1, answer)
    )
    assert fewer > 40 >= enough
    assert Image.open("results/size/size.png").size == (825, 660)


@pytest.mark.slow
def test_a_site_that_no_fleet_can_serve_is_told_why(m2m):
    """The target is so lax that a fleet which falls behind would seem to meet it."""
    result = m2m(f"{SITE} --rate 120 --target 5000")
    assert result.code == 1
    assert all(text in result.out for text in ("No fleet", "falls behind", "stations=shared"))


@pytest.mark.slow
def test_a_target_below_the_length_of_a_trip_is_told_so(m2m):
    assert "trips themselves" in m2m(f"{SITE} --rate 6 --target 2").out


def test_an_order_log_is_run_to_its_end(m2m):
    Path("log.csv").write_text(
        "\n".join(["time,sku", *(f"{15 * order},S{order % 3}" for order in range(60))])
    )
    result = m2m("size --layout site.map --tasks log.csv --target 60 --measure p95 --seeds 1 --workers 1")
    assert (result.code, "p95 service time" in result.out) == (0, True)
    assert {row["meets_target"] for row in rows()} == {"True", "False"}


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--target 0", "target=0"),
        ("--target 9 --measure p96", "'p95'"),
        ("--target 9 --rate -1", "rate=-1"),
        ("--target 9 --rate 0", "no task arrives"),
        ("--target 9 --most 9999", "most=9999"),
        ("--target 9 --set demand=adaptive", "refuses"),
        ("--target 9 --rate 5 --tasks log.csv", "not both"),
    ],
)
def test_bad_input_is_named(m2m, options, named):
    result = m2m(f"{SITE} {options}")
    assert (result.code, named in result.err) == (2, True)
